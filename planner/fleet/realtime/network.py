"""The roadmap as the game in seconds sees it."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from msgs.motion import SHARP_BEND, Motion
from planner.arrays import Flags, Ints
from planner.fleet.jams.pairs import deadlocked_pairs
from planner.fleet.moves import MoveGraph, number_moves
from planner.fleet.realtime.kernels.board import MOVE, NO_STOP, POSE
from planner.fleet.realtime.resources import Resources
from planner.maps.analysis.structure import cut_nodes, dead_ends, spur, stretches
from planner.maps.resources import Resource, lanes_through
from planner.maps.warehouse import Lanes
from planner.shapes.roadmap import Roadmap


class Network:
    """The arrays of a `Board` that rest on the map and on the shapes of the robots."""

    def __init__(self, roadmap: Roadmap, shared: Sequence[Resource]) -> None:
        self.roadmap, warehouse, given = roadmap, roadmap.warehouse, roadmap.moves
        self.poses = poses = np.zeros(len(roadmap.poses), POSE)
        poses["node"] = roadmap.poses["node"]
        poses["stop"] = np.where(roadmap.poses["can_stop"], poses["node"], NO_STOP)
        poses["first"], poses["end"] = roadmap.first_move[:-1], roadmap.first_move[1:]
        self.moves = moves = np.zeros(len(given), MOVE)
        for field in ("tail", "head", "lane", "entry", "exit", "backward", "length", "speed_limit"):
            moves[field] = given[field]
        moves["stop"] = poses["stop"][moves["head"]]
        self.traits_of_moves = moves[
            ["lane", "head", "entry", "exit", "backward", "length", "speed_limit"]
        ]
        self._resources, self._shared = Resources(roadmap, len(shared)), shared
        self._crowded: Sequence[Resource] = ()
        self.resources = self._resources.count
        self._mark_places(shared)
        # No move leads to a start. It is the pose of a robot that was put there, or has none known.
        self.is_start = np.bincount(moves["head"], minlength=len(poses)) == 0
        self.in_use: Flags = np.zeros(0, bool)
        self.use(np.ones(len(poses), bool))
        self.graph = self._number_moves()
        if pairs := deadlocked_pairs(self.graph):
            self._resources.keep_apart(np.array(pairs))
            self.passed, self.covers = self._resources.lay_out(poses, moves, self.in_use)
            self.graph = self._number_moves()

        self.longest_stretch = float(stretches(warehouse).max(initial=0))  # with no place to pass
        self.spur_seconds = cache(self._spur_seconds)

    def use(self, poses: Flags, crowded: Sequence[Resource] = ()) -> None:
        """Say which poses robots may have. No claim is laid for the sake of any other."""
        if not np.array_equal(poses, self.in_use) or crowded != self._crowded:
            self.in_use, self._crowded = poses, crowded
            self._resources.keep_to([each for each in self._shared if each not in crowded])
            self.passed, self.covers = self._resources.lay_out(self.poses, self.moves, poses)

    def stop_at(self, pose: int) -> int:
        return int(self.poses["stop"][pose])

    def heading_at(self, pose: int) -> float | None:
        own = self.roadmap.poses[pose]
        return None if own["is_any"] else float(own["heading"])

    def _spur_seconds(self, node: int, motion: Motion) -> float:
        """The drive from the nearest fork to a dead end. It is 0 for any other node."""
        warehouse = self.roadmap.warehouse
        lanes = np.diff(warehouse.positions[spur(warehouse, node)] @ [1, 1j])
        bends = abs(np.angle(lanes[1:] * lanes[:-1].conj()))
        corners = motion.speed / motion.acceleration + bends[bends > SHARP_BEND] / motion.turn_rate
        return float(abs(lanes).sum() / motion.speed + corners.sum())

    def _mark_places(self, shared: Sequence[Resource]) -> None:
        roadmap, poses, warehouse = self.roadmap, self.poses, self.roadmap.warehouse
        lanes, stations = (
            warehouse.lanes,
            {*warehouse.stations("pick"), *warehouse.stations("drop")},
        )
        for each in shared:
            doorstep = lanes.head[lanes_through(each, lanes.tail, lanes.head)]
            poses["no_idling"] |= np.isin(
                poses["node"], doorstep if each.kind == "lift" else each.nodes
            )
        is_vital = poses["no_idling"].copy()
        for number, graph in enumerate(roadmap.graphs):
            own = tuple(
                np.flatnonzero(~np.isin(range(len(lanes.head)), graph.moves["lane"])).tolist()
            )
            nodes = [*cut_nodes(warehouse, own), *stations.intersection(dead_ends(warehouse, own))]
            is_vital |= (roadmap.of_pose == number) & np.isin(poses["node"], nodes)
        vital = np.zeros(len(roadmap.areas), bool)
        vital[roadmap.poses["area"][is_vital & roadmap.poses["is_main"]]] = True
        blocks = roadmap.conflicts.blocks
        blocking = np.add.reduceat(vital[blocks.area], blocks.first[:-1]) > 0
        poses["in_the_way"] = is_vital | blocking[roadmap.poses["area"]]

    def _number_moves(self) -> MoveGraph:
        """With, for each move, the poses besides its ends on which nobody may stand."""
        poses, moves, shape = self.poses, self.moves, (len(self.moves), self.resources)
        passed = _rows(self.passed, moves["first_passed"], moves["end_passed"], self.resources)
        heads = np.ones(len(moves)), (np.arange(len(moves)), poses["resource"][moves["head"]])
        covered = _rows(self.covers["resource"], poses["first_cover"], poses["end_cover"], shape[1])
        move, pose = ((passed + csr_array(heads, shape=shape)) @ covered.T).tocsr().nonzero()
        is_other = (pose != moves["tail"][move]) & (pose != moves["head"][move])
        first = np.searchsorted(move[is_other], np.arange(len(moves) + 1)).astype(np.int32)
        fields = (moves[field].copy() for field in ("tail", "head", "length", "speed_limit"))
        tail, head, length, speed_limit = fields
        lanes = Lanes(
            self.roadmap.first_move, tail, head, np.full_like(tail, -1), length, speed_limit
        )
        return number_moves(lanes, (first, pose[is_other]))


def _rows(entries: Ints, first: Ints, end: Ints, columns: int) -> csr_array:
    """A matrix of runs of entries that follow each other."""
    start = int(first[0]) if len(first) else 0
    bounds = np.append(start, end)
    some = entries[start : bounds[-1]]
    return csr_array((np.ones(len(some)), some, bounds - start), shape=(len(first), columns))
