"""The quickest routes on an empty floor."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from msgs.errors import InputError
from msgs.motion import SHARP_BEND, Motion
from planner.arrays import Floats
from planner.maps import Warehouse


class QuickestRoutes:
    """Searches from lane to lane, as a sharp bend costs braking, a turn and gathering speed."""

    def __init__(self, warehouse: Warehouse, motion: Motion) -> None:
        self._warehouse, self._motion, lanes = warehouse, motion, warehouse.lanes
        along = (warehouse.positions[lanes.head] - warehouse.positions[lanes.tail]) @ (1, 1j)
        self._headings = np.angle(along)
        self._seconds = abs(along) / np.minimum(lanes.speed_limit, motion.speed)
        pairs = [(lane, on) for lane, head in enumerate(lanes.head) for on in self._leaving(head)]
        before, after = np.array(pairs, np.int32).T
        seconds = self._seconds_for(after, self._headings[before])
        self._backwards = csr_array((seconds, (after, before)), shape=(len(along), len(along)))

    def between(self, start: Hashable, heading: float, goal: Hashable) -> list[Hashable]:
        """The nodes after the start."""
        warehouse, heads = self._warehouse, self._warehouse.lanes.head
        last = np.flatnonzero(heads == warehouse.index[goal])
        to_go, following, _ = dijkstra(
            self._backwards, indices=last, min_only=True, return_predecessors=True
        )
        first = np.array(self._leaving(warehouse.index[start]))
        lane, route = first[np.argmin(self._seconds_for(first, heading) + to_go[first])], []
        if np.isinf(to_go[lane]):
            raise InputError(f"{warehouse.name} has no way from {start} to {goal}")
        while lane >= 0:
            route.append(warehouse.nodes[heads[lane]])
            lane = following[lane]
        return route

    def _leaving(self, node: int) -> range:
        return range(*self._warehouse.lanes.first[node : node + 2])

    def _seconds_for(self, lanes: np.ndarray, heading: Floats | float) -> Floats:
        speed, acceleration, turn_rate = self._motion
        bend = abs(np.angle(np.exp(1j * (self._headings[lanes] - heading))))
        return self._seconds[lanes] + (bend > SHARP_BEND) * (
            bend / turn_rate + speed / acceleration
        )
