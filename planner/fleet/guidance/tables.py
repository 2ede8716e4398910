"""Cost-to-go tables, one for each goal and row of open lanes, under a memory cap.

Costs come in editions. A table is always read with the edition that it was built from, so a
fleet's tables can be rebuilt a few at a step, and only two editions are ever in use. When lanes
close or open, tables are repaired as time allows. Until then they serve, and a closed lane is
closed all the same.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Flags, Floats, Ints, Singles
from planner.fleet.deadline import Deadline
from planner.fleet.guidance.paths import fill_tables
from planner.fleet.guidance.repair import repair_tables
from planner.fleet.guidance.tuning import LOAN_MARGIN
from planner.fleet.moves import MoveGraph
from planner.solver import NO_GOAL

NO_TABLE = 0  # this slot stays all zeros: a robot that reads it is as well off anywhere
VACANT = -2  # the goal of an unused slot
TRAP = 1000.0  # the least that an idle robot loses by entering a part with no way back
FEWEST_SLOTS = 8
BATCH_NODES = 300_000  # a thread's work between looks at the clock: a few milliseconds
REPAIRS = 16  # tables repaired in about the time that it takes to build one
THREADS = min(4, os.cpu_count() or 1)


class Tables:
    """values[slot, pose] is the cost to a slot's goal, under the move costs costs[tariff(slot)]."""

    def __init__(self, graph: MoveGraph, costs: Singles, megabytes: float) -> None:
        fitting = int(megabytes * 2**20 / (4 * graph.nodes))
        slots = FEWEST_SLOTS + min(max(fitting - FEWEST_SLOTS, 0), 4 * graph.floor_nodes)
        self.values: Singles = np.zeros((slots, graph.nodes), np.float32)
        self._graph, self.heading_bits = graph, graph.heading_bits
        self._goal = np.full(slots, VACANT, np.int32)
        self._row, self._edition, self._used = np.zeros((3, slots), np.int32)
        self._damaged = np.zeros(slots, bool)
        self._changed = np.zeros(0, np.int32)  # the tails of the moves that damaged them
        self._slots: dict[tuple[int, int], int] = {}
        self._now, self._latest = 1, 0
        self._editions = np.stack([costs, costs])
        self._open = np.ones((1, len(costs)), bool)
        self._price()

    def tariff(self, slots: Ints, access: Ints) -> Ints:
        """The row of `costs` that goes with each table."""
        editions = np.where(self._goal[slots] < 0, self._latest, self._edition[slots])
        return np.array(2 * access + editions % 2, np.int32)

    def open(self, moves: Flags) -> None:
        """Set the moves open to each access row. The tables of rows that changed are damaged."""
        self._drop(self._row >= len(moves))
        for row, (old, new) in enumerate(zip(self._open, moves, strict=False)):
            if len(tails := self._graph.tail[old != new]):
                self._drop((self._row == row) & (self._goal == NO_GOAL))
                self._damaged |= (self._row == row) & (self._goal >= 0)
                self._changed = np.union1d(self._changed, tails)
        self._open = moves
        self._price()

    def publish(self, costs: Singles) -> None:
        """Begin a new edition. Tables older than the last are dropped."""
        self._drop((self._edition < self._latest) & (self._goal != NO_GOAL))
        self._latest += 1
        self._editions[self._latest % 2] = costs
        self._price()

    def outdated(self) -> Ints:
        """The slots in use that were built from the previous edition."""
        stale = (self._used == self._now) & (self._edition < self._latest) & (self._goal >= 0)
        return np.flatnonzero(stale).astype(np.int32)

    def release(self) -> None:
        """Begin a replan: any table not asked for from now on may be evicted."""
        self._now += 1

    def find(self, goals: Ints, access: Ints, deadline: Deadline, hints: Ints) -> Ints:
        """Each goal's slot, or NO_TABLE once room or time has run out. `hints` may be wrong."""
        found = (self._goal[hints] == goals) & (self._row[hints] == access)
        slots = np.where(found, hints, NO_TABLE).astype(np.int32)
        self._used[slots] = self._now
        missing = np.flatnonzero(~found)
        missing = missing[np.argsort(hints[missing] != NO_TABLE, kind="stable")]
        keys = list(zip(goals[missing].tolist(), access[missing].tolist(), strict=True))
        self._used[[self._slots[key] for key in keys if key in self._slots]] = self._now
        self._build([key for key in dict.fromkeys(keys) if key not in self._slots], deadline)
        slots[missing] = [self._slots.get(key, NO_TABLE) for key in keys]
        return slots

    def repair(self, deadline: Deadline) -> None:
        """Repair the damaged tables in use until time runs out, and drop the others."""
        if len(self._changed):
            self._drop(self._damaged & (self._used < self._now))
            slots = np.flatnonzero(self._damaged).astype(np.int32)
            self._in_batches(self._repair, slots, REPAIRS, deadline)
            if not self._damaged.any():
                self._changed = self._changed[:0]

    def lend(self, goals: Ints, access: Ints, nodes: Ints, loans: Ints) -> Ints:
        """For robots with no table: one whose goal is near theirs, while both are far off."""
        loans, goals = loans.copy(), goals << self.heading_bits
        for k in np.flatnonzero(~self._serves(loans, goals, access, nodes)):
            fitting = np.flatnonzero((self._goal >= 0) & (self._row == access[k]))
            if len(fitting):
                loans[k] = fitting[self.values[fitting, goals[k]].argmin()]
        return np.where(self._serves(loans, goals, access, nodes), loans, NO_TABLE).astype(np.int32)

    def make_room(self, wanted: int, slots: Ints, poses: Ints) -> bool:
        """If all slots are in use, drop some whose robots are far enough off to borrow instead."""
        if (self._used[1:] < self._now).any():
            return False
        nearest = np.full(len(self._goal), np.inf)
        np.minimum.at(nearest, slots, self.values[slots, poses])
        read = np.flatnonzero(np.isfinite(nearest) & (self._goal >= 0))
        dropped = 0
        for slot in read[np.argsort(-nearest[read], kind="stable")[: 2 * wanted]].tolist():
            others = (self._goal >= 0) & (self._row == self._row[slot])
            others[slot] = False
            offset = self.values[others, self._goal[slot] << self.heading_bits].min(initial=np.inf)
            if dropped < wanted and nearest[slot] > 2 * (2 * offset + LOAN_MARGIN):
                self._drop(np.array([slot], np.int32))
                dropped += 1
        return dropped > 0

    def read(self, goal: int, nodes: Ints, row: int) -> Floats:
        """Costs to one goal, facing the best way, between replans. It may evict any table."""
        key = (goal, min(row, len(self._open) - 1))
        if key not in self._slots:
            if (self._used[1:] == self._now).all():
                self.release()
            self._build([key], Deadline(None))
        elif self._damaged[self._slots[key]]:
            self._repair(np.array([self._slots[key]], np.int32))
        poses = self.values[self._slots[key]].reshape(self._graph.floor_nodes, -1)
        return np.array(poses[nodes].min(axis=1), float)

    def fill(self, slots: Ints, deadline: Deadline) -> int:
        """Compute tables from the latest edition until time runs out, and return how many."""
        return self._in_batches(self._fill, slots, 1, deadline)

    def _in_batches(
        self, job: Callable[[Ints], None], slots: Ints, speed: int, deadline: Deadline
    ) -> int:
        batch = speed * max(1, BATCH_NODES // self._graph.nodes)
        if len(slots) <= batch:
            job(slots)
            return len(slots)

        def work(start: int) -> bool:
            if timely := start == 0 or not deadline.passed():
                job(slots[start : start + batch])
            return timely

        with ThreadPoolExecutor(THREADS) as pool:
            done = [*pool.map(work, range(0, len(slots), batch)), False]
        return batch * done.index(False)

    def _serves(self, slots: Ints, goals: Ints, access: Ints, nodes: Ints) -> Flags:
        cost, offset = self.values[slots, nodes], self.values[slots, goals]
        far = (cost > 2 * offset + LOAN_MARGIN) & np.isfinite(cost)
        return np.asarray(far & (self._goal[slots] >= 0) & (self._row[slots] == access))

    def _build(self, keys: list[tuple[int, int]], deadline: Deadline) -> None:
        if not keys:
            return
        spare = np.flatnonzero(self._used[1:] < self._now) + 1
        slots = spare[np.argsort(self._used[spare], kind="stable")[: len(keys)]].astype(np.int32)
        self._drop(slots)
        for slot, key in zip(slots.tolist(), keys, strict=False):
            self._slots[key] = slot
            (self._goal[slot], self._row[slot]), self._used[slot] = key, self._now
        self._drop(slots[self.fill(slots, deadline) :])

    def _fill(self, slots: Ints) -> None:
        goals, rows = self._goal[slots], self._row[slots]
        for slot in slots[goals == NO_GOAL]:
            self.values[slot] = idle_table(self._graph, self._open[self._row[slot]])
        for row in set(rows.tolist()):
            some, costs = (rows == row) & (goals >= 0), self.costs[2 * row + self._latest % 2]
            fill_tables(self._graph, costs, goals[some], self.values, slots[some])
        self._edition[slots], self._damaged[slots] = self._latest, False

    def _repair(self, slots: Ints) -> None:
        tariffs = self.tariff(slots, self._row[slots])
        for tariff in set(tariffs.tolist()):
            some, costs = slots[tariffs == tariff], self.costs[tariff]
            done = repair_tables(self._graph, costs, self._changed, self.values, some)
            self._damaged[some] = False
            self._fill(some[~done])

    def _drop(self, which: Flags | Ints) -> None:
        goals, rows = self._goal[which], self._row[which]
        taken = goals != VACANT
        for key in zip(goals[taken].tolist(), rows[taken].tolist(), strict=True):
            del self._slots[key]
        self._goal[which], self._used[which], self._damaged[which] = VACANT, -1, False

    def _price(self) -> None:
        costs = np.where(self._open[:, None], self._editions, np.float32(np.inf))
        self.costs: Singles = costs.reshape(-1, len(self._graph.head))


def idle_table(graph: MoveGraph, is_open: Flags) -> Floats:
    """With no goal, a robot is the better off the more nodes it can visit and come back from."""
    bits, nodes = graph.heading_bits, graph.floor_nodes
    lanes = (graph.tail[is_open] >> bits, graph.head[is_open] >> bits)
    matrix = csr_array((np.ones(is_open.sum()), lanes), shape=(nodes, nodes))
    _, part = connected_components(matrix, connection="strong")
    return np.repeat(-TRAP * np.bincount(part)[part], 1 << bits)
