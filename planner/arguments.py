"""Check and number what a program gives the planner as a library."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Floats
from planner.maps import Warehouse
from planner.solver import NO_GOAL


def as_warehouse(given: "Warehouse | nx.Graph[Any]") -> Warehouse:
    if isinstance(given, Warehouse):
        return given
    if isinstance(given, nx.Graph):
        return Warehouse(given)
    raise InputError(f"expected a warehouse from load_map or a networkx graph, not {given!r}")


def node_numbers(warehouse: Warehouse, what: str, nodes: Iterable[Hashable]) -> list[int]:
    """One for each robot. Only a goal may be None."""
    numbers: list[int] = []
    for node in nodes:
        try:
            numbers.append(NO_GOAL if node is None and "goal" in what else warehouse.index[node])
        except (KeyError, TypeError):
            where = f"the {what} of robot {len(numbers)}, {node!r},"
            raise InputError(f"{where} is not a node of {warehouse.name}") from None
    return numbers


def numbers(name: str, given: ArrayLike) -> Floats:
    try:
        return np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or one a robot, not {given!r}") from None


def positive(name: str, given: ArrayLike) -> Floats:
    values = numbers(name, given)
    if not ((values > 0) & np.isfinite(values)).all():
        raise InputError(f"{name} must be above 0, not {values}")
    return values


def for_each(name: str, values: Floats, robots: int) -> Floats:
    if values.shape == (robots,):
        return values
    if values.ndim and robots:
        raise InputError(f"there are {robots} robots but {values.size} values of {name}")
    return np.full(robots, values if robots else 0.0)


def check_count(name: str, number: object) -> None:
    if not (isinstance(number, int | np.integer) and number >= 0):
        raise InputError(f"{name} must be a whole number, 0 or more, not {number}")
