"""Layer 1, the standing flow: how traffic runs in the long term, and what that makes a lane cost.

It starts as an equilibrium of the demand between the map's stations, and then follows the traffic
that it sees. One-way streets emerge because a lane is dear when its opposite is busy.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from planner.arrays import Floats, Ints, Singles
from planner.fleet.floor import Floor
from planner.fleet.paths import fill_tables, load_routes

# A lane's toll, as a share of its duration, for each ...
OPPOSING = 7.0  # robot a step that comes the other way
CROWDING = 0.5  # robot a step that enters the same node
SATURATION = 2.0  # cube of that number, which tells as the node nears its capacity of one
LATENESS = 2.4  # unit of cost a step that robots have been losing on that node

WAITING = 1.2  # a wait costs a little more than a step's drive through the traffic there ...
DEAREST_WAIT = 3.2  # ... but no more than this, or waits and lateness would drive each other up

FLOW_RATE = 0.003  # a step; slow, as it takes many trips to learn a street's direction
LATENESS_RATE = 0.011  # a step; quicker, as a jam should be avoided while it lasts
LARGEST_UPDATE = 0.12  # however long since the last, or traffic would swing between two routes

DENSITY = (
    0.45  # robots a node for which streets are laid out; their tolls scale with the real fleet
)
ROUNDS = (10, 1000)  # of Frank-Wolfe; between these bounds, one for each node ...
WORK = 12_000_000  # ... but on a large map at most this many rounds times nodes: a few seconds
GOALS_EACH_WAY = 4  # in a round
THREADED_NODES = 10_000  # on a smaller map a round is too short to share between threads
ANNEALING = 0.7  # the share of rounds over which the opposing toll rises to its full size
STIRRING = 0.8  # the share of rounds in which a street can still turn round, because ...
LEAST_STEP = 0.05  # ... the step size stays above this
JITTER = 0.02  # breaks ties between equal routes


class StandingFlow:
    """Robots a step on each move, and the costs that follow from it."""

    def __init__(
        self, floor: Floor, picks: Ints, drops: Ints, rng: np.random.Generator, timed: bool = False
    ) -> None:
        self._floor, self._timed = floor, timed
        self._share = _equilibrium(floor, picks, drops, rng)  # the flow of one working robot
        self._lateness = np.zeros(floor.nodes)
        self._working = 0
        self._driven, self._lost = np.zeros_like(self._share), np.zeros_like(self._lateness)
        self._steps = self._robot_steps = 0.0

    @property
    def flow(self) -> Floats:
        return self._share * self._working

    def observe(self, moves: Ints, losses: Floats, working: int, steps: float) -> None:
        """Take in the moves that robots made, and what each lost against a free run."""
        np.add.at(self._driven, moves, 1)
        np.add.at(self._lost, self._floor.tail[moves], losses)
        self._steps += steps
        self._robot_steps += steps * working

    def revise(self, working: int) -> Singles:
        """Move toward what was seen since the last revision, and return each move's cost."""
        if self._robot_steps:
            _approach(self._share, self._driven / self._robot_steps, FLOW_RATE * self._steps)
        if self._steps:
            _approach(self._lateness, self._lost / self._steps, LATENESS_RATE * self._steps)
        self._driven[:] = self._lost[:] = self._steps = self._robot_steps = 0.0
        self._working = working
        costs = _costs(self._floor, self.flow, OPPOSING, self._lateness)
        if self._timed:
            # Real waits are long. If its own lateness made a node dear, a robot would wander.
            waits = self._floor.first[:-1]
            costs[waits] = _costs(self._floor, self.flow, OPPOSING)[waits]
        return costs


def _approach(estimate: Floats, sample: Floats, weight: float) -> None:
    estimate += min(weight, LARGEST_UPDATE) * (sample - estimate)


def _costs(floor: Floor, flow: Floats, opposing: float, lateness: Floats | float = 0.0) -> Singles:
    waits = floor.first[:-1]
    entering = np.bincount(floor.head, flow, floor.nodes) - flow[waits]
    crowding = CROWDING * entering + SATURATION * np.minimum(entering, 1) ** 3
    toll = (crowding + LATENESS * lateness)[floor.head]
    toll += opposing * np.append(flow, 0.0)[floor.opposite]
    costs: Singles = (floor.duration * (1 + toll)).astype(np.float32)
    costs[waits] = np.minimum(WAITING * costs[waits], DEAREST_WAIT)
    return costs


def _equilibrium(floor: Floor, picks: Ints, drops: Ints, rng: np.random.Generator) -> Floats:
    """Frank-Wolfe on sampled trips between picks and drops, or anywhere if the map marks none.

    The opposing toll has many local equilibria. Raising it slowly lets long streets form before
    short ones can lock each other in.
    """
    ends = [e if len(e) else np.arange(floor.nodes, dtype=np.int32) for e in (picks, drops)]
    rounds = int(np.clip(min(floor.nodes, WORK // floor.nodes), *ROUNDS))
    trips = (GOALS_EACH_WAY, int(np.sqrt(floor.nodes)) + 4)
    share = np.zeros(len(floor.head))
    with ThreadPoolExecutor(2) as pool:
        both_ways = pool.map if floor.nodes > THREADED_NODES else map
        for turn in range(rounds):
            warmth = min((turn + 1) / (ANNEALING * rounds), 1)
            costs = _costs(floor, share * DENSITY * floor.nodes, OPPOSING * warmth)
            costs *= 1 + JITTER * rng.random(len(costs), np.float32)
            goals = [rng.choice(nodes, GOALS_EACH_WAY) for nodes in ends]
            starts = [rng.choice(nodes, trips) for nodes in reversed(ends)]
            load = np.add(*both_ways(partial(_load, floor, costs), goals, starts))
            step = max(2 / (turn + 2), LEAST_STEP if turn < STIRRING * rounds else 0)
            share += step * (load / max(load.sum(), 1) - share)
    return share


def _load(floor: Floor, costs: Singles, goals: Ints, starts: Ints) -> Floats:
    """How often each move is made on the cheapest routes from each of starts[k] to goals[k]."""
    tables, load = np.empty((len(goals), floor.nodes), np.float32), np.zeros(len(costs))
    fill_tables(floor, costs, goals, tables, np.arange(len(goals), dtype=np.int32))
    load_routes(floor, costs, tables, starts, load)
    return load
