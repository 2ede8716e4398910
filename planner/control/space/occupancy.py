"""Which reservation covers each part of the floor."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from msgs.driving import SNAP_METRES
from planner.arrays import Flags
from planner.control.space.reservation import Reservation
from planner.maps.resources import Resource, lanes_through
from planner.shapes.roadmap import Roadmap
from planner.shapes.sweeps import Patch

Holders = defaultdict[int, list[Reservation]]


class Occupancy:
    """A reservation has the areas of its pose and its moves, less what its robot has left.

    A door, a lift or an exclusive zone is one piece of space.
    """

    def __init__(self, roadmap: Roadmap, shared: Sequence[Resource] = ()) -> None:
        self.roadmap, lanes = roadmap, roadmap.warehouse.lanes
        self._heads: list[int] = lanes.head.tolist()
        self._on_node, self._on_lane, self._on_area = Holders(list), Holders(list), Holders(list)
        # Where each robot is that has no place on the roadmap; None is anywhere.
        self._strays: dict[Reservation, list[Patch] | None] = {}
        self._stray_areas: dict[Reservation, set[int]] = {}
        self._through = {(s.kind, s.name): lanes_through(s, lanes.tail, lanes.head) for s in shared}
        self._shared_at: dict[int, list[Resource]] = {}
        self._shared_on: dict[int, list[Resource]] = {}
        for each in shared:
            for node in each.nodes:
                self._shared_at.setdefault(node, []).append(each)
            for lane in self._through[each.kind, each.name]:
                self._shared_on.setdefault(lane, []).append(each)

    def grow(self, roadmap: Roadmap) -> None:
        """Go on with a roadmap that has more profiles."""
        self.roadmap = roadmap
        self._stray_areas = {own: self._under(patches) for own, patches in self._strays.items()}

    def holder(self, shared: Resource, besides: Reservation | None = None) -> Reservation | None:
        """Who has any part of a door, a lift or a zone, and so all of it."""
        lanes = self._through[shared.kind, shared.name]
        lists = *map(self._on_node.get, shared.nodes), *map(self._on_lane.get, lanes)
        return next((m for everyone in lists for m in everyone or () if m is not besides), None)

    def next_move(self, own: Reservation, lane: int) -> int | None:
        """A route never holds a node twice, so a reported node tells how far the robot has come."""
        end = int(self.roadmap.moves["head"][own.moves[-1]]) if own.moves else own.pose
        return None if self._heads[lane] in own.route else self.roadmap.move(end, lane)

    def obstacle_to_driving(self, own: Reservation, move: int) -> Reservation | None:
        areas = self.roadmap.move_areas[move].tolist()
        for stray, under in self._stray_areas.items():
            if not under.isdisjoint(areas):
                return stray
        shared = self._shared_on.get(self.roadmap.moves["lane"][move], ())
        return self._obstacle(own, areas, shared)

    def obstacle_to_standing(self, own: Reservation, pose: int) -> Reservation | None:
        node, area = self.roadmap.poses[["node", "area"]][pose].item()
        return self._obstacle(own, [area], self._shared_at.get(node, ()))

    def extend(self, own: Reservation, move: int) -> None:
        lane, head = (int(self.roadmap.moves[part][move]) for part in ("lane", "head"))
        own.route.append(self._heads[lane])
        own.lanes.append(lane)
        own.moves.append(move)
        own.can_stop = bool(self.roadmap.poses["can_stop"][head])
        self._on_node[own.route[-1]].append(own)
        self._on_lane[lane].append(own)
        for area in self.roadmap.move_areas[move].tolist():
            self._on_area[area].append(own)

    def advance(self, own: Reservation, node: int) -> int:
        """Free what lies behind a node of a route. Returns how many lanes that was."""
        count, roadmap = own.route.index(node), self.roadmap
        for _ in range(count):
            move = own.moves.pop(0)
            self._on_node[own.route.pop(0)].remove(own)
            self._on_lane[own.lanes.pop(0)].remove(own)
            for area in (self._area_of(own), *roadmap.move_areas[move, :2].tolist()):
                self._on_area[area].remove(own)
            own.pose, own.behind = int(roadmap.moves["head"][move]), 0.0
        return count

    def follow(self, own: Reservation, point: complex, error: float) -> float | None:
        """Free what lies behind a position, less its error.

        Returns how much of its first lane the robot has driven, or None if it is off its route.
        """
        roadmap, allowed = self.roadmap, SNAP_METRES + error
        if not own.moves:
            x, y = roadmap.warehouse.positions[own.route[0]].tolist()
            return 0.0 if abs(point - complex(x, y)) <= allowed else None
        places = [(*path.nearest(point), path.length) for path in roadmap.paths(own.moves[0])]
        if not (near := [place for place in places if place[1] <= allowed]):
            onward = (path for move in own.moves[1:] for path in roadmap.paths(move))
            if all(path.nearest(point)[1] > allowed for path in onward):
                return None
        share, own.behind = min(
            (metres / length, max(metres - error, 0.0) / length) if length else (0.0, 0.0)
            for metres, _, length in near or places
        )
        return share

    def hold(self, own: Reservation, pose: int | None, moves: Iterable[int] = ()) -> None:
        """Give a reservation a pose and some moves in place of its own. No pose frees all."""
        if own.route:
            self.advance(own, own.route[-1])
            self._on_node[own.route.pop()].remove(own)
            self._on_area[self._area_of(own)].remove(own)
        if pose is not None:
            node, own.can_stop = self.roadmap.poses[["node", "can_stop"]][pose].item()
            own.route, own.pose = [node], pose
            self._on_node[node].append(own)
            self._on_area[self._area_of(own)].append(own)
        for move in moves:
            self.extend(own, move)

    def mark_stray(
        self, own: Reservation, place: tuple[float, float], patches: list[Patch] | None
    ) -> None:
        """Keep others clear of floor that is not a robot's own: some patches, or all of it."""
        if own not in self._strays or patches != self._strays[own]:
            self._strays[own], self._stray_areas[own] = patches, self._under(patches)
        own.stray_at = place

    def clear_stray(self, own: Reservation) -> None:
        if own.stray_at:
            del self._strays[own], self._stray_areas[own]
            own.stray_at = None

    def moves_blocked_by(self, everyone: Iterable[Reservation]) -> Flags:
        """The moves that cannot be made for as long as these robots stay where they are."""
        roadmap, lanes = self.roadmap, list[int]()
        is_blocked = np.zeros(len(roadmap.areas), bool)
        for own in everyone:
            is_blocked[[*self._stray_areas.get(own, ())]] = True
            areas = [self._area_of(own), *roadmap.move_areas[own.moves].flat] if own.route else []
            for area in areas:
                is_blocked[[other for other, _ in roadmap.conflicts.blocks.row(area)]] = True
            at = (shared for node in own.route for shared in self._shared_at.get(node, ()))
            on = (shared for lane in own.lanes for shared in self._shared_on.get(lane, ()))
            lanes += (lane for each in (*at, *on) for lane in self._through[each.kind, each.name])
        # A move is not closed for its start alone, or a robot beside these could never leave.
        is_closed = is_blocked[roadmap.move_areas]
        is_closed[:, 0] &= ~is_blocked[roadmap.poses["area"][roadmap.moves["tail"]]]
        return np.asarray(is_closed.any(axis=1) | np.isin(roadmap.moves["lane"], lanes))

    def _obstacle(
        self, own: Reservation, needed: Iterable[int], shared: Iterable[Resource]
    ) -> Reservation | None:
        for each in shared:
            if other := self.holder(each, besides=own):
                return other
        for wanted in needed:
            for area, share in self.roadmap.conflicts.blocked_by.row(wanted):
                for other in self._on_area.get(area, ()):
                    if other is not own and self._has(other, area, share):
                        return other
        return None

    def _has(self, own: Reservation, area: int, share: float) -> bool:
        """Whether a robot has yet to leave the part of one of its areas up to a share."""
        if not own.behind:
            return True
        turn, lane, _ = self.roadmap.move_areas[own.moves[0]].tolist()
        if area == lane:
            return own.behind < share - 1e-9 or share == 1
        return area not in (turn, self._area_of(own))

    def _area_of(self, own: Reservation) -> int:
        return int(self.roadmap.poses["area"][own.pose])

    def _under(self, patches: list[Patch] | None) -> set[int]:
        areas = self.roadmap.areas
        if patches is None:
            return set(range(len(areas)))
        return {area for patch in patches for area in areas.under(patch).tolist()}
