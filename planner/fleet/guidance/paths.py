"""Cheapest paths to a goal, by Dijkstra's method with a ring of buckets in place of a heap."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Indices, Ints, Singles
from planner.compiled import entry, inner
from planner.fleet.moves import NO_MOVE, MoveGraph

# A bucket is as wide as the cheapest move. Tables are exact unless another is this much dearer.
BUCKETS = 1 << 14


class Inbound(NamedTuple):
    """The lanes into node n are those from first[n] up to first[n + 1]."""

    first: Indices
    tail: Indices
    cost: Singles


class Outbound(NamedTuple):
    """The lanes out of node n are lane[first[n] : first[n + 1]]. Lane k leads to head[k]."""

    first: Ints
    lane: Ints
    head: Ints


class Queue(NamedTuple):
    """A stack of entries for each bucket. Entry 0 ends a stack."""

    top: Indices
    below: Indices
    node: Indices
    settled: Flags


def fill_tables(
    graph: MoveGraph, costs: Singles, goals: Ints, tables: Singles, slots: Ints
) -> None:
    """Write each node's cost to each goal into the table in that goal's slot."""
    lanes, poses = inbound(graph, costs), 1 << graph.heading_bits
    _fill_tables(
        lanes, 1 / float(costs.min()), goals, poses, new_queue(lanes, poses), tables, slots
    )


def fill_to(lanes: Inbound, cheapest: float, goals: Ints, table: Singles) -> None:
    """Write each node's cost to the nearest of some goals. No lane costs less than `cheapest`."""
    queue = new_queue(lanes, len(goals))
    table[:], queue.node[1 : len(goals) + 1] = np.inf, goals
    table[goals] = 0
    if len(goals):
        _fill(lanes, 1 / cheapest, queue, table, len(goals))


def inbound(graph: MoveGraph, costs: Singles) -> Inbound:
    tails = graph.tail[graph.inward].view(np.uint32)
    return Inbound(graph.first_in.view(np.uint32), tails, costs[graph.inward])


def new_queue(lanes: Inbound, sources: int) -> Queue:
    below, node = np.empty((2, len(lanes.tail) + sources + 2), np.uint32)
    return Queue(np.zeros(BUCKETS, np.uint32), below, node, np.empty(len(lanes.first) - 1, bool))


@entry
def _fill_tables(
    lanes: Inbound,
    scale: float,
    goals: Ints,
    poses: int,
    queue: Queue,
    tables: Singles,
    slots: Ints,
) -> None:
    for k in range(len(goals)):
        table = tables[slots[k]]
        for node in range(len(table)):
            table[node] = np.inf
        for pose in range(poses):
            goal = goals[k] * poses + pose
            table[goal], queue.node[pose + 1] = 0, goal
        spread(lanes, scale, queue, table, poses)


@entry
def _fill(lanes: Inbound, scale: float, queue: Queue, table: Singles, sources: int) -> None:
    spread(lanes, scale, queue, table, sources)


@inner
def spread(lanes: Inbound, scale: float, queue: Queue, table: Singles, sources: int) -> bool:
    """Pass on the costs of the nodes in entries 1 to `sources`, unless they lie too far apart."""
    turn, last = 1 << 62, 0
    for number in range(1, sources + 1):
        bucket = int(table[queue.node[number]] * scale)
        turn, last = min(turn, bucket), max(last, bucket)
    if last - turn >= BUCKETS:
        return False
    for number in range(1, sources + 1):
        bucket = int(table[queue.node[number]] * scale) % BUCKETS
        queue.below[number], queue.top[bucket] = queue.top[bucket], number
    for node in range(len(table)):
        queue.settled[node] = False
    taken, added = 1, sources + 1
    while taken < added:
        number, queue.top[turn % BUCKETS] = queue.top[turn % BUCKETS], 0
        while number:
            if not queue.settled[queue.node[number]]:
                added = _settle(lanes, scale, queue, table, number, turn, added)
            number, taken = queue.below[number], taken + 1
        turn += 1
    return True


@inner
def _settle(
    lanes: Inbound, scale: float, queue: Queue, table: Singles, number: int, turn: int, added: int
) -> int:
    """Queue the nodes that get cheaper by way of an entry's node, and return the next free entry.

    Every lane writes an entry, and only a gain keeps it: a branch here would take most of the time.
    """
    node = queue.node[number]
    queue.settled[node], onward = True, table[node]
    for lane in range(lanes.first[node], lanes.first[node + 1]):
        tail, cost, free = lanes.tail[lane], onward + lanes.cost[lane], np.uint32(added)
        bucket = min(max(int(cost * scale), turn + 1), turn + BUCKETS - 1) & (BUCKETS - 1)
        known, top = table[tail], queue.top[bucket]
        table[tail], queue.node[free], queue.below[free] = min(cost, known), tail, top
        queue.top[bucket] = free if cost < known else top
        added += cost < known
    return added


@entry
def follow(lanes: Outbound, costs: Singles, table: Singles, node: int, route: Ints) -> int:
    """Write the lanes of the cheapest way from a node to a table's goal. Returns how many."""
    count, lane = 0, _next_lane(lanes, costs, table, node)
    while lane != NO_MOVE:
        route[count], count = lane, count + 1
        lane = _next_lane(lanes, costs, table, lanes.head[lane])
    return count


@entry
def sum_along(
    lanes: Outbound,
    costs: Singles,
    table: Singles,
    starts: Ints,
    weights: Singles,
    sums: Singles,
    route: Ints,
) -> None:
    """Add up the weights along the cheapest way from each start. `sums` is negative at first."""
    for start in starts:
        count, node = 0, start
        while sums[node] < 0:
            lane = _next_lane(lanes, costs, table, node)
            if lane == NO_MOVE:
                sums[node] = table[node]
            else:
                route[count], count, node = lane, count + 1, lanes.head[lane]
        for k in range(count - 1, -1, -1):
            tail = lanes.head[route[k - 1]] if k else start
            sums[tail] = weights[route[k]] + sums[lanes.head[route[k]]]


@inner
def _next_lane(lanes: Outbound, costs: Singles, table: Singles, node: int) -> int:
    """Only a lane that leads nearer counts, so even an outdated table leads round no loop."""
    best, least = NO_MOVE, np.inf
    for k in range(lanes.first[node], lanes.first[node + 1]):
        onward = table[lanes.head[lanes.lane[k]]]
        if onward < table[node] and costs[lanes.lane[k]] + onward < least:
            best, least = lanes.lane[k], costs[lanes.lane[k]] + onward
    return best


@inner
def _next_move(graph: MoveGraph, costs: Singles, table: Singles, node: int) -> int:
    best, least = NO_MOVE, np.inf
    for move in range(graph.first[node] + 1, graph.first[node + 1]):
        onward = table[graph.head[move]]
        if onward < table[node] and costs[move] + onward < least:
            best, least = move, costs[move] + onward
    return best


@entry
def load_routes(
    graph: MoveGraph, costs: Singles, tables: Singles, starts: Ints, load: Floats
) -> None:
    """Count the moves of the cheapest routes from each of starts[k] to table k's goal."""
    for k in range(len(tables)):
        for j in range(starts.shape[1]):
            move = _next_move(graph, costs, tables[k], starts[k, j])
            while move != NO_MOVE:
                load[move] += 1
                move = _next_move(graph, costs, tables[k], graph.head[move])
