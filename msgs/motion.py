"""How a robot moves, as far as a plan in seconds needs to know."""

import math
from typing import NamedTuple, Self

# A robot comes to rest, and turns on the spot, wherever its route bends by more than this.
SHARP_BEND = math.radians(20)


class Motion(NamedTuple):
    """In metres, seconds and radians. It brakes as hard as it accelerates."""

    speed: float
    acceleration: float
    turn_rate: float

    @classmethod
    def usual(
        cls, speed: float, acceleration: float | None = None, turn_rate: float | None = None
    ) -> Self:
        """Unless told, it reaches its speed within a metre and turns a radian in a metre's time."""
        return cls(speed, acceleration or speed**2 / 2, turn_rate or speed)
