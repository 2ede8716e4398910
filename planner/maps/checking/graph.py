"""Check a graph, and copy it as a simple directed graph whose attributes can be trusted."""

import copy
from collections import Counter
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import scipy

from msgs.errors import InputError
from msgs.vehicles import Vehicle
from planner.maps.checking.lanes import add_lanes
from planner.maps.degrees import to_metres
from planner.maps.resources import add_rides
from planner.maps.rules.uses import Attributes, check_node_uses
from planner.maps.values import (
    MAX_NODES,
    Projection,
    composed,
    label,
    mapping,
    point,
    shown,
    some,
)

ROLES = ("pick", "drop", "station", "park")
MAX_LAID_OUT = 500  # nodes without positions; the layout's work grows with their square


def checked_copy(graph: "nx.Graph[Any]") -> tuple["nx.DiGraph[Any]", list[str]]:
    """The checked copy, and a sentence for each kind of thing that was mended."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"a map must be a file or a networkx graph, not {shown(graph)}")
    if not 0 < len(graph) <= MAX_NODES:
        raise InputError(f"has {len(graph):,} nodes; a map needs 1 to {MAX_NODES:,}")
    result: nx.DiGraph[Any] = nx.DiGraph()
    result.graph.update(graph.graph)
    result.add_nodes_from(graph.nodes(data=True))
    _check_nodes(result)
    made_up = _place_nodes(result, graph)
    project, projected = to_metres(result)
    _check_uses(result, project)
    mended = add_lanes(result, graph, project, is_placed=not made_up) + made_up + projected
    _check_levels(result)
    add_rides(result)
    return result, mended + _shared_spots(result) + _check_vehicles(result)


def name_of(node: Hashable, data: Attributes) -> str:
    if data.get("name") not in (None, ""):
        return str(data["name"])
    return ",".join(map(str, node)) if isinstance(node, tuple) else str(node)


def _check_nodes(graph: "nx.DiGraph[Any]") -> None:
    names = Counter(composed(name_of(node, data)) for node, data in graph.nodes(data=True))
    name, uses = names.most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} nodes are named {shown(name)}; each needs its own name")
    for node, data in graph.nodes(data=True):
        role = data.get("role")
        if role is not None and not (isinstance(role, str) and role in ROLES):
            raise InputError(
                f"node {shown(node)} has the role {shown(role)}; the roles are {some(ROLES)}"
            )


def _check_levels(graph: "nx.DiGraph[Any]") -> None:
    """Either every node has its level as text, or all lie on the graph's."""
    named = {str(data["map_id"]) for data in graph.nodes.values() if data.get("map_id") is not None}
    usual = graph.graph.get("map_id")
    if usual is None and len(named) == 1:
        usual = min(named)
    for node, data in graph.nodes(data=True) if named else ():
        level = usual if data.get("map_id") is None else data["map_id"]
        if level is None:
            raise InputError(f"node {shown(node)} has no level (`map_id`), though others do")
        data["map_id"] = str(level)


def _check_uses(graph: "nx.DiGraph[Any]", project: Projection) -> None:
    for node, data in graph.nodes(data=True):
        try:
            check_node_uses(data, project)
        except InputError as error:
            raise InputError(f"node {shown(node)}: {error}") from None


def _check_vehicles(graph: "nx.DiGraph[Any]") -> list[str]:
    """The types that the map describes, each by the arguments of `Vehicle`."""
    given = graph.graph.pop("vehicles", None)
    if not isinstance(given, dict):
        return [] if given is None else ["Ignored the graph's `vehicles`, which is no table."]
    graph.graph["vehicles"] = {}
    for key, entry in given.items():
        name = label(key, "a vehicle type")
        what = f"the vehicle type {shown(name)}"
        try:
            Vehicle(name, **mapping(entry, what))
        except TypeError:
            raise InputError(
                f"{what} must have the keys of a Vehicle, not {shown(entry)}"
            ) from None
        graph.graph["vehicles"][name] = copy.deepcopy(entry or {})
    return []


def _place_nodes(graph: "nx.DiGraph[Any]", links: "nx.Graph[Any]") -> list[str]:
    unplaced = []
    for node, data in graph.nodes(data=True):
        if data.get("pos") is None and "x" in data and "y" in data:
            data["pos"] = data["x"], data["y"]
        if data.get("pos") is None:
            unplaced.append(node)
            continue
        try:
            data["pos"] = point(data["pos"], "its position")
        except InputError as error:
            raise InputError(f"node {shown(node)}: {error}") from None
    if not unplaced:
        return []
    if len(unplaced) < len(graph):
        raise InputError(f"node {shown(unplaced[0])} has no position (`pos`), though others do")
    if all(map(_is_cell, graph)):
        top = max(row for row, _ in graph)
        for (row, column), data in graph.nodes(data=True):
            data["pos"] = point((column, top - row), "a cell")
        return []
    _lay_out(graph, links)
    return ["No node has a position, so a layout was made up: fit for study, not for real robots."]


def _shared_spots(graph: "nx.DiGraph[Any]") -> list[str]:
    first: dict[object, Hashable] = {}
    pairs = [
        f"{shown(other)} with {shown(node)}"
        for node, data in graph.nodes(data=True)
        if (other := first.setdefault((data["pos"], data.get("map_id")), node)) != node
    ]
    return [f"Kept nodes that share a spot: {some(pairs)}."] if pairs else []


def _is_cell(node: Hashable) -> bool:
    return (
        isinstance(node, tuple)
        and len(node) == 2
        and all(isinstance(part, int | np.integer) for part in node)
    )


def _lay_out(graph: "nx.DiGraph[Any]", links: "nx.Graph[Any]") -> None:
    """Make up positions, with no two nodes closer than a metre."""
    if len(graph) > MAX_LAID_OUT:
        raise InputError(f"a graph of over {MAX_LAID_OUT} nodes needs `pos`, (x, y), on each")
    hops = nx.floyd_warshall_numpy(nx.Graph(links), [*graph], weight=None)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    apart = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    layout = nx.kamada_kawai_layout(nx.empty_graph(len(graph)), dist=apart)
    spots = np.array(list(layout.values()))
    spots /= max(scipy.spatial.distance.pdist(spots).min(initial=1), 1e-4)
    for data, (x, y) in zip(graph.nodes.values(), spots.tolist(), strict=True):
        data["pos"] = x, y
