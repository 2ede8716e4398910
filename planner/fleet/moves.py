"""The warehouse as the solvers see it: nodes, and the moves that a robot can make from each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Flags, Floats, Ints
from planner.maps.warehouse import Lanes, Warehouse

NOBODY = -1
NO_MOVE = -1
# In steps, when lanes are timed. Every move takes a step of the game, so a robot that has to let
# steps pass would drive to and fro on any lane that costs less than a wait.
SHORTEST_MOVE = 1.0
TIMED_WAIT = 0.8


@dataclass(frozen=True)
class Rules:
    """How robots move. The defaults are those of the lockstep clock.

    rings: whether robots may rotate, each entering the node that the next is leaving.
    timed: whether a lane costs its travel time at `speed` metres a second, or one step.
    swept: (first, nodes), where nodes[first[lane]:first[lane + 1]] lie so close to the lane that
        they must be empty for a robot to drive it.
    """

    rings: bool = True
    timed: bool = False
    speed: float = 1.0
    swept: tuple[Ints, Ints] | None = None

    def __post_init__(self) -> None:
        if not 0 < self.speed < np.inf:
            raise InputError(f"speed must be above 0, not {self.speed}")


class MoveGraph(NamedTuple):
    """A move is a lane or a wait. Node n has moves first[n] up to first[n + 1], the wait first."""

    first: Ints
    tail: Ints
    head: Ints
    opposite: Ints  # the move that meets this one head-on, or -1
    duration: Floats  # in steps
    of_lane: Ints  # each lane's move
    first_in: Ints  # the lanes into n are the moves inward[first_in[n]:first_in[n + 1]]
    inward: Ints
    first_swept: Ints  # move m needs the nodes swept[first_swept[m]:first_swept[m + 1]] empty
    swept: Ints

    @property
    def nodes(self) -> int:
        return len(self.first) - 1

    def lanes_from(self, node: int) -> range:
        return range(self.first[node] + 1, self.first[node + 1])

    def swept_by(self, move: int) -> list[int]:
        return [int(n) for n in self.swept[self.first_swept[move] : self.first_swept[move + 1]]]


def number_moves(warehouse: Warehouse, rules: Rules) -> MoveGraph:
    """Number the moves of a warehouse."""
    lanes, nodes = warehouse.lanes, np.arange(len(warehouse.nodes), dtype=np.int32)
    first = offsets(np.diff(lanes.first) + 1)
    of_lane = (lanes.tail + np.arange(len(lanes.tail)) + 1).astype(np.int32)
    tail = np.repeat(nodes, np.diff(first))
    head, opposite, duration = tail.copy(), np.full_like(tail, -1), np.ones(len(tail))
    head[of_lane] = lanes.head
    opposite[of_lane] = np.where(lanes.opposite < 0, -1, of_lane[lanes.opposite])
    if rules.timed and len(of_lane):
        duration[:] = TIMED_WAIT
        duration[of_lane] = _travel_steps(lanes, rules.speed)
    inward = of_lane[np.argsort(lanes.head, kind="stable")]
    swept_counts, swept = np.zeros_like(tail), nodes[:0]
    if rules.swept is not None:
        swept_counts[of_lane], swept = np.diff(rules.swept[0]), np.array(rules.swept[1], np.int32)
    first_in = offsets(np.bincount(lanes.head, minlength=len(nodes)))
    return MoveGraph(
        first,
        tail,
        head,
        opposite,
        duration,
        of_lane,
        first_in,
        inward,
        offsets(swept_counts),
        swept,
    )


def open_moves(graph: MoveGraph, open_lanes: Flags) -> Flags:
    """For each row of open lanes, the moves that are open. A robot may always wait."""
    moves = np.ones((len(open_lanes), len(graph.head)), bool)
    moves[:, graph.of_lane] = open_lanes & (graph.head != graph.tail)[graph.of_lane]
    return moves


def offsets(counts: ArrayLike) -> Ints:
    """Where each of several runs begins in one array, and where the last one ends."""
    return np.append(0, np.cumsum(counts)).astype(np.int32)


def _travel_steps(lanes: Lanes, speed: float) -> Floats:
    seconds = lanes.length / np.minimum(speed, lanes.speed_limit)
    return np.maximum(seconds / (np.median(seconds) or 1.0), SHORTEST_MOVE)
