"""Repair cost-to-go tables after lanes have closed or opened, touching only what has changed.

Nodes whose cheapest way has gone are struck out, with all that relied on them. Dijkstra's method
then runs on from the edge of that hole, and from the lanes that opened (Ramalingam and Reps).
"""

import numpy as np

from planner.arrays import Flags, Ints, Singles
from planner.compiled import entry, inner
from planner.fleet.guidance.paths import Inbound, Queue, inbound, new_queue, spread
from planner.fleet.guidance.tuning import LARGEST_HOLE
from planner.fleet.moves import MoveGraph


def repair_tables(
    graph: MoveGraph, costs: Singles, changed: Ints, tables: Singles, slots: Ints
) -> Flags:
    """`changed` has the tails of the moves that changed. False for a table to build afresh."""
    hole = int(LARGEST_HOLE * graph.nodes)
    lanes, room = inbound(graph, costs), graph.nodes + len(changed)
    suspects, done = np.resize(changed, room), np.zeros(len(slots), bool)
    scale, queue = 1 / float(costs.min()), new_queue(lanes, room)
    _repair(graph, costs, lanes, scale, suspects, len(changed), hole, queue, tables, slots, done)
    return done


@entry
def _repair(
    graph: MoveGraph,
    costs: Singles,
    lanes: Inbound,
    scale: float,
    suspects: Ints,
    changed: int,
    largest_hole: int,
    queue: Queue,
    tables: Singles,
    slots: Ints,
    done: Flags,
) -> None:
    for k in range(len(slots)):
        table, sources = tables[slots[k]], 0
        end = _strike_out(graph, costs, lanes, table, suspects, changed, largest_hole)
        if end - changed > largest_hole:
            continue
        for node in suspects[:end]:
            cost = _by_neighbours(graph, costs, table, node)
            if cost < table[node]:
                sources += 1
                table[node], queue.node[sources] = cost, node
        done[k] = spread(lanes, scale, queue, table, sources) if sources else True


@inner
def _strike_out(
    graph: MoveGraph,
    costs: Singles,
    lanes: Inbound,
    table: Singles,
    suspects: Ints,
    changed: int,
    largest_hole: int,
) -> int:
    """List the nodes whose cost no longer holds after the `changed` ones, and return the end."""
    end = changed
    for node in suspects[:changed]:
        if _is_void(graph, costs, table, node):
            table[node], suspects[end] = np.inf, node
            end += 1
    read = changed
    while read < end <= changed + largest_hole:
        for tail in lanes.tail[lanes.first[suspects[read]] : lanes.first[suspects[read] + 1]]:
            if _is_void(graph, costs, table, tail):
                table[tail], suspects[end] = np.inf, tail
                end += 1
        read += 1
    return end


@inner
def _is_void(graph: MoveGraph, costs: Singles, table: Singles, node: int) -> bool:
    cost: float = table[node]
    return 0 < cost < np.inf and _by_neighbours(graph, costs, table, node) > cost


@inner
def _by_neighbours(graph: MoveGraph, costs: Singles, table: Singles, node: int) -> float:
    least = np.float32(np.inf)
    for move in range(graph.first[node] + 1, graph.first[node + 1]):
        least = min(least, table[graph.head[move]] + costs[move])
    return float(least)
