"""Reports in, policies out: the planner with no socket, thread or timer."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from msgs.driving import Hello, Policy, Report, Welcome
from msgs.errors import RefusedError
from msgs.operating import Traffic
from planner.control.floor import describe_floor
from planner.control.goals import Goals
from planner.control.outbox import Outbox
from planner.control.roster import Member, Roster
from planner.control.rounds.clock import Clock, Steering
from planner.control.rounds.snapshot import Snapshot
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.journal import Journal
from planner.maps import Warehouse
from planner.tasks.assignment import Assigner, Matching
from planner.tasks.book import TaskBook
from planner.tasks.demand import Demand
from planner.tasks.parking import Parking
from planner.tasks.queues import StationQueues

HEARTBEATS_IN_A_SILENCE = 6


class Dispatcher:
    """Feed it messages; let it play each round and think; send what `publish` returns."""

    def __init__(
        self,
        warehouse: Warehouse,
        settings: Settings,
        clock: Clock,
        *,
        run: str,
        journal: Journal,
        demand: Demand | None = None,
        parking: Sequence[int] = (),
    ) -> None:
        self.warehouse, self.settings, self.run = warehouse, settings, run
        self.floor = describe_floor(warehouse, settings.radius)
        self.step_seconds = settings.step_seconds(warehouse)
        self.roster = Roster(run, settings)
        self.book = TaskBook(warehouse, journal)
        self.closures = Closures(warehouse, journal)
        self.refused: Counter[str] = Counter()
        self._real_time = settings.clock == "wall"
        self.clock = clock
        self._journal = journal
        self._demand = demand
        self._parking = Parking(warehouse, parking)
        self._goals = Goals(self.book, self._parking, foresee=self._real_time)
        queues = StationQueues(lambda station: clock.service(warehouse.find(station)))
        self._assigner = Assigner(self.book, self.step_seconds, queues)
        self._matching: tuple[Matching, Iterator[None]] | None = None  # one that is under way
        self._outbox = Outbox()
        self._last_snapshot, self._snapshot_is_stale = Snapshot(), True
        self._started = bool(journal.get("floor", "started", bool))
        for member in self.clock.restore():
            self.roster.members[member.name] = member
            self._goals.restore(member)

    # Messages

    def hello(self, hello: Hello, now: float) -> Welcome:
        session = self.roster.join(hello, now)
        self.note_floor_change()
        heartbeat = self.settings.silence / HEARTBEATS_IN_A_SILENCE
        clock, floor = self.settings.clock, self.floor.digest
        return Welcome(hello.robot, hello.nonce, session, clock, floor, heartbeat)

    def report(self, report: Report, now: float) -> None:
        member = self.roster.accept(report, now)
        if report.note and report.node is None and report.pose is None:
            if member.in_service:  # it says why it does not know where it is
                member.halted = True
                self._note_service_change(member)
            return
        if self.clock.is_current(member, report):
            if member.stop and report.outcome and self.book.settle(member.name, report.outcome):
                member.stop = None
            self._locate(member, report, now)
        if report.seen < member.seq:
            self._outbox.repeat(member)

    def remove(self, member: Member, now: float) -> None:
        self.clock.remove(member, now)
        self._goals.forget(member)
        del self.roster.members[member.name]
        self.note_floor_change()

    def resend(self, robot: str) -> None:
        if member := self.roster.members.get(robot):
            self._outbox.repeat(member)

    def pause(self, paused: bool) -> None:
        if self._real_time and paused != self.closures.paused:  # a vehicle may stop at once
            for member in self.roster.members.values():
                self._outbox.renew(member)
        self.closures.pause(paused)

    def note_floor_change(self) -> None:
        """Who is on the floor, or what is open to whom, may have changed."""
        self._snapshot_is_stale = True

    def publish(self) -> list[Policy]:
        """The policies to send. All that they release is in the journal by now."""
        if self._outbox:
            self.commit()
        return self._outbox.take(self.closures.paused and self._real_time)

    def commit(self) -> None:
        self.book.save()
        self.clock.save()
        self._journal.commit()

    def _locate(self, member: Member, report: Report, now: float) -> None:
        service, end = (member.in_service, member.stray_at), member.route[-1:]
        try:
            self.clock.locate(member, report, now)
        except RefusedError as refusal:
            member.note = str(refusal)
            raise
        finally:
            member.silent, member.halted = False, report.halted
            if not end or service != (member.in_service, member.stray_at):
                self._note_service_change(member)
        if self._real_time and (not member.seq or member.route[-1:] != end):
            self._outbox.renew(member)
            self.note_floor_change()

    def _note_service_change(self, member: Member) -> None:
        if not member.in_service:
            self.book.withdraw_from(member.name)
        self.note_floor_change()

    # Rounds

    def next_round(self) -> float:
        """When to call `play_round`. Infinity: not before another message."""
        present = len(self._snapshot().members)
        if not self._started and present >= self.settings.wait_for:
            self._started = True
            self._journal.put("floor", "started", True)
        can_step = present >= max(1, len(self.settings.fixed_fleet)) and not self.closures.paused
        return (
            self.clock.next_round() if self._started and (self._real_time or can_step) else math.inf
        )

    def play_round(self, now: float) -> None:
        """Hand out tasks, plan and release, if that is due. Then `think` while there is time."""
        if now < self.next_round():
            return
        if self._real_time:
            for member in (*self.roster.fall_silent(now), *self.clock.find_stalls(now)):
                self._note_service_change(member)
        snapshot = self._snapshot()
        self.clock.begin_round(snapshot, now, self.closures.paused)
        if self.closures.paused:
            return
        if self._demand:
            serving = (member.name for member in snapshot.members if member.in_service)
            free = [name for name in serving if name not in self.book.by_robot]
            self._demand.supply(self.book, self.clock.step(now), self.clock.seconds(now), free)
        if self._real_time:
            # Tasks come first, or a robot that has just done one would set out for a parking spot.
            self._pose_matching(snapshot, now)
            self._match(now)
            undecided = self._matching[0].robots if self._matching else ()
            for member in self._goals.aim(snapshot.members, set(undecided)):
                self._outbox.renew(member)
            self._follow_up(self.clock.steer(snapshot, now))
        else:
            self._goals.aim(snapshot.members)
            self._pose_matching(snapshot, now)
            self._follow_up(self.clock.steer(snapshot, now))
            self._match(now)

    def think(self, now: float) -> bool:
        """Plan on for a few milliseconds. False once there is no more to do before a round."""
        if self.closures.paused:
            return False
        return self._match(now) | self.clock.think(now)

    def traffic(self) -> Traffic:
        return Traffic(*(part.astype("<f4").tobytes() for part in self.clock.traffic()))

    def _snapshot(self) -> Snapshot:
        if self._snapshot_is_stale:
            everyone = list(self.roster.members.values())
            blocked = self.clock.blocked_lanes(everyone)
            self._last_snapshot = self._last_snapshot.renewed(everyone, blocked, self.closures)
            self._snapshot_is_stale = False
            self._parking.avoid(self.closures.closed_nodes())
        return self._last_snapshot

    def _pose_matching(self, snapshot: Snapshot, now: float) -> None:
        if self._matching:
            return
        serving = [number for number, member in enumerate(snapshot.members) if member.in_service]
        names = [snapshot.members[number].name for number in serving]
        ends = np.array([snapshot.members[number].route[-1] for number in serving], np.int32)
        step = self.clock.step(now)
        if matching := self._assigner.pose(names, ends, snapshot.access[serving], step):
            self._matching = matching, matching.solve(self.clock.cost_to_go)

    def _match(self, now: float) -> bool:
        """Work on the matching, and apply it once it is solved. True until then."""
        if self._matching:
            matching, solving = self._matching
            if len([*islice(solving, self.clock.tasks_a_slice)]) < self.clock.tasks_a_slice:
                in_service = {m.name for m in self.roster.members.values() if m.in_service}
                self._assigner.apply(matching, in_service, self.clock.step(now))
                self._matching = None
        return self._matching is not None

    def _follow_up(self, steering: Steering) -> None:
        for member in self._last_snapshot.members:
            if member.in_service:
                member.note = ""
                if member in steering.stuck:
                    self._goals.note_stuck(member, steering.stuck[member])
        for member in steering.renewed:
            if steering.by_policy or (member.in_service and member.goal == member.route[-1]):
                self._goals.release_stop(member, anywhere=steering.by_policy)
            self._outbox.expires_in = steering.expires_in
            self._outbox.renew(member)
