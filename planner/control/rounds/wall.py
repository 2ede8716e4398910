"""Real time: robots drive and report as they will, and the planner replans at a set rate."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct

from msgs.driving import Report
from msgs.errors import InputError, RefusedError
from planner.control.roster import Member
from planner.control.settings import Settings
from planner.control.space.locating import off_graph, reported_node
from planner.control.space.releases import Releases
from planner.fleet.moves import Rules
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.analysis.geometry import lane_geometry

# The share of the time between replans that the solver may use; the rest is for messages.
BUDGET_SHARE = 0.8
# One long halt says little of how a robot drives: no lane counts as more than this many tries.
MAX_TRIES = 10.0


class Holding(Struct):
    """A robot's space, as the journal keeps it."""

    robot: str
    route: list[str]
    stray_at: tuple[float, float] | None = None


class WallClock:
    """A `Clock` under which a planned move is released only into space that is free right then."""

    def __init__(self, warehouse: Warehouse, settings: Settings, journal: Journal) -> None:
        geometry = lane_geometry(warehouse, settings.radius)
        swept = geometry.nodes_swept_by.first, geometry.nodes_swept_by.others
        self.rules = Rules(rings=False, timed=True, speed=settings.speed, swept=swept)
        self.moves = 0
        self.budget: float | None = BUDGET_SHARE / settings.rate
        self._warehouse = warehouse
        self._settings = settings
        self._geometry = geometry
        self._journal = journal
        self._releases = Releases(warehouse, geometry)
        self._step_seconds = settings.step_seconds(warehouse)
        lanes = warehouse.lanes
        self._lane_seconds = lanes.length / np.minimum(settings.speed, lanes.speed_limit)
        self._began: float | None = None
        self._next_round = -math.inf
        self._unsaved: dict[str, Member] = {}

    def restore(self) -> list[Member]:
        members = []
        for holding in self._journal.newest("robot", Holding):
            members.append(Member(holding.robot, silent=True, stray_at=holding.stray_at))
            try:
                self._releases.hold(members[-1], self._route_of(holding))
            except InputError as error:
                raise InputError(f"{self._journal.name}: {holding.robot}: {error}") from None
        return members

    def step(self, now: float) -> float:
        return 0.0 if self._began is None else (now - self._began) / self._step_seconds

    def seconds(self, now: float) -> float:
        return now

    def next_round(self) -> float:
        return self._next_round

    def begin_round(self, members: Sequence[Member], now: float) -> None:
        self._began = now if self._began is None else self._began
        period = 1 / self._settings.rate
        on_time = now < self._next_round + period
        self._next_round = (self._next_round if on_time else now) + period

    def is_current(self, member: Member, report: Report) -> bool:
        return True

    def locate(self, member: Member, report: Report, now: float) -> None:
        before = member.route[:1], member.stray_at
        try:
            self._locate(member, report, now)
        finally:
            if before != (member.route[:1], member.stray_at):
                self._unsaved[member.name] = member

    def release(self, member: Member, target: int | None, now: float) -> bool:
        if target is None or target == member.route[-1] or not self.has_room(member):
            return False
        lane = self._warehouse.lane(member.route[-1], target)
        if self._releases.obstacle_to_driving(member, lane):
            return False
        if len(member.route) == 1:
            member.moving_since = now
        self._releases.extend(member, lane)
        self._unsaved[member.name] = member
        return True

    def has_room(self, member: Member) -> bool:
        return len(member.route) <= (self._settings.ahead or 2)

    def blocked_lanes(self, members: Sequence[Member]) -> list[int]:
        out = [member for member in members if not member.in_service]
        held = [node for member in out for node in member.route]
        blocked: list[int] = np.flatnonzero(np.isin(self._warehouse.lanes.head, held)).tolist()
        for member in out:
            for node in member.route:
                blocked += self._geometry.lanes_sweeping[node]
            for tail, head in pairwise(member.route):
                lane = self._warehouse.lane(tail, head)
                blocked += self._geometry.lanes_crossing[lane]
                for node in self._geometry.nodes_swept_by[lane]:
                    blocked += np.flatnonzero(self._warehouse.lanes.head == node).tolist()
            if member.stray_at:
                blocked += self._geometry.lanes_near(np.array(member.stray_at))
        return blocked

    def obstacle(self, member: Member, target: int) -> Member | None:
        lane = self._warehouse.lane(member.route[-1], target)
        return self._releases.obstacle_to_driving(member, lane) if lane >= 0 else None

    def remove(self, member: Member) -> None:
        self._releases.hold(member, [])
        member.stray_at = None
        self._unsaved[member.name] = member

    def save(self) -> None:
        for name, member in self._unsaved.items():
            if member.route or member.stray_at:
                route = [self._warehouse.names[node] for node in member.route]
                self._journal.put("robot", name, Holding(name, route, member.stray_at))
            else:
                self._journal.delete("robot", name)
        self._unsaved.clear()

    def _locate(self, member: Member, report: Report, now: float) -> None:
        try:
            node = reported_node(self._warehouse, report, member.route)
            if report.node is None and report.pose and node not in member.route[:-1]:
                self._check_covered(report.pose, node)
        except RefusedError as refusal:
            if refusal.code == "off_graph":
                member.stray_at = report.pose
            raise
        if node in member.route:
            self._advance(member, node, now)
        elif other := self._releases.obstacle_to_standing(member, node):
            x, y = self._warehouse.positions[node].tolist()
            member.stray_at = x, y
            # Or two robots that were swapped by hand would each wait for the other's old space.
            self._releases.hold(member, [])
            name = self._warehouse.names[node]
            raise RefusedError("occupied", f"node {name} lies in the space of {other.name}")
        else:
            self._releases.hold(member, [node])
        member.stray_at = None

    def _check_covered(self, pose: tuple[float, float], node: int) -> None:
        """Holding a node must keep others as clear of the pose as of the node."""
        near = self._geometry.lanes_near
        if not set(near(np.array(pose))) <= set(near(self._warehouse.positions[node])):
            raise off_graph(self._warehouse, pose, node)

    def _advance(self, member: Member, node: int, now: float) -> None:
        if lanes := self._releases.advance(member, node):
            self.moves += len(lanes)
            took, member.moving_since = now - member.moving_since, now
            expected = float(self._lane_seconds[lanes].sum())
            if expected > 0 and member.in_service:
                tries = min(took / expected, MAX_TRIES)
                member.observe_delay(tries, lost=tries - 1)

    def _route_of(self, holding: Holding) -> list[int]:
        route = [self._warehouse.find(name) for name in holding.route]
        if any(self._warehouse.lane(tail, head) < 0 for tail, head in pairwise(route)):
            raise InputError(f"{self._warehouse.name} has no lanes along {holding.route}")
        return route
