"""The graph of poses and moves of one profile: where it can go, and where not."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from msgs.vehicles import Vehicle
from msgs.ways import turn
from planner.arrays import Flags, Records
from planner.maps import Warehouse
from planner.maps.analysis.memo import once_a_map
from planner.shapes.laying import lay_areas
from planner.shapes.moves import find_moves, find_poses
from planner.shapes.profiles import Profile, profile_of
from planner.shapes.sweeps import Patch
from planner.shapes.view import MapView

HEADING_ERROR = 0.1  # radians by which a robot may be off a pose, and still be on it


class PoseGraph:
    """A declared type has no move that hits a wall, or that leaves the main poses for good."""

    def __init__(self, warehouse: Warehouse, profile: Profile) -> None:
        self.profile, self.view = profile, MapView(warehouse, profile)
        self.poses = poses = find_poses(self.view)
        self._drawn = drawn = find_moves(self.view, poses)
        self.areas = lay_areas(self.view, poses, drawn)
        self._first = np.searchsorted(poses["node"], np.arange(len(warehouse.nodes) + 1))
        self._hits_wall = np.zeros(len(drawn), bool)
        if profile.is_declared:
            areas = np.array([drawn["turn_area"], drawn["lane_area"], poses["area"][drawn["head"]]])
            self._hits_wall = self.areas.hitting_walls(warehouse)[areas].any(axis=0)
        self.moves = moves = drawn[~self._hits_wall]
        ends = moves["tail"], moves["head"]
        self._matrix = csr_array((np.ones(len(moves)), ends), shape=(len(poses), len(poses)))
        part = connected_components(self._matrix, connection="strong")[1]
        sizes = np.bincount(part)
        poses["is_main"] = (part == sizes.argmax()) & (sizes.max() > 1)
        if profile.is_declared:
            leads_back = self._linked_to_main(self._matrix.T)
            self.moves = moves[leads_back[moves["head"]] | ~leads_back[moves["tail"]]]

    @cached_property
    def served(self) -> set[int]:
        """The nodes that it can reach, stop on and leave again."""
        return set(self.poses["node"][self.poses["is_main"] & self.poses["can_stop"]].tolist())

    def starts(self) -> list[tuple[int, float]]:
        """The nodes, each with a heading, from which it can drive on for good."""
        return list(self.poses[self.poses["is_main"]][["node", "heading"]].tolist())

    def why_not(self, node: int) -> str:
        """What keeps it from serving a node."""
        is_here = self.poses["node"] == node
        for end, way in (("head", "there"), ("tail", "away")):
            if node not in self.view.lanes[end]:
                return f"no lane that is open to it leads {way}"
            if len(hits := self._hits_wall[is_here[self._drawn[end]]]) and hits.all():
                return f"it does not fit between the walls on the way {way}"
        if (is_here & self.poses["is_main"]).any():
            return "it cannot arrive with the heading that is needed there, and may not turn"
        is_reached = (is_here & self._linked_to_main(self._matrix)).any()
        cause = "its lanes" if self.view.may_turn.all() else "the turns that it may make"
        cause += " and the walls" if self._hits_wall.any() else ""
        return f"with {cause}, it cannot {'get out again' if is_reached else 'get there'}"

    def pose_at(self, node: int, heading: float | None) -> int:
        """The pose of a robot that is found on a node."""
        *poses, anyway = range(self._first[node], self._first[node + 1])
        is_main = self.poses["is_main"]
        if self.profile.is_vague:
            return anyway
        if heading is not None:
            poses = [pose for pose in poses if off(self.poses[pose], heading) <= HEADING_ERROR]
            poses.sort(key=lambda pose: (not is_main[pose], off(self.poses[pose], heading)))
            return poses[0] if poses else anyway
        # A vehicle that cannot turn here has only the headings with which lanes bring it.
        main = [pose for pose in poses if is_main[pose]]
        return main[0] if len(main) == 1 and not self.view.may_turn[node] else anyway

    def standing_on(self, node: int) -> list[Patch]:
        """The floor that it may take when it stays on a node."""
        poses, spot = self.poses[self._first[node] : self._first[node + 1]], self.view.points[node]
        headings = (None if p["spread"] else float(p["heading"]) for p in poses[poses["is_main"]])
        level = int(self.view.warehouse.level_of[node])
        return [Patch(self.profile, spot, spot, heading, level) for heading in headings]

    def under(self, patch: Patch) -> list[int]:
        """The nodes on which it may overlap a patch."""
        is_under = np.isin(self.poses["area"], self.areas.under(patch))
        return list(self.poses["node"][is_under & self.poses["is_main"]].tolist())

    def _linked_to_main(self, matrix: csr_array) -> Flags:
        linked, is_main = np.zeros(len(self.poses), bool), self.poses["is_main"]
        if is_main.any():
            linked[breadth_first_order(matrix, is_main.argmax())[0]] = True
        return linked


def off(pose: Records, heading: float) -> float:
    """The angle by which a heading lies outside a pose."""
    half = float(pose["spread"]) / 2
    return max(abs(turn(float(pose["heading"]) + half, heading)) - abs(half), 0.0)


@once_a_map
def graph_for(warehouse: Warehouse, profile: Profile) -> PoseGraph:
    return PoseGraph(warehouse, profile)


def pose_graph(warehouse: Warehouse, vehicle: Vehicle) -> PoseGraph:
    """Of a type that the site declares."""
    return graph_for(warehouse, profile_of(warehouse, vehicle))
