"""MovingAI and League of Robot Runners grids."""

import re

import networkx as nx

from msgs.errors import InputError
from planner.maps.parsing.file import MapFile
from planner.maps.values import MAX_NODES, shown, whole
from planner.maps.warehouse import Warehouse
from planner.text import numbered_lines

FORMAT = "a MovingAI grid"

MAX_CELLS = 4_000_000
BLOCKED = "@TOW"
FREE = {".": None, "G": None, "S": "pick", "E": "drop"}  # each mark with its role

Cell = tuple[int, int]

_HEADER = re.compile(r"\s*(type[ \t]+\w|(height|width)[ \t]+\d+\s+(height|width|type)\s)", re.I)


def recognises(file: MapFile) -> bool:
    return _HEADER.match(file.text) is not None


def read(file: MapFile) -> Warehouse:
    return Warehouse(read_grid(file.text), name=file.path.name)


def read_grid(text: str) -> "nx.Graph[Cell]":
    """Cells of a metre, as nodes (row, column). The graph's `shape` is (rows, columns)."""
    rows = _rows(text)
    if sum(marks.count(mark) for marks in rows for mark in FREE) > MAX_NODES:
        raise InputError(f"has more free cells than the limit of {MAX_NODES:,}")
    graph: nx.Graph[Cell] = nx.Graph(format="grid", shape=(len(rows), len(rows[0])))
    for row, marks in enumerate(rows):
        for column, mark in enumerate(marks):
            if mark in BLOCKED:
                continue
            graph.add_node((row, column), pos=(column, len(rows) - 1 - row), role=FREE[mark])
            for near in ((row - 1, column), (row, column - 1)):
                if near in graph:
                    graph.add_edge(near, (row, column))
    return graph


def _rows(text: str) -> list[str]:
    lines = numbered_lines(text)
    end = next((at for at, (_, line) in enumerate(lines[:4]) if line.lower() == "map"), None)
    if end is None:
        raise InputError("a grid starts with the lines 'type', 'height', 'width' and 'map'")
    height, width = (_size(lines[:end], key) for key in ("height", "width"))
    if not 0 < height * width <= MAX_CELLS:
        raise InputError(f"has {height} × {width} cells; a grid needs 1 to {MAX_CELLS:,}")
    rows = lines[end + 1 :]
    for number, marks in rows:
        if unknown := set(marks).difference(BLOCKED, FREE):
            column = min(map(marks.index, unknown))
            raise InputError(
                f"line {number}: column {column + 1} has the mark {shown(marks[column])}; "
                f"free cells are {' '.join(FREE)} and blocked ones {' '.join(BLOCKED)}"
            )
        if len(marks) != width:
            raise InputError(f"line {number}: {len(marks)} cells, but the width is {width}")
    if len(rows) != height:
        raise InputError(f"has {len(rows)} rows, but the height is {height}")
    return [marks for _, marks in rows]


def _size(header: list[tuple[int, str]], key: str) -> int:
    for number, line in header:
        if line.lower().startswith(key):
            return whole(line[len(key) :].strip(), f"line {number}: the {key}")
    raise InputError(f"the grid's header has no {key}")
