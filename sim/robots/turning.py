"""In lockstep with turning: a robot drives only forwards, and a quarter turn takes a step.

Headings count quarter turns anticlockwise from east.
"""

import math

QUARTER = math.pi / 2


def turn_toward(heading: int, east: float, north: float) -> int:
    """The turn to make for a neighbour: 1, -1, or 0 if it lies ahead. Behind is clockwise."""
    if not (east or north):
        return 0
    return (0, 1, -1, -1)[(round(math.atan2(north, east) / QUARTER) - heading) % 4]
