"""Lockstep: one replan and one move for each robot a step, and no step until all have reported."""

import math
import time

import numpy as np

from msgs.devices import DeviceRequest, DeviceState
from msgs.driving import Hello, Report, Welcome
from msgs.errors import RefusedError
from planner.arrays import Floats
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.control.roster import Snapshot
from planner.control.sessions import Session
from planner.control.settings import Settings
from planner.control.space.lockstep import StepReservations
from planner.control.space.reservation import Reservation
from planner.control.work import Work
from planner.journal import Journal
from planner.maps.site import Site
from planner.solver import NEW, POLICY_ROW, Plan, Situation, Solver
from planner.tasks.demand import Demand
from planner.tasks.queues import Service

TASKS_A_SLICE = 1_000_000  # all at once: robots wait for the round, so no message is held up


class LockstepDispatcher(Dispatcher):
    def __init__(
        self,
        site: Site,
        settings: Settings,
        run: str,
        journal: Journal,
        demand: Demand | None,
        solver: Solver,
    ) -> None:
        estimates = solver.cost_to_go, lambda _: Service(), TASKS_A_SLICE
        work = Work(site, settings, journal, demand, *estimates, looks_ahead=False)
        super().__init__(site, settings, run, journal, work)
        self._solver, self._reservations = solver, StepReservations(site.warehouse)
        self._rounds, self._last_round = 0, -math.inf
        self._awaited: set[Member] = set()
        self._seats: dict[Member, int] = {}  # in the last situation
        self._headings: dict[Member, int] = {}  # quarter turns anticlockwise from east
        if not settings.fixed_fleet:
            self._warm_up()

    def play_round(self, now: float) -> None:
        if now < self.next_round():
            return
        work, goals, roster = self.work, self.work.goals, self.roster.members

        # Begin a step.
        self.book.now = self.seconds(now)
        if work.clearing.follow_alarm():
            self._current = None
        if goals.hold(self._snapshot().members):
            self._current = None
        members = (snapshot := self._snapshot()).members
        self._rounds, self._last_round, self._awaited = self._rounds + 1, now, set(members)
        self._reservations.begin_step(member.reservation for member in members)
        self.book.now = self.seconds(now)

        # Goals come before tasks, which are priced by the tables that the replan leaves.
        work.clearing.review(roster.values(), (), paused=False)
        work.review(roster, members, self._rounds)
        work.send_idle(roster, members)
        goals.aim(members)
        work.pose_matching(members, self._rounds)

        # Plan, and release one move to each robot.
        began = time.perf_counter()
        plan = self._solver.replan(self._situation(snapshot))
        self.history.record(time.perf_counter() - began, plan.nash_gap, now)
        self._release(members, plan)
        work.note_stuck(members, {members[seat]: why for seat, why in plan.stuck.items()})
        expires_in = (int(plan.rows["time"].max(initial=0)) + 1) * self.step_seconds
        for member in members:
            if plan.targets is None:  # it follows its policy, and may arrive at any step
                goals.release_stop(member, anywhere=True)
            elif member.in_service and member.assignment.goal == member.route[-1]:
                goals.release_stop(member)
            self.outbox.renew(member, expires_in)
        work.match(roster, self._rounds)

    def next_round(self) -> float:
        is_whole = len(self._snapshot().members) >= max(1, len(self.settings.fixed_fleet))
        can_step = self._has_started() and is_whole and not (self.closures.paused or self._awaited)
        return self._last_round + self.settings.pace if can_step else math.inf

    def hello(self, hello: Hello, now: float) -> Welcome:
        if self.settings.fixed_fleet and hello.robot not in self.settings.fixed_fleet:
            raise RefusedError("unknown", f"this scenario has no robot {hello.robot}")
        return super().hello(hello, now)

    def report(self, report: Report, now: float) -> None:
        if not (member := self._accept(report, now)):
            return
        route, seq = member.route, self.outbox.seq[member]
        if not route or (report.seen == seq and member in self._awaited):
            self.work.hear(member, report)
            was_able = member.able
            self._reservations.report(member.reservation, report)
            self._note_move(member, report, route)
            if route and not was_able and member.route[0] not in route:
                self.work.note_put(member)
            self._awaited.discard(member)
            member.session.set_state(silent=False, halted=report.halted)
            if not route or was_able != member.able:
                self._note_service_change(member)
        if report.seen < seq:
            self.outbox.repeat(member)

    def report_device(self, state: DeviceState, now: float) -> DeviceRequest:
        return self.work.alarm.hear(state, now) or super().report_device(state, now)

    def remove(self, member: Member, now: float) -> None:
        self._reservations.remove(member.reservation)
        self._headings.pop(member, None)
        self._awaited.discard(member)
        super().remove(member, now)

    def step(self, now: float) -> float:
        return self._rounds

    def seconds(self, now: float) -> float:
        return self._rounds * self.step_seconds

    def obstacle(self, member: Member, target: int) -> str | None:
        other = self._reservations.standing.get(target)
        return other.robot if other else None

    def traffic(self) -> tuple[Floats, Floats]:
        return self._solver.congestion(), self._solver.standing_flow()

    def _release(self, members: list[Member], plan: Plan) -> None:
        table, cuts = plan.rows.tobytes(), (plan.first * POLICY_ROW.itemsize).tolist()
        targets = [None] * len(members) if plan.targets is None else plan.targets.tolist()
        for seat, (member, target) in enumerate(zip(members, targets, strict=True)):
            course = member.course
            course.table, course.moved = table[cuts[seat] : cuts[seat + 1]], False
            course.wanted = target if member.in_service else None
            if course.wanted is not None and course.wanted != member.route[0]:
                self._reservations.extend(member.reservation, course.wanted)

    def _note_move(self, member: Member, report: Report, released: list[int]) -> None:
        node, turned = member.route[0], False
        if self.settings.turning:  # a robot that states no heading faces east
            radians = report.position.heading if report.position else None
            heading = round((radians or 0) / (math.pi / 2)) % 4
            turned, self._headings[member] = heading != self._headings.get(member, 0), heading
        # A follower is also held back by its leader, which says nothing of its own delay.
        if len(released) > 1 and released[1] not in self._reservations.standing:
            member.session.observe_delay(tries=1, lost=node != released[1] and not turned)
        member.course.moved = bool(released) and node != released[0]
        self.history.count_moves(member.course.moved)

    def _situation(self, snapshot: Snapshot) -> Situation:
        members, seats = snapshot.members, self._seats
        self._seats = {member: seat for seat, member in enumerate(members)}
        headings = np.array([self._headings.get(member, 0) for member in members], np.int32)
        return Situation(
            positions=np.array([member.route[-1] for member in members], np.int32),
            goals=np.array([member.assignment.goal for member in members], np.int32),
            next_goals=np.array([member.assignment.next_goal for member in members], np.int32),
            delays=np.array([member.session.delay for member in members]),
            impacts=np.array([member.session.impact for member in members]),
            pinned=np.array([*map(_is_pinned, members)], bool),
            access=snapshot.access,
            open_lanes=snapshot.open_lanes,
            headings=headings if self.settings.turning else None,
            old_seats=[seats.get(member, NEW) for member in members],
        )

    def _warm_up(self) -> None:
        """Plan for one made-up robot, so that the solver is compiled before any waits for it."""
        first = np.zeros(1, np.int32)
        every_lane = np.ones((1, len(self.warehouse.lanes.head)), bool)
        robot = Member("", Session(self.settings.vehicle(None)), Reservation("", [0]))
        situation = self._situation(Snapshot([robot], first, every_lane))
        situation.goals[0], situation.next_goals[0] = len(self.warehouse.nodes) - 1, 0
        self._solver.replan(situation)
        self._solver.cost_to_go(0, first, first)


def _is_pinned(member: Member) -> bool:
    """It cannot be sent on: it is out of service, or has a stop to do where its route ends."""
    stop = member.assignment.stop
    return not member.in_service or (stop is not None and stop.node == member.route[-1])
