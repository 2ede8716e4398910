"""Traffic in real time as a library: positions and goals go in, and releases come out."""

import math
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from msgs.driving import Position
from msgs.errors import InputError
from msgs.motion import Motion
from planner.arguments import as_warehouse, check_count, for_each, node_numbers, positive
from planner.control.roster import Member
from planner.control.settings import Settings
from planner.control.traffic import TrafficControl
from planner.maps import Warehouse
from planner.solver import NO_GOAL

Pose = Sequence[float]

OFF_ROUTE = "its pose is off its route"


class Controller:
    """Releases lanes to robots that accelerate, turn, work and get held up.

    radius: of a disc that covers any robot, in metres.
    speed, acceleration, turn_rate: in metres, seconds and radians; one number, or one a robot.
    handling: the seconds that a stop is taken to last, until some have been seen.
    impact: how much a robot's lost time counts; one number, or one a robot.
    pose_error: how far a pose may be from the truth, in metres.
    """

    def __init__(
        self,
        warehouse: "Warehouse | nx.Graph[Any]",
        *,
        radius: float = Settings.radius,
        speed: ArrayLike = Settings.speed,
        acceleration: ArrayLike | None = None,
        turn_rate: ArrayLike | None = None,
        handling: float = 0.0,
        seed: int = 0,
        impact: ArrayLike = 1.0,
        pose_error: float = 0.0,
    ) -> None:
        self.warehouse = as_warehouse(warehouse)
        given = {"speed": speed, "acceleration": acceleration, "turn_rate": turn_rate}
        self._motions = {name: positive(name, v) for name, v in given.items() if v is not None}
        self._impact, self._pose_error = positive("impact", impact), pose_error
        for name, value in (("radius", radius), ("handling", handling), ("pose_error", pose_error)):
            if not (isinstance(value, Real) and 0 <= value < math.inf):
                raise InputError(f"{name} must be a number, 0 or more, not {value!r}")
        check_count("seed", seed)
        usual = Motion.usual(**{name: float(np.median(v)) for name, v in self._motions.items()})
        settings = Settings("wall", radius=radius, handling=handling, **usual._asdict())
        self._traffic = TrafficControl(self.warehouse, settings, seed=seed)
        self._members: list[Member] = []
        self._now: float | None = None
        self._needs_seating = False

    def update(
        self,
        now: float,
        nodes: Sequence[Hashable],
        poses: Sequence[Pose | None] | None,
        goals: Sequence[Sequence[Hashable]],
    ) -> list[list[Any]]:
        """For each robot, all the nodes that it may drive to after its last, in order.

        Call it several times a second. A robot is known by its place in the lists.

        now: seconds on any clock.
        nodes: the last that each has reached.
        poses: (x, y, heading), or None for robots that know their nodes only.
        goals: each robot's next stops, of which two count. With none it is idle, and makes way.
        """
        if not (isinstance(now, Real) and math.isfinite(now) and now >= (self._now or -math.inf)):
            raise InputError(f"now must be a time that is not before {self._now}, not {now!r}")
        poses = [None] * len(nodes) if poses is None else poses
        if not len(nodes) == len(poses) == len(goals):
            counts = f"{len(nodes)} nodes, {len(poses)} poses and {len(goals)} lists of goals"
            raise InputError(f"each robot needs one of each, but there are {counts}")
        numbers, stops = node_numbers(self.warehouse, "node", nodes), self._number_goals(goals)
        positions = [self._position(robot, pose) for robot, pose in enumerate(poses)]
        self._locate(numbers, now)
        for member, position, leg in zip(self._members, positions, stops, strict=True):
            self._follow(member, position, now)
            if leg != (member.goal, member.next_goal):
                # A second goal that comes to be known is no sign that the first is done.
                if leg[0] != member.goal or member.goal == member.next_goal:
                    member.leg = None if leg[0] == NO_GOAL else (member.name, now)
                member.goal, member.next_goal = leg
        self._steer(now)
        return [[self.warehouse.nodes[node] for node in m.route[1:]] for m in self._members]

    @property
    def nash_gap(self) -> float:
        """The seconds that the robots could gain in all, each changing its plan alone."""
        return self._traffic.game.nash_gap()

    @property
    def stuck(self) -> dict[int, str]:
        """The robots that cannot reach their goals, by their place in the lists, and why."""
        out = {r: m.trouble() or OFF_ROUTE for r, m in enumerate(self._members) if not m.in_service}
        return self._traffic.game.stuck() | out

    def _number_goals(self, goals: Sequence[Sequence[Hashable]]) -> list[tuple[int, int]]:
        for robot, stops in enumerate(goals):
            if isinstance(stops, str) or not isinstance(stops, Sequence):
                raise InputError(f"the goals of robot {robot} must be a list, not {stops!r}")
        first, second = (
            node_numbers(self.warehouse, what, (s[k] if len(s) > k else None for s in goals))
            for k, what in enumerate(("goal", "second goal"))
        )
        return list(zip(first, second, strict=True))

    def _position(self, robot: int, pose: Pose | None) -> Position | None:
        if pose is None:
            return None
        try:
            x, y, heading = pose
            if math.isfinite(x + y + heading):
                return Position(x, y, heading, None, self._pose_error)
        except (TypeError, ValueError):
            pass
        raise InputError(f"the pose of robot {robot} must be (x, y, heading), not {pose!r}")

    def _locate(self, nodes: list[int], now: float) -> None:
        traffic, members = self._traffic, self._members
        if len(nodes) != len(members):
            self._resize(len(nodes), now)
        moved = {m: node for m, node in zip(members, nodes, strict=True) if node not in m.route}
        for member, node in zip(members, nodes, strict=True):
            if member in moved:
                traffic.place(member, [], now)
            elif node != member.route[0]:
                traffic.advance(member, node, now)
        self._needs_seating |= bool(moved)
        for member, node in moved.items():
            if other := traffic.releases.obstacle_to_standing(member, node):
                where = f"robot {member.name} is on {self.warehouse.nodes[node]!r}"
                raise InputError(f"{where}, in the space of robot {other.name}")
            traffic.place(member, [node], now)

    def _resize(self, robots: int, now: float) -> None:
        impacts = for_each("impact", self._impact, robots)
        motions = {name: for_each(name, values, robots) for name, values in self._motions.items()}
        while len(self._members) > robots:
            self._traffic.releases.mark_stray(self._members[-1], None)
            self._traffic.place(self._members.pop(), [], now)
        for robot in range(len(self._members), robots):
            motion = Motion.usual(**{name: float(v[robot]) for name, v in motions.items()})
            self._members.append(Member(str(robot), impact=float(impacts[robot]), motion=motion))
        self._needs_seating = True

    def _follow(self, member: Member, position: Position | None, now: float) -> None:
        if self._needs_seating:
            self._seat(now)
        on_route = position is None or self._traffic.follow(member, position, now)
        place = None if on_route or position is None else (position.x, position.y)
        if place != member.stray_at:
            self._traffic.releases.mark_stray(member, place)
            self._needs_seating = True

    def _seat(self, now: float) -> None:
        members, self._needs_seating = list(self._members), False
        open_lanes = np.ones((1, len(self.warehouse.lanes.head)), bool)
        out = (member for member in members if not member.in_service)
        open_lanes[0, self._traffic.releases.lanes_blocked_by(out)] = False
        self._traffic.seat(members, np.zeros(len(members), np.int32), open_lanes, now)

    def _steer(self, now: float) -> None:
        traffic, period = self._traffic, 0.0 if self._now is None else now - self._now
        self._now = now
        if traffic.find_stalls(now) or self._needs_seating:
            self._seat(now)
        traffic.observe(now)
        traffic.game.begin_replan(measuring=False)
        while traffic.game.think():
            pass
        traffic.release(period, now)
