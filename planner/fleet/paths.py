"""Cheapest paths to a goal, by Dijkstra's method with a ring of buckets in place of a heap."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.fleet.floor import Floor
from planner.fleet.lean import Singles, entry, inner

BUCKETS = 256
UNLINKED = -1


class Buckets(NamedTuple):
    """Circular lists of nodes. Entry n is node n, and the last BUCKETS entries head the lists."""

    after: Ints
    before: Ints


def new_buckets(floor: Floor) -> Buckets:
    size = len(floor.first) - 1 + BUCKETS
    return Buckets(np.empty(size, np.int32), np.empty(size, np.int32))


def bucket_width(costs: Singles) -> float:
    """The cheapest move, so that each node is settled once, unless the dearest laps the ring."""
    usable = costs[np.isfinite(costs)]
    return max(float(usable.min()), float(usable.max()) / (BUCKETS - 2))


@inner
def _unlink(buckets: Buckets, node: int) -> None:
    before, after = buckets.before[node], buckets.after[node]
    buckets.after[before], buckets.before[after] = after, before
    buckets.after[node] = UNLINKED


@inner
def _append(buckets: Buckets, node: int, bucket: int) -> None:
    last = buckets.before[bucket]
    buckets.after[last], buckets.before[node] = node, last
    buckets.after[node], buckets.before[bucket] = bucket, node


@entry
def fill_table(
    floor: Floor, costs: Singles, width: float, goal: int, buckets: Buckets, table: Singles
) -> None:
    """Write each node's cost to the goal into the table."""
    nodes = len(table)
    for node in range(nodes):
        table[node], buckets.after[node] = np.inf, UNLINKED
    for bucket in range(nodes, nodes + BUCKETS):
        buckets.after[bucket] = buckets.before[bucket] = bucket
    table[goal] = 0
    _append(buckets, goal, nodes)
    waiting, turn, scale = 1, 0, 1 / width
    while waiting:
        node = buckets.after[nodes + turn % BUCKETS]
        if node >= nodes:
            turn += 1
            continue
        _unlink(buckets, node)
        waiting -= 1
        for k in range(floor.first_in[node], floor.first_in[node + 1]):
            move = floor.inward[k]
            tail, cost = floor.tail[move], table[node] + costs[move]
            if cost < table[tail]:
                table[tail] = cost
                if buckets.after[tail] == UNLINKED:
                    waiting += 1
                else:
                    _unlink(buckets, tail)
                _append(buckets, tail, nodes + int(cost * scale) % BUCKETS)


@entry
def load_routes(floor: Floor, costs: Singles, table: Singles, starts: Ints, flow: Floats) -> None:
    """Add one to the flow of each move on the cheapest route from each start."""
    for node in starts:
        while 0 < table[node] < np.inf:
            best, least = -1, np.inf
            for move in range(floor.first[node] + 1, floor.first[node + 1]):
                onward = table[floor.head[move]]
                if onward < table[node] and costs[move] + onward < least:
                    best, least = move, costs[move] + onward
            if best < 0:
                break
            flow[best] += 1
            node = floor.head[best]
