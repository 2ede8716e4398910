"""Simulated sources of tasks."""

import random
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

from msgs.errors import RefusedError
from planner.tasks.book import TaskBook
from planner.tasks.steps import Stops, steps_of
from planner.tasks.task import Task

ID_PREFIX = "auto-"

# Packages are turned away while this many wait, so that an overloaded floor needs no more memory
# with time.
MAX_BACKLOG = 1000


class Demand(Protocol):
    """Adds tasks as time passes."""

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        """Add what is due at this time. `free` names the robots that have no task."""


def _add(book: TaskBook, stops: Stops, seconds: float, robot: str | None = None) -> Task:
    id = f"{ID_PREFIX}{book.counts.total() + 1}"
    return book.add(Task(id, steps_of(stops), only_robot=robot, submitted=seconds))


class Flow(NamedTuple):
    """Stations between which one type of vehicle can carry goods, and how much of them."""

    weight: float
    picks: Sequence[str]
    drops: Sequence[str]


@dataclass
class Packages:
    """A Poisson process of `rate` packages a step, each between two stations drawn evenly.

    With `flows`, both stations are of one flow, which is drawn by its weight.
    """

    rate: float
    picks: Sequence[str]
    drops: Sequence[str]
    seed: int
    flows: Sequence[Flow] = ()

    def __post_init__(self) -> None:
        self._random = random.Random(f"packages {self.seed}")
        self._next = self._random.expovariate(self.rate)
        self._flows = self.flows or [Flow(1, self.picks, self.drops)]
        self._waiting: list[list[str]] = [[] for _ in self._flows]

    @classmethod
    def of(cls, flows: Sequence[Flow], rate: float | None, seed: int) -> Self:
        """With no rate given, the flows' weights are their rates."""
        picks = list(dict.fromkeys(pick for flow in flows for pick in flow.picks))
        drops = list(dict.fromkeys(drop for flow in flows for drop in flow.drops))
        rate = sum(flow.weight for flow in flows) if rate is None else rate
        return cls(rate, picks, drops, seed, flows if flows[1:] else ())

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        while self._next <= step:
            self._next += self._random.expovariate(self.rate)
            weights = [flow.weight for flow in self.flows]
            number = self._random.choices(range(len(weights)), weights)[0] if weights else 0
            _, picks, drops = self._flows[number]
            pick = self._random.choice(picks)
            drop = self._random.choice([d for d in drops if d != pick] or drops)
            if self._has_room(book, number):
                task = _add(book, [("pick", pick), ("drop", drop)], seconds)
                self._waiting[number] += [task.id] if self.flows else []

    def _has_room(self, book: TaskBook, flow: int) -> bool:
        """Each flow has a share of the backlog, so that one that is overloaded starves no other."""
        if not self.flows:
            return len(book.waiting) < MAX_BACKLOG
        self._waiting[flow] = [id for id in self._waiting[flow] if id in book.waiting]
        return len(self._waiting[flow]) < MAX_BACKLOG / len(self.flows)


@dataclass
class Rota:
    """A list of tasks, round and round: robot i of n gets tasks i, i + n, i + 2n and so on."""

    tasks: Sequence[Stops]
    robots: Sequence[str]
    _turns: dict[str, int] = field(init=False)

    def __post_init__(self) -> None:
        self._turns = {robot: number for number, robot in enumerate(self.robots)}

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        owed = {task.only_robot for task in book.waiting.values()}
        for robot in free:
            if robot in self._turns and robot not in owed:
                stops = self.tasks[self._turns[robot] % len(self.tasks)]
                self._turns[robot] += len(self.robots)
                book.assign(_add(book, stops, seconds, robot), robot)


@dataclass
class Pool:
    """A list of tasks, round and round, for any robot, with `size` of them open at all times."""

    tasks: Sequence[Stops]
    size: int
    _taken: int = 0

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        while len(book) < self.size:
            _add(book, self.tasks[self._taken % len(self.tasks)], seconds)
            self._taken += 1


@dataclass
class Orders:
    """A list that is played once. Each order is its step, id, pick, drop, priority and robot."""

    orders: Sequence[tuple[float, str, str, str, int, str | None]]  # by step
    _taken: int = 0

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        while self._taken < len(self.orders) and self.orders[self._taken][0] <= step:
            _, id, pick, drop, priority, robot = self.orders[self._taken]
            self._taken += 1
            steps = steps_of([("pick", pick), ("drop", drop)])
            with suppress(RefusedError):  # an operator has taken its id, or filled the book
                book.submit(Task(id, steps, priority=priority, only_robot=robot, submitted=seconds))
