"""How long each robot has been on its way, and how long since it last got any nearer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Flags, Ints, Singles
from planner.fleet.jams.tuning import HELD_STALL, SLOWEST_PACE
from planner.solver import NO_GOAL


class Progress:
    """Time is counted in steps of the fleet, which may be much slower than its replans."""

    def __init__(self) -> None:
        self.goals = np.zeros(0, np.int32)
        self.nearest = np.zeros(0, np.int32)  # the best node that it has been on for this goal
        self.age = np.zeros(0)
        self.stall = np.zeros(0)  # steps since it first stood on that node
        self.rest = np.zeros(0)  # steps for which it has been pinned
        self.clock = 0.0

    def reseat(self, old_seats: Sequence[int]) -> None:
        self.goals = reseated(self.goals, old_seats, NO_GOAL)
        counts = self.nearest, self.age, self.stall, self.rest
        self.nearest, self.age, self.stall, self.rest = (reseated(c, old_seats, 0) for c in counts)

    def tick(self, ordered: Flags, held: Flags) -> float:
        """Advance the clock by the share of the moves ordered that were made, and return that."""
        pace = max(1 - int(held.sum()) / max(int(ordered.sum()), 1), SLOWEST_PACE)
        self.wait(pace, held)
        return pace

    def wait(self, steps: float, held: Flags) -> None:
        """Advance the clock. The robots that are `held` are on a move that takes its time."""
        self.clock += steps
        self.age += steps
        self.rest += steps
        self.stall += np.where(held, HELD_STALL * steps, steps)

    def update(
        self, positions: Ints, goals: Ints, pinned: Flags, tables: Singles, slots: Ints
    ) -> None:
        """Note where robots are now. `slots` holds each one's table, or an idle one."""
        cost = tables[slots, positions]
        restart = (goals != self.goals) | (cost <= 0) | np.isinf(cost)
        nearer = restart | (cost < tables[slots, self.nearest])
        self.goals, self.nearest[nearer] = goals.copy(), positions[nearer]
        self.age[restart] = self.stall[nearer | pinned] = self.rest[~pinned] = 0


def reseated(values: NDArray[Any], old_seats: Sequence[int], fill: int) -> NDArray[Any]:
    """Each robot's entry at its new seat, and `fill` for one that is NEW."""
    return np.append(values, np.array(fill, values.dtype)).take(np.array(old_seats, int))
