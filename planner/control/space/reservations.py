"""The rule on which safety rests: space is released to one robot, and only its report frees it.

The life of a reservation:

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

from msgs.driving import SNAP_METRES, Position, Report
from planner.control.space.grants import Grants
from planner.control.space.locating import Locator, LostError
from planner.control.space.occupancy import Occupancy
from planner.control.space.reservation import Reservation
from planner.control.space.saved import SavedReservation
from planner.holdups import Holdup
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.analysis.geometry import lane_geometry
from planner.maps.resources import Resource


class Movement(NamedTuple):
    """What a report has shown."""

    was_placed: bool = False  # its route was replaced, or taken away
    lanes_driven: int = 0
    share: float | None = None  # of its first lane that lies behind its position
    refusal: Holdup | None = None


class Reservations:
    """All reservations on a floor, by robot, and the grants of its doors and lifts."""

    def __init__(self, warehouse: Warehouse, radius: float, shared: Sequence[Resource] = ()):
        geometry = lane_geometry(warehouse, radius)
        self._warehouse, self._geometry = warehouse, geometry
        self._occupancy = Occupancy(warehouse, geometry, shared)
        self._locator = Locator(warehouse)
        self.grants = Grants(warehouse, shared, self._occupancy.holder)
        self._unsaved: dict[str, Reservation] = {}

    def report(
        self, own: Reservation, report: Report, may_drive: Callable[[int], bool] | None = None
    ) -> Movement:
        """A robot that stands on a free lane, which it `may_drive`, has that lane released."""
        if own.as_of[0] == report.session and own.as_of[1] >= report.seq:
            return Movement()  # the robot may since have been released onto what this would free
        own.as_of, before = (report.session, report.seq), (own.route.copy(), own.stray_at)
        movement = self._locate(own, report, may_drive)
        own.lost = movement.refusal
        if before != (own.route, own.stray_at):
            self._unsaved[own.robot] = own
        return movement

    def try_extend(self, own: Reservation, lane: int) -> bool:
        if self.grants.obstacle(own.robot, lane) or self.obstacle(own, lane):
            return False
        self._occupancy.extend(own, lane)
        self._unsaved[own.robot] = own
        return True

    def save(self, journal: Journal) -> None:
        for robot, own in self._unsaved.items():
            if own.route or own.stray_at:
                journal.put("robot", robot, SavedReservation.of(own, self._warehouse))
            else:
                journal.delete("robot", robot)
        self._unsaved.clear()
        self.grants.save(journal)

    def restore(self, journal: Journal, run: str) -> list[Reservation]:
        self.grants.restore(journal, run)
        return [self._restored(saved) for saved in journal.newest("robot", SavedReservation)]

    def remove(self, own: Reservation) -> None:
        self._occupancy.hold(own, [])
        self._occupancy.mark_stray(own, None)
        self._unsaved[own.robot] = own

    def obstacle(self, own: Reservation, lane: int) -> Reservation | None:
        """The reservation that keeps a lane from being added to this one."""
        return self._occupancy.obstacle_to_driving(own, lane)

    def blocked_lanes(self, standing: Iterable[Reservation]) -> list[int]:
        """Those that cannot be driven while these robots stand, or for a device that is out."""
        return [*self._occupancy.lanes_blocked_by(standing), *self.grants.blocked_lanes()]

    def _locate(
        self, own: Reservation, report: Report, may_drive: Callable[[int], bool] | None
    ) -> Movement:
        occupancy, level, had_route = self._occupancy, None, bool(own.route)
        try:
            level = self._locator.level(report, own.route)
            node = self._locator.node(report, own.route, level)
            if report.node is None and report.pose and node not in own.route[:-1]:
                self._locator.check_covered(self._geometry, report.pose, node, level)
        except LostError as lost:
            if may_drive and level is not None and self._lead_on(own, lost.pose, level, may_drive):
                return Movement(was_placed=True)
            occupancy.mark_stray(own, lost.pose, level)
            return Movement(was_placed=had_route and not own.route, refusal=lost.why)
        if node in own.route:
            movement = Movement(lanes_driven=occupancy.advance(own, node))
        elif other := occupancy.obstacle_to_standing(own, node):
            x, y = self._warehouse.positions[node].tolist()
            occupancy.mark_stray(own, (x, y), self._warehouse.level_of[node])
            # Its old space is freed, or two robots that were swapped by hand would deadlock.
            occupancy.hold(own, [])
            why = Holdup("occupied", (self._warehouse.names[node], other.robot))
            return Movement(was_placed=True, refusal=why)
        else:
            occupancy.hold(own, [node])
            movement = Movement(was_placed=True)
        return self._follow(own, report.position, movement)

    def _follow(self, own: Reservation, position: Position | None, movement: Movement) -> Movement:
        own.behind, share = 0.0, None
        if position:
            share = self._occupancy.follow(own, complex(position.x, position.y), position.error)
        if position and share is None:
            level, *others = set(self._warehouse.level_of[own.route].tolist())
            self._occupancy.mark_stray(own, (position.x, position.y), None if others else level)
            why = Holdup("off_route", (position.x, position.y, SNAP_METRES + position.error))
            return movement._replace(refusal=why)
        self._occupancy.mark_stray(own, None)
        return Movement(movement.was_placed, movement.lanes_driven, share)

    def _lead_on(
        self,
        own: Reservation,
        pose: tuple[float, float],
        level: int,
        may_drive: Callable[[int], bool],
    ) -> bool:
        """Release the lane that a robot stands on, if all of it is free."""
        lanes = self._warehouse.lanes
        for lane in self._locator.lanes_under(self._geometry, pose):
            tail, head = int(lanes.tail[lane]), int(lanes.head[lane])
            is_plain = self._warehouse.level_of[head] == level and lane not in self.grants.on_lane
            if is_plain and may_drive(lane):
                self.remove(own)  # first, or two robots would wait for what the other has left
                if not self.obstacle(Reservation(own.robot, [tail]), lane):
                    self._occupancy.hold(own, [tail, head])
                    return True
        return False

    def _restored(self, saved: SavedReservation) -> Reservation:
        """Space that is no longer on the map stays closed, until its robot says where it is."""
        own, route = Reservation(saved.robot), saved.fitting(self._warehouse)
        self._occupancy.mark_stray(own, saved.stray_at)
        self._occupancy.hold(own, route)
        if len(route) < len(saved.route):
            if (ways := saved.segments(self._warehouse)) is None:
                lanes, extent = set(range(len(self._warehouse.lanes.head))), "every lane"
            else:
                near = (self._locator.lanes_along(self._geometry, way) for way in ways)
                lanes, extent = set[int]().union(*near), "that space"
            self._occupancy.keep_clear(own, (saved.points or [(0.0, 0.0)])[0], lanes)
            own.lost = Holdup("map_changed", (" > ".join(saved.route), extent))
        return own
