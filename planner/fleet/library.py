"""The planner as a library: graph nodes in, graph nodes out."""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from msgs.errors import InputError
from planner.arrays import Floats, Ints
from planner.fleet.fleet import Fleet
from planner.maps import Warehouse
from planner.solver import NO_GOAL, Situation


class Planner:
    """Plans one step at a time for a fleet that moves in lockstep."""

    def __init__(
        self,
        warehouse: "Warehouse | nx.Graph[Any]",
        delay: float | Sequence[float] = 0.0,
        seed: int = 0,
        *,
        impact: float | Sequence[float] = 1.0,
    ) -> None:
        self.warehouse = warehouse if isinstance(warehouse, Warehouse) else Warehouse(warehouse)
        self._delay, self._impact = np.array(delay, float), np.array(impact, float)
        self._fleet = Fleet(self.warehouse, seed=seed)
        self._open_lanes = np.ones((1, len(self.warehouse.lanes.head)), bool)
        self.nash_gap = 0.0
        self.stuck: dict[int, str] = {}

    def step(
        self,
        positions: Sequence[Hashable],
        goals: Sequence[Hashable | None],
        budget: float | None = None,
    ) -> list[Any]:
        """Each robot's next node. A robot whose goal is None is idle, and makes way."""
        count = len(positions)
        if len(goals) != count:
            raise InputError(f"{count} positions but {len(goals)} goals")
        if len(set(positions)) < count:
            raise InputError("two robots are on one node")
        situation = Situation(
            positions=self._number(positions),
            goals=self._number(goals),
            next_goals=np.full(count, NO_GOAL, np.int32),
            delays=_each(self._delay, count),
            impacts=_each(self._impact, count),
            pinned=np.zeros(count, bool),
            access=np.zeros(count, np.int32),
            open_lanes=self._open_lanes,
        )
        plan = self._fleet.replan(situation, budget)
        self.nash_gap, self.stuck = plan.nash_gap, plan.stuck
        return [self.warehouse.nodes[n] for n in np.asarray(plan.targets).tolist()]

    def _number(self, nodes: Sequence[Hashable | None]) -> Ints:
        index = self.warehouse.index
        try:
            return np.array([NO_GOAL if node is None else index[node] for node in nodes], np.int32)
        except KeyError as error:
            raise InputError(f"{self.warehouse.name} has no node {error}") from None


def _each(values: Floats, count: int) -> Floats:
    return np.broadcast_to(values, count)
