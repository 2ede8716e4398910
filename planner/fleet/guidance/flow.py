"""Layer 1, the standing flow: how traffic runs in the long term, and what that makes a lane cost.

It starts as an equilibrium of the demand between the map's stations, and then follows the traffic
that it sees. One-way streets emerge because a lane is dear when its opposite is busy.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from planner.arrays import Floats, Ints, Singles
from planner.fleet.guidance.paths import fill_tables, load_routes
from planner.fleet.guidance.tuning import (
    ANNEALING,
    CROWDING,
    DEAREST_WAIT,
    DENSE_WEIGHT,
    DENSITY,
    FLOW_RATE,
    GOALS_EACH_WAY,
    HALF_WEIGHT_FLOW,
    JITTER,
    LARGEST_UPDATE,
    LATENESS,
    LATENESS_RATE,
    LEAST_STEP,
    OPPOSING,
    ROUNDS,
    SATURATION,
    STIRRING,
    THREADED_NODES,
    WAITING,
    WORK,
)
from planner.fleet.moves import MoveGraph


class StandingFlow:
    """Robots a step on each move, and the costs that follow from it."""

    def __init__(
        self, graph: MoveGraph, picks: Ints, drops: Ints, rng: np.random.Generator
    ) -> None:
        self._graph = graph
        self._share = _equilibrium(graph, picks, drops, rng)  # the flow of one working robot
        self._lateness = np.zeros(graph.floor_nodes)
        self._working = 0
        self._driven, self._lost = np.zeros_like(self._share), np.zeros_like(self._lateness)
        self._steps = self._robot_steps = 0.0

    @property
    def flow(self) -> Floats:
        return self._share * self._working

    def observe(self, moves: Ints, losses: Floats, working: int, steps: float) -> None:
        """Take in the moves that robots made, and what each lost against a free run."""
        np.add.at(self._driven, moves, 1)
        np.add.at(self._lost, self._graph.tail[moves] >> self._graph.heading_bits, losses)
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
        flow = self.flow
        if self._graph.heading_bits:
            flow *= DENSE_WEIGHT * flow / (flow + HALF_WEIGHT_FLOW)
        return _costs(self._graph, flow, OPPOSING, self._lateness)


def _approach(estimate: Floats, sample: Floats, weight: float) -> None:
    estimate += min(weight, LARGEST_UPDATE) * (sample - estimate)


def _costs(
    graph: MoveGraph, flow: Floats, opposing: float, lateness: Floats | float = 0.0
) -> Singles:
    waits, onto = graph.first[:-1], graph.head >> graph.heading_bits
    still = np.flatnonzero(onto == graph.tail >> graph.heading_bits)
    entering = np.bincount(onto, flow) - np.bincount(onto[still], flow[still])
    crowding = CROWDING * entering + SATURATION * np.minimum(entering, 1) ** 3
    toll = (crowding + LATENESS * lateness)[onto]
    toll += opposing * np.append(flow, 0.0)[graph.opposite]
    costs: Singles = (graph.duration * (1 + toll)).astype(np.float32)
    costs[waits] = np.minimum(WAITING * costs[waits], DEAREST_WAIT)
    return costs


def _equilibrium(graph: MoveGraph, picks: Ints, drops: Ints, rng: np.random.Generator) -> Floats:
    """Frank-Wolfe on sampled trips between picks and drops, or anywhere if the map marks none.

    The opposing toll has many local equilibria. Raising it slowly lets long streets form before
    short ones can lock each other in.
    """
    nodes, bits = graph.floor_nodes, graph.heading_bits
    ends = [e if len(e) else np.arange(nodes, dtype=np.int32) for e in (picks, drops)]
    rounds = int(np.clip(min(nodes, WORK // graph.nodes), *ROUNDS))
    trips = (GOALS_EACH_WAY, int(np.sqrt(nodes)) + 4)
    share = np.zeros(len(graph.head))
    with ThreadPoolExecutor(2) as pool:
        both_ways = pool.map if graph.nodes > THREADED_NODES else map
        for turn in range(rounds):
            warmth = min((turn + 1) / (ANNEALING * rounds), 1)
            costs = _costs(graph, share * DENSITY * nodes, OPPOSING * warmth)
            costs *= 1 + JITTER * rng.random(len(costs), np.float32)
            goals = [rng.choice(end, GOALS_EACH_WAY) for end in ends]
            starts = [rng.choice(end, trips) << bits for end in reversed(ends)]
            if bits:
                starts = [s + rng.integers(1 << bits, size=trips, dtype=np.int32) for s in starts]
            load = np.add(*both_ways(partial(_load, graph, costs), goals, starts))
            step = max(2 / (turn + 2), LEAST_STEP if turn < STIRRING * rounds else 0)
            share += step * (load / max(load.sum(), 1) - share)
    return share


def _load(graph: MoveGraph, costs: Singles, goals: Ints, starts: Ints) -> Floats:
    """How often each move is made on the cheapest routes from each of starts[k] to goals[k]."""
    tables, load = np.empty((len(goals), graph.nodes), np.float32), np.zeros(len(costs))
    fill_tables(graph, costs, goals, tables, np.arange(len(goals), dtype=np.int32))
    load_routes(graph, costs, tables, starts, load)
    return load
