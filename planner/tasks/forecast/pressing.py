"""The tasks whose due times leave so little to spare that they must go first."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

from planner.tasks.forecast.play import NEVER, End, Play
from planner.tasks.task import Task

HORIZON = 128  # tasks that are planned one by one; later ones are taken to be like them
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


class Pressing:
    """Plays the tasks through in the order of their due times, each on the robot that is there
    first. If that leaves one with little to spare, it presses, and so do all before it.
    """

    def __init__(self, play: Play) -> None:
        self._play, self._robots, now = play, max(len(play.fleet), 1), play.now
        self._dues: dict[Task, tuple[float, End]] = {}
        due_times = play.book.due_times
        overdue = [task for *_, task in due_times.past[:HORIZON] if task.movable]
        planned: list[_Planned] = []
        pressed = 0
        for task, due in islice(self._in_order(), HORIZON):
            end, seconds = self._next(task, due)
            if math.isinf(end):  # no robot can do it now
                continue
            if end > due + HOPELESS_TASKS * play.usual:
                overdue.append(task)
            else:
                planned.append(_Planned(task, due - seconds, due - end))
                if due - end < DOUBT * (end - now) + SPARE_TASKS * play.usual:
                    pressed = len(planned)
        if play.usual and (ahead := due_times.ahead) and ahead[-1][2] not in self._dues:
            end = self._end_at(len(ahead), play.usual).time
            if ahead[-1][0] - end < DOUBT * (end - now):
                pressed = len(planned)
        starts = _fit_in(overdue, planned[:pressed], play.usual, self._robots)
        # In order, each with the seconds of driving that its turn is worth.
        self.worths = {task: _worth(start - now, max(play.usual, 1.0)) for task, start in starts}

    def hurried(self, task: Task, usual: float) -> End:
        """When a task would be done if it waited until it presses. Tasks take a `usual` time."""
        play, (due, end) = self._play, self._dues.get(task, (task.due, None))
        if due is None:
            return NEVER
        usual = play.usual or usual
        dues = play.book.due_times.past if due < play.now else play.book.due_times.ahead
        end = end or self._end_at(bisect_left(dues, (due,)), usual)
        wait = due - end.time - DOUBT * (end.time - play.now) - SPARE_TASKS * usual
        return End(end.time + wait, end.variance, end.queue + usual) if wait > 0 else end

    def _next(self, task: Task, due: float) -> tuple[float, float]:
        """When a task will be done, and how long it will keep its robot."""
        play = self._play
        end, start = play.ends.get(task.id, NEVER), play.now
        ready = play.ready(task, [play.ends.get(id, NEVER) for id in task.awaits])
        if not task.robot and (turn := play.best_turn(task, ready)):
            _, start, end = turn
            play.note(turn)
            play.ends[task.id] = end
            if end.time <= due + HOPELESS_TASKS * play.usual:
                play.commit(task, turn)
        self._dues[task] = due, end
        return end.time, end.time - start

    def _end_at(self, place: int, usual: float) -> End:
        """Of a task that was not played, with so many due before it."""
        queue = usual * place / self._robots
        return End(self._play.now + queue + usual, queue=queue)

    def _in_order(self) -> Iterator[tuple[Task, float]]:
        """Each task after those that it awaits, which share its due time."""
        seen: set[Task] = set()
        waiting = self._play.book.waiting
        for due, _, last in self._play.book.due_times.ahead:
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


def _worth(slack: float, usual: float) -> float:
    """Of beginning a task now that could wait for `slack` seconds. Only differences count."""
    return LAST_CHANCE * usual * math.exp(-max(slack, 0.0) / usual) - SOONER * slack


def _fit_in(
    overdue: list[Task], planned: list[_Planned], usual: float, robots: int
) -> Iterator[tuple[Task, float]]:
    """Each task that is late anyway goes as early as it can without making another late."""
    spares = [*accumulate((each.spare for each in reversed(planned)), min)][::-1]
    left, delay, start = deque(overdue), 0.0, 0.0
    for (task, start, _), spare in zip(planned, spares, strict=True):
        while left and delay + usual / robots + HOPELESS_TASKS * usual < spare:
            delay += usual / robots
            yield left.popleft(), start
        yield task, start
    yield from ((task, start + usual) for task in left)
