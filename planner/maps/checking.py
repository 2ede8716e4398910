"""Check a graph, and copy it as a simple directed graph whose attributes can be trusted."""

import json
import math
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np
import scipy

from msgs.errors import InputError
from planner.maps.degrees import to_metres
from planner.maps.resources import KINDS, add_rides, names_in
from planner.maps.values import (
    MAX_NODES,
    composed,
    counted,
    label,
    mapping,
    number,
    point,
    positive,
    shown,
    some,
)

ROLES = ("pick", "drop", "station", "park")
HANDLING = ("pick", "drop")
MAX_LAID_OUT = 500  # nodes without positions; the layout's work grows with their square

Attributes = dict[str, Any]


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
    mended = _add_lanes(result, graph) + _place_nodes(result) + to_metres(result)
    _check_levels(result)
    add_rides(result)
    return result, mended + _shared_spots(result)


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
        if (actions := data.pop("actions", None)) is not None:
            data["actions"] = _checked_actions(actions, f"node {shown(node)}: actions")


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


def _checked_actions(actions: Any, what: str) -> dict[str, Attributes]:
    """A copy of the parameters that a vehicle is sent with a pick or a drop."""
    checked = {}
    for kind, given in mapping(actions, what).items():
        if kind not in HANDLING:
            raise InputError(f"{what} has {shown(kind)}; the actions are {some(HANDLING)}")
        named = mapping(given, f"{what}: {kind}").items()
        parameters = {label(key, f"{what}: a key of {kind}"): value for key, value in named}
        try:
            text = json.dumps(parameters, allow_nan=False, ensure_ascii=False).encode()
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"{what}: {kind} must hold JSON values, not {shown(given)}") from None
        checked[kind] = json.loads(text)
    return checked


def _place_nodes(graph: "nx.DiGraph[Any]") -> list[str]:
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
    _lay_out(graph)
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


def _lay_out(graph: "nx.DiGraph[Any]") -> None:
    """Make up positions, with no two nodes closer than a metre."""
    if len(graph) > MAX_LAID_OUT:
        raise InputError(f"a graph of over {MAX_LAID_OUT} nodes needs `pos`, (x, y), on each")
    hops = nx.floyd_warshall_numpy(graph.to_undirected(), weight=None)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    apart = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    layout = nx.kamada_kawai_layout(nx.empty_graph(len(graph)), dist=apart)
    spots = np.array(list(layout.values()))
    spots /= max(scipy.spatial.distance.pdist(spots).min(initial=1), 1e-4)
    for data, (x, y) in zip(graph.nodes.values(), spots.tolist(), strict=True):
        data["pos"] = x, y


def _add_lanes(result: "nx.DiGraph[Any]", graph: "nx.Graph[Any]") -> list[str]:
    lanes: dict[tuple[Hashable, Hashable], Attributes] = {}
    loops, parallel = [], []
    for tail, head, data in graph.edges(data=True):
        if tail == head:
            loops.append(shown(tail))
            continue
        try:
            lane = _checked_lane(data) if data else data
        except InputError as error:
            raise InputError(f"the lane from {shown(tail)} to {shown(head)}: {error}") from None
        if (tail, head) in lanes:
            parallel.append(f"{shown(tail)} to {shown(head)}")
            lane = _merged(lanes[tail, head], lane)
        lanes[tail, head] = lane
        if not graph.is_directed():
            lanes[head, tail] = lane
    result.add_edges_from((tail, head, lane) for (tail, head), lane in lanes.items())
    mended = {"self-loop": ("Left out", loops), "parallel lane": ("Merged", parallel)}
    return [
        f"{verb} {counted(len(places), kind)}: {some(places)}."
        for kind, (verb, places) in mended.items()
        if places
    ]


def _checked_lane(data: Attributes) -> Attributes:
    lane = {key: value for key, value in data.items() if value is not None}
    if "length" in lane:
        lane["length"] = number(lane["length"], "length")
        if lane["length"] < 0:
            raise InputError(f"length must not be negative, but is {lane['length']:g}")
    if "speed_limit" in lane and lane["speed_limit"] != math.inf:
        lane["speed_limit"] = positive(lane["speed_limit"], "speed_limit")
    if "vehicles" in lane:
        kinds = lane["vehicles"]
        kinds = [kinds] if isinstance(kinds, str) or not isinstance(kinds, Iterable) else kinds
        lane["vehicles"] = tuple(sorted({label(kind, "a vehicle type") for kind in kinds}))
    return lane


def _merged(first: Attributes, second: Attributes) -> Attributes:
    """One lane for two: the first one's id, the lower speed limit, the rest of both."""
    lane = second | first
    for kind in KINDS:
        if kind in first and kind in second:
            lane[kind] = (*names_in(first, kind), *names_in(second, kind))
    if "speed_limit" in first and "speed_limit" in second:
        lane["speed_limit"] = min(first["speed_limit"], second["speed_limit"])
    if "vehicles" in first and "vehicles" in second:
        lane["vehicles"] = tuple(sorted({*first["vehicles"], *second["vehicles"]}))
    else:
        lane.pop("vehicles", None)
    return lane
