"""What the planner has learnt of where robots are held up, and of which ones."""

import struct
from typing import NamedTuple

from msgspec import Struct

DELAY_ROW = struct.Struct("<ifffIf")
OTHER_LANES = -1  # stands for all that have no row of their own


class LaneDelay(NamedTuple):
    """What is expected on a lane now, and what has happened there since the planner started."""

    lane: int
    per_minute: float  # hold-ups in a minute of driving
    seconds: float  # that one lasts
    excess: float  # seconds that a minute of driving loses beyond the usual
    hold_ups: int
    total_seconds: float


class RobotDelay(Struct, frozen=True):
    """A robot that does plainly worse than the others. Each figure is 1 for a usual one."""

    robot: str
    pace: float  # it takes so many times as long, for the speed that it states
    proneness: float  # it is held up so many times as often, on the same lanes


def read_rows(rows: bytes) -> dict[int, LaneDelay]:
    """By lane. A last row that is cut short is left out."""
    whole = rows[: len(rows) - len(rows) % DELAY_ROW.size]
    return {row[0]: LaneDelay(*row) for row in DELAY_ROW.iter_unpack(whole)}
