"""One replan as a job for any thread, and the record of how the replans went."""

import statistics
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from msgs.operating import Traffic
from planner.control.roster import Member
from planner.maps import Warehouse
from planner.solver import Plan, Situation, Solver
from planner.tasks.assignment import Matching

REMEMBERED = 10_000


@dataclass
class Round:
    """`solve` reads only what the round holds, so messages can be handled meanwhile."""

    solver: Solver
    members: list[Member]
    situation: Situation
    matching: Matching | None
    budget: float | None
    wants_traffic: bool = False
    traffic: Traffic | None = None
    seconds: float = 0.0

    def solve(self) -> Plan:
        began = time.perf_counter()
        plan = self.solver.replan(self.situation, self.budget)
        if self.matching:
            self.matching.solve(self.solver)
        self.seconds = time.perf_counter() - began
        if self.wants_traffic:
            parts = self.solver.congestion(), self.solver.standing_flow()
            self.traffic = Traffic(*(part.astype("<f4").tobytes() for part in parts))
        return plan


def warm_up(solver: Solver, warehouse: Warehouse) -> None:
    """Plan for one made-up robot, so that the solver is compiled before any robot waits for it."""
    first, last = np.zeros(1, np.int32), np.full(1, len(warehouse.nodes) - 1, np.int32)
    every_lane = np.ones((1, len(warehouse.lanes.head)), bool)
    unpinned = np.zeros(1, bool)
    solver.replan(
        Situation(first, last, first, np.zeros(1), np.ones(1), unpinned, first, every_lane)
    )
    solver.cost_to_go(0, first, first)


class Recent:
    """The last values of a series."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=REMEMBERED)
        self.add = self._values.append

    @property
    def last(self) -> float:
        return self._values[-1] if self._values else 0.0

    @property
    def median(self) -> float:
        return statistics.median(self._values or [0.0])


class History:
    """Counts and times of the replans so far."""

    def __init__(self, period: float) -> None:
        self.replans = 0
        self.late = 0
        self.solve_seconds = Recent()
        self.seconds_between = Recent()
        self.nash_gaps = Recent()
        self._period = period
        self._last_at: float | None = None

    def record(self, seconds: float, nash_gap: float, now: float) -> None:
        self.replans += 1
        self.late += seconds > self._period
        self.solve_seconds.add(seconds)
        self.nash_gaps.add(nash_gap)
        if self._last_at is not None:
            self.seconds_between.add(now - self._last_at)
        self._last_at = now
