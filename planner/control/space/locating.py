"""From a report to a node or a lane of the graph."""

import math

import numpy as np

from msgs.driving import SNAP_METRES, Report
from msgs.errors import RefusedError
from msgs.ways import turn
from planner.control.space.reservation import Reservation
from planner.holdups import Holdup
from planner.maps import Warehouse
from planner.maps.values import shown, some
from planner.shapes.poses import HEADING_ERROR
from planner.shapes.profiles import Profile
from planner.shapes.roadmap import Roadmap
from planner.shapes.sweeps import Patch

Point = tuple[float, float]


class LostError(RefusedError):
    """A pose cannot be placed on the graph."""

    def __init__(self, pose: Point, why: Holdup) -> None:
        super().__init__("off_graph", str(why))
        self.pose, self.why = pose, why


class Locator:
    """Lockstep has no roadmap, and needs none of the methods that take one."""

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

    def node(self, report: Report, level: int | None = None, *, own_only: bool = False) -> int:
        """The node that a robot names, or that its pose lies at: perhaps one of the map's own."""
        points = self._warehouse.holding_points if own_only else range(0)
        if report.node is not None:
            if report.node >= len(self._warehouse.names):
                raise RefusedError("malformed", f"the floor has no node number {report.node}")
            if report.node in points:
                x, y = self._warehouse.positions[report.node].tolist()
                raise LostError((x, y), Holdup("on_point", (self._warehouse.names[report.node],)))
            return report.node
        if report.pose is None:
            raise RefusedError("malformed", "a report needs a node or a pose")
        elsewhere = np.where(self._warehouse.level_of == (level or 0), 0, np.inf)
        distances = np.linalg.norm(self._warehouse.positions - report.pose, axis=1) + elsewhere
        distances[points.start : points.stop] = np.inf
        nearest = int(distances.argmin())
        if distances[nearest] > SNAP_METRES:
            raise self._off_graph(report.pose, nearest)
        return nearest

    def node_passed(
        self, roadmap: Roadmap, own: Reservation, pose: Point, level: int
    ) -> int | None:
        """The tail of the lane of its release that a robot is on, if it is on one."""
        gaps = [
            (path.nearest(complex(*pose))[1], number)
            for number, move in enumerate(own.moves)
            for path in roadmap.paths(move)
            if self._warehouse.level_of[own.route[number]] == level
        ]
        gap, number = min(gaps, default=(math.inf, 0))
        return own.route[number] if gap <= SNAP_METRES else None

    def check_covered(self, roadmap: Roadmap, found: Patch, node: int) -> None:
        """Reserving a node must keep others as clear of the robot as if it stood right there."""
        spot = complex(*self._warehouse.positions[node])
        if not _covers(roadmap, found._replace(start=spot, end=spot), found):
            raise self._off_graph((found.start.real, found.start.imag), node)

    def moves_under(self, roadmap: Roadmap, profile: Profile, found: Patch) -> list[int]:
        """The moves whose floor covers a drive from where a robot is found to their head.

        The nearest come first, and then the shortest.
        """
        moves, spot, drives = roadmap.moves, found.start, {}
        is_near = np.isin(
            moves["lane_area"], roadmap.areas.under(found._replace(margin=SNAP_METRES))
        )
        is_near &= roadmap.of_move == roadmap.profiles.index(profile)
        is_near &= moves["turn_area"] == moves["start_area"]
        for move in np.flatnonzero(is_near).tolist():
            for path in roadmap.paths(move):
                (metres, gap), head = path.nearest(spot), path.poses[-1].spot
                on_path, heading = path.pose(metres)
                is_straight, facing = len(path.poses) == 2, found.heading
                may_turn = profile.faces_any_way
                is_askew = facing is None or abs(turn(heading, facing)) > HEADING_ERROR
                if gap > SNAP_METRES or (is_askew and not may_turn):
                    continue
                ends = (path.poses[0].spot, head) if is_straight else (on_path, on_path)
                held = Patch(profile, *ends, heading, found.level)
                if _covers(roadmap, held, found._replace(end=head if is_straight else spot)):
                    drives[move] = round(gap, 3), path.length - metres
        return sorted(drives, key=drives.__getitem__)

    def _off_graph(self, pose: Point, nearest: int) -> LostError:
        name, spot = self._warehouse.names[nearest], self._warehouse.positions[nearest]
        return LostError(pose, Holdup("off_graph", (*pose, name, math.dist(pose, spot))))


def _covers(roadmap: Roadmap, held: Patch, needed: Patch) -> bool:
    """Whether one patch is in the way of every lane that another is in the way of."""
    uncovered = np.setdiff1d(roadmap.areas.under(needed), roadmap.areas.under(held))
    return not np.isin(uncovered, roadmap.moves["lane_area"]).any()
