"""Poses in which two robots would hold each other up for good, so that no plan may pair them.

Long vehicles that cannot reverse do so before a merge, each with its nose over the other's lane,
and face to face anywhere along a single track.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from planner.fleet.moves import MoveGraph

Pair = tuple[int, int]


def deadlocked_pairs(graph: MoveGraph) -> list[Pair]:
    """Those from which neither robot can move, or only into another such pair."""
    lanes, count = graph.of_lane, graph.nodes
    moves = np.repeat(np.arange(len(graph.head)), np.diff(graph.first_swept))
    tails, others = graph.tail[np.append(moves, lanes)], np.append(graph.swept, graph.head[lanes])
    barred = csr_array((np.ones(len(tails)), (tails, others)), shape=(count, count)).tocoo()
    is_shut_in = barred.data == np.diff(graph.first)[barred.row] - 1
    shut_in = set(
        zip(barred.row[is_shut_in].tolist(), barred.col[is_shut_in].tolist(), strict=True)
    )
    pairs = sorted(
        (one, other) for one, other in shut_in if one < other and (other, one) in shut_in
    )
    pairs = [pair for pair in pairs if any(_leading_to(graph, pair))]  # the others cannot arise
    known = set(pairs)
    for pair in pairs:
        for before in _leading_to(graph, pair):
            if before not in known and known.issuperset(_following(graph, before)):
                known.add(before)
                pairs.append(before)
    return pairs


def _following(graph: MoveGraph, pair: Pair) -> Iterator[Pair]:
    for own, other in (pair, pair[::-1]):
        for move in graph.lanes_from(own):
            if _is_clear(graph, move, other):
                yield _ordered(graph.head.item(move), other)


def _leading_to(graph: MoveGraph, pair: Pair) -> Iterator[Pair]:
    for own, other in (pair, pair[::-1]):
        for move in graph.inward[graph.first_in[own] : graph.first_in[own + 1]].tolist():
            if graph.tail.item(move) != other and _is_clear(graph, move, other):
                yield _ordered(graph.tail.item(move), other)


def _is_clear(graph: MoveGraph, move: int, pose: int) -> bool:
    return graph.head.item(move) != pose and pose not in graph.swept_by(move)


def _ordered(one: int, other: int) -> Pair:
    return min(one, other), max(one, other)
