"""The planner as a library: graph nodes in, graph nodes out."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arguments import as_warehouse, for_each, node_numbers, numbers, positive
from planner.arrays import Ints
from planner.fleet.lockstep.solver import Fleet
from planner.fleet.turning import quarter_turns
from planner.maps import Warehouse
from planner.solver import NO_GOAL, Situation
from planner.tuning import Tuning


class Planner:
    """Plans one step at a time for a fleet that moves in lockstep.

    delay: the probability that a move is held back; one number, or one a robot.
    impact: a robot's weight in a meeting, so that others give it more room; likewise.
    horizon, sweeps, table_megabytes: as for `planner.fleet.lockstep.solver.Fleet`.
    """

    _tuning = Tuning()

    def __init__(
        self,
        warehouse: "Warehouse | nx.Graph[Any]",
        delay: ArrayLike = 0.0,
        seed: int = 0,
        *,
        impact: ArrayLike = 1.0,
        horizon: int | None = None,
        sweeps: int | None = None,
        table_megabytes: float = 1024,
    ) -> None:
        self._delay, self._impact = numbers("delay", delay), positive("impact", impact)
        if not ((self._delay >= 0) & (self._delay < 1)).all():
            raise InputError(f"delay must be at least 0 and below 1, not {self._delay}")
        self.warehouse = as_warehouse(warehouse)
        self._new_fleet = partial(
            Fleet,
            self.warehouse,
            seed=seed,
            horizon=horizon,
            sweeps=sweeps,
            table_megabytes=table_megabytes,
            clears_jams=self._tuning.clears_jams,
        )
        self._fleet, self._turning = self._new_fleet(), False
        self._open_lanes = np.ones((1, len(self.warehouse.lanes.head)), bool)
        self.step([], [])  # load the kernels now, and not within the first step's budget

    def step(
        self,
        positions: Sequence[Hashable],
        goals: Sequence[Hashable | None],
        budget: float | None = None,
        *,
        headings: ArrayLike | None = None,
    ) -> list[Any]:
        """Each robot's next node, found within `budget` seconds.

        A robot is known by its place in the lists. One whose goal is None is idle, and makes way.

        With `headings`, in radians anticlockwise from east, robots drive only forwards. One that
        does not face its next node stays, and makes a quarter turn toward it: clockwise if it lies
        behind.
        """
        count = len(positions)
        if len(goals) != count:
            raise InputError(f"there are {count} positions but {len(goals)} goals")
        if budget is not None and not budget >= 0:
            raise InputError(f"budget must be 0 seconds or more, not {budget}")
        situation = Situation(
            positions=self._number_positions(positions),
            goals=np.array(node_numbers(self.warehouse, "goal", goals), np.int32),
            next_goals=np.full(count, NO_GOAL, np.int32),
            delays=for_each("delay", self._delay, count),
            impacts=for_each("impact", self._impact, count),
            pinned=np.zeros(count, bool),
            access=np.zeros(count, np.int32),
            open_lanes=self._open_lanes,
            headings=None if headings is None else _number_headings(headings, count),
        )
        if (turning := headings is not None) != self._turning:
            self._fleet, self._turning = self._new_fleet(turning=turning), turning
        nodes = self.warehouse.nodes
        return [nodes[target] for target in self._fleet.step(situation, budget).tolist()]

    @property
    def nash_gap(self) -> float:
        """What the robots could have gained in all at the last step, each acting alone."""
        return self._fleet.nash_gap()

    @property
    def stuck(self) -> dict[int, str]:
        """The robots that cannot reach their goals, by their place in the lists, and why."""
        return {robot: str(why) for robot, why in self._fleet.stuck().items()}

    def _number_positions(self, positions: Sequence[Hashable]) -> Ints:
        nodes = np.array(node_numbers(self.warehouse, "position", positions), np.int32)
        if len(shared := np.flatnonzero(np.bincount(nodes)[nodes] > 1)):
            one, other = np.flatnonzero(nodes == nodes[shared[0]])[:2]
            raise InputError(f"robots {one} and {other} are both on {positions[one]!r}")
        return nodes


def _number_headings(headings: ArrayLike, robots: int) -> Ints:
    radians = for_each("headings", numbers("headings", headings), robots)
    turns = quarter_turns(radians)
    if len(askew := np.flatnonzero(turns < 0)):
        raise InputError(
            f"the heading of robot {askew[0]}, {radians[askew[0]]:g}, is not a multiple of pi / 2"
        )
    return turns
