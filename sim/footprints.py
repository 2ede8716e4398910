"""The outlines of robots and of the floor that is reserved for them, to be drawn."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from msgs.driving import Floor, Hello
from msgs.vehicles import Vehicle
from msgs.ways import Pose, turn
from planner.arrays import Floats
from sim.robots.rules import TypeRules

FINE_RADIANS, FINE_METRES = math.radians(6), 0.02  # as fine as a picture shows
PROGRESS_METRES = 0.1  # a robot is taken to free its lane in pieces of this length
REMEMBERED_SWEEPS = 20_000


class Footprints:
    """An outline is an array of points. Nodes are numbers."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.reach = max((vehicle.reach for vehicle in floor.vehicles), default=0.0)
        self._types: dict[str | None, TypeRules] = {}
        self._bodies: dict[str, tuple[str | None, Vehicle]] = {}
        self._lane = lru_cache(REMEMBERED_SWEEPS)(self._sweep_lane)
        self._turn = lru_cache(REMEMBERED_SWEEPS)(self._sweep_turn)

    def meet(self, hello: Hello) -> None:
        """A robot has its type's outline or, if the floor has no such type, the one it states."""
        vehicle = self._rules(hello.vehicle).vehicle
        if hello.footprint and vehicle not in self._floor.vehicles:
            try:
                vehicle = Vehicle(vehicle.name, footprint=hello.footprint)
            except ValueError:  # the planner has refused it
                return
        self._bodies[hello.robot] = hello.vehicle, vehicle

    def vehicle(self, robot: str) -> Vehicle:
        return self._body(robot)[1]

    def is_declared(self, robot: str) -> bool:
        return self.vehicle(robot) in self._floor.vehicles

    def is_disc(self, robot: str) -> bool:
        return len(self.vehicle(robot).corners) == 1

    def outline(self, robot: str, pose: Pose) -> Floats:
        """A disc's is its centre."""
        return _points(_placed(self.vehicle(robot), pose))

    def track(self, robot: str, spot: complex, route: Sequence[int]) -> Floats:
        """The line that its origin follows, from a spot on the first lane of a route."""
        rules, line = self._rules(self._body(robot)[0]), [spot]
        for k, lane in enumerate(pairwise(self._on_one_level(route))):
            path = rules.path(*lane)
            past = 0.0 if k else path.nearest(spot)[0]
            line += [p.spot for p, m in zip(path.poses, path.metres, strict=True) if m > past]
        return _points(line)

    def reserved(self, robot: str, pose: Pose, route: Sequence[int]) -> list[Floats]:
        """Pieces of the floor that it has yet to sweep on a route, turns included."""
        (name, vehicle), heading, pieces = self._body(robot), pose.heading, []
        for k, (tail, head) in enumerate(pairwise(self._on_one_level(route))):
            path = self._rules(name).path(tail, head)
            past = 0 if k else int(path.nearest(pose.spot)[0] / PROGRESS_METRES)
            angle = turn(heading, path.poses[0].heading)
            if abs(angle) > FINE_RADIANS and not (past or self.is_disc(robot)):
                turning = self._turn(vehicle, round(heading, 2), round(angle, 2))
                pieces += [piece + _points([path.poses[0].spot]) for piece in turning]
            pieces += self._lane(name, vehicle, tail, head, past)
            heading = path.poses[-1].heading
        return pieces

    def _body(self, robot: str) -> tuple[str | None, Vehicle]:
        return self._bodies.get(robot) or (None, self._rules(None).vehicle)

    def _rules(self, name: str | None) -> TypeRules:
        if name not in self._types:
            self._types[name] = TypeRules(self._floor, name)
        return self._types[name]

    def _on_one_level(self, route: Sequence[int]) -> Sequence[int]:
        levels = list(map(self._floor.level, route))
        return route[: next((k for k, at in enumerate(levels) if at != levels[0]), None)]

    def _sweep_lane(
        self, name: str | None, vehicle: Vehicle, tail: int, head: int, past: int
    ) -> list[Floats]:
        path = self._rules(name).path(tail, head)
        poses = [path.pose(past * PROGRESS_METRES)]
        for pose, metres in zip(path.poses, path.metres, strict=True):
            bends = abs(turn(poses[-1].heading, pose.heading)) > FINE_RADIANS / 2
            if metres > past * PROGRESS_METRES and (bends or len(vehicle.corners) == 1):
                poses.append(pose)
        return _sweep(vehicle, [*poses, path.poses[-1]]) if path.length else []

    def _sweep_turn(self, vehicle: Vehicle, heading: float, angle: float) -> list[Floats]:
        shares = np.linspace(0, 1, 2 + int(abs(angle) / FINE_RADIANS))
        return _sweep(vehicle, [Pose(0, heading + share * angle) for share in shares])


def joined(pieces: list[Floats]) -> list[Floats]:
    """The outlines of what the pieces cover together."""
    return _rings(shapely.union_all([shapely.Polygon(piece).buffer(0) for piece in pieces]))


def _sweep(vehicle: Vehicle, poses: list[Pose]) -> list[Floats]:
    pairs = [_points(_placed(vehicle, a) + _placed(vehicle, b)) for a, b in pairwise(poses)]
    swept = shapely.union_all(shapely.convex_hull(shapely.multipoints(pairs)))
    return _rings(swept.buffer(vehicle.rounding + vehicle.margin, quad_segs=4))


def _rings(area: shapely.Geometry) -> list[Floats]:
    parts = shapely.get_parts(shapely.simplify(area, FINE_METRES))
    return [shapely.get_coordinates(part.exterior) for part in parts if not part.is_empty]


def _placed(vehicle: Vehicle, pose: Pose) -> list[complex]:
    return [pose.spot + cmath.rect(1, pose.heading) * corner for corner in vehicle.corners]


def _points(spots: list[complex]) -> Floats:
    return np.array(spots, complex).view(float).reshape(-1, 2)
