"""The waiting tasks, filed so that a round looks only at the few that it may hand out.

Tasks that are alike to a robot stand in one line, the oldest first. What holds up one holds up
all, so a line that is held up is put on a shelf for that cause, and is let be while that lasts.
"""

import heapq
from bisect import bisect_left, insort
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from msgs.ordering import TaskState
from planner.tasks.task import Task, Wish

MAX_FILED = 500  # lines or tasks that one round moves; the next round goes on

Entry = tuple[float, int, Task]  # since when it waits, and a number that breaks ties


class Shelf(NamedTuple):
    wish: Wish
    priority: int
    cause: Hashable = None  # of the hold-up, in the assigner's terms


class Unmet(NamedTuple):
    """The cause for a line that no free robot could do. That of a full station is its node."""

    could: frozenset[str]  # other robots that can
    charges: int | None  # if a battery was too low: how many robots had come back from charging


def is_out_of_reach(shelf: Shelf) -> bool:
    """Whether no robot at all was found able to get to its tasks' stations."""
    return shelf.cause == Unmet(frozenset(), None)


class Queue(NamedTuple):
    """All that ask the same of a robot and have one priority, those for later too."""

    wish: Wish
    priority: int
    entries: list[Entry]


@dataclass(eq=False, slots=True)
class Line:
    key: Hashable
    shelf: Shelf
    entries: list[Entry] = field(default_factory=list)

    @property
    def head(self) -> Task:
        return self.entries[0][2]


class Backlog:
    """Only tasks that may start now stand in a line."""

    def __init__(self) -> None:
        self.shelves: dict[Shelf, list[Entry]] = {}  # the heads of their lines
        self._lines: dict[Hashable, Line] = {}
        self._filed: dict[Task, tuple[Line | None, Entry]] = {}
        self._later: list[Entry] = []  # by their `not_before`
        self.queues: dict[tuple[Wish, int], Queue] = {}
        self._queued: dict[Task, tuple[Queue, Entry]] = {}
        self._count = 0

    def add(self, task: Task, since: float) -> None:
        key, self._count = (task.wish, task.priority, task.errands), self._count + 1
        if key not in self._lines:
            self._lines[key] = Line(key, Shelf(*key[:2]))
        line, entry = self._lines[key], (since, self._count, task)
        self._filed[task] = line, entry
        self._unshelve(line)
        insort(line.entries, entry)
        self._shelve(line)
        self._enqueue(key[0], entry)

    def add_for_later(self, task: Task, since: float, not_before: float) -> None:
        self._count += 1
        self._filed[task] = None, (entry := (not_before, self._count, task))
        insort(self._later, entry)
        self._enqueue(task.wish, (since, self._count, task))

    def discard(self, task: Task) -> None:
        if task not in self._filed:
            return
        queue, entry = self._queued.pop(task)
        _remove(queue.entries, entry)
        if not queue.entries:
            del self.queues[queue[:2]]
        line, entry = self._filed.pop(task)
        if line is None:
            _remove(self._later, entry)
            return
        self._unshelve(line)
        _remove(line.entries, entry)
        self._shelve(line)
        if not line.entries:
            del self._lines[line.key]

    def ripe(self, time_of_day: float) -> list[Task]:
        """Some of those that were added for later, and whose time has come."""
        if not self._later or self._later[0][0] > time_of_day:
            return []
        return [task for at, _, task in self._later[:MAX_FILED] if at <= time_of_day]

    def for_later(self, count: int) -> list[Task]:
        return [task for *_, task in self._later[:count]]

    def before(self, queue: Queue, task: Task, since: float) -> int:
        """How many of a queue would go before a task, if that had waited in it since then."""
        number = self._queued[task][1][1] if task in self._queued else self._count + 1
        return bisect_left(queue.entries, (since, number))

    def line_of(self, task: Task) -> Line | None:
        return self._filed[task][0] if task in self._filed else None

    def lines_on(self, shelf: Shelf) -> Iterator[Line]:
        return filter(None, (self.line_of(task) for *_, task in self.shelves[shelf]))

    def put_aside(self, line: Line, cause: Hashable) -> None:
        if line.entries and cause != line.shelf.cause:
            self._unshelve(line)
            line.shelf = line.shelf._replace(cause=cause)
            self._shelve(line)

    def first(
        self,
        count: int,
        a_level: float,
        is_open: Callable[[Shelf], bool],
        cause_for: Callable[[Line], Hashable] = lambda _: None,
    ) -> list[Task]:
        """The most urgent tasks on the open shelves. A level of priority is `a_level` seconds.

        A line for which there is a cause is passed over, and put aside.
        """
        heap: list[tuple[float, int, int, list[Entry], bool]] = []

        def consider(entries: list[Entry], place: int, is_shelf: bool) -> None:
            if place < len(entries):
                since, number, task = entries[place]
                rank = since - a_level * task.priority
                heapq.heappush(heap, (rank, number, place, entries, is_shelf))

        for shelf, heads in self.shelves.items():
            if is_open(shelf):
                consider(heads, 0, True)
        found: list[Task] = []
        held_up: list[tuple[Line, Hashable]] = []
        while heap and len(found) < count and len(held_up) < MAX_FILED:
            *_, place, entries, is_shelf = heapq.heappop(heap)
            consider(entries, place + 1, is_shelf)
            task = entries[place][2]
            if is_shelf and (line := self.line_of(task)):
                if (cause := cause_for(line)) is not None:
                    held_up.append((line, cause))
                    continue
                consider(line.entries, 1, False)
            found.append(task)
        for line, cause in held_up:
            self.put_aside(line, cause)
        return found

    def _enqueue(self, wish: Wish, entry: Entry) -> None:
        key = wish, entry[2].priority
        queue = self.queues.setdefault(key, Queue(*key, []))
        insort(queue.entries, entry)
        self._queued[entry[2]] = queue, entry

    def _shelve(self, line: Line) -> None:
        if line.entries:
            insort(self.shelves.setdefault(line.shelf, []), line.entries[0])

    def _unshelve(self, line: Line) -> None:
        if line.entries:
            _remove(self.shelves[line.shelf], line.entries[0])
            if not self.shelves[line.shelf]:
                del self.shelves[line.shelf]


