"""A benchmark problem."""

from dataclasses import dataclass

from planner.maps.warehouse import Warehouse


@dataclass(frozen=True)
class Problem:
    """A warehouse with work to do in it. Places are node numbers."""

    warehouse: Warehouse
    starts: list[int]  # one a robot, all that the file offers
    robots: int  # the file's team size
    tasks: list[tuple[int, ...]]  # the stops of each task
    round_robin: bool  # robot i of N gets tasks i, i + N ...; if not, they share a pool
    revealed: float  # open tasks a robot in a pool
    warnings: list[str]
