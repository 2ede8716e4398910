"""Match robots to tasks by congested cost-to-go, the most urgent tasks first."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.arrays import Floats, Ints
from planner.tasks.book import Task, TaskBook
from planner.tasks.queues import StationQueues

# A level of priority is worth this many steps of waiting, so that waiting wins in the end.
PRIORITY_STEPS = 600
# A task changes hands only to save this many steps; otherwise two robots would trade it for ever.
HANDOVER_STEPS = 4
# Every task is looked at again this often: an assigned one for a nearer robot, an unreachable one
# for a way.
REVIEW_STEPS = 5
# Bounds on one matching, which keep it far cheaper than a replan.
MAX_OFFERED = 128
MAX_REVIEWED = 64

UNREACHABLE = "no free robot can reach its stations"
HELD_BACK = "enough robots are serving {} already"

CostToGo = Callable[[int, Ints, Ints], Floats]  # as a `planner.solver.Solver` has it


@dataclass
class Matching:
    """Some robots and some tasks. `solve` touches nothing else, so other work may come between."""

    robots: list[str]
    positions: Ints
    access: Ints
    tasks: list[Task]
    stops: list[list[int]]
    bias: Floats  # (tasks, robots), added to the cost-to-go; infinite where not allowed
    pairs: list[tuple[Task, str, float]] = field(default_factory=list)  # with the steps to drive
    unreachable: list[Task] = field(default_factory=list)

    def solve(self, cost_to_go: CostToGo) -> Iterator[None]:
        """Pauses after each task, whose costs may take new tables."""
        costs, drives = self.bias.copy(), []
        for row, stops in zip(costs, self.stops, strict=True):
            drives.append(self._drives(cost_to_go, stops))
            row += np.where(np.isfinite(drives[-1]).all(axis=0), drives[-1][0], np.inf)
            yield
        possible = np.isfinite(costs)
        self.unreachable = [t for t, row in zip(self.tasks, possible, strict=True) if not row.any()]
        prohibitive = 1 + 2 * np.abs(costs[possible]).sum()
        tasks, robots = linear_sum_assignment(np.where(possible, costs, prohibitive))
        chosen = ((t, r) for t, r in zip(tasks, robots, strict=True) if possible[t, r])
        self.pairs = [
            (self.tasks[t], self.robots[r], float(drives[t][:, r].sum())) for t, r in chosen
        ]

    def _drives(self, cost_to_go: CostToGo, stops: list[int]) -> Floats:
        """For each stop and robot."""
        starts = self.positions, *(np.full_like(self.positions, stop) for stop in stops[:-1])
        legs = zip(stops, starts, strict=True)
        return np.array([cost_to_go(stop, start, self.access) for stop, start in legs])


class Assigner:
    """Poses matchings from the task book, and writes their results back."""

    def __init__(self, book: TaskBook, step_seconds: float, queues: StationQueues) -> None:
        self._book = book
        self._queues = queues
        self._step_seconds = step_seconds
        self._step = 0.0
        self._at_work: set[str] = set()  # robots with a task, when the last matching was posed
        self._look_again: dict[str, float] = {}  # by task id, the step before which it is let be

    def pose(
        self, robots: Sequence[str], positions: Ints, access: Ints, step: float
    ) -> Matching | None:
        """The matching to solve now for these robots, which are in service, if there is one."""
        by_robot = self._book.by_robot
        self._step = step
        self._queues.count(by_robot[robot] for robot in robots if robot in by_robot)
        if len(self._look_again) > 2 * len(self._book):
            still_open = [*self._book.waiting, *(task.id for task in by_robot.values())]
            self._look_again = {id: self._look_again.get(id, 0) for id in still_open}
        free = {robot for robot in robots if robot not in by_robot}
        resting, self._at_work = free - self._at_work, set(by_robot)
        offered = self._most_urgent(free)
        held = (task for task in by_robot.values() if task.state == "assigned")
        reviewed = [t for t in held if t.only_robot is None and t.movable and self._is_due(t)]
        reviewed = reviewed[:MAX_REVIEWED]
        if not offered and len(reviewed) + len(free) * bool(reviewed) < 2:
            return None
        taking_part = free.union(task.robot or "" for task in reviewed)
        numbers = [number for number, robot in enumerate(robots) if robot in taking_part]
        names, tasks = [robots[number] for number in numbers], offered + reviewed
        stops = [[self._book.stop_node(t, n) for n in range(len(t.stops))] for t in tasks]
        bias = self._bias(tasks, names, resting)
        return Matching(names, positions[numbers], access[numbers], tasks, stops, bias)

    def apply(self, matching: Matching, in_service: set[str], step: float) -> None:
        """Write back what still holds: tasks and robots may have moved on during the solve."""
        for task in matching.unreachable:
            self._look_again[task.id] = step + REVIEW_STEPS
            if task.movable:
                self._book.withdraw_from(task.robot or "")
                self._book.annotate(task, UNREACHABLE)
        for task, robot, driving in matching.pairs:
            self._look_again[task.id] = step + REVIEW_STEPS
            present = self._book.by_robot.get(robot)
            can_take = robot in in_service and (present is None or present.movable)
            if task is present or not (task.movable and can_take):
                continue
            if not task.robot:
                if self._is_held_back(task):
                    continue
                self._queues.join(task, driving)
            self._book.assign(task, robot)

    def _is_due(self, task: Task) -> bool:
        return self._look_again.get(task.id, 0) <= self._step

    def _is_held_back(self, task: Task) -> bool:
        if station := self._queues.full_station(task):
            self._book.annotate(task, HELD_BACK.format(station))
        return station is not None

    def _rank(self, task: Task) -> float:
        """The step at which it would have been submitted to be as urgent with no priority."""
        return task.submitted / self._step_seconds - PRIORITY_STEPS * task.priority

    def _most_urgent(self, free: set[str]) -> list[Task]:
        if not free:
            return []
        waiting = self._book.waiting.values()
        takeable = [t for t in waiting if t.only_robot is None or t.only_robot in free]
        takeable = [task for task in takeable if not self._is_held_back(task)]
        # Unreachable tasks take turns in a quota of their own, or they would crowd out the rest.
        fresh = (task for task in takeable if task.note != UNREACHABLE)
        retried = (task for task in takeable if task.note == UNREACHABLE and self._is_due(task))
        quota = min(MAX_OFFERED, 8 + 2 * len(free))
        oldest_tries = heapq.nsmallest(
            quota, retried, key=lambda task: self._look_again.get(task.id, 0)
        )
        return [*self._queues.with_room(heapq.nsmallest(quota, fresh, self._rank)), *oldest_tries]

    def _bias(self, tasks: list[Task], robots: list[str], resting: set[str]) -> Floats:
        columns = {robot: column for column, robot in enumerate(robots)}
        ranks = np.array([self._rank(task) for task in tasks])
        bias = np.repeat((ranks - ranks.min())[:, None], len(robots), axis=1)
        bias += np.outer([*map(self._queues.relief_cost, tasks)], [r in resting for r in robots])
        for row, task in enumerate(tasks):
            if task.robot in columns:
                bias[row, columns[task.robot]] -= HANDOVER_STEPS
            if task.only_robot is not None:
                bias[row, np.arange(len(robots)) != columns[task.only_robot]] = np.inf
        return bias
