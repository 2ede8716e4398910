"""Recognise a map and read it."""

from os import PathLike
from pathlib import Path
from typing import Any

import networkx as nx

from planner.maps.documents import reading
from planner.maps.grid import read_grid
from planner.maps.problems import read_problem, states_problem
from planner.maps.warehouse import Warehouse
from planner.text import read_text


def load_map(
    path: "str | PathLike[str] | nx.Graph[Any]",
    *,
    radius: float = 0.3,
    spacing: float | None = None,
    keepout: str | PathLike[str] | None = None,
    level: str | None = None,
) -> Warehouse:
    """Read a map, the map of a problem, or a networkx graph."""
    if not isinstance(path, str | PathLike):
        return Warehouse(path)
    path = Path(path)
    text = read_text(path)
    if states_problem(text):
        return read_problem(text, path).warehouse
    with reading(path):
        return Warehouse(read_grid(text), name=path.name)
