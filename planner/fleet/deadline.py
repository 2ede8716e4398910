"""A time budget: the planner's only look at the clock."""

import math
import time


class Deadline:
    """A moment some seconds from now, or never."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = math.inf if seconds is None else seconds
        self._start = time.perf_counter()

    def passed(self) -> bool:
        return time.perf_counter() - self._start >= self._seconds

    def part(self, share: float) -> "Deadline":
        """The moment at which a share of the budget is spent."""
        return Deadline(share * self._seconds - (time.perf_counter() - self._start))
