"""Reports in, policies out: the planner with no socket, thread or timer."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from msgs.driving import Hello, Policy, Report, Welcome
from msgs.errors import RefusedError
from planner.control.floor import describe_floor
from planner.control.goals import Goals
from planner.control.outbox import Outbox
from planner.control.roster import Member, Roster
from planner.control.rounds.clock import Clock
from planner.control.rounds.lockstep import Lockstep
from planner.control.rounds.replan import History, Round, warm_up
from planner.control.rounds.snapshot import Snapshot
from planner.control.rounds.wall import WallClock
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.fleet.moves import Rules
from planner.journal import Journal
from planner.maps import Warehouse
from planner.solver import NO_GOAL, POLICY_ROW, Plan, Solver
from planner.tasks.assignment import Assigner
from planner.tasks.book import TaskBook
from planner.tasks.demand import Demand
from planner.tasks.parking import Parking

HEARTBEATS_IN_A_SILENCE = 6


class Dispatcher:
    """Feed it messages; solve each round that it poses; send what `publish` returns."""

    def __init__(
        self,
        warehouse: Warehouse,
        settings: Settings,
        make_solver: Callable[[Rules], Solver],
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
        self.history = History(1 / settings.rate if self._real_time else math.inf)
        self.clock: Clock = (
            WallClock(warehouse, settings, journal)
            if self._real_time
            else Lockstep(warehouse, settings)
        )
        self._journal = journal
        self._demand = demand
        self._parking = Parking(warehouse, parking)
        self._goals = Goals(self.book, self._parking)
        self._assigner = Assigner(self.book, self.step_seconds)
        self._solver = make_solver(self.clock.rules)
        self._outbox = Outbox()
        self._last_snapshot, self._snapshot_is_stale = Snapshot(), True
        self._started = bool(journal.get("floor", "started", bool))
        for member in self.clock.restore():
            self.roster.members[member.name] = member
            self._goals.restore(member)
        if not settings.fixed_fleet:
            warm_up(self._solver, warehouse)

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

    def remove(self, member: Member) -> None:
        self.clock.remove(member)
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
        """When to call `begin_round`. Infinity: not before another message."""
        present = len(self._snapshot().members)
        if not self._started and present >= self.settings.wait_for:
            self._started = True
            self._journal.put("floor", "started", True)
        can_step = present >= max(1, len(self.settings.fixed_fleet)) and not self.closures.paused
        return (
            self.clock.next_round() if self._started and (self._real_time or can_step) else math.inf
        )

    def begin_round(self, now: float) -> Round | None:
        """The replan that is due, unless it could change nothing."""
        if now < self.next_round():
            return None
        if self._real_time:
            for member in self.roster.fall_silent(now):
                self._note_service_change(member)
        snapshot = self._snapshot()
        self.clock.begin_round(snapshot.members, now)
        if self.closures.paused:
            return None
        step = self.clock.step(now)
        serving = [number for number, member in enumerate(snapshot.members) if member.in_service]
        names = [snapshot.members[number].name for number in serving]
        if self._demand:
            free = [name for name in names if name not in self.book.by_robot]
            self._demand.supply(self.book, step, self.clock.seconds(now), free)
        for member in self._goals.aim(snapshot.members):
            if self._real_time:  # in lockstep it hears of its stop with this step's policy
                self._outbox.renew(member)
        situation = snapshot.situation()
        positions, access = situation.positions[serving], situation.access[serving]
        matching = self._assigner.pose(names, positions, access, step)
        if matching or not self._real_time or any(map(self._could_move, snapshot.members)):
            return Round(self._solver, snapshot.members, situation, matching, self.clock.budget)
        return None

    def finish_round(self, round: Round, plan: Plan, now: float) -> None:
        """Release what the plan asks for, as far as the floor is still as it was planned on."""
        self.history.record(round.seconds, plan.nash_gap, now)
        snapshot = self._snapshot()
        if snapshot.open_lanes is round.situation.open_lanes and not self.closures.paused:
            self._release(round, plan, now)
        if round.matching:
            in_service = {member.name for member in snapshot.members if member.in_service}
            self._assigner.apply(round.matching, in_service, self.clock.step(now))

    def _snapshot(self) -> Snapshot:
        if self._snapshot_is_stale:
            everyone = self.roster.members.values()
            self._last_snapshot = self._last_snapshot.renewed(everyone, self.clock, self.closures)
            self._snapshot_is_stale = False
            self._parking.avoid(self.closures.closed_nodes())
        return self._last_snapshot

    def _could_move(self, member: Member) -> bool:
        wants_to = member.goal not in (NO_GOAL, member.route[-1])
        return wants_to and not member.pinned and self.clock.has_room(member)

    def _release(self, round: Round, plan: Plan, now: float) -> None:
        table, cuts = plan.rows.tobytes(), (plan.first * POLICY_ROW.itemsize).tolist()
        self._outbox.expires_in = (int(plan.rows["time"].max(initial=0)) + 1) * self.step_seconds
        targets = [None] * len(round.members) if plan.targets is None else plan.targets.tolist()
        planned_from = round.situation.positions.tolist()
        for number, member in enumerate(round.members):
            if not member.route or member.route[-1] != planned_from[number]:
                continue
            member.table = table[cuts[number] : cuts[number + 1]]
            member.wanted = None
            if member.in_service:
                member.wanted, member.note = targets[number], ""
                if number in plan.stuck:
                    self._goals.note_stuck(member, plan.stuck[number])
            if self.clock.release(member, member.wanted, now):
                # A robot left to its policy finds its own way to its stop.
                if plan.targets is None or member.goal == member.wanted:
                    self._goals.release_stop(member, anywhere=plan.targets is None)
                self._outbox.renew(member)
