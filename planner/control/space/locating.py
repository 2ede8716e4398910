"""From a report to a node or a lane of the graph."""

import math

import numpy as np

from msgs.driving import SNAP_METRES, Report
from msgs.errors import RefusedError
from planner.holdups import Holdup
from planner.maps import Warehouse
from planner.maps.analysis.geometry import LaneGeometry, Segment, distance_to_segments
from planner.maps.values import shown, some

Point = tuple[float, float]


class LostError(RefusedError):
    """A pose cannot be placed on the graph."""

    def __init__(self, pose: Point, why: Holdup) -> None:
        super().__init__("off_graph", str(why))
        self.pose, self.why = pose, why


class Locator:
    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse

    def level(self, report: Report, route: list[int]) -> int | None:
        """The level of a report's pose. A robot that does not say is taken to be on its own."""
        levels = self._warehouse.levels
        if report.node is not None or report.pose is None:
            return None
        if len(levels) == 1:
            return 0
        if report.level in levels:
            return levels.index(report.level)
        own = set(self._warehouse.level_of[route].tolist())
        if report.level is None and len(own) == 1:
            return int(own.pop())
        raise LostError(report.pose, Holdup("no_level", (some([*map(shown, levels)]),)))

    def node(self, report: Report, route: list[int], level: int | None = None) -> int:
        """The node that a robot names, or that its pose lies at or has passed on its route."""
        if report.node is not None:
            if report.node >= len(self._warehouse.names):
                raise RefusedError("malformed", f"the floor has no node number {report.node}")
            return report.node
        if report.pose is None:
            raise RefusedError("malformed", "a report needs a node or a pose")
        pose, positions = np.array(report.pose), self._warehouse.positions
        elsewhere = np.where(self._warehouse.level_of == (level or 0), 0, np.inf)
        if len(route) > 1:
            off_route = distance_to_segments(pose, positions[route[:-1]], positions[route[1:]])
            off_route += elsewhere[route[:-1]]
            if off_route.min() <= SNAP_METRES:
                return route[int(off_route.argmin())]
        distances = np.linalg.norm(positions - pose, axis=1) + elsewhere
        nearest = int(distances.argmin())
        if distances[nearest] > SNAP_METRES:
            raise self._off_graph(report.pose, nearest)
        return nearest

    def check_covered(
        self, geometry: LaneGeometry, pose: Point, node: int, level: int | None
    ) -> None:
        """Reserving a node must keep others as clear of the pose as of the node."""
        covered = geometry.lanes_near(self._warehouse.positions[node], level)
        if not set(geometry.lanes_near(np.array(pose), level)) <= set(covered):
            raise self._off_graph(pose, node)

    def lanes_along(self, geometry: LaneGeometry, way: Segment) -> set[int]:
        """The lanes that cannot be driven while a robot may be anywhere on a way."""
        lanes, positions, (start, end) = self._warehouse.lanes, self._warehouse.positions, way
        point, points = np.array([start.real, start.imag]), positions @ [1, 1j]
        gaps = distance_to_segments(point, positions[lanes.tail], positions[lanes.head])
        near = np.flatnonzero(gaps <= abs(end - start) + geometry.reach + SNAP_METRES).tolist()
        ends = {n: (complex(points[lanes.tail[n]]), complex(points[lanes.head[n]])) for n in near}
        return {lane for lane in near if geometry.too_close(way, ends[lane])}

    def lanes_under(self, geometry: LaneGeometry, pose: Point) -> list[int]:
        """The lanes whose space covers a drive from a pose to their head, the shortest first."""
        lanes, positions, spot = self._warehouse.lanes, self._warehouse.positions, complex(*pose)
        gaps = distance_to_segments(np.array(pose), positions[lanes.tail], positions[lanes.head])
        drives = {}
        for lane in np.flatnonzero(gaps <= SNAP_METRES).tolist():
            tail, head = (complex(*positions[ends[lane]]) for ends in (lanes.tail, lanes.head))
            needed, held = (self.lanes_along(geometry, (at, head)) for at in (spot, tail))
            if needed <= held:
                drives[lane] = round(float(gaps[lane]), 3), abs(head - spot)
        return sorted(drives, key=drives.__getitem__)

    def _off_graph(self, pose: Point, nearest: int) -> LostError:
        name, spot = self._warehouse.names[nearest], self._warehouse.positions[nearest]
        return LostError(pose, Holdup("off_graph", (*pose, name, math.dist(pose, spot))))
