"""Cheapest paths to a goal, by Dijkstra's method with a ring of buckets in place of a heap."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.fleet.floor import NO_MOVE, Floor
from planner.fleet.lean import Singles, entry, inner

BUCKETS = 256
UNLINKED = -1


class Buckets(NamedTuple):
    """Circular lists of nodes. Entry n is node n, and the last BUCKETS entries head the lists."""

    after: Ints
    before: Ints


def new_buckets(floor: Floor) -> Buckets:
    size = floor.nodes + BUCKETS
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


@inner
def _fill_table(
    floor: Floor, costs: Singles, width: float, goal: int, buckets: Buckets, table: Singles
) -> None:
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
def fill_tables(
    floor: Floor,
    costs: Singles,
    width: float,
    goals: Ints,
    buckets: Buckets,
    tables: Singles,
    slots: Ints,
) -> None:
    """Write each node's cost to each goal into the table in that goal's slot."""
    for k in range(len(goals)):
        _fill_table(floor, costs, width, goals[k], buckets, tables[slots[k]])


@inner
def _next_move(floor: Floor, costs: Singles, table: Singles, node: int) -> int:
    best, least = NO_MOVE, np.inf
    for move in range(floor.first[node] + 1, floor.first[node + 1]):
        onward = table[floor.head[move]]
        if onward < table[node] and costs[move] + onward < least:
            best, least = move, costs[move] + onward
    return best


@entry
def load_routes(floor: Floor, costs: Singles, tables: Singles, starts: Ints, load: Floats) -> None:
    """Count the moves of the cheapest routes from each of starts[k] to table k's goal."""
    for k in range(len(tables)):
        for j in range(starts.shape[1]):
            move = _next_move(floor, costs, tables[k], starts[k, j])
            while move != NO_MOVE:
                load[move] += 1
                move = _next_move(floor, costs, tables[k], floor.head[move])
