"""The record of how the replans went, and of robots and devices going in and out of service."""

import math
import statistics
from collections import deque
from collections.abc import Iterable

from planner.control.member import Member
from planner.control.space.grants import Device
from planner.journal import Journal
from planner.tasks.events import EventLog

LOOK_SECONDS = 1.0  # between two looks at every robot
REMEMBERED = 10_000

_SERVING = "in service"


class Recent:
    """The last values of a series."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=REMEMBERED)
        self.add = self._values.append

    @property
    def last(self) -> float:
        return self._values[-1] if self._values else 0.0

    @property
    def median(self) -> float:
        return statistics.median(self._values or [0.0])


class History:
    """Counts and times of the replans so far, and the lanes that robots have driven."""

    def __init__(self) -> None:
        self.replans = self.late = self.moves = 0
        self.solve_seconds = Recent()
        self.seconds_between = Recent()
        self.nash_gaps = Recent()
        self._last_at: float | None = None

    def count_moves(self, lanes: int) -> None:
        self.moves += lanes

    def record(self, seconds: float, nash_gap: float, now: float, late: bool = False) -> None:
        self.replans += 1
        self.late += late
        self.solve_seconds.add(seconds)
        self.nash_gaps.add(nash_gap)
        if self._last_at is not None:
            self.seconds_between.add(now - self._last_at)
        self._last_at = now


class Watch:
    """Turns what happens to robots and devices into events.

    What was last told of each is journalled, so a restart neither repeats nor skips news.
    """

    def __init__(self, events: EventLog, journal: Journal, silence: float) -> None:
        self._events, self._journal, self._silence = events, journal, silence
        self._told: dict[tuple[str, str], str | None] = {}
        self._began: float | None = None
        self._next_look = -math.inf
        self.has_waited = False

    def look(self, members: Iterable[Member], devices: Iterable[Device], now: float) -> None:
        """Call after a round. All are silent at the start, until they have had time to speak."""
        self._began = now if self._began is None else self._began
        self.has_waited = has_waited = now > self._began + self._silence
        for device in devices:
            if has_waited or device.condition != "silent":
                name, state = device.resource.name, device.condition if device.is_out else _SERVING
                if self._is_news("device", name, state):
                    self._events.add(*_words("device", state), device=name)
        if has_waited and now >= self._next_look:
            self._next_look = now + LOOK_SECONDS
            for member in members:
                self.note(member)

    def note(self, member: Member) -> None:
        if not (state := _SERVING if member.able else member.outage):
            return
        if self._last_told("robot", member.name) is None:
            self._is_news("robot", member.name, _SERVING)
            self._events.add("robot.joined", robot=member.name)
        if self._is_news("robot", member.name, state):
            kind, note = _words("robot", state)
            report = member.session.report
            why = report.note if report and member.session.halted else member.holdup
            note += f": {why}" if why and state not in (_SERVING, "silent") else ""
            self._events.add(kind, note, robot=member.name)

    def forget(self, robot: str) -> None:
        self._told.pop(("robot", robot), None)
        self._journal.delete("robot_service", robot)

    def _last_told(self, what: str, name: str) -> str | None:
        if (what, name) not in self._told:
            self._told[what, name] = self._journal.get(f"{what}_service", name, str)
        return self._told[what, name]

    def _is_news(self, what: str, name: str, state: str) -> bool:
        if self._last_told(what, name) == state:
            return False
        self._told[what, name] = state
        self._journal.put(f"{what}_service", name, state)
        return True


def _words(what: str, state: str) -> tuple[str, str]:
    return (f"{what}.in_service", "") if state == _SERVING else (f"{what}.out_of_service", state)
