"""The parts of the planner that a launch file or a benchmark may turn up, down or off."""

from typing import NamedTuple, TypeVar, cast

Library = TypeVar("Library", bound=type)


class Tuning(NamedTuple):
    horizon: int | None = None  # in steps; in real time, the least
    sweeps: int | None = None  # in real time, the team responses a replan tries for each robot
    tolls: bool = True  # in real time, robots pay the tolls of the guiding game
    learns_places: bool = True  # in real time, robots plan for the hold-ups learnt by place
    clears_jams: bool = True  # in lockstep
    looks_ahead: bool = True  # in real time, assignment reckons with the tasks under way


def tuned(library: Library, tuning: Tuning) -> Library:
    """`Controller` or `Planner` with another tuning, which their public arguments do not offer."""
    return cast(Library, type(library.__name__, (library,), {"_tuning": tuning}))
