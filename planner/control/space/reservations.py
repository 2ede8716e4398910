"""The rule on which safety rests: space is released to one robot, and only its report frees it.

The life of a reservation:

    fit          A robot says how it is built. Its reservation is for that shape from then on.
    report       A robot says where it is. That makes its reservation, frees what lies behind it,
                 or moves the reservation to where the robot has been put.
    try_extend   Traffic control asks for one more lane. It is released if no other reservation
                 overlaps it, and each door or lift on it has confirmed.
    save         Every change goes into the journal before a robot hears of it.
    restore      After a restart each robot has all that it had, until it reports.
    remove       The robot is off the floor.

All that is released can be driven at once, with no wait for anyone. So no order of releases can
deadlock robots within their reservations.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from msgs.driving import SNAP_METRES, Position, Report
from msgs.errors import RefusedError
from msgs.motion import SHARP_BEND
from planner.arrays import Flags
from planner.control.space.grants import Grants
from planner.control.space.locating import Locator, LostError
from planner.control.space.occupancy import Occupancy
from planner.control.space.reservation import Reservation
from planner.control.space.saved import SavedReservation
from planner.holdups import Holdup
from planner.journal import Journal
from planner.maps.resources import Resource
from planner.shapes.poses import off
from planner.shapes.profiles import Profile, Profiles, Traits
from planner.shapes.roadmap import Roadmap, roadmap_for
from planner.shapes.sweeps import Patch

MAX_PROFILES = 32


class Movement(NamedTuple):
    """What a report has shown."""

    was_placed: bool = False  # its route was replaced, or taken away
    lanes_driven: int = 0
    share: float | None = None  # of its first lane that lies behind its position
    refusal: Holdup | None = None


class Reservations:
    """All reservations on a floor, by robot, and the grants of its doors and lifts."""

    def __init__(self, profiles: Profiles, shared: Sequence[Resource] = ()) -> None:
        self._profiles, self._warehouse = profiles, profiles.warehouse
        self._occupancy = Occupancy(roadmap_for(self._warehouse, profiles.expected()), shared)
        self._locator = Locator(self._warehouse)
        self.grants = Grants(self._warehouse, shared, self._occupancy.holders)
        self._unsaved: dict[str, Reservation] = {}
        self.points_are_going = False  # for a reload: robots change to whole lanes as they can

    @property
    def roadmap(self) -> Roadmap:
        return self._occupancy.roadmap

    def check_room(self, traits: Traits) -> None:
        known = self.roadmap.profiles
        if len(known) >= MAX_PROFILES and self._profiles.of(traits) not in known:
            raise RefusedError("full", f"the floor has {MAX_PROFILES} shapes of robot already")

    def fit(self, own: Reservation, traits: Traits) -> bool:
        """True if its shape has changed. It drives whole lanes for as long as it holds any."""
        warehouse = self._warehouse
        is_off_points = not any(node in warehouse.holding_points for node in own.route)
        if (self.points_are_going and is_off_points) or warehouse.pieces.keys() & own.lanes:
            traits = traits.without_points()
        if own.profile is not None and traits == own.fitted_to:
            return False
        saved = SavedReservation.of(own, self.roadmap)
        own.fitted_to, before, own.profile = traits, own.profile, self._profiles.of(traits)
        excess = self._profiles.is_declared(traits) and self._profiles.excess(traits)
        own.oversize = Holdup("oversize", (excess, str(traits.vehicle))) if excess else None
        self._unsaved[own.robot] = own
        if own.profile != before:
            self._occupancy.grow(self.roadmap.including(own.profile))
            self._take_up(own, saved)
        return own.profile != before

    def report(
        self, own: Reservation, report: Report, may_drive: Callable[[int], bool] | None = None
    ) -> Movement:
        """A robot that stands on a free lane, which it `may_drive`, has that lane released."""
        if own.as_of[0] == report.session and own.as_of[1] >= report.seq:
            return Movement()  # the robot may since have been released onto what this would free
        own.as_of, before = (report.session, report.seq), (own.route.copy(), own.pose, own.stray_at)
        movement = self._locate(own, report, may_drive)
        own.lost = movement.refusal
        if before != (own.route, own.pose, own.stray_at):
            self._unsaved[own.robot] = own
        return movement

    def try_extend(self, own: Reservation, lane: int) -> bool:
        if self.points_are_going and self._leads_onto_points(lane):
            return False
        move = self._occupancy.next_move(own, lane)
        if move is None or self.grants.obstacle(own.robot, lane) or self.obstacle(own, lane):
            return False
        self._occupancy.extend(own, move)
        self._unsaved[own.robot] = own
        return True

    def save(self, journal: Journal) -> None:
        for robot, own in self._unsaved.items():
            if own.route or own.stray_at:
                journal.put("robot", robot, SavedReservation.of(own, self.roadmap))
            else:
                journal.delete("robot", robot)
        self._unsaved.clear()
        self.grants.save(journal)

    def restore(self, journal: Journal, run: str) -> list[Reservation]:
        self.grants.restore(journal, run)
        restored = []
        for saved in journal.newest("robot", SavedReservation):
            restored.append(own := Reservation(saved.robot))
            self.fit(own, saved.traits_on(self._warehouse))
            self._take_up(own, saved)
            del self._unsaved[own.robot]
        return restored

    def remove(self, own: Reservation) -> None:
        self._occupancy.hold(own, None)
        self._occupancy.clear_stray(own)
        self._unsaved[own.robot] = own

    def obstacle(self, own: Reservation, lane: int) -> Reservation | None:
        """The reservation that keeps a lane from being added to this one; itself, if none can."""
        move = self._occupancy.next_move(own, lane)
        return own if move is None else self._occupancy.obstacle_to_driving(own, move)

    def review_crowding(self) -> list[Reservation]:
        """Robots that were found too near to each other, or in one zone, may only part.

        Returns those that have now done so.
        """
        return self._occupancy.review_crowding()

    def hemmed_in_by(self, own: Reservation) -> Reservation | None:
        return self._occupancy.hemmed_in_by(own)

    def crowded_shared(self) -> list[Resource]:
        return self._occupancy.crowded_shared()

    def blocked_moves(self, standing: Iterable[Reservation]) -> Flags:
        """Those that cannot be made while these robots stand, or for a device that is out."""
        is_out = np.isin(self.roadmap.moves["lane"], [*self.grants.blocked_lanes()])
        return self._occupancy.moves_blocked_by(standing) | is_out

    def _leads_onto_points(self, lane: int) -> bool:
        lanes, points = self._warehouse.lanes, self._warehouse.holding_points
        return lanes.head.item(lane) in points and lanes.tail.item(lane) not in points

    def _locate(
        self, own: Reservation, report: Report, may_drive: Callable[[int], bool] | None
    ) -> Movement:
        occupancy, level, had_route = self._occupancy, None, bool(own.route)
        heading = report.position.heading if report.position else None
        try:
            level = self._locator.level(report, own.route)
            node = self._find_node(own, report, heading, level)
        except LostError as lost:
            found = self._patch(own, lost.pose, heading, level)
            if may_drive and level is not None and self._lead_on(own, found, may_drive):
                return Movement(was_placed=True)
            occupancy.mark_stray(own, lost.pose, [found])
            return Movement(was_placed=had_route and not own.route, refusal=lost.why)
        movement = Movement(lanes_driven=occupancy.advance(own, node) if node in own.route else 0)
        if (pose := self._new_pose(own, node, heading)) is None:
            return self._follow(own, report.position, movement)
        if other := occupancy.obstacle_to_standing(own, pose):
            x, y = self._warehouse.positions[node].tolist()
            found = self._patch(own, (x, y), heading, int(self._warehouse.level_of[node]))
            occupancy.mark_stray(own, (x, y), [found])
            # Its old space is freed, or two robots that were swapped by hand would deadlock.
            occupancy.hold(own, None)
            why = Holdup("occupied", (self._warehouse.names[node], other.robot))
            return Movement(was_placed=True, refusal=why)
        occupancy.hold(own, pose)
        return self._follow(own, report.position, movement._replace(was_placed=True))

    def _find_node(
        self, own: Reservation, report: Report, heading: float | None, level: int | None
    ) -> int:
        own_only = _profile(own).shuns_points
        if report.node is not None or report.pose is None:
            return self._locator.node(report, own_only=own_only)
        passed = self._locator.node_passed(self.roadmap, own, report.pose, level or 0)
        node = self._locator.node(report, level, own_only=own_only) if passed is None else passed
        if node not in own.route[:-1]:
            found = self._patch(own, report.pose, heading, level)
            self._locator.check_covered(self.roadmap, found, node)
        return node

    def _new_pose(self, own: Reservation, node: int, heading: float | None) -> int | None:
        """None for a robot that is as its reservation has it."""
        if node not in own.route:
            return self.roadmap.pose_at(_profile(own), node, heading)
        if own.moves or heading is None or _profile(own).faces_any_way:
            return None
        is_turned = off(self.roadmap.poses[own.pose], heading) > SHARP_BEND
        if not is_turned and not self.roadmap.poses["is_any"][own.pose]:
            return None
        pose = self.roadmap.pose_at(_profile(own), node, heading)
        return None if pose == own.pose else pose

    def _follow(self, own: Reservation, position: Position | None, movement: Movement) -> Movement:
        own.behind, share = 0.0, None
        if position:
            share = self._occupancy.follow(own, complex(position.x, position.y), position.error)
        if position and share is None:
            level, *others = set(self._warehouse.level_of[own.route].tolist())
            place = position.x, position.y
            found = self._patch(own, place, position.heading, None if others else level)
            self._occupancy.mark_stray(own, place, [found])
            why = Holdup("off_route", (*place, SNAP_METRES + position.error))
            return movement._replace(refusal=why)
        self._occupancy.clear_stray(own)
        return Movement(movement.was_placed, movement.lanes_driven, share)

    def _lead_on(self, own: Reservation, found: Patch, may_drive: Callable[[int], bool]) -> bool:
        """Release the lane that a robot stands on, if all of it is free."""
        for move in self._locator.moves_under(self.roadmap, _profile(own), found):
            tail, lane = self.roadmap.moves[["tail", "lane"]][move].item()
            level = self._warehouse.level_of[self._warehouse.lanes.head[lane]]
            if level == found.level and lane not in self.grants.on_lane and may_drive(lane):
                self.remove(own)  # first, or two robots would wait for what the other has left
                if not self._occupancy.obstacle_to_driving(own, move):
                    self._occupancy.hold(own, tail, [move])
                    return True
        return False

    def _take_up(self, own: Reservation, saved: SavedReservation) -> None:
        """Space that the roadmap does not have stays closed, until its robot says where it is."""
        self._occupancy.hold(own, *saved.fitting(self.roadmap, _profile(own)))
        if len(own.route) < len(saved.route):
            patches = saved.patches(self._warehouse, _profile(own))
            self._occupancy.mark_stray(own, (saved.points or [(0.0, 0.0)])[0], patches)
            extent = "every lane" if patches is None else "that space"
            own.lost = Holdup("map_changed", (" > ".join(saved.route), extent))
        elif saved.stray_at:
            self._occupancy.mark_stray(own, saved.stray_at, [self._patch(own, saved.stray_at)])

    @staticmethod
    def _patch(
        own: Reservation,
        place: tuple[float, float],
        heading: float | None = None,
        level: int | None = None,
    ) -> Patch:
        return Patch(_profile(own), complex(*place), complex(*place), heading, level)


def _profile(own: Reservation) -> Profile:
    assert own.profile, "a reservation is fitted before its robot reports"
    return own.profile
