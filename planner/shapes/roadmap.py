"""The pose graphs of all the profiles on a floor, numbered as one, with their conflicts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from msgs.ways import Path
from planner.arrays import Ints, Records, offsets
from planner.maps import Warehouse
from planner.maps.analysis.memo import once_a_map
from planner.shapes.areas import Areas
from planner.shapes.conflicts import Conflicts
from planner.shapes.poses import graph_for
from planner.shapes.profiles import Profile


class Roadmap:
    """It does not change. One with more profiles keeps the numbers of poses, moves and areas."""

    def __init__(self, warehouse: Warehouse, profiles: Sequence[Profile]) -> None:
        self.warehouse, self.profiles = warehouse, tuple(profiles)
        self.graphs = graphs = [graph_for(warehouse, profile) for profile in profiles]
        self._first_pose = offsets([len(graph.poses) for graph in graphs])
        first_area = offsets([len(graph.areas) for graph in graphs])
        self.poses: Records = np.concatenate([graph.poses for graph in graphs])
        self.moves: Records = np.concatenate([graph.moves for graph in graphs])
        self.areas = Areas.joined([graph.areas for graph in graphs])
        # The number of each one's profile.
        self.of_pose = np.repeat(np.arange(len(graphs)), np.diff(self._first_pose))
        self.of_move = np.repeat(np.arange(len(graphs)), [len(graph.moves) for graph in graphs])
        self.poses["area"] += first_area[self.of_pose]
        for fields, firsts in (
            (("tail", "head"), self._first_pose),
            (("turn_area", "start_area", "lane_area"), first_area),
        ):
            for field in fields:
                self.moves[field] += firsts[self.of_move]
        self._paths: dict[int, list[Path]] = {}
        # The moves out of pose p are first_move[p] up to first_move[p + 1].
        self.first_move = offsets(np.bincount(self.moves["tail"], minlength=len(self.poses)))

    @cached_property
    def conflicts(self) -> Conflicts:
        starts, ends = np.full((2, len(self.areas)), -1, np.int32)
        starts[self.moves["lane_area"]] = self.moves["start_area"]
        ends[self.moves["lane_area"]] = self.poses["area"][self.moves["head"]]
        return Conflicts(self.areas, starts, ends)

    @cached_property
    def move_areas(self) -> Ints:
        """For each move, the areas of its turn, its lane and its head."""
        heads = self.poses["area"][self.moves["head"]]
        return np.stack([self.moves["turn_area"], self.moves["lane_area"], heads], axis=1)

    def including(self, profile: Profile) -> "Roadmap":
        if profile in self.profiles:
            return self
        return roadmap_for(self.warehouse, (*self.profiles, profile))

    def pose_at(self, profile: Profile, node: int, heading: float | None) -> int:
        """The pose of a robot that is found on a node."""
        number = self.profiles.index(profile)
        return int(self._first_pose[number] + self.graphs[number].pose_at(node, heading))

    def is_askew(self, pose: int) -> bool:
        """Whether a robot has no move for want of a heading that fits a lane."""
        graph, (node, is_any) = (
            self.graphs[self.of_pose[pose]],
            self.poses[["node", "is_any"]][pose].item(),
        )
        return bool(is_any and not graph.view.may_turn[node] and not graph.profile.is_vague)

    def move(self, pose: int, lane: int) -> int | None:
        """The move along a lane from a pose, if there is one."""
        first, end = self.first_move[pose : pose + 2].tolist()
        lanes = self.moves["lane"][first:end].tolist()
        return first + lanes.index(lane) if lane in lanes else None

    def paths(self, move: int) -> list[Path]:
        """Those that a robot may take on a move."""
        if move not in self._paths:
            self._paths[move] = self.graphs[self.of_move[move]].view.paths(
                int(self.moves["lane"][move])
            )
        return self._paths[move]


@once_a_map
def roadmap_for(warehouse: Warehouse, profiles: tuple[Profile, ...]) -> Roadmap:
    return Roadmap(warehouse, profiles)
