"""Hold surplus robots back from a busy station, where they would only be in each other's way."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

from planner.tasks.steps import Step
from planner.tasks.task import Task

TRAFFIC = 1.1  # with hold-ups, a task may take this many times as long as was expected
# With so many lanes into a station, robots that wait for it are in nobody's way. It then takes more
# of them, so that it stays busy though they come unevenly.
OPEN_LANES, OPEN_TRAFFIC = 3, 1.6
STEADY = 1.2  # a place goes only when the need has fallen so far, or robots would park and return
FEWEST = 2  # one at the station, and one to take its place
MEMORY = 10  # tasks


class Service(NamedTuple):
    """How long one robot occupies a station, in steps. If that is 0, no queue is limited."""

    handling: float = 0.0
    changeover: float = 0.0


class StationQueues:
    """A station is kept busy by as many robots as it can serve in the time of one task."""

    def __init__(
        self,
        service: Callable[[int], Service],
        node_of: Callable[[Step], int],
        lanes_into: Counter[int],
    ) -> None:
        self._service, self._node_of, self._lanes_into = service, node_of, lanes_into
        self._serving: Counter[int] = Counter()
        self._task_times: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=MEMORY))
        self._room: dict[int, int] = {}

    def stations(self, task: Task) -> dict[int, Step]:
        """By number, since a node may have several names."""
        return {self._node_of(step): step for step in task.steps}

    def count(self, under_way: Iterable[Task]) -> None:
        self._serving = Counter(node for task in under_way for node in self.stations(task))

    def room(self, node: int) -> float:
        """How many robots may serve it at once."""
        return self._room.get(node, math.inf)

    def is_full(self, node: int, spare: int = 0) -> bool:
        return self._serving[node] + spare >= self.room(node)

    def full_station(self, task: Task, spare: int = 0) -> int | None:
        """One of its stations that has no more than `spare` places left."""
        return next((node for node in self.stations(task) if self.is_full(node, spare)), None)

    def with_room(self, tasks: Iterable[Task]) -> Iterator[Task]:
        """Those for which there is room even if all before them are taken."""
        serving = self._serving.copy()
        for task in tasks:
            nodes = self.stations(task).keys()
            if all(serving[node] < self.room(node) for node in nodes):
                serving.update(nodes)
                yield task

    def relief_cost(self, task: Task) -> float:
        """Of calling a resting robot to a busy station, which a working one must then leave."""
        station = self.full_station(task, spare=1)
        return 0.0 if station is None else fmean(self._task_times[station])

    def join(self, task: Task, drives: list[float], *, from_rest: bool) -> None:
        """A robot takes a task, and will drive for so many steps to each of its nodes."""
        approach, onward = drives[0], sum(drives[1:])
        # The way from a far parking spot is driven once, and says nothing of the robots needed.
        driving = onward + (min(approach, onward) if from_rest and onward else approach)
        services = {node: self._service(node) for node in self.stations(task)}
        steps = driving + sum(service.handling for service in services.values())
        for node, service in services.items():
            self._serving[node] += 1
            if any(service):
                self._task_times[node].append(steps)
                traffic = OPEN_TRAFFIC if self._lanes_into[node] >= OPEN_LANES else TRAFFIC
                served = traffic * fmean(self._task_times[node]) / sum(service)
                kept = min(self._room.get(node, 0), math.ceil(STEADY * served))
                self._room[node] = max(math.ceil(served), kept, FEWEST)
