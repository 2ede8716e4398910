"""Recognise a map by its content and read it."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import networkx as nx

from msgs.errors import InputError
from planner.maps.documents import parse_json, parse_xml, parse_yaml, reading
from planner.maps.graphml import read_graphml
from planner.maps.grid import is_grid, read_grid
from planner.maps.lattice import lay_lanes
from planner.maps.lif import read_lif
from planner.maps.nav2 import read_nav2
from planner.maps.occupancy import read_occupancy, with_keepout
from planner.maps.problems import read_problem, states_problem
from planner.maps.rmf import read_rmf
from planner.maps.site import Site
from planner.maps.values import robot_radius
from planner.maps.warehouse import Warehouse
from planner.text import decode, read_bytes

_SITE_READERS = {"features": read_nav2, "layouts": read_lif, "levels": read_rmf}
_UNKNOWN = (
    "not a map: expected a MovingAI grid or scenario, a League of Robot Runners problem, "
    "a ROS map's YAML, a Nav2 route graph, an Open-RMF navigation graph, LIF or GraphML"
)
_YAML_KEY = re.compile(r"\b(image|resolution|levels|layouts|features)[\"']?[ \t]*:")


def load_map(
    path: "str | PathLike[str] | nx.Graph[Any]",
    *,
    radius: float = 0.3,
    spacing: float | None = None,
    keepout: str | PathLike[str] | None = None,
    level: str | None = None,
) -> Warehouse:
    """Read a map in any known format, the map of a problem, or a networkx graph.

    Lanes are laid over an occupancy map for robots of `radius` metres, with nodes `spacing`
    metres apart (three radii by default) and outside the zones of the mask `keepout`. `level`
    chooses among a file's levels, by default the largest. A fault raises InputError.
    """
    if isinstance(path, str | PathLike):
        warehouse = _load_file(Path(path), radius, spacing, keepout, level)
    else:
        warehouse = Warehouse(path)
    if keepout is not None and "occupancy" not in warehouse.graph.graph:
        warehouse.warnings.append("The keep-out mask is not used: this is no occupancy map.")
    return warehouse


def _load_file(
    path: Path,
    radius: float,
    spacing: float | None,
    keepout: str | PathLike[str] | None,
    level: str | None,
) -> Warehouse:
    text = _read_map_text(path)
    if states_problem(text):
        return read_problem(text, path).warehouse
    graph: nx.Graph[Any]
    with reading(path):
        if is_grid(text):
            graph, warnings = read_grid(text), list[str]()
        elif isinstance(found := _parse(text), Site):
            graph, warnings = found.finish(None if level is None else str(level))
        else:
            occupancy = read_occupancy(found, path)
            if keepout is not None:
                occupancy = with_keepout(occupancy, Path(keepout))
            graph = lay_lanes(occupancy, robot_radius(radius), spacing)
            warnings = occupancy.warnings
    return Warehouse(graph, name=path.name, warnings=warnings)


def _read_map_text(path: Path) -> str:
    if re.match(rb"P[1-6]\s|\x89PNG", data := read_bytes(path)):
        raise InputError(f"{path}: an image has no scale; give the YAML file that names it")
    return decode(data, path)


def _parse(text: str) -> Site | dict[str, Any]:
    """A site's graph, or else the settings of an occupancy map."""
    start = text.lstrip()[:1]
    if start in ("`", "/"):
        raise InputError(
            "starts with a code fence or a comment that is no part of a map; remove it"
        )
    if start == "<":
        return read_graphml(parse_xml(text))
    if re.match(r'\s*(\[|\{\s*")', text):
        document = parse_json(text)
    else:
        document = parse_yaml(text) if _YAML_KEY.search(text) else None
    if isinstance(document, dict):
        if "image" in document or "resolution" in document:
            return document
        for key, read in _SITE_READERS.items():
            if key in document:
                return read(document)
    raise InputError(_UNKNOWN if start else "is empty")
