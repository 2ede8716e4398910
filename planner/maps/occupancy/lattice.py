"""Lay lanes over an occupancy map: a lattice whose lines are shifted to run along its aisles."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np

from msgs.errors import InputError
from planner.arrays import Flags
from planner.maps.occupancy.clearance import Clearance, Pixel
from planner.maps.occupancy.image import FREE, Occupancy
from planner.maps.occupancy.passages import add_passages
from planner.maps.values import MAX_NODES, positive

# Radii between nodes. From 2√2 on, a robot can follow another round a corner without touching.
DEFAULT_SPACING = 3.0
CENTRING = 0.2  # what a line gains by keeping well away from walls, as a share of its length


def lay_lanes(occupancy: Occupancy, radius: float, spacing: float | None) -> "nx.Graph[str]":
    """Two-way lanes that keep a radius from all but free space, between nodes named "x,y"."""
    spacing = DEFAULT_SPACING * radius if spacing is None else positive(spacing, "spacing")
    if spacing < 2 * radius:
        raise InputError(
            f"a spacing of {spacing:g} m is too tight for robots {2 * radius:g} m wide"
        )
    gap = min(max(1, math.ceil(spacing / occupancy.resolution - 1e-9)), max(occupancy.cells.shape))
    free = occupancy.cells == FREE
    area = np.count_nonzero(free) * occupancy.resolution**2
    if area > MAX_NODES * spacing**2:
        raise InputError(
            f"has {area:,.0f} m² of free floor, which a spacing of {spacing:g} m makes over "
            f"{MAX_NODES:,} nodes; check that resolution is {occupancy.resolution:g} m a pixel, "
            "or widen the spacing"
        )
    clearance = Clearance(free, radius / occupancy.resolution)
    graph = _lattice(clearance, gap)
    add_passages(graph, clearance, gap)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    if not graph:
        raise InputError(
            f"has no room for a lane {spacing:g} m long and a robot of radius {radius:g} m; "
            "check resolution, negate and free_thresh"
        )
    return _in_metres(graph, occupancy)


def _lattice(clearance: Clearance, gap: int) -> "nx.Graph[Pixel]":
    worth = clearance.fits * (1 + CENTRING / clearance.radius * clearance.room)
    rows, columns = (_best_lines(worth.sum(axis).tolist(), gap) for axis in (1, 0))
    graph: nx.Graph[Pixel] = nx.Graph()
    graph.add_nodes_from((r, c) for r in rows for c in columns if clearance.fits[r, c])
    for row in rows:
        graph.add_edges_from(((row, a), (row, b)) for a, b in _open(clearance.fits[row], columns))
    for col in columns:
        graph.add_edges_from(((a, col), (b, col)) for a, b in _open(clearance.fits[:, col], rows))
    return graph


def _best_lines(worth: list[float], gap: int) -> list[int]:
    """The lines, at least a gap apart, that are worth the most together."""
    best = [0.0] * (len(worth) + gap)  # of the lines from each on
    for line in reversed(range(len(worth))):
        best[line] = max(best[line + 1], worth[line] + best[line + gap])
    lines, line = [], 0
    while line < len(worth):
        if worth[line] and worth[line] + best[line + gap] >= best[line + 1]:
            lines.append(line)
            line += gap
        else:
            line += 1
    return lines


def _open(fits: Flags, stops: list[int]) -> list[tuple[int, int]]:
    """The stretches between successive stops on a line along which a robot fits."""
    return [(a, b) for a, b in pairwise(stops) if fits[a : b + 1].all()]


def _in_metres(graph: "nx.Graph[Pixel]", occupancy: Occupancy) -> "nx.Graph[str]":
    pixels = sorted(graph)
    spots = np.column_stack([pixels, np.ones(len(pixels))]) @ occupancy.to_metres()[:2].T
    digits = max(2, math.ceil(-math.log10(occupancy.resolution / 2)))  # enough to tell pixels apart
    result: nx.Graph[str] = nx.Graph(format="ROS occupancy map", occupancy=occupancy)
    names = {}
    for pixel, (x, y) in zip(pixels, spots.round(9).tolist(), strict=True):
        names[pixel] = f"{x:z.{digits}f},{y:z.{digits}f}"
        result.add_node(names[pixel], pos=(x, y))
    result.add_edges_from((names[a], names[b]) for a, b in graph.edges)
    return result
