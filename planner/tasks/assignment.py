"""Choose which tasks and robots to match, the most urgent tasks first, and act on the result."""

import heapq
from collections.abc import Collection, Sequence

import numpy as np

from planner.arrays import Floats
from planner.tasks.book import TaskBook
from planner.tasks.matching import Job, Matching, Unmet
from planner.tasks.queues import StationQueues
from planner.tasks.task import Task, Worker

# A level of priority is worth this many steps of waiting, so that waiting wins in the end.
PRIORITY_STEPS = 600
# A task changes hands only to save this many steps; otherwise two robots would trade it for ever.
HANDOVER_STEPS = 4
# Every task is looked at again this often: an assigned one for a nearer robot, an unreachable one
# for a way.
REVIEW_STEPS = 5
# A robot is no longer counted on once its last step has taken this many times what was expected.
OVERDUE = 2
# Bounds on one matching, which keep it far cheaper than a replan.
MAX_OFFERED = 128
MAX_REVIEWED = 64
MAX_UNDER_WAY = 64

UNREACHABLE = "no free robot can reach its stations"
NO_CHARGE = "no free robot has the charge to do it and then reach a charger"
HELD_BACK = "enough robots are serving {} already"


class Assigner:
    """Poses matchings from the task book, and writes their results back.

    looks_ahead: whether to reckon with the queues that the tasks under way will make, and to plan
    their robots' next tasks. Without it, the time of a task is the drive to its first node.
    """

    def __init__(
        self, book: TaskBook, step_seconds: float, queues: StationQueues, looks_ahead: bool
    ) -> None:
        self._looks_ahead = looks_ahead
        self.next_tasks: dict[str, Task] = {}  # of the robots that are counted on; not binding
        self._book = book
        self._queues = queues
        self._step_seconds = step_seconds
        self._step = 0.0
        self._at_work: set[str] = set()  # robots with a task, when the last matching was posed
        self._free: set[str] = set()  # and those with none
        self._resting: set[str] = set()  # those that had none the time before either
        self._look_again: dict[str, float] = {}  # by task id, the step before which it is let be
        self._unmet: dict[str, Unmet] = {}  # by task id
        self._overdue_at: dict[str, tuple[Task, float]] = {}  # by robot

    def pose(self, fleet: Sequence[Worker], step: float) -> Matching | None:
        """The matching to solve now for these robots, which may work, if there is one."""
        by_robot = self._book.by_robot
        self._step = step
        self._forget_ended()
        free = {robot.name for robot in fleet if robot.name not in by_robot}
        self._resting, self._at_work = free - self._at_work, set(by_robot)
        is_news, self._free = not free <= self._free, free
        names = {robot.name for robot in fleet}
        self._queues.count(task for robot, task in by_robot.items() if robot in names)
        held = [task for robot, task in by_robot.items() if task.movable and robot in names]
        urgent = self._outranking(held)
        if self._make_room(urgent, held):
            return self.pose(fleet, step)
        finishing = self._finishing(fleet) if free and self._book.waiting else []
        offered = self._most_urgent(free, len(finishing))
        promised = {task.id for task in self.next_tasks.values()}
        if not is_news and all(t.id in promised and not self._is_due(t) for t in offered):
            offered = []
        urgent = [task for task in urgent if not self._is_held_back(task)]
        offered += [task for task in urgent if task not in offered]
        reviewed = [t for t in held if t.only_robot is None and self._is_due(t)]
        if urgent:
            reviewed = sorted(held, key=self._rank, reverse=True)
        reviewed = reviewed[:MAX_REVIEWED]
        if not offered and len(reviewed) + len(free) * bool(reviewed) < 2:
            return None
        finishing = finishing if offered else []
        taking_part = free.union((task.robot or "" for task in reviewed), finishing)
        robots, tasks = [r for r in fleet if r.name in taking_part], offered + reviewed
        jobs = list(map(self._job, tasks))
        bias = self._bias(tasks, [robot.name for robot in robots], finishing)
        weights = [1.0 + task.priority * self._looks_ahead for task in tasks]
        under_way = self._under_way(fleet, tasks, finishing) if self._looks_ahead else {}
        return Matching(robots, fleet, jobs, bias, weights, under_way)

    def apply(self, matching: Matching, may_work: Collection[str], step: float) -> None:
        """Write back what still holds: tasks and robots may have moved on during the solve."""
        for job in matching.jobs:
            self._unmet.pop(job.task.id, None)
            if job.task.state == "waiting" and job.task.note in (UNREACHABLE, NO_CHARGE):
                self._book.annotate(job.task, "")
            if job.task.priority:
                self._look_again[job.task.id] = step + REVIEW_STEPS
        for unmet in matching.unmet:
            task = unmet.task
            self._look_again[task.id], self._unmet[task.id] = step + REVIEW_STEPS, unmet
            if task.movable:
                self._book.withdraw_from(task.robot or "")
                self._book.annotate(task, NO_CHARGE if unmet.for_charge else UNREACHABLE)
        if any(robot.name in matching.under_way for robot in matching.robots):
            self.next_tasks = {}
        for task, robot, drives in matching.pairs:
            self._look_again[task.id] = step + REVIEW_STEPS
            present = self._book.by_robot.get(robot)
            if task is present or not task.movable or robot not in may_work:
                continue
            if present and robot in matching.under_way:
                self._count_on(robot, present, task, step + OVERDUE * matching.ready[robot])
            elif not present or present.movable:
                if self._looks_ahead and not task.robot:
                    if self._is_held_back(task):
                        continue
                    self._queues.join(task, drives.tolist(), from_rest=robot in self._resting)
                self._book.assign(task, robot)

    def note_charged(self) -> None:
        """A robot is back from a charger, and may do what none could."""
        self._unmet = {id: unmet for id, unmet in self._unmet.items() if not unmet.for_charge}

    def _count_on(self, robot: str, present: Task, task: Task, overdue_at: float) -> None:
        self.next_tasks[robot] = task
        if robot not in self._overdue_at or self._overdue_at[robot][0] is not present:
            self._overdue_at[robot] = present, overdue_at + REVIEW_STEPS

    def _forget_ended(self) -> None:
        book = self._book
        self.next_tasks = {
            robot: task
            for robot, task in self.next_tasks.items()
            if task.state == "waiting" and self._overdue_at[robot][0] is book.by_robot.get(robot)
        }
        if len(self._look_again) > 2 * len(book):
            still_open = [*book.waiting, *(task.id for task in book.by_robot.values())]
            self._look_again = {id: self._look_again.get(id, 0) for id in still_open}
            self._unmet = {id: unmet for id, unmet in self._unmet.items() if id in book.waiting}

    def _is_due(self, task: Task) -> bool:
        return self._look_again.get(task.id, 0) <= self._step

    def _may_start(self, task: Task) -> bool:
        return (task.not_before or 0) <= self._book.now and task.id not in self._book.misfits

    def _is_held_back(self, task: Task) -> bool:
        if (station := self._queues.full_station(task)) is not None:
            place = self._book.place_of(self._queues.stations(task)[station])
            self._book.annotate(task, HELD_BACK.format(place))
        elif task.note.startswith(HELD_BACK.partition("{")[0]):
            self._book.annotate(task, "")
        return station is not None

    def _rank(self, task: Task) -> float:
        """The step at which it would have been submitted to be as urgent with no priority."""
        since = max(task.submitted, task.not_before or 0)
        return since / self._step_seconds - PRIORITY_STEPS * task.priority

    def _outranks(self, task: Task, other: Task) -> bool:
        return task.priority > other.priority and self._rank(task) < self._rank(other)

    def _outranking(self, held: list[Task]) -> list[Task]:
        """The waiting tasks for which a robot should give up one that it has not begun."""
        waiting = (task for task in self._book.waiting.values() if task.priority) if held else ()
        if not (due := [task for task in waiting if self._is_due(task) and self._may_start(task)]):
            return []
        least, holders = max(held, key=self._rank), {None, *(task.robot for task in held)}
        due = [task for task in due if task.only_robot in holders and self._outranks(task, least)]
        return heapq.nsmallest(MAX_REVIEWED, due, self._rank)

    def _make_room(self, urgent: list[Task], held: list[Task]) -> bool:
        """Take a lesser task out of the queue of a full station that an urgent one needs."""
        for task in urgent:
            station = None if task.id in self._unmet else self._queues.full_station(task)
            queue = (t for t in held if station is not None and station in self._queues.stations(t))
            if lesser := [other for other in queue if self._outranks(task, other)]:
                self._book.withdraw_from(max(lesser, key=self._rank).robot or "")
                return True
        return False

    def _most_urgent(self, free: set[str], more: int) -> list[Task]:
        if not free:
            return []
        waiting, unmet = self._book.waiting.values(), self._unmet
        takeable = [t for t in waiting if t.only_robot is None or t.only_robot in free]
        takeable = [t for t in takeable if self._may_start(t) and not self._is_held_back(t)]
        # Tasks that no free robot could do take turns in a quota of their own, or they would
        # crowd out the rest.
        hopeless = {t for t in takeable if t.id in unmet and free.isdisjoint(unmet[t.id].could)}
        fresh = (task for task in takeable if task not in hopeless)
        retried = (task for task in takeable if task in hopeless and self._is_due(task))
        quota = min(MAX_OFFERED, 8 + 2 * len(free) + more)
        oldest_tries = heapq.nsmallest(
            quota, retried, key=lambda task: self._look_again.get(task.id, 0)
        )
        return [*self._queues.with_room(heapq.nsmallest(quota, fresh, self._rank)), *oldest_tries]

    def _finishing(self, fleet: Sequence[Worker]) -> list[str]:
        """Robots that can be counted on, since they are well on with their last step."""
        names = []
        for robot in fleet if self._looks_ahead else ():
            task = self._book.by_robot.get(robot.name)
            if task and not task.movable and task.steps_done == len(task.steps) - 1:
                last, overdue_at = self._overdue_at.get(robot.name, (None, 0.0))
                is_late = task.failures or (last is task and self._step > overdue_at)
                if not is_late and task.id not in self._book.misfits:
                    names.append((not task.released, task.assigned or 0, robot.name))
        return [name for *_, name in heapq.nsmallest(MAX_UNDER_WAY, names)]

    def _under_way(
        self, fleet: Sequence[Worker], tasks: list[Task], finishing: list[str]
    ) -> dict[str, tuple[Worker, Job]]:
        """The finishing robots, and some others that are bound for the stations of these tasks."""
        node_of, matched = self._book.node_of, set(tasks)
        stations = {node_of(step) for task in tasks for step in task.steps}
        under_way, room = {}, MAX_UNDER_WAY
        for robot in fleet:
            task = self._book.by_robot.get(robot.name)
            if not task or task in matched or task.id in self._book.misfits:
                continue
            shares = room > 0 and any(node_of(s) in stations for s in task.steps[task.steps_done :])
            if shares or robot.name in finishing:
                under_way[robot.name], room = (robot, self._job(task)), room - 1
        return under_way

    def _job(self, task: Task) -> Job:
        steps = task.steps[task.steps_done :]
        pauses = [step.duration / self._step_seconds for step in steps]
        return Job(task, list(map(self._book.node_of, steps)), pauses)

    def _bias(self, tasks: list[Task], robots: list[str], finishing: list[str]) -> Floats:
        columns = {robot: column for column, robot in enumerate(robots)}
        ranks = np.array([self._rank(task) for task in tasks])
        bias = np.repeat((ranks - ranks.min())[:, None], len(robots), axis=1)
        bias += np.outer(
            [*map(self._queues.relief_cost, tasks)], [r in self._resting for r in robots]
        )
        busy = [columns[robot] for robot in finishing]
        for row, task in enumerate(tasks):
            if task.robot in columns:
                bias[row, columns[task.robot]] -= HANDOVER_STEPS * (
                    1 + task.priority * self._looks_ahead
                )
            bias[row, busy] += np.inf if task.robot else HANDOVER_STEPS
        return bias
