"""The baseline: PIBT (Okumura et al., 2022) on shortest distances, with random ties."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from planner import Warehouse
from planner.fleet.deadline import Deadline
from planner.fleet.guidance.tables import Tables
from planner.fleet.lockstep.resolve import new_claims, resolve
from planner.fleet.moves import NO_MOVE, NOBODY, number_moves


class Pibt:
    """It has the planner's own tables and conflict resolution, and no standing flow or game."""

    def __init__(self, warehouse: Warehouse, delay: float, seed: int) -> None:
        self._warehouse, self._rng = warehouse, np.random.default_rng(seed)
        self._graph = number_moves(warehouse.lanes)
        self._tables = Tables(self._graph, self._graph.duration.astype(np.float32), 1024)
        self._age: Any = None

    def step(self, positions: list[Hashable], goals: list[Hashable]) -> list[Hashable]:
        graph, index = self._graph, self._warehouse.index
        here, there = (
            np.array([index[n] for n in nodes], np.int32) for nodes in (positions, goals)
        )
        if self._age is None:
            self._goals, self._slots = there, np.zeros_like(here)
            self._age = self._rng.random(len(here))  # the fraction breaks ties
        self._age = np.where(there == self._goals, self._age + 1, self._age % 1)
        self._goals = there
        self._tables.release()
        self._slots = self._tables.find(there, np.zeros_like(here), Deadline(None), self._slots)

        claims = new_claims(graph, here, np.full_like(here, NO_MOVE), [])
        robots = claims.standing[graph.tail]
        moves = np.flatnonzero(robots != NOBODY)
        ranks = np.zeros(len(graph.head), np.float32)
        distances = self._tables.values[self._slots[robots[moves]], graph.head[moves]]
        ranks[moves] = distances + self._rng.random(len(moves)) / 2
        resolve(graph, claims, ranks, np.argsort(-self._age).astype(np.int32))
        return [self._warehouse.nodes[node] for node in graph.head[claims.moves].tolist()]
