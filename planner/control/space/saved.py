"""A reservation as the journal keeps it, and what becomes of it on a map that has changed."""

from itertools import pairwise

import numpy as np
from msgspec import Struct

from msgs.errors import InputError
from planner.control.space.reservation import Reservation
from planner.maps import Warehouse

Point = tuple[float, float]


class SavedReservation(Struct):
    robot: str
    route: list[str]
    stray_at: Point | None = None
    points: list[Point] = []  # of the route; version 1 kept none

    @classmethod
    def of(cls, own: Reservation, warehouse: Warehouse) -> "SavedReservation":
        names = [warehouse.names[node] for node in own.route]
        return cls(own.robot, names, own.stray_at, warehouse.positions[own.route].tolist())

    def fitting(self, warehouse: Warehouse) -> list[int]:
        """The route, as far as its nodes and lanes are still where they were."""
        route: list[int] = []
        for place, name in enumerate(self.route):
            try:
                node = warehouse.find_stored(name)
            except InputError:
                break
            if self.points and not np.allclose(self.points[place], warehouse.positions[node], 0):
                break
            if route and warehouse.lane(route[-1], node) < 0:
                break
            route.append(node)
        return route

    def segments(self, warehouse: Warehouse) -> list[tuple[complex, complex]] | None:
        """Where the robot may be. None if that is not known."""
        try:
            points = self.points or [
                warehouse.positions[warehouse.find_stored(n)] for n in self.route
            ]
        except InputError:
            return None
        spots = [complex(*point) for point in points]
        astray = [(complex(*self.stray_at),) * 2] if self.stray_at else []
        return [*pairwise([spots[0], *spots]), *astray]
