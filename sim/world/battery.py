"""A simulated robot's battery."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class Battery:
    """It drains evenly while its robot drives or turns, and fills evenly."""

    driving_seconds: float
    charging_seconds: float
    level: float = 1.0
    charging: bool = False
    cap: float = 1.0  # beyond which its controller does not charge it
    gain: float = 1.0  # of its sensor

    @property
    def is_flat(self) -> bool:
        return self.level <= 0

    @property
    def reading(self) -> float:
        """In whole percent, as most vehicles give it."""
        return math.ceil(100 * self.level * self.gain) / 100

    def tick(self, seconds: float, driving: bool) -> bool:
        """True if the reading has changed."""
        before = self.reading
        if self.charging:
            self.level = min(
                self.level + seconds / self.charging_seconds, max(self.level, self.cap)
            )
        elif driving:
            self.level = max(self.level - seconds / self.driving_seconds, 0.0)
        return self.reading != before
