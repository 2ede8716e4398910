"""The one numbered log of changes. An event is in the journal's transaction with its change."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice, takewhile

import msgspec

from msgs.errors import RefusedError
from msgs.events import Event, Events, ListEvents
from msgs.operating import Closure
from msgs.watching import Log
from planner.journal import Journal
from planner.tasks.task import Task

PAGE_BYTES = 2**19  # of stored events in one answer, which then holds up no release


class _Stored(msgspec.Struct, omit_defaults=True):
    time: float
    kind: str
    robot: str | None = None
    by: str = "planner"
    reason: str | None = None
    note: str = ""
    device: str | None = None
    closure: Closure | None = None
    task: Task | None = None


_decode = msgspec.json.Decoder(_Stored).decode


class EventLog:
    """A new kind of event is one call of `add`, beside the change that it tells of."""

    def __init__(self, journal: Journal, time_of_day: Callable[[], float]) -> None:
        self.readers: list[Callable[[Event], None]] = []  # each is told of what is committed
        self._journal, self._time_of_day = journal, time_of_day
        self._id = journal.get("floor", "log", str) or ""
        self._pruned = journal.get("floor", "events_pruned", int) or 0
        self._last = self._announced = max(journal.last_event(), self._pruned)
        self.cause: tuple[str, str | None] = "planner", None

    @property
    def extent(self) -> Log:
        """Of what is committed."""
        return Log(self._id, self._pruned + 1, self._announced)

    @property
    def count(self) -> int:
        return self._last

    @property
    def has_news(self) -> bool:
        return self._last > self._announced

    def begin(self, run: str) -> None:
        """A log is named after the run that began it, so that readers can tell it from another."""
        if not self._id:
            self._id = run
            self._journal.put("floor", "log", run)

    @contextmanager
    def caused(self, by: str, reason: str | None = None) -> Iterator[None]:
        before, self.cause = self.cause, (by, reason or None)
        try:
            yield
        finally:
            self.cause = before

    def add(
        self,
        kind: str,
        note: str = "",
        *,
        task: Task | None = None,
        robot: str | None = None,
        device: str | None = None,
        closure: Closure | None = None,
    ) -> None:
        robot = robot or (task.robot if task else None)
        stored = _Stored(self._time_of_day(), kind, robot, *self.cause, note, device, closure, task)
        self._last += 1
        self._journal.add_event(self._last, task.id if task else None, robot, stored)

    def announce(self) -> None:
        """Call after each commit: a reader must never see what a crash could take back."""
        after, self._announced = self._announced, self._last
        if self.readers and after < self._last:
            for event in [_event(*row) for row in self._journal.events(after)]:
                for reader in self.readers:
                    reader(event)

    def read(self, wish: ListEvents) -> Events:
        after = wish.after
        if after is not None and after < self._pruned:
            raise RefusedError(
                "unknown",
                f"the events up to {self._pruned} have been pruned; ask for those after that",
            )
        if after is not None and after > self._last:
            raise RefusedError(
                "conflict",
                f"there is no event {after}: this log ends at {self._last}, so the planner has"
                " another journal than before, or none",
            )
        rows = self._journal.events(
            after or 0, wish.before, wish.task, wish.robot, backwards=after is None
        )
        events: list[Event] = []
        size, more = 0, False
        for seq, body in rows:
            if more := len(events) == wish.limit or size > PAGE_BYTES:
                break
            events.append(_event(seq, body))
            size += len(body)
        return Events(events[::-1] if after is None else events, more)

    def prune(self, before: float, most: int) -> int:
        """Forget some of the events from before a time. Those that stay have no gap."""
        rows = islice(self._journal.events(0), most)
        count = len([*takewhile(lambda row: _decode(row[1]).time <= before, rows)])
        del rows  # no query may stay open on rows that are deleted
        self._pruned += count
        self._journal.delete_events(self._pruned)
        self._journal.put("floor", "events_pruned", self._pruned)
        return count


def _event(seq: int, body: str) -> Event:
    fields = msgspec.structs.asdict(_decode(body))
    if task := fields.pop("task"):
        fields |= {"task": task.id, "metadata": task.metadata}
        fields["snapshot"] = task.described(task.note)
    return Event(seq, **fields)
