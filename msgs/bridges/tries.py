"""The pace and the bound of whatever a bridge asks of a robot again and again."""

import math

MAX_TRIES = 20
LONGEST_PAUSE_SECONDS = 30.0
USUAL_TRIES = 3  # more than lost messages explain
WAY_OUT = "it is asked no more until the fleet is paused and resumed"


class Tries:
    """Two tries follow after `pause` seconds. Then each waits twice as long as the one before."""

    def __init__(self, pause: float) -> None:
        self.count = 0
        self._pause = pause
        self._last = -math.inf
        self._aim: object = None

    @property
    def are_spent(self) -> bool:
        return self.count >= MAX_TRIES

    @property
    def are_many(self) -> bool:
        return self.count > USUAL_TRIES

    def aim_at(self, aim: object) -> None:
        """Tries count only for as long as they are for the same thing."""
        if aim != self._aim:
            self._aim, self.count = aim, 0

    def is_due(self, now: float) -> bool:
        pause = min(self._pause * 2 ** max(self.count - 2, 0), LONGEST_PAUSE_SECONDS)
        return not self.are_spent and now >= self._last + pause

    def spend(self, now: float, count: int = 1) -> None:
        self._last, self.count = now, self.count + count

    def renew(self) -> None:
        self.count = 0

    def explain(self, trouble: str) -> str:
        return f"{trouble}; {WAY_OUT}" if self.are_spent else trouble
