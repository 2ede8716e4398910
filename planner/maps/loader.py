"""Recognise a map and read it."""

from os import PathLike
from pathlib import Path

import networkx as nx

from planner.maps.warehouse import Warehouse
from planner.text import read_text

ROLES = {"S": "pick", "E": "drop"}


def load_map(path: str | PathLike[str]) -> Warehouse:
    """Read a MovingAI grid. Its nodes are (row, column)."""
    rows = read_text(Path(path)).split()[7:]
    graph: nx.Graph[tuple[int, int]] = nx.Graph()
    for row, marks in enumerate(rows):
        for column, mark in enumerate(marks):
            if mark not in "@TOW":
                graph.add_node(
                    (row, column), pos=(column, len(rows) - 1 - row), role=ROLES.get(mark)
                )
                for near in ((row - 1, column), (row, column - 1)):
                    if near in graph:
                        graph.add_edge(near, (row, column))
    return Warehouse(graph, name=Path(path).name)
