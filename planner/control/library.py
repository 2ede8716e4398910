"""Traffic in real time as a library: positions and goals go in, and releases come out."""

import math
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from msgs.driving import HOLDING_POINTS, UNDERSTOOD, Position, Report
from msgs.errors import InputError
from msgs.motion import Motion
from msgs.vehicles import Vehicle
from planner.arguments import as_warehouse, check_count, for_each, node_numbers, positive
from planner.control.member import Member
from planner.control.sessions import Session
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.control.space.reservation import Reservation
from planner.control.traffic import TrafficControl
from planner.fleet.realtime.tracking import Aim
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.site import Site
from planner.shapes.profiles import Traits
from planner.solver import NO_GOAL
from planner.tuning import Tuning

Pose = Sequence[float]

OFF_ROUTE = "its pose is off its route"


class Controller:
    """Releases lanes to robots that accelerate, turn, work and get held up.

    vehicles: each robot's `Vehicle`, or one for all. The next four are for robots with none.
    radius: of a disc that covers any robot, in metres.
    speed, acceleration, turn_rate: in metres, seconds and radians; one number, or one a robot.
    handling: the seconds that a stop is taken to last, until some have been seen.
    impact: how much a robot's lost time counts; one number, or one a robot.
    pose_error: how far a pose may be from the truth, in metres.
    """

    _tuning = Tuning()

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
        vehicles: Vehicle | Sequence[Vehicle | None] | None = None,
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
        self._vehicles, types = vehicles, _types_among(vehicles)
        self._settings = settings = Settings(
            "wall", radius=radius, handling=handling, vehicles=types, **usual._asdict()
        )
        self._closures = Closures(self.warehouse, Journal())
        self._traffic = TrafficControl(Site(self.warehouse), settings, seed, self._tuning)
        self._members: list[Member] = []
        self._aims: list[Aim] = []
        self._now: float | None = None
        self._updates, self._needs_seating = 0, False

    def update(
        self,
        now: float,
        nodes: Sequence[Hashable],
        poses: Sequence[Pose | None] | None,
        goals: Sequence[Sequence[Hashable]],
        loaded: Sequence[bool] | None = None,
    ) -> list[list[Any]]:
        """For each robot, all the nodes that it may drive to after its last, in order.

        Call it several times a second. A robot is known by its place in the lists.

        now: seconds on any clock.
        nodes: the last that each has reached.
        poses: (x, y, heading), or None for robots that know their nodes only.
        goals: each robot's next stops, of which two count. With none it is idle, and makes way.
        loaded: whether each carries a load, where the map or its type makes that matter.
        """
        if not (isinstance(now, Real) and math.isfinite(now) and now >= (self._now or -math.inf)):
            raise InputError(f"now must be a time that is not before {self._now}, not {now!r}")
        poses = [None] * len(nodes) if poses is None else poses
        if not len(nodes) == len(poses) == len(goals):
            counts = f"{len(nodes)} nodes, {len(poses)} poses and {len(goals)} lists of goals"
            raise InputError(f"each robot needs one of each, but there are {counts}")
        if loaded is not None and len(loaded) != len(nodes):
            raise InputError(f"there are {len(loaded)} loads for {len(nodes)} robots")
        numbers, stops = node_numbers(self.warehouse, "node", nodes), self._number_goals(goals)
        positions = [self._position(robot, pose) for robot, pose in enumerate(poses)]
        if len(nodes) != len(self._members):
            self._resize(len(nodes))
        for member, carries in zip(self._members, () if loaded is None else loaded, strict=False):
            member.assignment.loaded = bool(carries)
        self._locate(numbers, positions, now)
        self._aims = [_renewed(aim, *leg, now) for aim, leg in zip(self._aims, stops, strict=True)]
        self._steer(now)
        return [[self.warehouse.nodes[node] for node in m.route[1:]] for m in self._members]

    @property
    def nash_gap(self) -> float:
        """The seconds that robots could gain in the guiding game, each changing its way alone."""
        return self._traffic.game.nash_gap

    @property
    def arrivals(self) -> list[tuple[float, float, float]]:
        """When each robot will be at its first stop, at the 10th, 50th and 90th percentile.

        They are on the clock of `now`, and infinite for a robot with no goal or no way there.
        """
        now = self._now or 0.0
        return [(now + a, now + b, now + c) for a, b, c in self._traffic.game.arrivals().tolist()]

    @property
    def stuck(self) -> dict[int, str]:
        """The robots that cannot reach their goals, by their place in the lists, and why."""
        stuck = {int(member.name): str(why) for member, why in self._traffic.stuck().items()}
        for seat, member in enumerate(self._members):
            if why := member.holdup:
                stuck[seat] = OFF_ROUTE if why.kind == "off_route" else str(why)
        return stuck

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

    def _locate(self, nodes: list[int], positions: list[Position | None], now: float) -> None:
        """A robot in another's space reports again, since the other may have left it by then."""
        pending = [*zip(self._members, nodes, positions, strict=True)]
        for is_last_try in (False, True):
            self._updates, reports, pending = self._updates + 1, pending, []
            for member, node, position in reports:
                stray_at = member.reservation.stray_at
                report = Report(member.name, "", self._updates, 0, node, position=position)
                was_placed, _, _, why = self._traffic.report(member, report, now)
                self._needs_seating |= was_placed or stray_at != member.reservation.stray_at
                if why and why.kind == "occupied":
                    pending.append((member, node, position))
                    if is_last_try:
                        where = f"robot {member.name} is on {self.warehouse.nodes[node]!r}"
                        raise InputError(f"{where}, in the space of robot {why.subject[1]}")

    def _resize(self, robots: int) -> None:
        impacts = for_each("impact", self._impact, robots)
        motions = {name: for_each(name, values, robots) for name, values in self._motions.items()}
        vehicles = (
            self._vehicles if isinstance(self._vehicles, Sequence) else [self._vehicles] * robots
        )
        if len(vehicles) != robots:
            raise InputError(f"there are {len(vehicles)} vehicles for {robots} robots")
        while len(self._members) > robots:
            self._traffic.remove(self._members.pop())
            self._aims.pop()
        for robot in range(len(self._members), robots):
            motion = Motion.usual(**{name: float(v[robot]) for name, v in motions.items()})
            disc = replace(self._settings.vehicle(None), **motion._asdict())
            session = Session(disc, Traits(understands=(HOLDING_POINTS,)))
            if vehicle := vehicles[robot]:
                session = Session(vehicle, Traits(vehicle.name, UNDERSTOOD))
            self._members.append(Member(str(robot), session, Reservation(str(robot))))
            self._traffic.fit(self._members[-1])
            self._aims.append(Aim(weight=float(impacts[robot])))
        self._needs_seating = True

    def _steer(self, now: float) -> None:
        traffic, period = self._traffic, 0.0 if self._now is None else now - self._now
        self._now = now
        if traffic.review(now) or self._needs_seating:
            members, self._needs_seating = list(self._members), False
            rows, open_lanes = self._closures.access([(m.name, m.vehicle) for m in members])
            for member, row in zip(members, rows.tolist(), strict=True):
                member.assignment.access = row
            traffic.seat(members, open_lanes, now)
        traffic.observe(now, self._aims)
        traffic.game.begin_replan()
        while traffic.game.think():
            pass
        traffic.release(period, now)


def _types_among(vehicles: Vehicle | Sequence[Vehicle | None] | None) -> tuple[Vehicle, ...]:
    types: dict[str, Vehicle] = {}
    for vehicle in vehicles if isinstance(vehicles, Sequence) else [vehicles]:
        if not isinstance(vehicle, Vehicle | None):
            raise InputError(f"vehicles must be of the class Vehicle, not {vehicle!r}")
        if vehicle and types.setdefault(vehicle.name, vehicle) != vehicle:
            raise InputError(f"two vehicle types that differ are named {vehicle.name!r}")
    return tuple(types.values())


def _renewed(aim: Aim, goal: int, next_goal: int, now: float) -> Aim:
    if (goal, next_goal) == (aim.goal, aim.next_goal):
        return aim
    # A second goal that comes to be known is no sign that the first is done.
    is_new_leg = goal != aim.goal or aim.goal == aim.next_goal
    leg = aim.leg if not is_new_leg else None if goal == NO_GOAL else (now,)
    return aim._replace(goal=goal, next_goal=next_goal, leg=leg)
