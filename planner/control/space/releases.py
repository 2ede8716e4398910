"""The rule on which safety rests: space is released to one robot, and only its report frees it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from msgs.driving import SNAP_METRES
from planner.control.roster import Member
from planner.maps import Warehouse
from planner.maps.analysis.geometry import LaneGeometry, Segment, nearest_on
from planner.maps.resources import Resource, lanes_through


class Releases:
    """A member's space is its route, less the part of the first lane that it has left behind.
    A door, a lift or an exclusive zone is one piece of space.

    All that is released can be driven at once, with no wait for anyone. So no order of releases
    can close a ring of robots that wait for each other in their releases.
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
        self._on_node: defaultdict[int, list[Member]] = defaultdict(list)
        self._on_lane: defaultdict[int, list[Member]] = defaultdict(list)
        self._strays: dict[Member, set[int]] = {}  # with the lanes that each is in the way of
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

    def holder(self, shared: Resource, besides: Member | None = None) -> Member | None:
        """Who has any part of a door, a lift or a zone, and so all of it."""
        lanes = self._through[shared.kind, shared.name]
        lists = *map(self._on_node.get, shared.nodes), *map(self._on_lane.get, lanes)
        return next((m for members in lists for m in members or () if m is not besides), None)

    def obstacle_to_driving(self, member: Member, lane: int) -> Member | None:
        """Who keeps a lane from being added to the member's route; itself, if it does not fit.

        A route never holds a node twice, so a reported node tells how far the robot has come.
        """
        tail, head, near = member.route[-1], self._heads[lane], self._geometry
        if head in member.route or self._tails[lane] != tail:
            return member
        for stray, lanes in self._strays.items():
            if lane in lanes:
                return stray
        for shared in self._shared_on.get(lane, ()):
            if other := self.holder(shared, besides=member):
                return other
        nodes = tail, head, *near.nodes_swept_by[lane]
        others = near.lanes_crossing[lane] + near.lanes_sweeping[tail] + near.lanes_sweeping[head]
        return self._obstacle(member, (self._points[tail], self._points[head]), nodes, others)

    def obstacle_to_standing(self, member: Member, node: int) -> Member | None:
        for shared in self._shared_at.get(node, ()):
            if other := self.holder(shared, besides=member):
                return other
        place = self._warehouse.positions[node], self._warehouse.level_of[node]
        nodes = node, *self._geometry.nodes_near(*place)
        point = self._points[node]
        return self._obstacle(member, (point, point), nodes, self._geometry.lanes_sweeping[node])

    def extend(self, member: Member, lane: int) -> None:
        member.route.append(self._heads[lane])
        member.lanes.append(lane)
        self._on_node[member.route[-1]].append(member)
        self._on_lane[lane].append(member)

    def advance(self, member: Member, node: int) -> int:
        """Free what lies behind a node of the member's route. Returns how many lanes that was."""
        count = member.route.index(node)
        for _ in range(count):
            self._on_node[member.route.pop(0)].remove(member)
            self._on_lane[member.lanes.pop(0)].remove(member)
            member.behind = 0.0
        return count

    def follow(self, member: Member, point: complex, error: float) -> float | None:
        """Free what lies behind a position, less its error.

        Returns how much of its first lane the member has driven, or None if it is off its route.
        """
        first, *onward = self._segments(member)
        share, off = nearest_on(first, point)
        allowed, length = SNAP_METRES + error, abs(first[1] - first[0])
        if off > allowed and all(nearest_on(part, point)[1] > allowed for part in onward):
            return None
        member.behind = max(share - error / length, 0.0) if length else 0.0
        return share

    def hold(self, member: Member, route: list[int]) -> None:
        """Give a member this route in place of its own. An empty one frees all."""
        if member.route:
            self.advance(member, member.route[-1])
            self._on_node[member.route[0]].remove(member)
        member.route = route[:1]
        for node in member.route:
            self._on_node[node].append(member)
        for tail, head in pairwise(route):
            self.extend(member, self._warehouse.lane(tail, head))

    def mark_stray(
        self, member: Member, place: tuple[float, float] | None, level: int | None = None
    ) -> None:
        """Keep others clear of a place that is not a member's own; with None, no longer.

        With no level, that is on every level.
        """
        if place is None:
            self._strays.pop(member, None)
        elif place != member.stray_at or member not in self._strays or self._warehouse.levels[1:]:
            self._strays[member] = set(self._geometry.lanes_near(np.array(place), level))
        member.stray_at = place

    def keep_clear(self, member: Member, place: tuple[float, float], lanes: set[int]) -> None:
        """As `mark_stray`, for a member that may be on any of these lanes."""
        self._strays[member], member.stray_at = lanes, place

    def lanes_blocked_by(self, members: Iterable[Member]) -> list[int]:
        """The lanes that cannot be driven for as long as these members stay where they are."""
        near, nodes, lanes = self._geometry, list[int](), list[int]()
        for member in members:
            nodes += member.route
            lanes += self._strays.get(member, ())
            lanes += (lane for node in member.route for lane in near.lanes_sweeping[node])
            for lane in member.lanes:
                nodes += near.nodes_swept_by[lane]
                lanes += near.lanes_crossing[lane]
            at = (shared for node in member.route for shared in self._shared_at.get(node, ()))
            on = (shared for lane in member.lanes for shared in self._shared_on.get(lane, ()))
            lanes += (lane for each in (*at, *on) for lane in self._through[each.kind, each.name])
        return lanes + np.flatnonzero(np.isin(self._warehouse.lanes.head, nodes)).tolist()

    def _obstacle(
        self, member: Member, wanted: Segment, nodes: Iterable[int], lanes: Iterable[int]
    ) -> Member | None:
        for holders in (*map(self._on_node.get, nodes), *map(self._on_lane.get, lanes)):
            for other in holders or ():
                if other is not member and self._reaches(other, wanted):
                    return other
        return None

    def _reaches(self, member: Member, wanted: Segment) -> bool:
        (start, end), *onward = self._segments(member)
        space = (start + member.behind * (end - start), end), *onward
        return any(self._geometry.too_close(part, wanted) for part in space)

    def _segments(self, member: Member) -> list[Segment]:
        points = [self._points[node] for node in member.route]
        return list(pairwise(points)) or [(points[0], points[0])]
