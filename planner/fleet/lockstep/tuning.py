"""The tuned constants of the lockstep game."""

from planner.fleet.guidance.tuning import DEAREST_WAIT

# Looking ahead, and learning

HORIZON = 12  # steps; further ahead, plans change before they are driven
DELAYED_HORIZON = 9  # delays blur what lies further ahead, and make each step dearer to plan
LONGEST_HORIZON = 64  # scratch space grows with it
SWEEPS = 8  # rounds of best responses; conflicts that outlast them go to conflict resolution

LARGEST_LOSS = 4 * DEAREST_WAIT  # in one move, so that one long detour does not brand a node
EDITION_STEPS = 10  # the least time between revisions of the standing flow
REFRESH_NODES = 100  # of outdated tables, rebuilt for each robot at each step

# The shares of a time budget by which tables, escorts, best responses and the gap must be done.
TABLES_BY, ESCORTS_BY, GAME_BY, GAP_BY = 0.3, 0.45, 0.65, 0.75

# Prices

MEETING = 3.6  # the base price of a meeting in the first step
DISCOUNT = 0.89  # a step: a later meeting leaves time to avoid it
SURGE_MEMORY = 0.87  # the share of a raised price that outlasts a replan
BLOCKED = 10.0  # the impact of what cannot make way
CAUTION = 0.2  # the weight of meetings in ranking the moves that a robot did not plan
SLACK = 3.0  # of a delayed robot's search: about one wait. More finds little, and takes far longer
SMALL_FLEET = 64  # robots, which can afford a search without a bound
BATCH = 256  # robots between looks at the clock: a millisecond or two

# Conflicts

HEAD_ON = 2.6  # as a multiple of a meeting on a node, which one short wait can often cure
LIKELY = 0.55  # a meeting this probable is a conflict
SURGE = 0.35  # what a conflict adds to the price of its node and time, as a share of the base price
TOLERANCE = 1e-3  # a gain below this is rounding

# Players

IDLE_URGENCY = 0.13  # a robot with nowhere to go minds moving only a little
IMPATIENCE = 0.1  # urgency gained with each step of stall ...
MOST_URGENT = 4.0  # ... up to this
GUESSED_IMPACT = 0.7  # the share left to a robot past its goal, when its way on is a guess
LONGEST_DELAY = 0.99  # a robot that never moves would have no best response