class DueTimes:
    """The open tasks that have a due time, the earliest first."""

    def __init__(self) -> None:
        self.ahead: list[Entry] = []
        self.past: list[Entry] = []  # those whose time is known to be over
        self.changes = 0
        self._filed: dict[Task, tuple[list[Entry], Entry]] = {}

    def __bool__(self) -> bool:
        return bool(self._filed)

    def file(self, task: Task) -> None:
        due = task.due if task.is_open else None
        if task in self._filed and self._filed[task][1][0] != due:
            _remove(*self._filed.pop(task))
        if due is not None and task not in self._filed:
            self.changes += 1
            self._put(self.ahead, (due, self.changes, task))

    def expire(self, time_of_day: float) -> list[Task]:
        """Some of the tasks whose time has just passed. A clock that is set back returns others."""
        over = [entry for entry in self.ahead[:MAX_FILED] if entry[0] < time_of_day]
        del self.ahead[: len(over)]
        for entry in over:
            self._put(self.past, entry)
        while self.past and self.past[-1][0] >= time_of_day:
            self._put(self.ahead, self.past.pop())
        return [task for *_, task in over]

    def _put(self, entries: list[Entry], entry: Entry) -> None:
        insort(entries, entry)
        self._filed[entry[2]] = entries, entry


@dataclass(slots=True)
class _Chain:
    """Tasks that come one after another. The first that is not done is so many from its start."""

    first: str
    depth: int = 0


class Followers(dict[str, dict[str, Task]]):
    """By the id of a task that is not done, the open tasks that await it."""

    def __init__(self) -> None:
        super().__init__()
        self.letdowns: dict[str, TaskState] = {}  # of those, the ones that have ended short
        self._chains: dict[str, tuple[_Chain, int]] = {}  # by id, its longest and its depth there
        self.places: dict[str, int] = {}  # by id, how many others awaited the same before it

    def add(self, task: Task, get: Callable[[str], Task]) -> None:
        for id in task.awaits:
            if id not in self and not (other := get(id)).is_open:
                self.letdowns[id] = other.state
            self.setdefault(id, {})[task.id] = task
        if task.awaits:
            chains = [self._chains.get(id) or (_Chain(id), 0) for id in task.awaits]
            chain, depth = max(chains, key=lambda pair: pair[1] - pair[0].depth)
            self._chains[task.id] = chain, depth + 1
            self.places[task.id] = max(len(self[id]) for id in task.awaits) - 1

    def first_before(self, task: Task) -> tuple[str, int]:
        """The task at the head of the longest chain that one awaits, and how many lie between."""
        chain, depth = self._chains.get(task.id) or (_Chain(task.id), 0)
        return chain.first, depth - chain.depth - 1

    def note(self, task: Task) -> list[Task]:
        """A task has a new state. Returns those that need await it no longer."""
        for id in () if task.is_open else task.awaits:
            del self[id][task.id]
            if not self[id]:
                del self[id]
                self.letdowns.pop(id, None)
        self.letdowns.pop(task.id, None)
        if not task.is_open:
            self._chains.pop(task.id, None)
            self.places.pop(task.id, None)
        if task.state == "done":
            for id in self.get(task.id, ()):
                chain, depth = self._chains[id]
                if depth > chain.depth and len(self[task.id][id].awaits) == 1 and id in self:
                    chain.first, chain.depth = id, depth
            return list(self.pop(task.id, {}).values())
        if not task.is_open and task.id in self:
            self.letdowns[task.id] = task.state
        return []


def _remove(entries: list[Entry], entry: Entry) -> None:
    del entries[bisect_left(entries, entry[:2])]
