"""Real time: robots drive and report as they will, and each round releases what is due."""

import math
import time
from collections.abc import Sequence

import numpy as np

from msgs.driving import SNAP_METRES, Position, Report
from msgs.errors import RefusedError
from planner.arrays import Floats, Ints
from planner.control.roster import Member
from planner.control.rounds.clock import Steering
from planner.control.rounds.history import History
from planner.control.rounds.saved_space import SavedSpace
from planner.control.rounds.snapshot import Snapshot
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.control.space.locating import (
    lanes_along,
    lanes_under,
    off_graph,
    reported_level,
    reported_node,
)
from planner.control.traffic import TrafficControl
from planner.fleet.realtime import policies
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.analysis.geometry import lane_geometry
from planner.solver import NO_GOAL
from planner.tasks.queues import Service


class WallClock:
    """A `Clock` under which a planned move is released only into space that is free right then."""

    def __init__(
        self,
        warehouse: Warehouse,
        settings: Settings,
        journal: Journal,
        closures: Closures,
        traffic: TrafficControl,
    ) -> None:
        self.moves, self.history, self.grants = 0, History(), traffic.grants
        self.tasks_a_slice = traffic.game.tables_a_slice
        self._warehouse = warehouse
        self._period = 1 / settings.rate
        self._geometry = lane_geometry(warehouse, settings.radius)
        self._journal, self._closures = journal, closures
        self._traffic, self._game, self._releases = traffic, traffic.game, traffic.releases
        self._step_seconds = settings.step_seconds(warehouse)
        self._began: float | None = None
        self._next_round = -math.inf
        self._seated: Snapshot | None = None
        self._is_still = True
        self._replan_began, self._replan_seconds = 0.0, 0.0
        self._renew_at: dict[Member, float] = {}
        self._unsaved: dict[str, Member] = {}

    def restore(self) -> list[Member]:
        return [self._restore(saved) for saved in self._journal.newest("robot", SavedSpace)]

    def step(self, now: float) -> float:
        return 0.0 if self._began is None else (now - self._began) / self._step_seconds

    def seconds(self, now: float) -> float:
        return now

    def next_round(self) -> float:
        return self._next_round

    def find_stalls(self, now: float) -> list[Member]:
        return self._traffic.find_stalls(now)

    def begin_round(self, snapshot: Snapshot, now: float, paused: bool) -> None:
        self._began = now if self._began is None else self._began
        on_time = now < self._next_round + self._period
        self._next_round = (self._next_round if on_time else now) + self._period
        if snapshot is not self._seated:
            self._traffic.seat(snapshot.members, snapshot.access, snapshot.open_lanes, now)
            self._seated, self._is_still = snapshot, False
        if paused:
            self._game.rest(now)

    def steer(self, snapshot: Snapshot, now: float) -> Steering:
        members, game = snapshot.members, self._game
        if self._is_still and all(member.goal == NO_GOAL for member in members):
            return Steering([], 0.0, {})
        self._traffic.observe(now)
        if game.begin_replan(measuring=True):
            self._replan_began, self._replan_seconds = now, 0.0
        self.think(now)
        seats = self._traffic.release(self._period, now)
        self._unsaved.update((members[seat].name, members[seat]) for seat in seats)
        self._is_still = game.is_at_rest
        for member, node in zip(members, policies.next_nodes(game.board).tolist(), strict=True):
            member.wanted = node
        stuck = {members[seat]: why for seat, why in game.stuck().items()}
        return self._with_policies(members, seats, now)._replace(stuck=stuck)

    def think(self, now: float) -> bool:
        game, began = self._game, time.perf_counter()
        was_replanning, has_more = game.is_replanning, game.think()
        self._replan_seconds += time.perf_counter() - began
        if was_replanning and not game.is_replanning:
            late = now - self._replan_began > max(game.replan_seconds, self._period)
            self.history.record(self._replan_seconds, game.last_gap, now, late)
        return has_more

    def is_current(self, member: Member, report: Report) -> bool:
        return True

    def locate(self, member: Member, report: Report, now: float) -> None:
        before = member.route.copy(), member.stray_at
        try:
            self._locate(member, report, now)
        finally:
            if before != (member.route, member.stray_at):
                self._unsaved[member.name] = member

    def blocked_lanes(self, members: Sequence[Member]) -> list[int]:
        out = (member for member in members if not member.in_service)
        return [*self._releases.lanes_blocked_by(out), *self.grants.blocked_lanes()]

    def obstacle(self, member: Member, target: int) -> Member | None:
        lane = self._warehouse.lane(member.route[-1], target)
        return self._releases.obstacle_to_driving(member, lane) if lane >= 0 else None

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        return self._game.cost_to_go(goal, nodes, access) / self._step_seconds

    def service(self, station: int) -> Service:
        return Service(*(seconds / self._step_seconds for seconds in self._game.service(station)))

    def traffic(self) -> tuple[Floats, Floats]:
        return policies.congestion(self._game.board), self._game.standing_flow()

    def remove(self, member: Member, now: float) -> None:
        self._traffic.place(member, [], now)
        self._releases.mark_stray(member, None)
        self._renew_at.pop(member, None)
        self._unsaved[member.name] = member

    def save(self) -> None:
        for name, member in self._unsaved.items():
            if member.route or member.stray_at:
                self._journal.put("robot", name, SavedSpace.of(member, self._warehouse))
            else:
                self._journal.delete("robot", name)
        self._unsaved.clear()

    def _with_policies(self, members: list[Member], seats: list[int], now: float) -> Steering:
        """A table goes with each release, and to a robot that waits before its last runs out."""
        board, renewed, expires_in = self._game.board, [], 0.0
        waiting = (
            seat
            for seat, member in enumerate(members)
            if member.goal != NO_GOAL and self._renew_at.get(member, now) <= now
        )
        for seat in dict.fromkeys([*seats, *waiting]):
            rows = policies.policy(board, seat, self._step_seconds)
            members[seat].table, expires_in = rows.tobytes(), len(rows) * self._step_seconds
            self._renew_at[members[seat]] = now + expires_in / 2
            renewed.append(members[seat])
        return Steering(renewed, expires_in, {})

    def _locate(self, member: Member, report: Report, now: float) -> None:
        level = None
        try:
            level = reported_level(self._warehouse, report, member.route)
            node = reported_node(self._warehouse, report, member.route, level)
            if report.node is None and report.pose and node not in member.route[:-1]:
                self._check_covered(report.pose, node, level)
        except RefusedError as refusal:
            if refusal.code == "off_graph" and report.pose:
                if level is not None and self._lead_onto_lane(member, report.pose, level, now):
                    return
                self._releases.mark_stray(member, report.pose, level)
            raise
        if node in member.route:
            self.moves += self._traffic.advance(member, node, now)
        elif other := self._releases.obstacle_to_standing(member, node):
            x, y = self._warehouse.positions[node].tolist()
            self._releases.mark_stray(member, (x, y), self._warehouse.level_of[node])
            # Or two robots that were swapped by hand would each wait for the other's old space.
            self._traffic.place(member, [], now)
            name = self._warehouse.names[node]
            raise RefusedError("occupied", f"node {name} lies in the space of {other.name}")
        else:
            self._traffic.place(member, [node], now)
        member.behind = 0.0
        if report.position:
            self._follow(member, report.position, now)
        self._releases.mark_stray(member, None)

    def _follow(self, member: Member, position: Position, now: float) -> None:
        if not self._traffic.follow(member, position, now):
            level, *others = set(self._warehouse.level_of[member.route].tolist())
            self._releases.mark_stray(member, (position.x, position.y), None if others else level)
            place, allowed = f"({position.x:.2f}, {position.y:.2f})", SNAP_METRES + position.error
            raise RefusedError("off_graph", f"{place} is over {allowed:.2f} m from its release")

    def _check_covered(self, pose: tuple[float, float], node: int, level: int | None) -> None:
        """Holding a node must keep others as clear of the pose as of the node."""
        near = self._geometry.lanes_near
        if not set(near(np.array(pose), level)) <= set(
            near(self._warehouse.positions[node], level)
        ):
            raise off_graph(self._warehouse, pose, node)

    def _lead_onto_lane(
        self, member: Member, pose: tuple[float, float], level: int, now: float
    ) -> bool:
        """Release the lane that a robot stands on, if all of it is free."""
        if self._began is None or self._closures.paused or member.stop:
            return False
        lanes, releases, closed = (
            self._warehouse.lanes,
            self._releases,
            self._closures.closed_nodes(),
        )
        open_to_it = self._warehouse.open_to(member.vehicle)
        for lane in lanes_under(self._warehouse, self._geometry, pose):
            tail, head = int(lanes.tail[lane]), int(lanes.head[lane])
            if self._warehouse.level_of[head] != level or lane in self.grants.on_lane:
                continue
            if not open_to_it[lane] or closed.get(head, set()) & {None, member.name}:
                continue
            # Or two robots would each wait for the space that the other has left.
            self._traffic.place(member, [], now)
            releases.mark_stray(member, None)
            if not releases.obstacle_to_driving(Member(member.name, route=[tail]), lane):
                self._traffic.place(member, [tail, head], now)
                return True
        return False

    def _restore(self, saved: SavedSpace) -> Member:
        """Space that is no longer on the map stays closed, until its robot says where it is."""
        member, warehouse = Member(saved.robot, silent=True), self._warehouse
        route, segments = (
            saved.fitting(warehouse),
            saved.segments(warehouse) if saved.route else [],
        )
        self._releases.mark_stray(member, saved.stray_at)
        self._releases.hold(member, route)
        if len(route) < len(saved.route):
            if segments is None:
                lanes, extent = set(range(len(warehouse.lanes.head))), "every lane"
            else:
                near = (lanes_along(warehouse, self._geometry, way) for way in segments)
                lanes, extent = set[int]().union(*near), "that space"
            self._releases.keep_clear(member, (saved.points or [(0.0, 0.0)])[0], lanes)
            member.note = (
                f"it held {' > '.join(saved.route)}, which the map no longer has as it was;"
                f" {extent} stays closed until it reports or is removed"
            )
        return member
