"""Reports in, policies out: the planner with no socket, thread or timer."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from msgs.driving import Hello, Leave, Policy, Report, Welcome
from msgs.errors import RefusedError
from planner.arrays import Flags, Ints
from planner.control.clearance import Clearance
from planner.control.clock import Clock
from planner.control.closures import Closures
from planner.control.errands import Errands
from planner.control.floor import describe_floor
from planner.control.lockstep import Lockstep
from planner.control.roster import Member, Roster, fleet_order
from planner.control.rounds import History, Round
from planner.control.settings import Settings
from planner.control.wall import WallClock
from planner.fleet import Rules
from planner.journal import Journal
from planner.maps import Warehouse
from planner.solver import NO_GOAL, POLICY_ROW, Plan, Situation, Solver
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
        self.roster = Roster(run, settings.silence)
        self.book = TaskBook(warehouse, journal)
        self.closures = Closures(warehouse, journal)
        self.refused: Counter[str] = Counter()
        self._journal = journal
        self._demand = demand
        self._errands = Errands(self.book, Parking(warehouse, parking))
        self._assigner = Assigner(self.book, self.step_seconds)
        self._lockstep = settings.clock == "lockstep"
        self.history = History(None if self._lockstep else 1 / settings.rate)
        self.clock, rules = self._start_clock()
        self._solver = make_solver(rules)
        if not self._lockstep:
            _warm_up(self._solver, warehouse)
        self._started = False
        self._expires_in = 0.0
        self._to_publish: dict[Member, None] = {}
        self._placed: list[Member] = []
        self._access: Ints = np.empty(0, np.int32)
        self._open_lanes: Flags = np.empty((0, 0), bool)
        self._floor_changed = True

    # Messages

    def hello(self, hello: Hello, now: float) -> Welcome:
        if hello.radius > self.settings.radius:
            planned = f"the floor is planned for {self.settings.radius} m"
            raise RefusedError("conflict", f"a radius of {hello.radius} m, but {planned}")
        member = self.roster.join(hello, now)
        self.note_floor_change()
        heartbeat = self.settings.silence / HEARTBEATS_IN_A_SILENCE
        clock, floor = self.settings.clock, self.floor.digest
        return Welcome(member.name, hello.nonce, member.session or "", clock, floor, heartbeat)

    def report(self, report: Report, now: float) -> None:
        member = self.roster.accept(report, now)
        if self.clock.is_current(member, report):
            if report.outcome and member.stop and self.book.settle(member.name, report.outcome):
                member.stop = None
            self._locate(member, report, now)
        if report.seen < member.seq:
            self._to_publish[member] = None

    def leave(self, leave: Leave) -> None:
        self.remove(self.roster.identify(leave.robot, leave.session))

    def remove(self, member: Member) -> None:
        self.clock.remove(member)
        self._errands.forget(member)
        self._to_publish.pop(member, None)
        del self.roster.members[member.name]
        self.note_floor_change()

    def resend(self, robot: str) -> None:
        if member := self.roster.members.get(robot):
            self._to_publish[member] = None

    def note_floor_change(self) -> None:
        """Who is on the floor, or what is open to whom, may have changed."""
        self._floor_changed = True

    def publish(self) -> list[Policy]:
        """The policies to send. All that they release is in the journal by now."""
        members, self._to_publish = self._to_publish, {}
        if members:
            self.commit()
        return [
            self._policy(m) for m in members if m.seq and m.heard and m.route and not m.stray_at
        ]

    def commit(self) -> None:
        self.book.save()
        self.clock.save()
        self._journal.commit()

    # Rounds

    def next_round(self) -> float:
        """When to call `begin_round`. Infinity: not before another message."""
        self._survey_floor()
        self._started = self._started or len(self._placed) >= self.settings.wait_for
        held = self._lockstep and (self.closures.paused or not self._placed)
        return self.clock.next_round() if self._started and not held else math.inf

    def begin_round(self, now: float) -> Round | None:
        """The replan that is due, unless it could change nothing."""
        if now < self.next_round():
            return None
        self._notice_silence(now)
        members = self._placed
        self.clock.begin_round(members, now)
        if self.closures.paused:
            return None
        serving = [number for number, member in enumerate(members) if member.in_service]
        names = [members[number].name for number in serving]
        if self._demand:
            free = [name for name in names if name not in self.book.by_robot]
            self._demand.supply(self.book, self.clock.step(now), self.clock.seconds(now), free)
        situation = self._situation(members)
        positions, access = situation.positions[serving], situation.access[serving]
        matching = self._assigner.pose(names, positions, access, self.clock.step(now))
        if self._lockstep or matching or any(map(self._could_move, members)):
            return Round(self._solver, members, situation, matching, self.clock.budget)
        return None

    def finish_round(self, round: Round, plan: Plan, now: float) -> None:
        """Release what the plan asks for, as far as the floor is still as it was planned on."""
        self.history.record(round.seconds, plan.nash_gap, now)
        self._survey_floor()
        if self._lockstep or (
            self._open_lanes is round.situation.open_lanes and not self.closures.paused
        ):
            self._release(round, plan, now)
        if round.matching:
            in_service = {member.name for member in self._placed if member.in_service}
            self._assigner.apply(round.matching, in_service, self.clock.step(now))

    def _start_clock(self) -> tuple[Clock, Rules]:
        if self._lockstep:
            return Lockstep(self.warehouse, self.settings), Rules()
        clearance = Clearance(self.warehouse, self.settings.radius)
        clock = WallClock(self.warehouse, self.settings, clearance, self._journal)
        for member in clock.restore():
            self.roster.members[member.name] = member
            self.book.withdraw_from(member.name)
            if member.name in self.book.by_robot and self.book.by_robot[member.name].stop_released:
                self._errands.release_stop(member)
        swept = clearance.nodes_swept_by.first, clearance.nodes_swept_by.others
        return clock, Rules(rings=False, timed=True, speed=self.settings.speed, swept=swept)

    def _locate(self, member: Member, report: Report, now: float) -> None:
        before = member.in_service, member.stray_at
        end = member.route[-1] if member.route else None
        try:
            self.clock.locate(member, report, now)
        except RefusedError as refusal:
            member.note = str(refusal)
            raise
        finally:
            member.silent, member.halted = False, report.halted
            if before != (member.in_service, member.stray_at) or end is None:
                self._note_service_change(member)
        if not self._lockstep and (not member.seq or member.route[-1] != end):
            self._send_policy(member)
            self.note_floor_change()

    def _note_service_change(self, member: Member) -> None:
        if not member.in_service:
            self.book.withdraw_from(member.name)
        self.note_floor_change()

    def _notice_silence(self, now: float) -> None:
        if self._lockstep:
            return
        for member in self._placed:
            if not member.silent and self.roster.is_silent(member, now):
                member.silent = True
                self._note_service_change(member)
        self._survey_floor()

    def _survey_floor(self) -> None:
        if not self._floor_changed:
            return
        self._floor_changed = False
        members = list(self.roster.members.values())
        self._placed = sorted((m for m in members if m.route), key=lambda m: fleet_order(m.name))
        blocked = self.clock.blocked_lanes(members)
        self._access, open_lanes = self.closures.access(self._placed, blocked)
        if not np.array_equal(open_lanes, self._open_lanes):
            self._open_lanes = open_lanes

    def _situation(self, members: list[Member]) -> Situation:
        self._errands.aim(members)
        for member in members:
            arrived = member.goal == member.route[-1] and member.in_service
            if arrived and self._errands.release_stop(member) and not self._lockstep:
                self._send_policy(member)
        pinned = np.array([self._is_pinned(member) for member in members], bool)
        return Situation(
            positions=np.array([member.route[-1] for member in members], np.int32),
            goals=np.array([member.goal for member in members], np.int32),
            next_goals=np.array([member.next_goal for member in members], np.int32),
            delays=np.array([member.delay for member in members]),
            impacts=np.array([member.impact for member in members]),
            pinned=pinned,
            access=self._access,
            open_lanes=self._open_lanes,
        )

    @staticmethod
    def _is_pinned(member: Member) -> bool:
        stop = member.stop
        return not member.in_service or (stop is not None and stop.node == member.route[-1])

    def _could_move(self, member: Member) -> bool:
        wants_to = member.goal not in (NO_GOAL, member.route[-1])
        return wants_to and not self._is_pinned(member) and self.clock.has_room(member)

    def _release(self, round: Round, plan: Plan, now: float) -> None:
        table, cuts = plan.rows.tobytes(), (plan.first * POLICY_ROW.itemsize).tolist()
        self._expires_in = (int(plan.rows["time"].max(initial=0)) + 1) * self.step_seconds
        unresolved = plan.targets is None
        targets = [None] * len(round.members) if plan.targets is None else plan.targets.tolist()
        planned_from = round.situation.positions.tolist()
        for number, member in enumerate(round.members):
            if not member.route or member.route[-1] != planned_from[number]:
                continue
            member.table = table[cuts[number] : cuts[number + 1]]
            member.wanted = target = targets[number] if member.in_service else None
            if member.in_service:
                member.note = ""
            if self.clock.release(member, target, now):
                if unresolved or member.goal == target:
                    self._errands.release_stop(member, anywhere=unresolved)
                self._send_policy(member)
        for number, why in plan.stuck.items():
            if round.members[number].in_service:
                self._errands.note_stuck(round.members[number], why)

    def _send_policy(self, member: Member) -> None:
        member.seq += 1
        self._to_publish[member] = None

    def _policy(self, member: Member) -> Policy:
        return Policy(
            member.name,
            member.session or "",
            member.seq,
            member.heard,
            self._expires_in,
            member.route.copy(),
            None if member.goal == NO_GOAL else member.goal,
            member.stop,
            member.table,
        )


def _warm_up(solver: Solver, warehouse: Warehouse) -> None:
    """Plan for one made-up robot, so that the solver is compiled before real time counts."""
    first, last = np.zeros(1, np.int32), np.full(1, len(warehouse.nodes) - 1, np.int32)
    every_lane = np.ones((1, len(warehouse.lanes.head)), bool)
    solver.replan(
        Situation(first, last, first, np.zeros(1), np.ones(1), np.zeros(1, bool), first, every_lane)
    )
