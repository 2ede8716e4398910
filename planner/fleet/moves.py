"""The warehouse as the solvers see it: nodes, and the moves that a robot can make from each."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints, Singles, offsets
from planner.maps.warehouse import Lanes

NOBODY = -1
NO_MOVE = -1


class MoveGraph(NamedTuple):
    """A move is a lane or a wait. Node n has moves first[n] up to first[n + 1], the wait first.

    For robots that must turn, the nodes of this graph are poses: see `planner.fleet.turning`.
    """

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
    heading_bits: int = 0  # pose p lies on the floor's node p >> heading_bits

    @property
    def nodes(self) -> int:
        return len(self.first) - 1

    @property
    def floor_nodes(self) -> int:
        return self.nodes >> self.heading_bits

    def lanes_from(self, node: int) -> range:
        return range(self.first[node] + 1, self.first[node + 1])

    def swept_by(self, move: int) -> list[int]:
        return list(self.swept[self.first_swept[move] : self.first_swept[move + 1]].tolist())


def number_moves(lanes: Lanes, sweeps: tuple[Ints, Ints] | None = None) -> MoveGraph:
    """`sweeps` is (first, nodes): nodes[first[lane]:first[lane + 1]] lie in a lane's way."""
    nodes = np.arange(len(lanes.first) - 1, dtype=np.int32)
    first = offsets(np.diff(lanes.first) + 1)
    of_lane = (lanes.tail + np.arange(len(lanes.tail)) + 1).astype(np.int32)
    tail = np.repeat(nodes, np.diff(first))
    head, opposite, duration = tail.copy(), np.full_like(tail, -1), np.ones(len(tail))
    head[of_lane] = lanes.head
    opposite[of_lane] = np.where(lanes.opposite < 0, -1, of_lane[lanes.opposite])
    inward = of_lane[np.argsort(lanes.head, kind="stable")]
    swept_counts, swept = np.zeros_like(tail), nodes[:0]
    if sweeps:
        swept_counts[of_lane], swept = np.diff(sweeps[0]), np.array(sweeps[1], np.int32)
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


def nodes_changed(graph: MoveGraph, old: Singles, new: Singles) -> list[int]:
    """The ends of the moves whose costs differ between two tables, in any row."""
    moves = (old != new).any(axis=0) if old.shape == new.shape else slice(None)
    return [*graph.tail[moves].tolist(), *graph.head[moves].tolist()]
