"""Read a planner's events as they come, and notice when they no longer join on."""

import bisect

from msgspec import Struct

from msgs.errors import RefusedError
from msgs.events import MAX_EVENTS, Event
from msgs.operator import Operator
from msgs.watching import Log, Status


class Place(Struct, frozen=True):
    """The last event that a reader has had. With no `seq`, it starts at the oldest that is kept."""

    seq: int | None = None
    log: str | None = None
    time: float | None = None  # a journal that was restored has other events under old numbers


class Follower:
    """For one reader. It asks the planner only when a status shows that there is news."""

    def __init__(self, operator: Operator, place: Place) -> None:
        self.place = place
        self._operator = operator
        self._read_up_to: tuple[str, Log] | None = None

    def has_news(self, status: Status) -> bool:
        return self._read_up_to != (status.run, status.log)

    def read(self, status: Status) -> list[Event]:
        """Some of the events that follow. If they are gone it is refused, and `skip` goes on."""
        if not self.has_news(status):
            return []
        log, place = status.log, self.place
        if place.log not in (None, log.id):
            raise RefusedError("conflict", "the planner has begun a new log, which counts from 1")
        seq = log.first - 1 if place.seq is None else place.seq
        events = self._following(seq, place.time)
        if events:
            self.place = Place(events[-1].seq, log.id, events[-1].time)
        else:
            self.place = Place(seq, log.id, place.time)
        if not events or events[-1].seq >= log.last:
            self._read_up_to = status.run, log
        return events

    def skip(self) -> None:
        """Go on at the first event that the planner has and the reader has not had."""
        log, place = self._operator.status().log, self.place
        had = 0
        if place.log == log.id and place.time is not None and (place.seq or 0) >= log.first:
            had = bisect.bisect(range(log.first, log.last + 1), place.time, key=self._time_of)
        self.place, self._read_up_to = Place(log.first - 1 + had, log.id), None

    def _following(self, seq: int, time: float | None) -> list[Event]:
        if time is None:
            return self._operator.events(seq, limit=MAX_EVENTS)
        try:
            events = self._operator.events(seq - 1, limit=MAX_EVENTS)
        except RefusedError:  # the reader's last event is gone, which alone is no loss
            return self._following(seq, None)
        if not events or events[0].time != time:
            raise RefusedError("conflict", f"the planner's log has gone back before event {seq}")
        return events[1:]

    def _time_of(self, seq: int) -> float:
        return max((event.time for event in self._operator.events(seq - 1, limit=1)), default=0.0)
