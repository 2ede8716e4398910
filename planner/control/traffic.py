"""Traffic control in real time: the game proposes lanes, and the reservations decide."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from msgs.driving import Report
from msgs.motion import Motion
from planner.arrays import Flags
from planner.control import learning
from planner.control.calling import Calling
from planner.control.member import Member
from planner.control.settings import Settings
from planner.control.space.reservations import Movement, Reservations
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.game import Game
from planner.fleet.realtime.habits import Habits
from planner.fleet.realtime.tracking import Aim, Sight, Tracker
from planner.fleet.realtime.tuning import beat
from planner.holdups import Holdup
from planner.journal import Journal
from planner.maps.site import Site
from planner.shapes.doorways import with_overhang
from planner.shapes.profiles import Profiles
from planner.shapes.roadmap import roadmap_for
from planner.solver import NO_GOAL
from planner.tuning import Tuning

# One long halt says little of how a robot drives: no lane counts as more than this many tries.
MAX_TRIES = 10.0


class TrafficControl:
    """What the planner node and `planner.Controller` share. It writes each member's course."""

    def __init__(self, site: Site, settings: Settings, seed: int, tuning: Tuning) -> None:
        self._settings, self._step_seconds = settings, settings.step_seconds(site.warehouse)
        profiles = Profiles(site.warehouse, settings.vehicles, settings.vehicle(None))
        shared = with_overhang(site.shared, roadmap_for(site.warehouse, profiles.expected()))
        self.reservations = Reservations(profiles, shared)
        self.delays = learning.CountedDelays(site.warehouse, beat(settings.motion()))
        self._new_game = partial(
            Game,
            shared=shared,
            motion=settings.motion(),
            experience=Experience(settings.handling, self.delays),
            step_seconds=self._step_seconds,
            seed=seed,
            tuning=tuning,
        )
        self.game = self._new_game(self.reservations.roadmap)
        self._calling = Calling(self.reservations.grants, self.game)
        self._saved_at = -math.inf
        self._loads: dict[int, bool] = {}  # by seat, of the robots to which a load matters
        self._members: dict[Member, None] = {}  # on the floor or not
        self._seated: Sequence[Member] = []
        self._trackers: dict[Member, Tracker] = {}
        self._renew_at: dict[Member, float] = {}  # when each one's table is half used up

    def fit(self, member: Member) -> None:
        """Call when a robot has said hello, or has been restored."""
        self._members[member] = None
        if self.reservations.fit(member.reservation, member.session.traits):
            self._trackers.pop(member, None)

    def save(self, journal: Journal) -> None:
        self.reservations.save(journal)
        if (now := self.delays.revised_at) > self._saved_at + learning.SAVING_SECONDS:
            learning.save(journal, self.game.roadmap.warehouse, self.delays, self._members)
            self._saved_at = now

    def recall(self, journal: Journal) -> None:
        """Take up what an earlier planner had learnt. Call once its robots have been restored."""
        habits = learning.restore(journal, self.game.roadmap.warehouse, self.delays)
        for member in self._members:
            member.course.habits = habits.get(member.name, member.course.habits)

    def report(
        self,
        member: Member,
        report: Report,
        now: float,
        may_drive: Callable[[int], bool] | None = None,
    ) -> Movement:
        """Tell the reservations where a robot is, and the game what they made of it."""
        own = member.reservation
        movement = self.reservations.report(own, report, may_drive)
        if movement.was_placed:
            member.course.stalled = False
        if not own.route:
            self._trackers.pop(member, None)
        elif tracker := self._trackers.get(member):
            if movement.was_placed:
                tracker.place(own.pose, own.moves, now)
            elif movement.lanes_driven:
                lateness = tracker.reach(movement.lanes_driven, now)
                if lateness and member.in_service:
                    tries = min(lateness, MAX_TRIES)
                    member.session.observe_delay(tries, lost=tries - 1)
            if movement.share is not None and (seen := report.position):
                tracker.see(Sight(movement.share, seen.heading, seen.speed, seen.error), now)
        return movement

    def remove(self, member: Member) -> None:
        self.reservations.remove(member.reservation)
        del self._members[member]
        self._trackers.pop(member, None)
        self._renew_at.pop(member, None)

    def review(self, now: float) -> list[Member]:
        """Returns the members that have stalled, got going again, got clear of a crowd, or changed
        between whole lanes and their pieces.
        """
        parted = self.reservations.review_crowding()
        changed = [m for m in self._members if m.reservation in parted] if parted else []
        if self.game.roadmap.warehouse.pieces:
            changed += filter(self._refit, self._members)
        for member, tracker in self._trackers.items():
            course = member.course
            course.too_near = self._too_near(member)
            is_still = course.too_near is not None or tracker.has_stalled(now)
            if course.stalled != is_still and (course.stalled or member.in_service):
                course.stalled = not course.stalled
                changed.append(member)
        return changed

    def seat(self, members: Sequence[Member], open_lanes: Flags, now: float) -> None:
        """Say who is on the floor and in service, and which lanes are open to each access row."""
        if self.game.roadmap is not self.reservations.roadmap:  # a robot of a new shape has come
            self.game, self._trackers = self._new_game(self.reservations.roadmap), {}
            self._calling = Calling(self.reservations.grants, self.game)
        self._seated, self._loads = members, {}
        for seat, member in enumerate(members):
            own, vehicle, tracker = (
                member.reservation,
                member.vehicle_type,
                self._trackers.get(member),
            )
            if tracker is None or tracker.motion != _motion(member):
                habits = member.course.habits = Habits() if tracker else member.course.habits
                tracker = self.game.new_tracker(_motion(member), habits, vehicle.handling)
                tracker.place(own.pose, own.moves, now)
                self._trackers[member] = tracker
            tracker.pin(not member.in_service, now)
            if vehicle.loaded_speed or (own.profile and own.profile.minds_loads):
                self._loads[seat] = member.loaded
        access = np.array([member.access for member in members], np.int32)
        is_open = open_lanes[:, self.game.roadmap.moves["lane"]] & ~self.blocked_moves()
        crowded = self.reservations.crowded_shared()
        self.game.seat([self._trackers[member] for member in members], access, is_open, crowded)

    def blocked_moves(self) -> Flags:
        """Those that robots or devices out of service are in the way of."""
        members = (member for member in self._members if not member.in_service)
        return self.reservations.blocked_moves(member.reservation for member in members)

    def observe(self, now: float, aims: Iterable[Aim] | None = None) -> None:
        """Let the game see where the robots are, and where they are to go: by default, as their
        assignments say.
        """
        for tracker, aim in zip(self.game.trackers, aims or map(_aim, self._seated), strict=True):
            tracker.head_for(aim, now)
        for seat, was_loaded in self._loads.items():
            if (member := self._seated[seat]).loaded != was_loaded:
                self._loads[seat] = member.loaded
                self.game.reload(seat, member.access, _motion(member))
        self._calling.forecast(now)
        self.game.observe(now)

    def pause(self, now: float) -> None:
        """Nobody is expected to move, and no device is held for a robot that is still outside."""
        self.game.rest(now)
        self._calling.let_go(now)

    def release(self, period: float, now: float) -> list[int]:
        """Release what is free, and due before the next look. Returns the seats that got any."""
        self._calling.call([member.name for member in self._seated], now)
        seats: dict[int, None] = {}
        for seat, moves in self.game.due(period, self._settings.ahead):
            for move in moves:
                lane = int(self.game.roadmap.moves["lane"][move])
                if not self.reservations.try_extend(self._seated[seat].reservation, lane):
                    break
                self.game.release(seat, move)
                seats[seat] = None
        plans = zip(self._seated, self.game.escorted(), self.game.next_nodes(), strict=True)
        for member, is_escorted, node in plans:
            member.course.giving_way, member.course.wanted = is_escorted, node
        return list(seats)

    def renew_tables(self, extended: list[int], now: float) -> Iterator[tuple[Member, float]]:
        """A table goes with each release, and to a robot that waits before its last runs out.

        Yields the members that have a new one, with the seconds that it covers.
        """
        waiting = (
            seat
            for seat, member in enumerate(self._seated)
            if member.assignment.goal != NO_GOAL and self._renew_at.get(member, now) <= now
        )
        for seat in dict.fromkeys([*extended, *waiting]):
            member, rows = self._seated[seat], self.game.policy(seat)
            member.course.table, seconds = (
                rows.tobytes(),
                (int(rows["time"][-1]) + 1) * self._step_seconds,
            )
            self._renew_at[member] = now + seconds / 2
            yield member, seconds

    def stuck(self) -> dict[Member, Holdup]:
        stuck = {self._seated[seat]: why for seat, why in self.game.stuck().items()}
        roadmap = self.game.roadmap
        for member in stuck:
            if not member.reservation.moves and roadmap.is_askew(member.reservation.pose):
                stuck[member] = Holdup("askew", (roadmap.warehouse.names[member.route[0]],))
        return stuck

    def _refit(self, member: Member) -> bool:
        own, traits = member.reservation, member.session.traits
        is_due = own.fitted_to != traits or self.reservations.points_are_going
        if has_changed := is_due and not own.stray_at and self.reservations.fit(own, traits):
            self._trackers.pop(member, None)
        return has_changed

    def _too_near(self, member: Member) -> str | None:
        """A robot that it cannot get away from, and that will not get away from it either."""
        if not (other := self.reservations.hemmed_in_by(member.reservation)):
            return None
        is_able = any(each.able for each in self._members if each.reservation is other)
        return other.robot if self.reservations.hemmed_in_by(other) or not is_able else None


def _motion(member: Member) -> Motion:
    return member.vehicle_type.motion(loaded=member.loaded)


def _aim(member: Member) -> Aim:
    work = member.assignment
    has_spot = work.task_step is not None and work.task_step.yields
    weight = member.session.impact * (1 + work.priority)
    return Aim(work.goal, work.next_goal, work.leg, weight, has_spot)
