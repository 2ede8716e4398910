"""A running mean."""


class Mean:
    """The mean of about the last `memory` values. The first guess counts as one."""

    def __init__(self, guess: float, memory: float) -> None:
        self.value, self._count, self._memory = guess, 1.0, memory

    def add(self, value: float) -> None:
        self._count = min(self._count + 1, self._memory)
        self.value += (value - self.value) / self._count
