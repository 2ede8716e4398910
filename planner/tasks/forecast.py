"""When the tasks with a due time will be done: which are late, and which must go first."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice
from statistics import fmean
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.tasks.book import TaskBook
from planner.tasks.queues import Service
from planner.tasks.routes import Routes
from planner.tasks.task import Task, Wish, Worker

PERIOD = 5.0  # seconds between forecasts, unless a due time has changed
HORIZON = 128  # tasks that are planned one by one; later ones are taken to be like them
NEW_TABLES = 32  # of distances, that one forecast may cost
MEMORY = 30  # tasks, from which the pace is learnt
FIRST_PACE = 1.3  # times the time on an empty floor, at top speed throughout
# A task presses once it has less to spare than this share of the time until it will be done,
DOUBT = 0.25
SPARE_TASKS = 2.0  # plus the time of so many tasks.
HOPELESS_TASKS = 0.5  # one that is later than the time of so many must not make others late too
# Among tasks that press, a second by which one must begin sooner is worth so many of driving,
SOONER = 0.05
LAST_CHANCE = 1.0  # and one that can wait no longer is worth the time of so many tasks.


class _Planned(NamedTuple):
    task: Task
    latest_start: float
    spare: float  # seconds


class Forecast:
    """Plays the tasks through in the order of their due times, each on the robot that is there
    first. If that leaves one with little to spare, it presses, and so do all before it.
    """

    def __init__(
        self, book: TaskBook, routes: Routes, service: Callable[[int], Service], step_seconds: float
    ) -> None:
        # The tasks that press, in order, each with the seconds of driving that its turn is worth.
        self.pressing: dict[Task, float] = {}
        self._book, self._routes = book, routes
        self._service, self._step_seconds = service, step_seconds
        self._made_at, self._changes, self._cursor = -math.inf, 0, 0
        self._under_way: dict[Task, tuple[float, float]] = {}  # when first seen, and the time left
        self._samples: deque[tuple[float, float]] = deque(maxlen=MEMORY)  # reckoned, and taken

    def is_due(self, soonest: float) -> bool:
        """`soonest`: the seconds for which the last one holds even after a change."""
        book = self._book
        wait = PERIOD if book.due_times.changes == self._changes else soonest
        return bool(book.due_times or self.pressing) and book.now >= self._made_at + wait

    def review(self, fleet: Sequence[Worker], may_work: Callable[[Worker], bool]) -> None:
        book, due_times = self._book, self._book.due_times
        self._made_at, self._changes = book.now, due_times.changes
        for task in due_times.expire(now := book.time_of_day):
            book.note_late(task, "its due time has passed")
        play = _Play(book, self._routes, fleet, self._handling, self._pace())
        self._under_way = {
            task: self._under_way.get(task, (now, seconds))
            for task, seconds in play.begin(may_work).items()
        }
        overdue = [task for *_, task in due_times.past[:HORIZON] if task.movable]
        planned: list[_Planned] = []
        pressed = 0
        for task, due in islice(self._in_order(), HORIZON):
            if play.is_spent:
                break
            end, seconds = play.next(task, due)
            if math.isinf(end):  # no robot can do it now, but one may soon
                end = now + play.usual
            elif end > due + HOPELESS_TASKS * play.usual:
                overdue.append(task)
            else:
                planned.append(_Planned(task, due - seconds, due - end))
                if due - end < DOUBT * (end - now) + SPARE_TASKS * play.usual:
                    pressed = len(planned)
            self._judge(task, end)
        if self._look_beyond(play):
            pressed = len(planned)
        starts, usual = _fit_in(overdue, planned[:pressed], play), max(play.usual, 1.0)
        self.pressing = {task: _worth(start - now, usual) for task, start in starts}

    def _in_order(self) -> Iterator[tuple[Task, float]]:
        """Each task after those that it awaits, which share its due time."""
        seen: set[Task] = set()
        waiting = self._book.waiting
        for due, _, last in self._book.due_times.ahead:
            stack = [last]
            while stack and len(stack) <= HORIZON:
                earlier = (waiting.get(id) for id in stack[-1].awaits)
                if task := next((t for t in earlier if t and t not in seen), None):
                    stack.append(task)
                elif (task := stack.pop()) not in seen:
                    seen.add(task)
                    yield task, due
            if stack:
                return

    def _look_beyond(self, play: "_Play") -> bool:
        """Judge some of the tasks that were not played, in turn. True if the last one presses."""
        ahead, now = self._book.due_times.ahead, self._book.time_of_day
        if not play.can_tell or not ahead or ahead[-1][2] in play.ends:
            return False

        def end_of(place: int) -> float:
            return now + play.usual * (1 + place / play.robots)

        start = self._cursor if self._cursor < len(ahead) else 0
        self._cursor = start + 4 * HORIZON
        for place, (*_, task) in enumerate(ahead[start : self._cursor], start):
            if task not in play.ends:
                self._judge(task, max(end_of(place), (task.not_before or 0) + play.usual))
        end = end_of(len(ahead))
        return ahead[-1][0] - end < DOUBT * (end - now)

    def _judge(self, task: Task, end: float) -> None:
        """A warning is taken back only with time to spare, or it would come and go."""
        if task.due is None:
            return
        if end > task.due:
            self._book.note_late(task, f"it will probably be {end - task.due + 0.5:.0f} s late")
        elif task.due - end > PERIOD + DOUBT * (end - self._book.time_of_day):
            self._book.note_late(task, None)

    def _pace(self) -> float:
        for task, (since, seconds) in self._under_way.items():
            if task.state == "done" and seconds:  # one long hold-up says little of the next task
                taken = (task.finished or since) - since
                self._samples.append((seconds, min(max(taken, 0.0), 4 * seconds)))
        if not self._samples:
            return FIRST_PACE
        reckoned, taken = map(sum, zip(*self._samples, strict=True))
        weight = 2 * reckoned / len(self._samples)  # of the first guess
        return float(taken + FIRST_PACE * weight) / float(reckoned + weight)

    def _handling(self, node: int) -> float:
        return self._service(node).handling * self._step_seconds


def _worth(slack: float, usual: float) -> float:
    """Of beginning a task now that could wait for `slack` seconds. Only differences count."""
    return LAST_CHANCE * usual * math.exp(-max(slack, 0.0) / usual) - SOONER * slack


def _fit_in(
    overdue: list[Task], planned: list[_Planned], play: "_Play"
) -> Iterator[tuple[Task, float]]:
    """Each task that is late anyway goes as early as it can without making another late."""
    spares = [*accumulate((each.spare for each in reversed(planned)), min)][::-1]
    left, delay, start = deque(overdue), 0.0, 0.0
    for (task, start, _), spare in zip(planned, spares, strict=True):
        while left and delay + play.usual / play.robots + HOPELESS_TASKS * play.usual < spare:
            delay += play.usual / play.robots
            yield left.popleft(), start
        yield task, start
    yield from ((task, start + play.usual) for task in left)


class _Play:
    """The fleet as it works through tasks. Times are of the day, and durations in seconds."""

    def __init__(
        self,
        book: TaskBook,
        routes: Routes,
        fleet: Sequence[Worker],
        handling: Callable[[int], float],
        pace: float,
    ) -> None:
        self.robots = max(len(fleet), 1)
        self.ends: dict[Task, float] = {}
        self._book, self._routes, self._handling, self._pace = book, routes, handling, pace
        self._fleet, self._speeds = fleet, np.array([r.vehicle_type.speed for r in fleet])
        self._nodes = np.array([robot.route[0] for robot in fleet], int)
        self._free_at = np.full(len(fleet), book.time_of_day)
        self._by_id: dict[str, float] = {}
        self._suited: dict[Wish, Floats] = {}  # infinite for the robots that are not
        self._took: list[float] = []
        self._tables = routes.metres_to.cache_info().misses

    @property
    def can_tell(self) -> bool:
        return bool(self._took)

    @property
    def usual(self) -> float:
        """The time that a task keeps a robot."""
        return fmean(self._took[-MEMORY:] or [0.0])

    @property
    def is_spent(self) -> bool:
        return self._routes.metres_to.cache_info().misses > self._tables + 2 * NEW_TABLES

    def begin(self, may_work: Callable[[Worker], bool]) -> dict[Task, float]:
        """Let robots finish what they have. Returns the time of each on an empty floor."""
        left, book = {}, self._book
        for number, robot in enumerate(self._fleet):
            task = book.by_robot.get(robot.name)
            can_afford = self._routes.metres_to.cache_info().misses < self._tables + NEW_TABLES
            is_known = can_afford and task and task.id not in book.misfits
            if task and is_known and math.isfinite(seconds := self._time_of(task, number)):
                left[task] = seconds
                self._commit(task, number, book.time_of_day + self._pace * seconds)
            if not may_work(robot) or (task and task not in left):
                self._free_at[number] = math.inf
        return left

    def next(self, task: Task, due: float) -> tuple[float, float]:
        """When a task will be done, and how long it will keep its robot."""
        if task in self.ends:
            return self.ends[task], self.ends[task] - self._book.time_of_day
        self.ends[task] = math.inf
        suited = self._suited_to(task.wish)
        if task.robot or task.id in self._book.misfits or not np.isfinite(suited).any():
            return math.inf, 0.0
        earlier = (self._by_id.get(id, math.inf) for id in task.awaits)
        starts = np.maximum(self._free_at + suited, max([task.not_before or 0, *earlier]))
        first, access = self._book.legs(task, self._fleet[int(suited.argmin())])[0]
        metres = self._routes.metres_to((first,), access)[self._nodes]
        number = int(np.argmin(starts + self._pace * metres / self._speeds))
        start = float(starts[number])
        end = start + self._pace * self._time_of(task, number)
        if math.isinf(end):
            return math.inf, 0.0
        self.ends[task] = self._by_id[task.id] = end
        self._took.append(end - start)
        if end <= due + HOPELESS_TASKS * self.usual:
            self._commit(task, number, end)
        return end, end - start

    def _time_of(self, task: Task, number: int) -> float:
        """For one robot on an empty floor. Times the pace, it is what to expect."""
        at, book, seconds = self._nodes[number], self._book, 0.0
        waited = 0.0 if task.held_since is None else book.now - task.held_since
        legs = book.legs(task, self._fleet[number])
        for step, (node, access) in zip(task.steps[task.steps_done :], legs, strict=True):
            seconds += float(self._routes.metres_to((node,), access)[at] / self._speeds[number])
            wait = max(step.duration - waited, 0.0)
            seconds += wait / self._pace if step.holds else self._handling(node)
            at, waited = node, 0.0
        return seconds

    def _commit(self, task: Task, number: int, end: float) -> None:
        self.ends[task] = self._by_id[task.id] = self._free_at[number] = end
        self._nodes[number] = self._book.node_of(task.steps[-1])

    def _suited_to(self, wish: Wish) -> Floats:
        if wish not in self._suited:
            self._suited[wish] = np.array([0 if wish.suits(r) else math.inf for r in self._fleet])
        return self._suited[wish]
