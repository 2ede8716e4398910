"""Simulated sources of tasks."""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from msgs.errors import RefusedError
from planner.tasks.book import TaskBook
from planner.tasks.steps import Stops, steps_of
from planner.tasks.task import Task

ID_PREFIX = "auto-"
FLOW = "flow"  # the key of a task's metadata that names its flow

# Packages are turned away while this many wait, so that an overloaded floor needs no more memory
# with time.
MAX_BACKLOG = 1000
LEAST_BACKLOG = 100  # of one flow among many


class Demand(Protocol):
    """Adds tasks as time passes."""

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        """Add what is due at this time. `free` names the robots that have no task."""


def _new(book: TaskBook, stops: Stops, seconds: float, robot: str | None = None) -> Task:
    id = f"{ID_PREFIX}{book.counts.total() + 1}"
    return Task(id, steps_of(stops), only_robot=robot, submitted=seconds)


class Pairing(NamedTuple):
    """Stations of which each pick can send goods to each drop, and the types that carry them."""

    weight: float
    picks: Sequence[str]
    drops: Sequence[str]
    vehicles: Sequence[str] = ()  # "" stands for robots with no type


@dataclass
class Packages:
    """A Poisson process of `rate` packages a step, each between two stations drawn evenly.

    With `pairings`, both stations are of one of those. A named flow draws from all its stations
    first, so that its orders stay the same when other types or lanes serve them.
    """

    rate: float
    picks: Sequence[str]
    drops: Sequence[str]
    seed: int
    pairings: Sequence[Pairing] = ()
    name: str | None = None
    vehicle: str | None = None
    within: float | None = None  # seconds from an order to its due time

    def __post_init__(self) -> None:
        stream = f"flow {self.name} {self.seed}" if self.name else f"packages {self.seed}"
        self._random, self._spare = random.Random(stream), random.Random(f"spare {stream}")
        self._next = self._random.expovariate(self.rate)
        self._lines = 1 if self.name else len(self.pairings) or 1
        self._waiting: dict[int, list[str]] = {}

    def pairing_of(self, pick: str, drop: str) -> Pairing | None:
        return next((p for p in self.pairings if pick in p.picks and drop in p.drops), None)

    def arrivals(self, step: float) -> Iterator[tuple[float, str, str, int]]:
        """Draw the orders up to a step: each one's step, pick, drop and line in the backlog."""
        while (at := self._next) <= step:
            self._next += self._random.expovariate(self.rate)
            if self.pairings and not self.name:
                yield at, *self._paired(self._random)
                continue
            pair = _pair(self._random, self.picks, self.drops)
            if self.pairings and not self.pairing_of(*pair):
                pair = self._paired(self._spare)[:2]
            yield at, *pair, 0

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        self.supply_up_to(MAX_BACKLOG, book, step, seconds)

    def supply_up_to(self, backlog: float, book: TaskBook, step: float, seconds: float) -> None:
        for _, pick, drop, line in self.arrivals(step):
            if self._count_waiting(book, line) >= backlog / self._lines:
                book.turned_away[self.name] += 1
                continue
            task = _new(book, [("pick", pick), ("drop", drop)], seconds)
            task.vehicle, task.metadata = self.vehicle, {FLOW: self.name} if self.name else {}
            task.due = None if self.within is None else seconds + self.within
            book.add(task)
            if line in self._waiting:
                self._waiting[line].append(task.id)

    def _paired(self, draw: random.Random) -> tuple[str, str, int]:
        weights = [pairing.weight for pairing in self.pairings]
        number = draw.choices(range(len(weights)), weights)[0]
        return *_pair(draw, self.pairings[number].picks, self.pairings[number].drops), number

    def _count_waiting(self, book: TaskBook, line: int) -> int:
        """Each line has a share of the backlog, so that one that is overloaded starves no other."""
        if not (self.name or self.pairings):
            return len(book.waiting)
        if line not in self._waiting:  # a restart may have left some
            own = (t for t in book.waiting.values() if t.metadata.get(FLOW) == self.name)
            self._waiting[line] = [task.id for task in own] if self.name else []
        self._waiting[line] = [id for id in self._waiting[line] if id in book.waiting]
        return len(self._waiting[line])


def _pair(draw: random.Random, picks: Sequence[str], drops: Sequence[str]) -> tuple[str, str]:
    pick = draw.choice(picks)
    return pick, draw.choice([drop for drop in drops if drop != pick] or drops)


@dataclass
class Flows:
    """A site's named flows. Each has draws of its own, which no other can disturb."""

    flows: Sequence[Packages]

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        share = max(MAX_BACKLOG / len(self.flows), LEAST_BACKLOG)
        for flow in self.flows:
            flow.supply_up_to(share, book, step, seconds)


@dataclass
class Rota:
    """A list of tasks, round and round: robot i of n gets tasks i, i + n, i + 2n and so on."""

    tasks: Sequence[Stops]
    robots: Sequence[str]

    def __post_init__(self) -> None:
        self._turns = {robot: number for number, robot in enumerate(self.robots)}

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        owed = {task.only_robot for task in book.waiting.values()}
        for robot in free:
            if robot in self._turns and robot not in owed:
                stops = self.tasks[self._turns[robot] % len(self.tasks)]
                self._turns[robot] += len(self.robots)
                book.assign(book.add(_new(book, stops, seconds, robot)), robot)


@dataclass
class Pool:
    """A list of tasks, round and round, for any robot, with `size` of them open at all times."""

    tasks: Sequence[Stops]
    size: int
    _taken: int = 0

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        while len(book) < self.size:
            book.add(_new(book, self.tasks[self._taken % len(self.tasks)], seconds))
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
