"""Where robots can get to, and how far that is, with the closures but with no traffic."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from planner.arrays import Flags, Floats, Ints
from planner.maps import Warehouse

KEPT_ENTRIES = 10_000_000  # of all tables of distances together


class Routes:
    """`access` is a robot's row of the open lanes."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._open: Flags = np.ones((1, len(warehouse.lanes.head)), bool)
        self.closed: Mapping[int, set[str | None]] = {}  # nodes, and to whom; None is everyone
        self.metres_to = lru_cache(max(KEPT_ENTRIES // len(warehouse.nodes), 16))(self._metres_to)
        self._graph, self._parts = lru_cache(64)(self._build), lru_cache(64)(self._find_parts)

    def revise(self, open_lanes: Flags, closed: Mapping[int, set[str | None]]) -> None:
        self.closed = closed
        # With no robot there is no row, and the next to join is asked about before a revision.
        if len(open_lanes) and not np.array_equal(open_lanes, self._open):
            self._open = open_lanes
            for cache in (self.metres_to, self._graph, self._parts):
                cache.cache_clear()

    def open_lanes(self, access: int) -> Flags:
        return np.asarray(self._open[min(access, len(self._open) - 1)])

    def is_closed(self, node: int, robot: str | None) -> bool:
        return node in self.closed and not self.closed[node].isdisjoint((None, robot))

    def can_visit(self, start: int, nodes: Ints, access: int) -> Flags:
        """Which nodes a robot can reach and come back from or, if there is none, just reach."""
        parts = self._parts(access)
        if (both_ways := parts[nodes] == parts[start]).any():
            return np.asarray(both_ways)
        return np.isin(nodes, breadth_first_order(self._graph(access), start)[0])

    def _metres_to(self, goals: tuple[int, ...], access: int) -> Floats:
        """From each node to the nearest of the goals."""
        return np.asarray(dijkstra(self._graph(access).T, indices=goals, min_only=True))

    def _find_parts(self, access: int) -> Ints:
        return np.asarray(connected_components(self._graph(access), connection="strong")[1])

    def _build(self, access: int) -> csr_array:
        lanes, size = self._warehouse.lanes, len(self._warehouse.nodes)
        is_open = self.open_lanes(access)
        ends = lanes.tail[is_open], lanes.head[is_open]
        return csr_array((lanes.length[is_open].clip(1e-9), ends), shape=(size, size))
