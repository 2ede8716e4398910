"""What a robot that stands on a node is in the way of. In lockstep, robots have no profile."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from planner.maps import Warehouse
from planner.maps.analysis.parking import MAX_DETOUR
from planner.shapes.poses import graph_for
from planner.shapes.profiles import Profile

REMEMBERED = 100_000
LONGEST_DETOUR = 24  # lanes, round a vehicle that covers many nodes

Shape = Profile | None


@dataclass(slots=True)
class Taken:
    """The nodes, and the map's own lanes, that robots of one shape cannot use."""

    nodes: set[int] = field(default_factory=set)
    lanes: set[int] = field(default_factory=set)

    def add(self, other: "Taken") -> None:
        self.nodes |= other.nodes
        self.lanes |= other.lanes


class Ways:
    """The lanes that robots of one shape can drive."""

    def __init__(self, warehouse: Warehouse, shape: Shape) -> None:
        lanes, size = warehouse.lanes, len(warehouse.nodes)
        self._graph = graph = graph_for(warehouse, shape) if shape else None
        own = np.unique(graph.moves["lane"]) if graph else np.arange(len(lanes.head))
        self.tails: list[int] = lanes.tail.tolist()
        self.heads: list[int] = lanes.head.tolist()
        self.out_of, self.into = _grouped(lanes.tail[own], own), _grouped(lanes.head[own], own)
        self.whole = np.arange(len(lanes.head))  # for each lane, the map's own that it is part of
        for lane, pieces in warehouse.pieces.items():
            self.whole[pieces] = lane
        drawn = np.unique(self.whole[own])
        self._drawn_out_of = _grouped(lanes.tail[drawn], drawn)
        links = csr_array((np.ones(len(own)), (lanes.tail[own], lanes.head[own])), (size, size))
        self._part = connected_components(links, connection="strong")[1]
        self._main = np.bincount(self._part).argmax()
        if graph:
            poses = graph.poses[graph.poses["is_main"]]
            self._nodes_in = _grouped(poses["area"], poses["node"])
            self._lanes_in = _grouped(graph.moves["lane_area"], graph.moves["lane"])

    def can_stay(self, node: int, start: int) -> bool:
        """Whether a robot that comes from `start` can stop on a node, and leave it again."""
        if self._graph and self._graph.profile.is_declared:
            return node in self._graph.served
        return self._part[node] in (self._part[start], self._main)

    def under(self, areas: Iterable[int]) -> Taken:
        taken = Taken()
        for area in areas:
            taken.nodes.update(self._nodes_in.get(area, ()))
            taken.lanes.update(self._lanes_in.get(area, ()))
        return taken

    def lead_round(self, new: Taken, old: Taken) -> bool:
        """Whether every route through what is newly taken has a short way round it."""
        lanes = [lane for lane in new.lanes if lane not in old.lanes]
        entries, exits = (
            {ends[lane] for lane in lanes} - new.nodes - old.nodes
            for ends in (self.tails, self.heads)
        )
        for entry in entries:
            seen, front = {entry}, {entry}
            for _ in range(min(MAX_DETOUR + len(new.nodes) - 1, LONGEST_DETOUR)):
                if exits <= seen:
                    break
                onward = (lane for node in front for lane in self._drawn_out_of.get(node, ()))
                free = (lane for lane in onward if lane not in new.lanes and lane not in old.lanes)
                front = {self.heads[lane] for lane in free} - seen
                seen |= front
            if not exits <= seen:
                return False
        return True


class Standing:
    """Of one map. Nothing is worked out before it is asked for."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self.ways = cache(lambda shape: Ways(warehouse, shape))
        self.takes = lru_cache(REMEMBERED)(self._find_taken)

    def _find_taken(self, node: int, standing: Shape, other: Shape) -> Taken:
        """What one robot on a node takes from another, at any heading that it may have there."""
        ways, taken = self.ways(other), Taken({node})
        if standing and other:
            areas = graph_for(self._warehouse, other).areas
            for patch in set(graph_for(self._warehouse, standing).standing_on(node)):
                taken.add(ways.under(areas.under(patch).tolist()))
        for each in taken.nodes:
            taken.lanes.update(ways.out_of.get(each, ()), ways.into.get(each, ()))
        return Taken(taken.nodes, set(ways.whole[[*taken.lanes]].tolist()))


def _grouped(keys: np.ndarray, values: np.ndarray) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups[key].append(value)
    return dict(groups)
