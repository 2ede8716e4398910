"""A reservation as the journal keeps it, and what becomes of it on a map that has changed."""

from itertools import pairwise

import numpy as np
from msgspec import Struct

from msgs.errors import InputError
from planner.control.space.reservation import Reservation
from planner.maps import Warehouse
from planner.maps.values import composed
from planner.shapes.profiles import Profile, Traits
from planner.shapes.roadmap import Roadmap
from planner.shapes.sweeps import Patch

Point = tuple[float, float]


class SavedReservation(Struct, omit_defaults=True):
    robot: str
    route: list[str]
    stray_at: Point | None = None
    points: list[Point] = []  # of the route; version 1 kept none
    traits: Traits = Traits()
    heading: float | None = None  # on the first node, if it matters
    bends: list[list[Point]] | None = None  # of each lane, between its ends; None if not known

    @classmethod
    def of(cls, own: Reservation, roadmap: Roadmap) -> "SavedReservation":
        warehouse, pose = roadmap.warehouse, roadmap.poses[own.pose]
        names, points = [warehouse.names[n] for n in own.route], warehouse.positions[own.route]
        heading = None if pose["is_any"] or not own.route else float(pose["heading"])
        bends = [_bends(roadmap, move) for move in own.moves]
        return cls(own.robot, names, own.stray_at, points.tolist(), own.fitted_to, heading, bends)

    def traits_on(self, warehouse: Warehouse) -> Traits:
        """A lane that was released whole stays so, though it has holding points by now."""
        numbers = warehouse.lookup.numbers
        lanes = (
            warehouse.lane(numbers[tail], numbers[head])
            for tail, head in pairwise(map(composed, self.route))
            if tail in numbers and head in numbers
        )
        return self.traits.without_points() if warehouse.pieces.keys() & lanes else self.traits

    def fitting(self, roadmap: Roadmap, profile: Profile) -> tuple[int | None, list[int]]:
        """The first pose and the moves, as far as their nodes and lanes are where they were."""
        warehouse, nodes = roadmap.warehouse, list[int]()
        for place, name in enumerate(self.route):
            try:
                node = warehouse.find_stored(name)
            except InputError:
                break
            if self.points and not np.allclose(self.points[place], warehouse.positions[node], 0):
                break
            nodes.append(node)
        if not nodes:
            return None, []
        first = pose = roadmap.pose_at(profile, nodes[0], self.heading)
        moves = []
        for place, (tail, head) in enumerate(pairwise(nodes)):
            if (move := roadmap.move(pose, warehouse.lane(tail, head))) is None:
                break
            if self.bends and self.bends[place] != _bends(roadmap, move):
                break
            moves.append(move)
            pose = int(roadmap.moves["head"][move])
        return first, moves

    def patches(self, warehouse: Warehouse, profile: Profile) -> list[Patch] | None:
        """Where the robot may be. None if that is not known."""
        try:
            points = self.points or [
                warehouse.positions[warehouse.find_stored(n)] for n in self.route
            ]
        except InputError:
            return None
        spots = [complex(*points[0])]
        for place, head in enumerate(points[1:]):
            spots += [
                complex(*point) for point in (*(self.bends[place] if self.bends else ()), head)
            ]
        astray = [(complex(*self.stray_at),) * 2] if self.stray_at else []
        return [Patch(profile, *ends) for ends in (*pairwise([spots[0], *spots]), *astray)]


def _bends(roadmap: Roadmap, move: int) -> list[Point]:
    """To the millimetre, so that one curve is the same on any machine."""
    inner = roadmap.paths(move)[0].poses[1:-1]
    return [(round(spot.real, 3), round(spot.imag, 3)) for spot, _ in inner]
