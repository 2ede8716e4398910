"""Which reservation covers each part of the floor."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from msgs.driving import SNAP_METRES
from planner.arrays import Flags
from planner.control.space.reservation import Reservation
from planner.maps.resources import Resource, lanes_through
from planner.shapes.areas import TOLERANCE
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
        self.crowded: set[Reservation] = set()  # found nearer to another than is ever planned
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

    def holders(self, shared: Resource) -> list[Reservation]:
        """Who has any part of a door, a lift or a zone, and so all of it.

        There is more than one only where robots were found so.
        """
        lanes = self._through[shared.kind, shared.name]
        lists = *map(self._on_node.get, shared.nodes), *map(self._on_lane.get, lanes)
        return list(dict.fromkeys(own for everyone in lists for own in everyone or ()))

    def crowded_shared(self) -> list[Resource]:
        """The doors and zones that have more than one robot in them."""
        nodes = (node for own in self.crowded for node in own.route)
        near = {(s.kind, s.name): s for node in nodes for s in self._shared_at.get(node, ())}
        return [each for each in near.values() if each.kind != "lift" and self.holders(each)[1:]]

    def next_move(self, own: Reservation, lane: int) -> int | None:
        """A route never holds a node twice, so a reported node tells how far the robot has come."""
        end = int(self.roadmap.moves["head"][own.moves[-1]]) if own.moves else own.pose
        return None if self._heads[lane] in own.route else self.roadmap.move(end, lane)

    def obstacle_to_driving(self, own: Reservation, move: int) -> Reservation | None:
        areas = self.roadmap.move_areas[move].tolist()
        for stray, under in self._stray_areas.items():
            if not under.isdisjoint(areas):
                return stray
        for each in self._shared_on.get(self.roadmap.moves["lane"][move], ()):
            holders = self.holders(each)
            # Those that were found in it together leave it one at a time.
            takes_turns = own in holders and each.kind != "lift"
            for other in holders:
                if other is not own and (other.moves or not takes_turns):
                    return other
        return self._obstacle_on_floor(own, move)

    def obstacle_to_standing(self, own: Reservation, pose: int) -> Reservation | None:
        """Who is in the way of a robot that is found in a pose.

        One that merely stands too near, or in the same zone, is not: the two can part.
        """
        for other, area in self._neighbours(own, pose):
            is_apart = area is not None and self.roadmap.areas.gap(self._area(pose), area) > 0
            if other.moves or not (is_apart or area is None):
                return other
        lifts = (s for s in self._shared_at.get(self._node(pose), ()) if s.kind == "lift")
        return next((o for lift in lifts for o in self.holders(lift) if o is not own), None)

    def review_crowding(self) -> list[Reservation]:
        """Returns the robots that have got clear of those that they were found too near to."""
        clear = [o for o in self.crowded if not (o.route and any(self._neighbours(o, o.pose)))]
        self.crowded.difference_update(clear)
        return clear

    def hemmed_in_by(self, own: Reservation) -> Reservation | None:
        """One that a robot was found too near to, if every move would take it nearer to such."""
        if own not in self.crowded or own.moves:
            return None
        moves = range(*self.roadmap.first_move[own.pose : own.pose + 2])
        others = [self._obstacle_on_floor(own, move) for move in moves]
        return others[0] if others and self.crowded.issuperset(others) else None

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
            for other, _ in self._neighbours(own, pose):
                self.crowded |= {own, other}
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
        is_closed = is_closed.any(axis=1) | np.isin(roadmap.moves["lane"], lanes)
        for own in (own for own in self.crowded if own.route and not own.moves):
            for move in range(*roadmap.first_move[own.pose : own.pose + 2]):
                is_closed[move] |= self._obstacle_on_floor(own, move) in self.crowded
        tails, heads = (roadmap.poses["node"][roadmap.moves[end]] for end in ("tail", "head"))
        for each in self.crowded_shared():
            is_closed |= np.isin(heads, each.nodes) & ~np.isin(tails, each.nodes)
        return np.asarray(is_closed)

    def _obstacle_on_floor(self, own: Reservation, move: int) -> Reservation | None:
        """A robot that was found too near to another may make a move that takes it no nearer."""
        gap, is_parting = self.roadmap.areas.gap, own in self.crowded and not own.moves
        needed = self.roadmap.move_areas[move].tolist()
        for other, area in self._overlapping(own, needed):
            now = gap(self._area_of(own), area) if is_parting else 0.0
            if not now or any(gap(wanted, area) < now - TOLERANCE for wanted in needed):
                return other
        return None

    def _neighbours(self, own: Reservation, pose: int) -> Iterator[tuple[Reservation, int | None]]:
        """Those that have an area which overlaps a pose or, with None, its door, lift or zone."""
        yield from self._overlapping(own, [self._area(pose)])
        for each in self._shared_at.get(self._node(pose), ()):
            yield from ((other, None) for other in self.holders(each) if other is not own)

    def _overlapping(
        self, own: Reservation, needed: list[int]
    ) -> Iterator[tuple[Reservation, int]]:
        for wanted in needed:
            for area, share in self.roadmap.conflicts.blocked_by.row(wanted):
                for other in self._on_area.get(area, ()):
                    if other is not own and self._has(other, area, share):
                        yield other, area

    def _has(self, own: Reservation, area: int, share: float) -> bool:
        """Whether a robot has yet to leave the part of one of its areas up to a share."""
        if not own.behind:
            return True
        turn, lane, _ = self.roadmap.move_areas[own.moves[0]].tolist()
        if area == lane:
            return own.behind < share - 1e-9 or share == 1
        return area not in (turn, self._area_of(own))

    def _area_of(self, own: Reservation) -> int:
        return self._area(own.pose)

    def _area(self, pose: int) -> int:
        return int(self.roadmap.poses["area"][pose])

    def _node(self, pose: int) -> int:
        return int(self.roadmap.poses["node"][pose])

    def _under(self, patches: list[Patch] | None) -> set[int]:
        areas = self.roadmap.areas
        if patches is None:
            return set(range(len(areas)))
        return {area for patch in patches for area in areas.under(patch).tolist()}
