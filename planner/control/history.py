"""The record of how the replans went."""

import statistics
from collections import deque

REMEMBERED = 10_000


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
