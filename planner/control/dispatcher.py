"""Reports in, policies out: the planner with no socket, thread or timer."""

import math
from collections import Counter
from collections.abc import Sequence

from msgs.devices import DeviceRequest, DeviceState
from msgs.driving import Hello, Policy, Report, Welcome
from msgs.errors import RefusedError
from msgs.operating import Closure, Traffic
from planner.control.floor import describe_floor, describe_walls
from planner.control.outbox import Outbox
from planner.control.roster import Member, Roster
from planner.control.rounds.clock import Clock, Steering
from planner.control.rounds.snapshot import Snapshot
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.control.work import Work
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.resources import Resource
from planner.tasks.demand import Demand

HEARTBEATS_IN_A_SILENCE = 6


class Dispatcher:
    """Feed it messages; let it play each round and think; send what `publish` returns."""

    def __init__(
        self,
        warehouse: Warehouse,
        settings: Settings,
        clock: Clock,
        closures: Closures,
        *,
        run: str,
        journal: Journal,
        demand: Demand | None = None,
        parking: Sequence[int] = (),
        shared: Sequence[Resource] = (),
    ) -> None:
        self.warehouse, self.settings, self.run = warehouse, settings, run
        self.floor = describe_floor(warehouse, settings.radius, shared)
        self.walls = describe_walls(warehouse)  # compressed now, or a request would stall robots
        self.step_seconds = settings.step_seconds(warehouse)
        self.roster = Roster(run, settings)
        self.work = Work(warehouse, settings, clock, self.roster, journal, parking)
        self.book, self.clock, self.closures, self.journal = (
            self.work.book,
            clock,
            closures,
            journal,
        )
        self.refused: Counter[str] = Counter()
        self.started = bool(journal.get("floor", "started", bool))
        self._real_time = settings.clock == "wall"
        self._demand = demand
        self._outbox = Outbox()
        self._last_snapshot, self._snapshot_is_stale = Snapshot(), True
        clock.grants.restore(journal, run)
        for member in self.clock.restore():
            self.roster.members[member.name] = member
            self.work.goals.restore(member)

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
            if member.able:  # it says why it does not know where it is
                member.halted = True
                self._note_service_change(member)
            return
        if self.clock.is_current(member, report):
            self.work.hear(member, report)
            self._locate(member, report, now)
        if report.seen < member.seq:
            self._outbox.repeat(member)

    def report_device(self, state: DeviceState, now: float) -> DeviceRequest:
        if not self.clock.grants.is_saved:
            self.commit()
        return self.clock.grants.hear(state, now)

    def remove(self, member: Member, now: float) -> None:
        self.clock.remove(member, now)
        self.work.forget(member)
        del self.roster.members[member.name]
        self.note_floor_change()

    def resend(self, robot: str) -> None:
        if member := self.roster.members.get(robot):
            self._outbox.repeat(member)

    def renew(self, member: Member) -> None:
        """Its policy has changed between two rounds. In lockstep the next step will tell it."""
        if self._real_time:
            self._outbox.renew(member)

    def pause(self, paused: bool) -> None:
        if self._real_time and paused != self.closures.paused:  # a vehicle may stop at once
            for member in self.roster.members.values():
                self._outbox.renew(member)
        self.closures.pause(paused)

    def set_closure(self, closure: Closure, closed: bool) -> None:
        self.closures.set(closure, closed)
        self.note_floor_change()
        if self.closures.paused and not closed:  # no round will say who is still stuck
            for member in self.roster.members.values():
                if member.in_service:
                    member.note = ""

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
        self.clock.grants.save(self.journal)
        self.journal.commit()

    def _locate(self, member: Member, report: Report, now: float) -> None:
        service, end = (member.able, member.stray_at), member.route[-1:]
        try:
            self.clock.locate(member, report, now)
        except RefusedError as refusal:
            member.note = str(refusal)
            raise
        finally:
            member.silent, member.halted = False, report.halted
            if not (end and member.route) or service != (member.able, member.stray_at):
                self._note_service_change(member)
        if self._real_time and (not member.seq or member.route[-1:] != end):
            self._outbox.renew(member)
            self.note_floor_change()

    def _note_service_change(self, member: Member) -> None:
        if not member.able:
            self.book.withdraw_from(member.name)
        self.note_floor_change()

    # Rounds

    def next_round(self) -> float:
        """When to call `play_round`. Infinity: not before another message."""
        present = len(self._snapshot().members)
        if not self.started:
            placed = sum(bool(m.route or m.stray_at) for m in self.roster.members.values())
            if placed < self.settings.wait_for:
                return math.inf
            self.started = True
            self.journal.put("floor", "started", True)
        can_step = present >= max(1, len(self.settings.fixed_fleet)) and not self.closures.paused
        return self.clock.next_round() if self._real_time or can_step else math.inf

    def play_round(self, now: float) -> None:
        """Hand out tasks, plan and release, if that is due. Then `think` while there is time."""
        if now < self.next_round():
            return
        work, clock, paused = self.work, self.clock, self.closures.paused
        if self._real_time:
            for member in (*self.roster.fall_silent(now), *clock.find_stalls(now)):
                self._note_service_change(member)
            if clock.grants.review_service(now, self.settings.silence):
                self.note_floor_change()
        self.book.now = clock.seconds(now)
        for member in work.goals.hold(self._snapshot().members):
            self.note_floor_change()
            self.renew(member)
        snapshot = self._snapshot()
        clock.begin_round(snapshot, now, paused)
        if paused:
            return
        members, self.book.now = snapshot.members, clock.seconds(now)
        work.review_charging()
        if self._demand:
            free = [
                m.name for m in members if m.name not in self.book.by_robot and work.may_work(m)
            ]
            self._demand.supply(self.book, clock.step(now), self.book.now, free)
        if self._real_time:
            # Tasks come first, or a robot that has just done one would set out for a parking spot.
            work.pose_matching(members, now)
            work.match(now)
            for member in work.aim(members, patient=True):
                self._outbox.renew(member)
            self._follow_up(clock.steer(snapshot, now))
        else:
            work.aim(members, patient=False)
            work.pose_matching(members, now)
            self._follow_up(clock.steer(snapshot, now))
            work.match(now)

    def think(self, now: float) -> bool:
        """Plan on for a few milliseconds. False once there is no more to do before a round."""
        if self.closures.paused:
            return False
        return self.work.match(now) | self.clock.think(now)

    def traffic(self) -> Traffic:
        return Traffic(*(part.astype("<f4").tobytes() for part in self.clock.traffic()))

    def _snapshot(self) -> Snapshot:
        if self._snapshot_is_stale:
            everyone = list(self.roster.members.values())
            blocked = self.clock.blocked_lanes(everyone)
            self._last_snapshot = self._last_snapshot.renewed(everyone, blocked, self.closures)
            self._snapshot_is_stale = False
            self.work.note_floor(self._last_snapshot.members, self.closures)
        return self._last_snapshot

    def _follow_up(self, steering: Steering) -> None:
        for member in self._last_snapshot.members:
            if member.in_service:
                member.note = ""
                if member in steering.stuck:
                    self.work.goals.note_stuck(member, steering.stuck[member])
        for member in steering.renewed:
            if steering.by_policy or (member.in_service and member.goal == member.route[-1]):
                self.work.goals.release_stop(member, anywhere=steering.by_policy)
            self._outbox.expires_in = steering.expires_in
            self._outbox.renew(member)
