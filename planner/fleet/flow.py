"""Layer 1, the standing flow: a stationary equilibrium of the demand, found by Frank-Wolfe."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.fleet.floor import Floor
from planner.fleet.lean import Singles
from planner.fleet.paths import bucket_width, fill_table, load_routes, new_buckets

OPPOSING = 4.0
CROWDING = 0.6
ROUNDS = 100
GOALS = 8
STARTS = 40


class StandingFlow:
    """How many robots a step drive each lane in the long run, and what that makes it cost."""

    def __init__(self, floor: Floor, picks: Ints, drops: Ints, rng: np.random.Generator) -> None:
        self._floor, self._rng = floor, rng
        everywhere = np.arange(len(floor.first) - 1, dtype=np.int32)
        self._ends = [ends if len(ends) else everywhere for ends in (picks, drops)]
        self.flow: Floats = np.zeros(len(floor.head))
        self.robots = 0

    def costs(self) -> Singles:
        """For each move, its duration and the toll for the traffic that it meets."""
        floor = self._floor
        opposing = np.where(floor.opposite < 0, 0, self.flow[floor.opposite])
        through = np.bincount(floor.head, self.flow)[floor.head]
        toll = (OPPOSING * opposing + CROWDING * through) * (floor.head != floor.tail)
        return np.array(floor.duration * (1 + toll), np.float32)

    def settle(self, robots: int) -> None:
        """Find the equilibrium for a fleet of this size."""
        floor, rng, self.robots = self._floor, self._rng, robots
        buckets, table = new_buckets(floor), np.empty(len(floor.first) - 1, np.float32)
        for turn in range(ROUNDS):
            costs, load = self.costs(), np.zeros_like(self.flow)
            costs *= rng.uniform(1, 1.02, len(costs))
            width = bucket_width(costs)
            for k in range(GOALS):
                fill_table(floor, costs, width, int(rng.choice(self._ends[k % 2])), buckets, table)
                load_routes(floor, costs, table, rng.choice(self._ends[1 - k % 2], STARTS), load)
            self.flow += 2 / (turn + 2) * (load * robots / max(load.sum(), 1) - self.flow)
