"""From a report to a node or a lane of the graph."""

import math

import numpy as np

from msgs.driving import SNAP_METRES, Report
from msgs.errors import RefusedError
from planner.maps import Warehouse
from planner.maps.analysis.geometry import LaneGeometry, Segment, distance_to_segments
from planner.maps.values import shown, some


def reported_level(warehouse: Warehouse, report: Report, route: list[int]) -> int | None:
    """The level of a report's pose. A robot that does not say is taken not to have left its own."""
    if report.node is not None or report.pose is None:
        return None
    if len(warehouse.levels) == 1:
        return 0
    if report.level in warehouse.levels:
        return warehouse.levels.index(report.level)
    own = set(warehouse.level_of[route].tolist())
    if report.level is None and len(own) == 1:
        return int(own.pop())
    levels = some([shown(level) for level in warehouse.levels])
    raise RefusedError("off_graph", f"a pose needs one of the levels {levels}")


def reported_node(
    warehouse: Warehouse, report: Report, route: list[int], level: int | None = None
) -> int:
    """The node that a robot names, or that its pose lies at or, on its own route, has passed."""
    if report.node is not None:
        if report.node >= len(warehouse.names):
            raise RefusedError("malformed", f"the floor has no node number {report.node}")
        return report.node
    if report.pose is None:
        raise RefusedError("malformed", "a report needs a node or a pose")
    pose, positions = np.array(report.pose), warehouse.positions
    elsewhere = np.where(warehouse.level_of == (level or 0), 0, np.inf)
    if len(route) > 1:
        off_route = distance_to_segments(pose, positions[route[:-1]], positions[route[1:]])
        off_route += elsewhere[route[:-1]]
        if off_route.min() <= SNAP_METRES:
            return route[int(off_route.argmin())]
    distances = np.linalg.norm(positions - pose, axis=1) + elsewhere
    nearest = int(distances.argmin())
    if distances[nearest] > SNAP_METRES:
        raise off_graph(warehouse, report.pose, nearest)
    return nearest


def off_graph(warehouse: Warehouse, pose: tuple[float, float], nearest: int) -> RefusedError:
    distance = math.dist(pose, warehouse.positions[nearest])
    place = f"the nearest node is {warehouse.names[nearest]}, {distance:.2f} m away"
    return RefusedError("off_graph", f"({pose[0]:.2f}, {pose[1]:.2f}) is off the graph; {place}")


def lanes_along(warehouse: Warehouse, geometry: LaneGeometry, way: Segment) -> set[int]:
    """The lanes that cannot be driven while a robot may be anywhere on a way."""
    lanes, positions, (start, end) = warehouse.lanes, warehouse.positions, way
    point, points = np.array([start.real, start.imag]), positions @ [1, 1j]
    gaps = distance_to_segments(point, positions[lanes.tail], positions[lanes.head])
    near = np.flatnonzero(gaps <= abs(end - start) + geometry.reach + SNAP_METRES).tolist()
    ends = {n: (complex(points[lanes.tail[n]]), complex(points[lanes.head[n]])) for n in near}
    return {lane for lane in near if geometry.too_close(way, ends[lane])}


def lanes_under(
    warehouse: Warehouse, geometry: LaneGeometry, pose: tuple[float, float]
) -> list[int]:
    """The lanes whose space covers a drive from a pose to their head, the shortest drive first."""
    lanes, positions, spot = warehouse.lanes, warehouse.positions, complex(*pose)
    gaps = distance_to_segments(np.array(pose), positions[lanes.tail], positions[lanes.head])
    drives = {}
    for lane in np.flatnonzero(gaps <= SNAP_METRES).tolist():
        tail, head = complex(*positions[lanes.tail[lane]]), complex(*positions[lanes.head[lane]])
        needed, held = (lanes_along(warehouse, geometry, (at, head)) for at in (spot, tail))
        if needed <= held:
            drives[lane] = round(float(gaps[lane]), 3), abs(head - spot)
    return sorted(drives, key=drives.__getitem__)
