"""A spot out of the way for each idle robot."""

from collections.abc import Sequence

import numpy as np

from planner.maps import Warehouse

# Robots choose among this many of the best spots for each robot, so as not to drive far.
CHOICE = 2


class Parking:
    """Who parks where. `spots` are nodes, the best first."""

    def __init__(self, warehouse: Warehouse, spots: Sequence[int]) -> None:
        self._positions = warehouse.positions
        self._spots = np.array(spots, int)
        self._free = np.ones(len(spots), bool)
        self._open = np.ones(len(spots), bool)
        self._taken: dict[str, int | None] = {}

    def spot_for(self, robot: str, node: int, fleet_size: int) -> int | None:
        """The robot's spot. If it has not asked before, the nearest good one that is free."""
        if robot not in self._taken:
            good = np.flatnonzero((self._free & self._open)[: CHOICE * fleet_size])
            self._taken[robot] = None
            if len(good):
                offsets = self._positions[self._spots[good]] - self._positions[node]
                self._taken[robot] = nearest = int(good[np.hypot(*offsets.T).argmin()])
                self._free[nearest] = False
        taken = self._taken[robot]
        return None if taken is None else int(self._spots[taken])

    def avoid(self, closed: Sequence[int]) -> None:
        """The floor has changed: robots with a closed spot, or with none, choose again."""
        self._open = ~np.isin(self._spots, closed)
        for robot, taken in list(self._taken.items()):
            if taken is None or not self._open[taken]:
                self.vacate(robot)

    def give_up(self, robot: str) -> None:
        """The robot cannot get to its spot, and stays where it is until the floor changes."""
        self.vacate(robot)
        self._taken[robot] = None

    def vacate(self, robot: str) -> None:
        if (taken := self._taken.pop(robot, None)) is not None:
            self._free[taken] = True
