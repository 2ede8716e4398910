"""The quickest routes on an empty floor."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from msgs.errors import InputError
from msgs.motion import SHARP_BEND
from msgs.vehicles import Vehicle
from msgs.ways import Path
from planner.arrays import Flags, Floats
from planner.maps import Warehouse


class QuickestRoutes:
    """Searches from lane to lane, as a sharp bend costs braking, a turn and gathering speed."""

    def __init__(self, warehouse: Warehouse, vehicle: Vehicle) -> None:
        self._warehouse, self._motion, lanes = warehouse, vehicle.motion(), warehouse.lanes
        rules, spots = warehouse.rules(vehicle.name or None), warehouse.positions @ (1, 1j)
        along = spots[lanes.head] - spots[lanes.tail]
        # The vehicle's heading at the start of each lane, and at its end.
        self._entry, self._exit = np.angle(along), np.angle(along)
        metres, speeds = abs(along), np.minimum(lanes.speed_limit, vehicle.speed)
        reverses = np.zeros(len(along), bool)
        for lane, way in rules.ways:
            path = Path(complex(spots[lanes.tail[lane]]), complex(spots[lanes.head[lane]]), way)
            self._entry[lane], self._exit[lane] = path.poses[0].heading, path.poses[-1].heading
            metres[lane], reverses[lane] = path.length, path.is_backward
            limits = speeds[lane], way.speed_limit, path.is_backward and vehicle.reverse_speed
            speeds[lane] = min(filter(None, limits))
        self._seconds = np.where(warehouse.open_to(vehicle.name or None), metres / speeds, np.inf)
        self._may_turn = np.full(len(spots), vehicle.turns_on_spot)
        can_stop = np.ones(len(along), bool)
        for node, stand in rules.stands:
            self._may_turn[node] &= stand.turns
            if stand.heading is not None and not self._may_turn[node]:
                can_stop &= (lanes.head != node) | (_bend(self._exit, stand.heading) <= SHARP_BEND)
        pairs = [(lane, on) for lane, head in enumerate(lanes.head) for on in self._leaving(head)]
        before, after = np.array(pairs, np.int32).T
        seconds = self._seconds_for(after, self._exit[before], reverses[before] != reverses[after])
        can = np.isfinite(seconds)
        self._backwards = csr_array((seconds[can], (after[can], before[can])), (len(along),) * 2)
        part = connected_components(self._backwards, connection="strong")[1]
        way_out = dijkstra(self._backwards, indices=np.argmax(part == np.bincount(part).argmax()))
        self._can_end = can_stop & np.isfinite(way_out)

    def between(self, start: Hashable, heading: float, goal: Hashable) -> list[Hashable]:
        """The nodes after the start."""
        warehouse, heads = self._warehouse, self._warehouse.lanes.head
        last = np.flatnonzero((heads == warehouse.index[goal]) & self._can_end)
        to_go, following, _ = dijkstra(
            self._backwards, indices=last, min_only=True, return_predecessors=True
        )
        first = np.array(self._leaving(warehouse.index[start]))
        seconds = self._seconds_for(first, heading) + to_go[first]
        lane, route = first[np.argmin(seconds)], []
        if np.isinf(seconds.min()):
            raise InputError(f"{warehouse.name} has no way from {start} to {goal}")
        while lane >= 0:
            route.append(warehouse.nodes[heads[lane]])
            lane = following[lane]
        return route

    def _leaving(self, node: int) -> range:
        return range(*self._warehouse.lanes.first[node : node + 2])

    def _seconds_for(
        self, lanes: np.ndarray, heading: Floats | float, changes_gear: Flags | bool = False
    ) -> Floats:
        speed, acceleration, turn_rate = self._motion
        bend = _bend(self._entry[lanes], heading)
        rests = (bend > SHARP_BEND) | changes_gear
        seconds = self._seconds[lanes] + rests * (bend / turn_rate + speed / acceleration)
        may_turn = self._may_turn[self._warehouse.lanes.tail[lanes]]
        return np.where(may_turn | (bend <= SHARP_BEND), seconds, np.inf)


def _bend(headings: Floats, other: Floats | float) -> Floats:
    return abs(np.angle(np.exp(1j * (headings - other))))
