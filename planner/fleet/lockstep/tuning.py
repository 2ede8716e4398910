"""The tuned constants of the lockstep game."""

from typing import NamedTuple

from planner.fleet.guidance.tuning import DEAREST_WAIT


class Tactics(NamedTuple):
    """The constants that depend on whether robots must turn."""

    horizon: int  # steps; further ahead, plans change before they are driven
    delayed_horizon: int  # delays blur what lies further ahead, and make each step dearer to plan
    sweeps: int  # rounds of best responses; conflicts that outlast them go to conflict resolution
    delayed_sweeps: int
    everyone: int  # once in so many sweeps all robots respond, and not just those in conflict
    meeting: float  # the base price of a meeting in the first step
    discount: float  # a step: a later meeting leaves time to avoid it
    first_surge: float  # what a conflict adds to its price in the first sweep, in base prices ...
    last_surge: float  # ... and in the last
    haste: float  # a step: of two plans that lose the same, the one that loses it later is better
    impatience: float  # urgency gained with each step of stall
    guessed_impact: float  # the share left to a robot past its goal, when its way on is a guess
    working_share: float = 1.0  # working robots a node; any more rest until it is their turn


FREE_TURNS = Tactics(
    horizon=12,
    delayed_horizon=9,
    sweeps=8,
    delayed_sweeps=8,
    everyone=2**31,
    meeting=3.6,
    discount=0.89,
    first_surge=0.35,
    last_surge=0.35,
    haste=1.0,
    impatience=0.1,
    guessed_impact=0.7,
)

# A robot that must turn cannot be pushed aside at the last moment, so the game has to settle every
# near conflict itself. Prices that start low and rise slowly find the cheapest way to do so.
TURNING = Tactics(
    horizon=14,
    delayed_horizon=10,
    sweeps=40,
    delayed_sweeps=16,
    everyone=15,
    meeting=1.4,
    discount=0.85,
    first_surge=0.3,
    last_surge=3.0,
    haste=0.99,
    impatience=0.02,
    guessed_impact=0.9,
)

# On a floor this full, a conflict left unsettled grows into gridlock. So prices outweigh haste.
CROWDED_SHARE = 0.55  # robots a node
CROWDED = TURNING._replace(meeting=3.2, impatience=0.0, working_share=0.5)

# Looking ahead, and learning

LONGEST_HORIZON = 64  # scratch space grows with it
ROBOT_SWEEPS = 240_000  # a step; a very large fleet gets fewer sweeps, to stay within a second
LARGEST_LOSS = 4 * DEAREST_WAIT  # in one move, so that one long detour does not brand a node
EDITION_STEPS = 10  # the least time between revisions of the standing flow
REFRESH_NODES = 100  # of outdated tables, rebuilt for each robot at each step

# The shares of a time budget by which tables, escorts, best responses and the gap must be done.
TABLES_BY, ESCORTS_BY, GAME_BY, GAP_BY = 0.3, 0.45, 0.65, 0.75

# Prices

SURGE_MEMORY = 0.87  # the share of a raised price that outlasts a replan
BLOCKED = 10.0  # the impact of what cannot make way
CAUTION = 0.2  # the weight of meetings in ranking the moves that a robot did not plan
SLACK = 3.0  # of a delayed robot's search: about one wait. More finds little, and takes far longer
SMALL_FLEET = 64  # robots, which can afford a search without a bound
BATCH = 256  # robots between looks at the clock: a millisecond or two

# Conflicts

HEAD_ON = 2.6  # as a multiple of a meeting on a node, which one short wait can often cure
LIKELY = 0.55  # a meeting this probable is a conflict
TOLERANCE = 1e-3  # a gain below this is rounding

# Players

IDLE_URGENCY = 0.13  # a robot with nowhere to go minds moving only a little
MOST_URGENT = 4.0  # however long it has stalled
LONGEST_DELAY = 0.99  # a robot that never moves would have no best response
