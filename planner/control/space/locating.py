"""From a report to a node of the graph."""

import math

import numpy as np

from msgs.driving import SNAP_METRES, Report
from msgs.errors import RefusedError
from planner.maps import Warehouse
from planner.maps.analysis.geometry import distance_to_segments


def reported_node(warehouse: Warehouse, report: Report, route: list[int]) -> int:
    """The node that a robot names, or that its pose lies at or, on its own route, has passed."""
    if report.node is not None:
        if report.node >= len(warehouse.names):
            raise RefusedError("malformed", f"the floor has no node number {report.node}")
        return report.node
    if report.pose is None:
        raise RefusedError("malformed", "a report needs a node or a pose")
    pose, positions = np.array(report.pose), warehouse.positions
    if len(route) > 1:
        off_route = distance_to_segments(pose, positions[route[:-1]], positions[route[1:]])
        if off_route.min() <= SNAP_METRES:
            return route[int(off_route.argmin())]
    distances = np.linalg.norm(positions - pose, axis=1)
    nearest = int(distances.argmin())
    if distances[nearest] > SNAP_METRES:
        raise off_graph(warehouse, report.pose, nearest)
    return nearest


def off_graph(warehouse: Warehouse, pose: tuple[float, float], nearest: int) -> RefusedError:
    distance = math.dist(pose, warehouse.positions[nearest])
    place = f"the nearest node is {warehouse.names[nearest]}, {distance:.2f} m away"
    return RefusedError("off_graph", f"({pose[0]:.2f}, {pose[1]:.2f}) is off the graph; {place}")
