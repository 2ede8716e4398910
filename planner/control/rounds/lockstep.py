"""Simulated time: one replan and one move for each robot a step, and no step until all report."""

import math
import time
from collections.abc import Sequence

import numpy as np

from msgs.driving import Report
from planner.arrays import Floats, Ints
from planner.control.roster import Member
from planner.control.rounds.clock import Steering
from planner.control.rounds.history import History
from planner.control.rounds.snapshot import Snapshot
from planner.control.settings import Settings
from planner.control.space.grants import Grants
from planner.control.space.locating import reported_node
from planner.maps import Warehouse
from planner.solver import POLICY_ROW, Situation, Solver
from planner.tasks.queues import Service


class Lockstep:
    """A `Clock` under which a robot may follow another onto its node within one step."""

    tasks_a_slice = 1_000_000  # every robot is waiting, so no message is

    def __init__(self, warehouse: Warehouse, settings: Settings, solver: Solver) -> None:
        self.moves, self.history = 0, History()
        self.grants = Grants(warehouse)  # no door or lift is served in lockstep
        self._solver = solver
        self._warehouse = warehouse
        self._pace = settings.pace
        self._step_seconds = settings.step_seconds(warehouse)
        self._rounds = 0
        self._last_round = -math.inf
        self._awaited: set[Member] = set()
        self._standing: dict[int, Member] = {}
        self._turning = settings.turning
        self._headings: dict[Member, int] = {}  # quarter turns anticlockwise from east
        if not settings.fixed_fleet:
            self._warm_up()

    def restore(self) -> list[Member]:
        return []

    def step(self, now: float) -> float:
        return self._rounds

    def seconds(self, now: float) -> float:
        return self._rounds * self._step_seconds

    def next_round(self) -> float:
        return math.inf if self._awaited else self._last_round + self._pace

    def find_stalls(self, now: float) -> list[Member]:
        return []

    def begin_round(self, snapshot: Snapshot, now: float, paused: bool) -> None:
        members = snapshot.members
        self._rounds += 1
        self._last_round = now
        for member in members:
            member.moved = False
        self._awaited = set(members)
        self._standing = {member.route[0]: member for member in members}

    def steer(self, snapshot: Snapshot, now: float) -> Steering:
        members, began = snapshot.members, time.perf_counter()
        headings = [self._headings.get(member, 0) for member in members] if self._turning else None
        plan = self._solver.replan(_situation(snapshot, headings))
        self.history.record(time.perf_counter() - began, plan.nash_gap, now)
        table, cuts = plan.rows.tobytes(), (plan.first * POLICY_ROW.itemsize).tolist()
        targets = [None] * len(members) if plan.targets is None else plan.targets.tolist()
        for number, (member, target) in enumerate(zip(members, targets, strict=True)):
            member.table = table[cuts[number] : cuts[number + 1]]
            member.wanted = target if member.in_service else None
            if member.wanted is not None and member.wanted != member.route[0]:
                member.route.append(member.wanted)
        expires_in = (int(plan.rows["time"].max(initial=0)) + 1) * self._step_seconds
        stuck = {members[number]: why for number, why in plan.stuck.items()}
        return Steering(members, expires_in, stuck, by_policy=plan.targets is None)

    def think(self, now: float) -> bool:
        return False

    def is_current(self, member: Member, report: Report) -> bool:
        return not member.route or (report.seen == member.seq and member in self._awaited)

    def locate(self, member: Member, report: Report, now: float) -> None:
        node, route = reported_node(self._warehouse, report, member.route), member.route
        turned = self._turning and self._note_heading(member, report)
        # A follower is also held back by its leader, which says nothing of its own delay.
        if len(route) > 1 and route[1] not in self._standing:
            member.observe_delay(tries=1, lost=node != route[1] and not turned)
        member.moved = bool(route) and node != route[0]
        self.moves += member.moved
        member.route = [node]
        self._awaited.discard(member)

    def blocked_lanes(self, members: Sequence[Member]) -> list[int]:
        return []

    def obstacle(self, member: Member, target: int) -> Member | None:
        return self._standing.get(target)

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        return self._solver.cost_to_go(goal, nodes, access)

    def service(self, station: int) -> Service:
        return Service()

    def traffic(self) -> tuple[Floats, Floats]:
        return self._solver.congestion(), self._solver.standing_flow()

    def remove(self, member: Member, now: float) -> None:
        member.route = []
        self._headings.pop(member, None)
        self._awaited.discard(member)

    def save(self) -> None:
        """A release lasts one step, so there is nothing to keep."""

    def _note_heading(self, member: Member, report: Report) -> bool:
        """Whether it has turned. A robot that states no heading faces east."""
        radians = report.position.heading if report.position else None
        before = self._headings.get(member, 0)
        self._headings[member] = round((radians or 0) / (math.pi / 2)) % 4
        return self._headings[member] != before

    def _warm_up(self) -> None:
        """Plan for one made-up robot, so that the solver is compiled before any waits for it."""
        robot = Member("", route=[0], goal=len(self._warehouse.nodes) - 1, next_goal=0)
        first, every_lane = (
            np.zeros(1, np.int32),
            np.ones((1, len(self._warehouse.lanes.head)), bool),
        )
        self._solver.replan(_situation(Snapshot([robot], first, every_lane)))
        self._solver.cost_to_go(0, first, first)


def _situation(snapshot: Snapshot, headings: list[int] | None = None) -> Situation:
    members = snapshot.members
    return Situation(
        positions=np.array([member.route[-1] for member in members], np.int32),
        goals=np.array([member.goal for member in members], np.int32),
        next_goals=np.array([member.next_goal for member in members], np.int32),
        delays=np.array([member.delay for member in members]),
        impacts=np.array([member.impact for member in members]),
        pinned=np.array([member.pinned for member in members], bool),
        access=snapshot.access,
        open_lanes=snapshot.open_lanes,
        headings=None if headings is None else np.array(headings, np.int32),
    )
