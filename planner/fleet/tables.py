"""Cost-to-go tables, one for each goal and row of open lanes, kept while there is room."""

import numpy as np

from planner.arrays import Ints
from planner.fleet.floor import Floor
from planner.fleet.lean import Singles
from planner.fleet.paths import bucket_width, fill_table, new_buckets

NO_TABLE = 0  # all zeros: a robot with no goal is as well off anywhere


class Tables:
    def __init__(self, floor: Floor, megabytes: float) -> None:
        nodes = len(floor.first) - 1
        room = max(2, min(int(megabytes * 2**20 / (4 * nodes)), 64 * nodes))
        self.values: Singles = np.zeros((room + 1, nodes), np.float32)
        self._floor, self._buckets = floor, new_buckets(floor)
        self._slots: dict[tuple[int, int], int] = {}

    def set_costs(self, costs: Singles) -> None:
        self.costs, self._width = costs, bucket_width(costs)
        self._slots.clear()

    def find(self, goals: Ints, access: Ints) -> Ints:
        keys = list(zip(goals.tolist(), access.tolist(), strict=True))
        if len(self._slots) + len(set(keys) - self._slots.keys()) >= len(self.values):
            self._slots.clear()
        return np.array([self._slot(*key) for key in keys], np.int32)

    def _slot(self, goal: int, row: int) -> int:
        if goal < 0:
            return NO_TABLE
        if (goal, row) not in self._slots:
            slot = self._slots[goal, row] = len(self._slots) + 1
            table = self.values[slot]
            fill_table(self._floor, self.costs[row], self._width, goal, self._buckets, table)
        return self._slots[goal, row]
