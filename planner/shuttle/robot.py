"""A robot of the paper's warehouse."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shuttle:
    """A robot with its own stations. `arrival` is the chance that a package is there in a step."""

    start: int
    pick: int
    drop: int
    impact: float = 1.0
    arrival: float = 1.0
