"""Make room around the bends of passages, so that robots can stand on neighbouring nodes."""

import math

import networkx as nx
import numpy as np

from planner.maps.clearance import Clearance, Pixel

MAX_DETOUR = 6  # lanes; nodes with no shorter way between them count as out of touch
SHIFTS = 8  # places tried to each side, across a robot's width, for a node that must move


def in_touch(graph: "nx.Graph[Pixel]", start: Pixel, end: Pixel) -> bool:
    return end in _around(graph, start, until=end)


def uncrowd(graph: "nx.Graph[Pixel]", bends: list[Pixel], clearance: Clearance) -> None:
    """Where a bend is within two radii of a node, drop or move one of them if no route is cut."""
    width = 2 * clearance.radius
    for bend in bends:
        for node in sorted(_around(graph, bend)) if bend in graph else ():
            if bend in graph and node in graph and 0 < math.dist(node, bend) < width:
                _mend(graph, node, bend, clearance)


def _mend(graph: "nx.Graph[Pixel]", node: Pixel, bend: Pixel, clearance: Clearance) -> bool:
    return (
        _absorb(graph, node, bend, clearance)
        or _absorb(graph, bend, node, clearance)
        or _shift(graph, bend, clearance)
        or _shift(graph, node, clearance)
    )


def _absorb(graph: "nx.Graph[Pixel]", node: Pixel, into: Pixel, clearance: Clearance) -> bool:
    """Hand a node's lanes to another and remove it, unless its neighbours would lose touch."""
    neighbours = [near for near in graph[node] if near != into]
    old = list(graph.edges(node))
    new = [
        (into, near)
        for near in neighbours
        if near not in graph[into] and clearance.sees(into, near)
    ]
    graph.remove_node(node)
    graph.add_edges_from(new)
    if all(in_touch(graph, into, near) for near in neighbours):
        return True
    graph.remove_edges_from(new)
    graph.add_edges_from(old)
    return False


def _shift(graph: "nx.Graph[Pixel]", node: Pixel, clearance: Clearance) -> bool:
    """Move a node, with its lanes, to the nearest place that is two radii from the others."""
    width = 2 * clearance.radius
    steps = np.unique(np.rint(np.linspace(-width, width, 2 * SHIFTS + 1))).astype(int)
    places = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) + node
    places = places[np.all((places >= 0) & (places < clearance.fits.shape), axis=1)]
    places = places[clearance.fits[tuple(places.T)]]
    for other in _around(graph, node) - {node}:
        places = places[np.hypot(*(places - other).T) >= width]
    for row, column in sorted(places.tolist(), key=lambda place: math.dist(place, node)):
        if (row, column) not in graph and all(
            clearance.sees((row, column), near) for near in graph[node]
        ):
            graph.add_edges_from([((row, column), near) for near in graph[node]])
            graph.remove_node(node)
            return True
    return False


def _around(graph: "nx.Graph[Pixel]", start: Pixel, until: Pixel | None = None) -> set[Pixel]:
    """The nodes in touch with one, or as many as it takes to find another."""
    seen, front = {start}, {start}
    for _ in range(MAX_DETOUR):
        front = {near for node in front for near in graph.neighbors(node)} - seen
        seen |= front
        if until in seen:
            break
    return seen
