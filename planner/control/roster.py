"""The robots that the planner knows, and what is open to each."""

from typing import NamedTuple

import numpy as np

from msgs.driving import Hello
from msgs.errors import RefusedError
from planner.arrays import Flags, Ints
from planner.control.member import Member
from planner.control.sessions import Session
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.control.space.reservation import Reservation
from planner.shapes.profiles import Traits

MAX_ROBOTS = 20_000


class Snapshot(NamedTuple):
    """Holds until a robot joins, leaves or goes in or out of service, or a closure changes."""

    members: list[Member]  # those on the floor
    access: Ints  # each one's row of the open lanes
    open_lanes: Flags


def fleet_order(name: str) -> tuple[int, str]:
    """Sorts r2 before r10, and makes plans independent of the order of joining."""
    return len(name), name


class Roster:
    """Members by name. Each join gets a session, without which a report counts for nothing."""

    def __init__(self, run: str, settings: Settings) -> None:
        self.members: dict[str, Member] = {}
        self._run, self._settings, self._joins = run, settings, 0
        self._open_lanes: Flags = np.empty((0, 0), bool)

    def join(self, hello: Hello, now: float) -> str:
        """The robot's session. A robot that comes back keeps its reservation."""
        radius = self._settings.radius
        is_declared = any(each.name == hello.vehicle for each in self._settings.vehicles)
        if not (Traits.of(hello).footprint or is_declared) and hello.radius > radius:
            why = f"a radius of {hello.radius} m on a floor for {radius} m"
            raise RefusedError("conflict", why)
        if hello.robot not in self.members:
            if len(self.members) >= MAX_ROBOTS:
                raise RefusedError("full", f"{MAX_ROBOTS} robots have joined already")
            self.add(Reservation(hello.robot))
        session, new_id = self.members[hello.robot].session, f"{self._run}.{self._joins + 1}"
        session.greet(hello, new_id, self._settings, now)
        self._joins += session.id == new_id
        return session.id or new_id

    def add(self, reservation: Reservation, *, silent: bool = False) -> Member:
        vehicle = self._settings.vehicle(reservation.fitted_to.vehicle)
        session = Session(vehicle, reservation.fitted_to, silent=silent)
        member = self.members[reservation.robot] = Member(reservation.robot, session, reservation)
        return member

    def remove(self, member: Member) -> None:
        del self.members[member.name]

    def identify(self, robot: str, session: str) -> Member:
        member = self.members.get(robot)
        if member is None or member.session.id != session:
            raise RefusedError("not_joined", "no such session; say hello")
        return member

    def fall_silent(self, now: float) -> list[Member]:
        """Mark the members that have just been quiet for too long, and return them."""
        heard = (m for m in self.members.values() if m.route and not m.session.silent)
        quiet = [m for m in heard if m.session.is_overdue(now, self._settings.silence)]
        for member in quiet:
            member.session.set_state(silent=True, halted=member.session.halted)
        return quiet

    def snapshot(self, closures: Closures) -> Snapshot:
        members = [self.members[name] for name in sorted(self.members, key=fleet_order)]
        members = [member for member in members if member.route]
        access, open_lanes = closures.access([(m.name, m.vehicle) for m in members])
        # A solver takes a new array for a change, and rebuilds its cost-to-go tables.
        if not np.array_equal(open_lanes, self._open_lanes):
            self._open_lanes = open_lanes
        return Snapshot(members, access, self._open_lanes)
