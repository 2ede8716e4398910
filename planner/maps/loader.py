"""Recognise a map by its content and read it."""

from os import PathLike
from pathlib import Path
from typing import Any

import networkx as nx

from msgs.errors import InputError
from planner.maps.holding import with_holding_points
from planner.maps.parsing.documents import reading
from planner.maps.parsing.file import MapFile
from planner.maps.problem import Problem
from planner.maps.readers import all_readers
from planner.maps.warehouse import Warehouse


def load_map(
    path: "str | PathLike[str] | nx.Graph[Any]",
    *,
    radius: float = 0.3,
    spacing: float | None = None,
    keepout: str | PathLike[str] | None = None,
    level: str | None = None,
    holding_points: bool = False,
) -> Warehouse:
    """Read a map in any known format, the map of a problem, or a networkx graph.

    Lanes are laid over an occupancy map for robots of `radius` metres, with nodes `spacing`
    metres apart (three radii by default) and outside the zones of the mask `keepout`. `level`
    chooses among a file's levels, by default the largest; "all" reads every level, joined by
    its lifts. `holding_points` adds nodes along the lanes, so that robots of that radius can
    follow each other there. A fault raises InputError.
    """
    if isinstance(path, str | PathLike):
        drawn = read_map(MapFile(Path(path), radius, spacing, keepout, level))[0]
    else:
        drawn = _noting_unused(keepout, Warehouse(path))
    return with_holding_points(drawn, radius) if holding_points else drawn


def with_points_for_some(drawn: Warehouse, radius: float) -> Warehouse:
    """Each lane that gets holding points also stays whole, for robots that know only the map."""
    held = with_holding_points(drawn, radius)
    if not held.holding_points:
        return drawn
    graph = held.graph.copy()
    graph.add_edges_from(drawn.graph.edges(data=True))
    return drawn.with_graph(graph)


def read_map(file: MapFile) -> tuple[Warehouse, Problem | None]:
    """A file's warehouse, and its problem if it states one."""
    with reading(file.path):
        readers = all_readers()
        reader = next((reader for reader in readers if reader.recognises(file)), None)
        if reader is None:
            *others, last = (reader.FORMAT for reader in readers)
            raise InputError(f"not a map: expected {', '.join(others)} or {last}")
        found = reader.read(file)
    if isinstance(found, Problem):
        return _noting_unused(file.keepout, found.warehouse), found
    return _noting_unused(file.keepout, found), None


def _noting_unused(keepout: object, warehouse: Warehouse) -> Warehouse:
    if keepout is not None and "occupancy" not in warehouse.graph.graph:
        unused = "The keep-out mask is not used: this is no occupancy map."
        return warehouse.amended(warnings=[unused])
    return warehouse
