"""The floor that a vehicle really covers, by many outlines. It shares no code with the planner."""

import cmath
import math
from itertools import pairwise

import shapely

from msgs.ways import Path, Way, turn


def path_of(warehouse, vehicle, tail, head):
    way = dict(warehouse.rules(vehicle.name or None).ways).get(warehouse.lane(tail, head), Way())
    return Path(*(complex(*warehouse.positions[node]) for node in (tail, head)), way)


def poses_along(paths, spot, heading, driven=0.0):
    """From a pose, or from so many metres along the first path, with a turn before each path."""
    poses = [paths[0].pose(driven) if driven else (spot, heading)]
    for number, path in enumerate(paths):
        start = driven if number == 0 else 0.0
        if not start:
            (spot, heading), angle = poses[-1], turn(poses[-1][1], path.poses[0].heading)
            angle = math.tau if abs(angle) > math.radians(160) else angle
            poses += [(spot, heading + angle * k / 60) for k in range(61)]
        count = math.ceil((path.length - start) / 0.1) or 1
        poses += [path.pose(start + (path.length - start) * k / count) for k in range(count + 1)]
    return poses


def covered(vehicle, poses):
    """Without its rounding."""
    if vehicle.corners == [0]:
        points = [(spot.real, spot.imag) for spot, _ in poses]
        return shapely.union_all(
            [shapely.MultiPoint(two).convex_hull for two in pairwise(points + points[-1:])]
        )
    outlines = (
        [spot + c * cmath.rect(1, heading) for c in vehicle.corners] for spot, heading in poses
    )
    return shapely.GeometryCollection(
        [shapely.Polygon([(c.real, c.imag) for c in o]) for o in outlines]
    )


def gap(one, its_floor, other, their_floor):
    """Between two vehicles on what each covers; below 0 if they overlap."""
    metres = its_floor.distance(their_floor) - one.rounding - other.rounding
    return metres if metres or one.rounding + other.rounding else -1.0
