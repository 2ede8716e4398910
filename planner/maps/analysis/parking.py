"""Find spots where idle robots are in no one's way."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from planner.arrays import Floats
from planner.maps.analysis.structure import adjacency, cut_nodes, dead_ends
from planner.maps.warehouse import Warehouse

SAMPLED_STATIONS = 12  # of each kind, to estimate traffic from
MAX_DETOUR = 4  # lanes of a way round a parked robot; where there is none, it is in a corridor

Adjacency = dict[int, set[int]]


def choose_parking(
    warehouse: Warehouse, reachable: list[int], pick: list[int], drop: list[int], avoided: list[int]
) -> list[int]:
    """Quiet nodes, best first. With all of them taken, every station and spot is still served."""
    ahead: Adjacency = {node: set() for node in reachable}
    behind: Adjacency = {node: set() for node in reachable}
    for tail, head in zip(
        warehouse.lanes.tail.tolist(), warehouse.lanes.head.tolist(), strict=True
    ):
        if tail in ahead and head in ahead:
            ahead[tail].add(head)
            behind[head].add(tail)
    kept = {near for node in pick + drop for near in (node, *ahead[node], *behind[node])}
    barred = set(avoided)
    traffic = _traffic(warehouse, pick, drop).tolist()
    usual = np.median([traffic[node] for node in reachable])
    bays = {node for node in reachable if len(ahead[node] | behind[node]) == 1}
    quiet = [node for node in reachable if node in bays or traffic[node] <= usual]
    spots = []
    for node in sorted(quiet, key=lambda node: (node not in bays, traffic[node])):
        if node in kept or node in barred or not _can_be_passed(node, ahead, behind):
            continue
        spots.append(node)
        for lanes, reverse in ((ahead, behind), (behind, ahead)):
            kept.add(max(lanes[node], key=lambda near: (near in kept, traffic[near], near)))
            for near in lanes[node]:
                reverse[near].remove(node)
    return spots


def rank_parking(
    warehouse: Warehouse, spots: list[int], pick: list[int], drop: list[int]
) -> list[int]:
    """A map's own spots, best first: dead ends, then the quiet ones, and last any cut nodes."""
    cuts, bays = set(cut_nodes(warehouse)), set(dead_ends(warehouse))
    traffic = _traffic(warehouse, pick, drop)
    return sorted(spots, key=lambda node: (node in cuts, node not in bays, traffic[node]))


def _traffic(warehouse: Warehouse, pick: list[int], drop: list[int]) -> Floats:
    """For each node, how near it lies to the shortest routes between stations."""
    lanes = adjacency(warehouse)
    traffic = np.zeros(len(warehouse.nodes))
    if not pick or not drop:
        return traffic
    ends = [nodes[:: -(-len(nodes) // SAMPLED_STATIONS)] for nodes in (pick, drop)]
    for sources, goals in (ends, ends[::-1]):
        to_goals = dijkstra(lanes.T, indices=goals)
        for from_source in dijkstra(lanes, indices=sources):
            detours = from_source + to_goals - from_source[goals, None]
            traffic += (1 / (1 + detours)).sum(axis=0)
    return traffic


def _can_be_passed(node: int, ahead: Adjacency, behind: Adjacency) -> bool:
    """Whether every route through the node has a short way round it."""
    for entry in behind[node]:
        seen, front = {node, entry}, {entry}
        for _ in range(MAX_DETOUR):
            if ahead[node] <= seen:
                break
            front = {near for here in front for near in ahead[here]} - seen
            seen |= front
        if not ahead[node] <= seen:
            return False
    return True
