"""Which reservation covers each part of the floor."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from msgs.driving import SNAP_METRES
from planner.control.space.reservation import Reservation
from planner.maps import Warehouse
from planner.maps.analysis.geometry import LaneGeometry, Segment, nearest_on
from planner.maps.resources import Resource, lanes_through


class Occupancy:
    """A reservation covers its route, less the part of the first lane that its robot has left.

    A door, a lift or an exclusive zone is one piece of space.
    """

    def __init__(
        self, warehouse: Warehouse, geometry: LaneGeometry, shared: Sequence[Resource] = ()
    ) -> None:
        self._warehouse = warehouse
        self._geometry = geometry
        self._points: list[complex] = (warehouse.positions @ [1, 1j]).tolist()
        self._tails: list[int] = warehouse.lanes.tail.tolist()
        self._heads: list[int] = warehouse.lanes.head.tolist()
        # Whose routes have each node and lane. These only say whose space to measure.
        self._on_node: defaultdict[int, list[Reservation]] = defaultdict(list)
        self._on_lane: defaultdict[int, list[Reservation]] = defaultdict(list)
        self._strays: dict[Reservation, set[int]] = {}  # with the lanes that each is in the way of
        self._through = {
            (each.kind, each.name): lanes_through(each, warehouse.lanes.tail, warehouse.lanes.head)
            for each in shared
        }
        self._shared_at: dict[int, list[Resource]] = {}
        self._shared_on: dict[int, list[Resource]] = {}
        for each in shared:
            for node in each.nodes:
                self._shared_at.setdefault(node, []).append(each)
            for lane in self._through[each.kind, each.name]:
                self._shared_on.setdefault(lane, []).append(each)

    def holder(self, shared: Resource, besides: Reservation | None = None) -> Reservation | None:
        """Who has any part of a door, a lift or a zone, and so all of it."""
        lanes = self._through[shared.kind, shared.name]
        lists = *map(self._on_node.get, shared.nodes), *map(self._on_lane.get, lanes)
        return next((m for everyone in lists for m in everyone or () if m is not besides), None)

    def obstacle_to_driving(self, own: Reservation, lane: int) -> Reservation | None:
        """Who keeps a lane from being added to a route; itself, if it does not fit.

        A route never holds a node twice, so a reported node tells how far the robot has come.
        """
        tail, head, near = own.route[-1], self._heads[lane], self._geometry
        if head in own.route or self._tails[lane] != tail:
            return own
        for stray, lanes in self._strays.items():
            if lane in lanes:
                return stray
        for shared in self._shared_on.get(lane, ()):
            if other := self.holder(shared, besides=own):
                return other
        nodes = tail, head, *near.nodes_swept_by[lane]
        others = near.lanes_crossing[lane] + near.lanes_sweeping[tail] + near.lanes_sweeping[head]
        return self._obstacle(own, (self._points[tail], self._points[head]), nodes, others)

    def obstacle_to_standing(self, own: Reservation, node: int) -> Reservation | None:
        for shared in self._shared_at.get(node, ()):
            if other := self.holder(shared, besides=own):
                return other
        place = self._warehouse.positions[node], self._warehouse.level_of[node]
        nodes = node, *self._geometry.nodes_near(*place)
        point = self._points[node]
        return self._obstacle(own, (point, point), nodes, self._geometry.lanes_sweeping[node])

    def extend(self, own: Reservation, lane: int) -> None:
        own.route.append(self._heads[lane])
        own.lanes.append(lane)
        self._on_node[own.route[-1]].append(own)
        self._on_lane[lane].append(own)

    def advance(self, own: Reservation, node: int) -> int:
        """Free what lies behind a node of a route. Returns how many lanes that was."""
        count = own.route.index(node)
        for _ in range(count):
            self._on_node[own.route.pop(0)].remove(own)
            self._on_lane[own.lanes.pop(0)].remove(own)
            own.behind = 0.0
        return count

    def follow(self, own: Reservation, point: complex, error: float) -> float | None:
        """Free what lies behind a position, less its error.

        Returns how much of its first lane the robot has driven, or None if it is off its route.
        """
        first, *onward = self._segments(own)
        share, off = nearest_on(first, point)
        allowed, length = SNAP_METRES + error, abs(first[1] - first[0])
        if off > allowed and all(nearest_on(part, point)[1] > allowed for part in onward):
            return None
        own.behind = max(share - error / length, 0.0) if length else 0.0
        return share

    def hold(self, own: Reservation, route: list[int]) -> None:
        """Give a reservation this route in place of its own. An empty one frees all."""
        if own.route:
            self.advance(own, own.route[-1])
            self._on_node[own.route[0]].remove(own)
        own.route = route[:1]
        for node in own.route:
            self._on_node[node].append(own)
        for tail, head in pairwise(route):
            self.extend(own, self._warehouse.lane(tail, head))

    def mark_stray(
        self, own: Reservation, place: tuple[float, float] | None, level: int | None = None
    ) -> None:
        """Keep others clear of a place that is not a robot's own; with None, no longer.

        With no level, that is on every level.
        """
        if place is None:
            self._strays.pop(own, None)
        elif place != own.stray_at or own not in self._strays or self._warehouse.levels[1:]:
            self._strays[own] = set(self._geometry.lanes_near(np.array(place), level))
        own.stray_at = place

    def keep_clear(self, own: Reservation, place: tuple[float, float], lanes: set[int]) -> None:
        """As `mark_stray`, for a robot that may be on any of these lanes."""
        self._strays[own], own.stray_at = lanes, place

    def lanes_blocked_by(self, everyone: Iterable[Reservation]) -> list[int]:
        """The lanes that cannot be driven for as long as these robots stay where they are."""
        near, nodes, lanes = self._geometry, list[int](), list[int]()
        for own in everyone:
            nodes += own.route
            lanes += self._strays.get(own, ())
            lanes += (lane for node in own.route for lane in near.lanes_sweeping[node])
            for lane in own.lanes:
                nodes += near.nodes_swept_by[lane]
                lanes += near.lanes_crossing[lane]
            at = (shared for node in own.route for shared in self._shared_at.get(node, ()))
            on = (shared for lane in own.lanes for shared in self._shared_on.get(lane, ()))
            lanes += (lane for each in (*at, *on) for lane in self._through[each.kind, each.name])
        return lanes + np.flatnonzero(np.isin(self._warehouse.lanes.head, nodes)).tolist()

    def _obstacle(
        self, own: Reservation, wanted: Segment, nodes: Iterable[int], lanes: Iterable[int]
    ) -> Reservation | None:
        for holders in (*map(self._on_node.get, nodes), *map(self._on_lane.get, lanes)):
            for other in holders or ():
                if other is not own and self._reaches(other, wanted):
                    return other
        return None

    def _reaches(self, own: Reservation, wanted: Segment) -> bool:
        (start, end), *onward = self._segments(own)
        space = (start + own.behind * (end - start), end), *onward
        return any(self._geometry.too_close(part, wanted) for part in space)

    def _segments(self, own: Reservation) -> list[Segment]:
        points = [self._points[node] for node in own.route]
        return list(pairwise(points)) or [(points[0], points[0])]
