"""The fleet as it works through tasks. Times are of the day, and durations in seconds."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from planner.arrays import Floats, Ints
from planner.shapes.poses import graph_for
from planner.tasks.book import TaskBook
from planner.tasks.forecast.pace import Distances, Pace, Paces
from planner.tasks.forecast.prospects import Prospect, Robot
from planner.tasks.task import Task, Wish

MEMORY = 30  # tasks, whose mean time is the usual one
STOP_NOISE = 0.25  # the share by which a stop is off the usual
DECILES = 2.56  # standard deviations from the 10th to the 90th percentile


class End(NamedTuple):
    """When a task will be done, and what makes that uncertain."""

    time: float
    variance: float = 0.0  # of its own drives and stops, and those of the tasks that it awaits
    queue: float = 0.0  # for which it waits for a robot or a station


NEVER = End(math.inf)


class Turn(NamedTuple):
    """A task on one robot."""

    robot: int
    start: float
    end: End


class Job(NamedTuple):
    """What is left of a task, for one kind of robot."""

    first: int
    access: int  # on the way there
    seconds: float  # from there on; infinite if that kind cannot do it
    variance: float


class Kind(NamedTuple):
    """Robots to which a task is the same."""

    robot: Robot
    pace: Pace
    numbers: Ints


class Play:
    """Robots are known by their place in the fleet. It begins with the tasks that they have."""

    def __init__(
        self,
        book: TaskBook,
        fleet: Sequence[Prospect],
        paces: Paces,
        distances: Distances,
        handling: Callable[[int], float],
    ) -> None:
        self.book, self.fleet, self.now = book, fleet, book.time_of_day
        self.ends: dict[str, End] = {}
        self.nodes = np.array([each.robot.route[0] for each in fleet], int)
        self.free_at = np.array([self.now + each.delay for each in fleet])
        self._distances, self._handling = distances, handling
        self._crowd = paces.crowd_ahead(len(book), len(fleet))
        alike: dict[Hashable, list[int]] = {}
        for number, (robot, *_) in enumerate(fleet):
            pace = paces.of(robot.vehicle_type)
            key = pace, robot.vehicle, robot.access_with(False), robot.access, robot.profile
            alike.setdefault(key, []).append(number)
        robots = ((fleet[numbers[0]].robot, numbers) for numbers in alike.values())
        self._kinds = [Kind(r, paces.of(r.vehicle_type), np.array(n)) for r, n in robots]
        self._kind_of = {n: kind for kind, numbers in enumerate(alike.values()) for n in numbers}
        self._jobs: dict[tuple[Hashable, int], Job] = {}
        self._suited: dict[Wish, Floats] = {}
        self._took: list[float] = []
        self.usual = 0.0  # the time that a task keeps a robot, once one has been tried
        for number, each in enumerate(fleet):
            if task := book.by_robot.get(each.robot.name):
                self.commit(task, Turn(number, self.now, self._finish(task, number)))
            if not each.takes_more:
                self.free_at[number] = math.inf

    def fork(self) -> Self:
        other = copy(self)
        other.ends = self.ends.copy()
        other.nodes, other.free_at = self.nodes.copy(), self.free_at.copy()
        return other

    def alike(self, task: Task) -> Hashable:
        """The same for tasks that are the same to a robot."""
        return self.book.backlog.line_of(task) or task

    def suited(self, wish: Wish) -> Floats:
        """For each robot, 0 if it is what is asked for, and otherwise infinity."""
        if wish not in self._suited:
            fits = (
                wish.suits(each.robot) and {each.loaded, wish.loaded} != {False, True}
                for each in self.fleet
            )
            self._suited[wish] = np.where(np.fromiter(fits, bool), 0.0, math.inf)
        return self._suited[wish]

    def able(self, task: Task) -> Floats:
        """Likewise, for those that can also get to its stations and serve them."""
        able = self.suited(task.wish)
        for kind, (*_, numbers) in enumerate(self._kinds):
            if math.isinf(self._job(task, kind).seconds):
                able = able.copy()
                able[numbers] = math.inf
        return able

    def ready(self, task: Task, ends: Sequence[End]) -> End:
        """When it may begin, given the ends of the tasks that it awaits."""
        return max([End(max(self.now, task.not_before or 0)), *ends])

    def approach(self, task: Task, robot: int) -> float:
        """The drive to its first node, from where a robot will be free."""
        kind, at = self._kind_of[robot], int(self.nodes[robot])
        job = self._job(task, kind)
        return self._drive(kind, at, job.first, job.access)

    def length(self, task: Task, robots: Iterable[int]) -> tuple[float, float]:
        """Its seconds on the first of some robots that can get there, and their variance."""
        for robot in map(int, robots):
            if math.isfinite(drive := self.approach(task, robot)):
                job = self._job(task, kind := self._kind_of[robot])
                return drive + job.seconds, self._variance(kind, drive) + job.variance
        return math.inf, 0.0

    def best_turn(self, task: Task, ready: End, room_at: float = 0.0) -> Turn | None:
        """On the robot that is there first. Its stations have room from `room_at`."""
        starts = np.maximum(self.free_at + self.able(task), max(ready.time, room_at))
        arrivals = starts.copy()
        for kind, (_, pace, numbers) in enumerate(self._kinds):
            if math.isfinite((job := self._job(task, kind)).seconds):
                metres = self._distances.to(job.first, job.access, self.nodes[numbers])
                arrivals[numbers] += pace.rates(self._crowd)[0] * metres
        if not len(arrivals) or math.isinf(arrivals[robot := int(arrivals.argmin())]):
            return None
        start, drive = float(starts[robot]), self.approach(task, robot)
        job = self._job(task, self._kind_of[robot])
        spread = ready.variance + self._variance(self._kind_of[robot], drive) + job.variance
        queue = start - ready.time
        return Turn(robot, start, End(start + drive + job.seconds, spread, ready.queue + queue))

    def note(self, turn: Turn) -> None:
        """Count a turn's length towards the usual."""
        self._took = [*self._took[1 - MEMORY :], turn.end.time - turn.start]
        self.usual = sum(self._took) / len(self._took)

    def commit(self, task: Task, turn: Turn) -> None:
        self.ends[task.id], self.free_at[turn.robot] = turn.end, turn.end.time
        self.nodes[turn.robot] = self.book.node_of(task.steps[-1])

    def take_back(self, task: Task, robot: int) -> None:
        """A robot gives up the task that it has."""
        del self.ends[task.id]
        self.free_at[robot], self.nodes[robot] = self.now, self.fleet[robot].robot.route[0]

    def _finish(self, task: Task, robot: int) -> End:
        _, delay, _, _, arrival, stop_since = self.fleet[robot]
        job = self._job(task, self._kind_of[robot])
        if math.isinf(job.seconds + delay):
            return NEVER
        if task.held_since is not None:
            drive, spread = -min(self.book.now - task.held_since, task.step.duration), 0.0
        elif stop_since is not None:
            drive, spread = -min(self.now - stop_since, self._handling(job.first)), 0.0
        elif arrival and not delay:
            early, likely, late = arrival
            drive, spread = max(likely - self.now, 0.0), ((late - early) / DECILES) ** 2
        else:
            drive = self.approach(task, robot)
            spread = self._variance(self._kind_of[robot], drive + delay)
        return End(self.now + delay + drive + job.seconds, spread + job.variance)

    def _drive(self, kind: int, start: int, goal: int, access: int) -> float:
        metres = float(self._distances.to(goal, access, start))
        return self._kinds[kind].pace.seconds((start, goal), metres, self._crowd)

    def _variance(self, kind: int, seconds: float) -> float:
        return self._kinds[kind].pace.variance(seconds, self._crowd)

    def _job(self, task: Task, kind: int) -> Job:
        if (key := (self.alike(task), kind)) not in self._jobs:
            self._jobs[key] = self._time_job(task, kind)
        return self._jobs[key]

    def _time_job(self, task: Task, kind: int) -> Job:
        book, robot = self.book, self._kinds[kind].robot
        legs, seconds, spread = book.legs(task, robot), 0.0, 0.0
        at, shape = legs[0][0], robot.profile
        served = graph_for(book.warehouse, shape).served if shape and shape.is_declared else None
        for step, (node, access) in zip(task.steps[task.steps_done :], legs, strict=True):
            is_served = task.id not in book.misfits and (served is None or node in served)
            if not (is_served and book.abilities.allows(robot.vehicle, node, step)):
                return Job(*legs[0], math.inf, 0.0)
            drive = 0.0 if node == at else self._drive(kind, at, node, access)
            stop = 0.0 if step.holds else self._handling(node)
            seconds += drive + stop + step.duration
            spread, at = spread + self._variance(kind, drive) + (STOP_NOISE * stop) ** 2, node
        return Job(*legs[0], seconds, spread)
