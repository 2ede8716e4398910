"""Make room around the bends of passages, so that robots can stand on neighbouring nodes."""

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

from planner.maps.occupancy.clearance import Clearance, Pixel

MAX_DETOUR = 6  # lanes; nodes with no shorter way between them count as out of touch
SHIFTS = 8  # places tried to each side, across a robot's width, for a node that must move


def in_touch(graph: "nx.Graph[Pixel]", start: Pixel, end: Pixel) -> bool:
    return end in _around(graph, start, until=end)


def uncrowd(graph: "nx.Graph[Pixel]", bends: list[Pixel], clearance: Clearance) -> None:
    """Where a bend is within two radii of a node, drop or move one of them if no route is cut."""
    for bend in bends * 2:  # what the first round clears away leaves room for the second
        for node in sorted(_around(graph, bend)) if bend in graph else ():
            if bend in graph and node in graph and 0 < math.dist(node, bend) < 2 * clearance.radius:
                for old, new in _remedies(graph, node, bend, clearance):
                    if _replace(graph, old, new, clearance):
                        break


def _remedies(
    graph: "nx.Graph[Pixel]", node: Pixel, bend: Pixel, clearance: Clearance
) -> Iterator[tuple[Pixel, Pixel]]:
    """A node to give up, and the node or the free place that might take its lanes."""
    yield node, bend
    yield bend, node
    for old, other in ((bend, node), (node, bend)):
        for place in _free_places(graph, old, clearance):
            if place not in graph and clearance.sees(place, other):
                yield old, place


def _free_places(graph: "nx.Graph[Pixel]", node: Pixel, clearance: Clearance) -> list[Pixel]:
    """Places near a node that are two radii from all other nodes, nearest first."""
    width = 2 * clearance.radius
    steps = np.unique(np.rint(np.linspace(-width, width, 2 * SHIFTS + 1))).astype(int)
    places = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) + node
    places = places[np.all((places >= 0) & (places < clearance.fits.shape), axis=1)]
    places = places[clearance.fits[tuple(places.T)]]
    for other in _around(graph, node) - {node}:
        places = places[np.hypot(*(places - other).T) >= width]
    return sorted(map(tuple, places.tolist()), key=lambda place: math.dist(place, node))


def _replace(graph: "nx.Graph[Pixel]", old: Pixel, new: Pixel, clearance: Clearance) -> bool:
    """Hand a node's lanes to another and remove it, unless its neighbours would lose touch."""
    neighbours, is_fresh = [near for near in graph[old] if near != new], new not in graph
    before = list(graph.edges(old))
    after = [
        (new, near)
        for near in neighbours
        if not graph.has_edge(new, near) and clearance.sees(new, near)
    ]
    graph.remove_node(old)
    graph.add_node(new)
    graph.add_edges_from(after)
    if all(in_touch(graph, near, new) for near in neighbours):
        return True
    graph.remove_edges_from(after)
    graph.add_edges_from(before)
    if is_fresh:
        graph.remove_node(new)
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
