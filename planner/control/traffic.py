"""Traffic control in real time: the game proposes lanes, and the reservations decide."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msgs.driving import Report
from planner.arrays import Flags, Ints
from planner.control.calling import Calling
from planner.control.member import Member
from planner.control.settings import Settings
from planner.control.space.reservations import Movement, Reservations
from planner.fleet.realtime.game import Game
from planner.fleet.realtime.tracking import Aim, Sight, Tracker
from planner.holdups import Holdup
from planner.maps.site import Site
from planner.solver import NO_GOAL
from planner.tuning import Tuning

# One long halt says little of how a robot drives: no lane counts as more than this many tries.
MAX_TRIES = 10.0


class TrafficControl:
    """What the planner node and `planner.Controller` share. It writes each member's course."""

    def __init__(self, site: Site, settings: Settings, seed: int, tuning: Tuning) -> None:
        self._settings, self._step_seconds = settings, settings.step_seconds(site.warehouse)
        self.reservations = Reservations(site.warehouse, settings.radius, site.shared)
        body = settings.radius, settings.motion(), settings.handling
        self.game = Game(site, *body, self._step_seconds, seed, tuning)
        self._calling = Calling(self.reservations.grants, self.game)
        self._seated: Sequence[Member] = []
        self._trackers: dict[Member, Tracker] = {}
        self._renew_at: dict[Member, float] = {}  # when each one's table is half used up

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
                tracker.place(own.route[0], own.lanes, now)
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
        self._trackers.pop(member, None)
        self._renew_at.pop(member, None)

    def find_stalls(self, now: float) -> list[Member]:
        """Mark the members that have stalled or got going again, and return them."""
        changed = []
        for member, tracker in self._trackers.items():
            course = member.course
            if course.stalled != tracker.has_stalled(now) and (course.stalled or member.in_service):
                course.stalled = not course.stalled
                changed.append(member)
        return changed

    def blocked_lanes(self, members: Iterable[Member]) -> list[int]:
        """Those that robots or devices out of service are in the way of."""
        return self.reservations.blocked_lanes(m.reservation for m in members if not m.in_service)

    def seat(self, members: Sequence[Member], access: Ints, open_lanes: Flags, now: float) -> None:
        """Say who is on the floor and in service, and what is open to each."""
        for member in members:
            motion, tracker = member.session.motion, self._trackers.get(member)
            if tracker is None or tracker.motion != motion:
                tracker = self._trackers[member] = self.game.new_tracker(motion)
                tracker.place(member.route[0], member.reservation.lanes, now)
            tracker.pin(not member.in_service, now)
        self._seated = members
        self.game.seat([self._trackers[member] for member in members], access, open_lanes)

    def observe(self, now: float, aims: Iterable[Aim] | None = None) -> None:
        """Let the game see where the robots are, and where they are to go: by default, as their
        assignments say.
        """
        for tracker, aim in zip(self.game.trackers, aims or map(_aim, self._seated), strict=True):
            tracker.head_for(aim, now)
        self._calling.forecast(now)
        self.game.observe(now)

    def release(self, period: float, now: float) -> list[int]:
        """Release what is free, and due before the next look. Returns the seats that got any."""
        self._calling.call([member.name for member in self._seated], now)
        seats: dict[int, None] = {}
        for seat, lanes in self.game.due(period, self._settings.ahead):
            for lane in lanes:
                if not self.reservations.try_extend(self._seated[seat].reservation, lane):
                    break
                self.game.release(seat, lane)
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
            member.course.table, seconds = rows.tobytes(), len(rows) * self._step_seconds
            self._renew_at[member] = now + seconds / 2
            yield member, seconds

    def stuck(self) -> dict[Member, Holdup]:
        return {self._seated[seat]: why for seat, why in self.game.stuck().items()}


def _aim(member: Member) -> Aim:
    work = member.assignment
    has_spot = work.task_step is not None and work.task_step.yields
    weight = member.session.impact * (1 + work.priority)
    return Aim(work.goal, work.next_goal, work.leg, weight, has_spot)
