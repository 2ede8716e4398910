"""What a GraphML file can say besides the plain attributes, once its graph has `wardrop` = 1.

In another program's file these names may mean anything, so there they are ignored.
"""

import base64
import zlib
from typing import Any

import networkx as nx
import numpy as np

from msgs.errors import InputError
from planner.maps.occupancy.image import KEEPOUT, MAX_PIXELS, Occupancy
from planner.maps.parsing.documents import parse_json
from planner.maps.readers.grid import MAX_CELLS
from planner.maps.resources import KINDS
from planner.maps.values import label, listing, mapping, number, positive, shown, whole, within
from planner.maps.warehouse import Warehouse

VERSION = 1
NO_ROLE = "none"  # of a charger that is no parking spot
NODE_KEYS = "station", "actions", "envelope", "by_vehicle"
LANE_KEYS = "rotation_allowed", "envelope", "by_vehicle"

_TABLES = "actions", "envelope", "by_vehicle", "walls", "grid"
_TABLES_OR_TEXT = "curve", "vehicles", "places", *KINDS


def has_extras(graph: dict[str, Any]) -> bool:
    if "wardrop" in graph and whole(graph["wardrop"], "the graph's `wardrop`") > VERSION:
        raise InputError(f"GraphML version {graph['wardrop']} needs a newer Wardrop")
    return "wardrop" in graph


def unpacked(data: dict[str, Any]) -> dict[str, Any]:
    """With tables and lists in place of their JSON."""
    for key, text in data.items():
        if key in _TABLES or (key in _TABLES_OR_TEXT and text.startswith(("{", '["'))):
            try:
                data[key] = parse_json(text)
            except InputError as error:
                raise InputError(f"{key}: {str(error).removeprefix('line 1: ')}") from None
    return data


def with_extras(read: Warehouse, graph: dict[str, Any], places: dict[str, list[Any]]) -> Warehouse:
    """With the graph's walls or cells, and the nodes' places."""
    if "walls" in graph:
        with within("walls"):
            read.graph.graph["occupancy"] = _unpacked_walls(mapping(graph["walls"], "it"))
    named: dict[str, int] = {}
    for node in filter(read.index.__contains__, places):
        for name in (label(name, f"a place of node {shown(node)}") for name in places[node]):
            own = read.index[node]
            if named.setdefault(name, read.lookup.numbers.get(name, own)) != own:
                raise InputError(f"node {shown(node)}: another node has the name {shown(name)}")
    return (_as_grid(read, graph["grid"]) if "grid" in graph else read).amended(places=named)


def packed_walls(occupancy: Occupancy) -> dict[str, Any]:
    return {
        "resolution": occupancy.resolution,
        "origin": occupancy.origin,
        "columns": occupancy.cells.shape[1],
        "cells": base64.b64encode(zlib.compress(occupancy.cells.tobytes())).decode(),
    }


def _unpacked_walls(walls: dict[str, Any]) -> Occupancy:
    columns, stream = whole(walls.get("columns"), "columns"), zlib.decompressobj()
    try:
        pixels = stream.decompress(base64.b64decode(str(walls.get("cells"))), MAX_PIXELS + 1)
        cells = np.frombuffer(pixels, np.uint8).reshape(-1, columns)
        is_sound = stream.eof and cells.size <= MAX_PIXELS and cells.max() <= KEEPOUT
    except (ValueError, zlib.error):
        is_sound = False
    if not is_sound:
        raise InputError(f"its cells are damaged, or over the limit of {MAX_PIXELS:,}")
    origin = [number(part, "origin") for part in listing(walls.get("origin"), "origin")]
    if len(origin) != 3:
        raise InputError(f"origin must be [x, y, yaw], not {shown(origin)}")
    resolution = positive(walls.get("resolution"), "resolution")
    return Occupancy(cells, resolution, (origin[0], origin[1], origin[2]))


def _as_grid(read: Warehouse, given: Any) -> Warehouse:
    """Its nodes become (row, column) again, unless one has been moved off the grid since."""
    size = [whole(part, "grid") for part in listing(given, "grid")]
    if len(size) != 2 or size[0] * size[1] > MAX_CELLS:
        raise InputError(f"grid must be [rows, columns], of up to {MAX_CELLS:,} cells")
    cells = [(size[0] - 1 - y, x) for x, y in read.positions.tolist()]
    for name, (row, column) in zip(read.names, cells, strict=True):
        is_inside = 0 <= row < size[0] and 0 <= column < size[1] and not (row % 1 or column % 1)
        if not is_inside or name != f"{row:.0f},{column:.0f}":
            return read.amended(
                warnings=[f"Read as no grid, since {shown(name)} is no cell of it."]
            )
    renamed = {node: (int(r), int(c)) for node, (r, c) in zip(read.nodes, cells, strict=True)}
    graph = nx.relabel_nodes(read.graph, renamed)
    graph.graph["shape"] = tuple(size)
    return read.with_lanes(graph, [])
