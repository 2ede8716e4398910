"""Choose which tasks and robots to match, the most urgent tasks first, and act on the result."""

import heapq
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import cache
from itertools import islice

import numpy as np

from planner.arrays import Floats
from planner.tasks.backlog import Line, Shelf, Unmet
from planner.tasks.book import TaskBook
from planner.tasks.loads import Loads
from planner.tasks.matching import Job, Matching
from planner.tasks.queues import StationQueues
from planner.tasks.ranks import Ranks
from planner.tasks.task import Task, Wish, Worker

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
        self,
        book: TaskBook,
        step_seconds: float,
        queues: StationQueues,
        loads: Loads,
        ranks: Ranks,
        looks_ahead: bool,
    ) -> None:
        self._looks_ahead = looks_ahead
        self.next_tasks: dict[str, Task] = {}  # of the robots that are counted on; not binding
        self._book, self._backlog = book, book.backlog
        self._loads, self._ranks = loads, ranks
        self._queues = queues
        self._step_seconds = step_seconds
        self._step = self._next_sweep = 0.0
        self._charges = 0
        self._at_work: set[str] = set()  # robots with a task, when the last matching was posed
        self._free: set[str] = set()  # and those with none
        self._resting: set[str] = set()  # those that had none the time before either
        self._look_again: dict[str, float] = {}  # by task id, the step before which it is let be
        self._retries: OrderedDict[Line, float] = OrderedDict()  # of unmet lines, at which step
        self._overdue_at: dict[str, tuple[Task, float]] = {}  # by robot

    def pose(self, fleet: Sequence[Worker], step: float) -> Matching | None:
        """The matching to solve now for these robots, which may work, if there is one."""
        by_robot = self._book.by_robot
        self._step = step
        self._forget_ended()
        self._book.ripen()
        free = {robot.name for robot in fleet if robot.name not in by_robot}
        self._resting, self._at_work = free - self._at_work, set(by_robot)
        is_news, self._free = not free <= self._free, free
        names = {robot.name for robot in fleet}
        self._queues.count(task for robot, task in by_robot.items() if robot in names)
        held = [task for robot, task in by_robot.items() if task.movable and robot in names]
        urgent = self._outranking(held, fleet)
        if self._make_room(urgent, held):
            return self.pose(fleet, step)
        finishing = self._finishing(fleet) if free and self._book.waiting else []
        offered = self._most_urgent([r for r in fleet if r.name in free], len(finishing))
        promised = {task.id for task in self.next_tasks.values()}
        if not is_news and all(t.id in promised and not self._is_due(t) for t in offered):
            offered = []
        urgent = [task for task in urgent if self._queues.full_station(task) is None]
        offered += [task for task in urgent if task not in offered]
        reviewed = [t for t in held if t.only_robot is None and self._is_due(t)]
        if urgent:
            reviewed = sorted(held, key=self._ranks.of, reverse=True)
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
            if line := self._backlog.line_of(job.task):
                self._retries.pop(line, None)
                self._put_aside(line, None)
            if job.task.priority:
                self._look_again[job.task.id] = step + REVIEW_STEPS
        for task, could, for_charge in matching.unmet:
            self._look_again[task.id] = step + REVIEW_STEPS
            if task.movable:
                self._book.withdraw_from(task.robot or "")
            if line := self._backlog.line_of(task):
                self._retries[line] = step + REVIEW_STEPS
                self._put_aside(
                    line, Unmet(frozenset(could), self._charges if for_charge else None)
                )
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
                    if self._queues.full_station(task) is not None:
                        continue
                    self._queues.join(task, drives.tolist(), from_rest=robot in self._resting)
                self._book.assign(task, robot)

    def note_charged(self) -> None:
        """A robot is back from a charger, and may do what none could."""
        self._charges += 1

    def why_waiting(self, task: Task) -> str:
        """What was last found to hold up the tasks that are like this one."""
        line = self._backlog.line_of(task)
        cause = line.shelf.cause if line else None
        if isinstance(cause, Unmet):
            return UNREACHABLE if cause.charges is None else NO_CHARGE
        if line is None or (station := self._queues.full_station(task)) is None:
            return ""
        return HELD_BACK.format(self._book.place_of(self._queues.stations(task)[station]))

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
        if self._step >= self._next_sweep:
            self._next_sweep = self._step + REVIEW_STEPS
            self._look_again = {id: at for id, at in self._look_again.items() if at > self._step}

    def _is_due(self, task: Task) -> bool:
        return self._look_again.get(task.id, 0) <= self._step

    def _put_aside(self, line: Line, cause: Hashable) -> None:
        self._backlog.put_aside(line, cause)
        self._book.annotate(line.head, self.why_waiting(line.head))

    def _still_holds(self, cause: Hashable, robots: Collection[str]) -> bool:
        """Whether a line is no use to these robots, for the cause for which it was put aside."""
        if isinstance(cause, Unmet):
            return cause.could.isdisjoint(robots) and cause.charges in (None, self._charges)
        return isinstance(cause, int) and self._queues.is_full(cause)

    def _full_station(self, line: Line) -> int | None:
        self._book.annotate(line.head, self.why_waiting(line.head))
        return self._queues.full_station(line.head)

    def _outranking(self, held: list[Task], fleet: Sequence[Worker]) -> list[Task]:
        """The waiting tasks for which a robot should give up one that it has not begun."""
        if not held or not any(shelf.priority for shelf in self._backlog.shelves):
            return []
        least, robots = max(held, key=self._ranks.of), self._free.union(t.robot or "" for t in held)
        can_take = self._takers([robot for robot in fleet if robot.name in robots])

        def is_open(shelf: Shelf) -> bool:
            is_unmet = isinstance(shelf.cause, Unmet) and self._still_holds(shelf.cause, robots)
            return shelf.priority > least.priority and can_take(shelf.wish) and not is_unmet

        due = (task for task in self._first(2 * MAX_REVIEWED, is_open) if self._is_due(task))
        return [task for task in due if self._ranks.outranks(task, least)][:MAX_REVIEWED]

    def _first(
        self,
        count: int,
        is_open: Callable[[Shelf], bool],
        cause_for: Callable[[Line], Hashable] = lambda _: None,
    ) -> list[Task]:
        found = self._backlog.first(count, self._ranks.a_level, is_open, cause_for)
        return [task for task in found if not self._book.defer(task)]

    def _make_room(self, urgent: list[Task], held: list[Task]) -> bool:
        """Take a lesser task out of the queue of a full station that an urgent one needs."""
        for task in urgent:
            line = self._backlog.line_of(task)
            station = None if line in self._retries else self._queues.full_station(task)
            queue = (t for t in held if station is not None and station in self._queues.stations(t))
            if lesser := [other for other in queue if self._ranks.outranks(task, other)]:
                self._book.withdraw_from(max(lesser, key=self._ranks.of).robot or "")
                return True
        return False

    def _takers(self, robots: Sequence[Worker]) -> Callable[[Wish], bool]:
        """Tells whether one of some robots is what a task asks for."""
        by_name, can_begin = {robot.name: robot for robot in robots}, self._loads.can_begin

        @cache
        def can_take(wish: Wish) -> bool:
            meant = robots if wish.robot is None else filter(None, [by_name.get(wish.robot)])
            return any(wish.suits(robot) and can_begin(robot.name, wish) for robot in meant)

        return can_take

    def _most_urgent(self, free: Sequence[Worker], more: int) -> list[Task]:
        if not free or not self._backlog.shelves:
            return []
        can_take, quota = self._takers(free), min(MAX_OFFERED, 8 + 2 * len(free) + more)

        def is_open(shelf: Shelf) -> bool:
            return not self._still_holds(shelf.cause, self._free) and can_take(shelf.wish)

        tasks = self._first(quota, is_open, self._full_station)
        if pressing := self._ranks.pressing:
            lines = ((task, self._backlog.line_of(task)) for task in pressing)
            filed = (task for task, line in lines if line and is_open(line.shelf))
            with_room = (task for task in filed if self._queues.full_station(task) is None)
            ripe = (task for task in with_room if not self._book.defer(task))
            most = min(2 * quota, MAX_OFFERED)  # a wider choice wins back the drives that they cost
            tasks = [*dict.fromkeys([*islice(ripe, most), *tasks])]
            ranks = self._ranks.among(tasks, pressing)
            ranked = sorted(zip(ranks, tasks, strict=True), key=lambda pair: pair[0])
            tasks = [task for _, task in ranked[:most]]
        # Lines that no free robot could do take turns in a quota of their own, or they would
        # crowd out the rest.
        heads = (line.head for line in self._turns(quota) if can_take(line.shelf.wish))
        retried = [task for task in heads if task not in tasks and not self._book.defer(task)]
        with_room = (task for task in retried if self._queues.full_station(task) is None)
        return [*self._queues.with_room(tasks), *with_room]

    def _turns(self, most: int) -> list[Line]:
        """The unmet lines that are to be tried again now."""
        due = [line for line, at in islice(self._retries.items(), most) if at <= self._step]
        for line in due:
            del self._retries[line]
        lines = [line for line in due if line.entries and isinstance(line.shelf.cause, Unmet)]
        self._retries.update(dict.fromkeys(lines, self._step + REVIEW_STEPS))
        return lines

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
        return Job(task, list(map(self._book.node_of, steps)), pauses, task.loads)

    def _bias(self, tasks: list[Task], robots: list[str], finishing: list[str]) -> Floats:
        columns = {robot: column for column, robot in enumerate(robots)}
        ranks = np.array(self._ranks.among(tasks, self._ranks.pressing))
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
