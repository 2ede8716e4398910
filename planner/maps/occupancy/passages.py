"""Add the doors and slanting aisles that a lattice misses. Lengths are in pixels."""

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

from planner.maps.occupancy.clearance import Clearance, Pixel
from planner.maps.occupancy.crowding import in_touch, uncrowd


def add_passages(graph: "nx.Graph[Pixel]", clearance: Clearance, gap: int) -> None:
    """Join the nodes that the free floor joins, shortest passage first."""
    territories = _Territories(list(graph), clearance)
    bends: list[Pixel] = []
    for (start, end), border in territories.borders():
        if not in_touch(graph, start, end):
            route = _straightened(territories.trail(border), clearance, gap)
            bends += [pixel for pixel in route if pixel not in graph]
            nx.add_path(graph, route)
    uncrowd(graph, bends, clearance)


class _Territories:
    """Each pixel belongs to the node that a robot reaches soonest from it."""

    def __init__(self, nodes: list[Pixel], clearance: Clearance) -> None:
        self.nodes = nodes
        self.room = np.pad(clearance.room, 1, constant_values=-1).ravel()
        self.width = len(clearance.room[0]) + 2
        self.steps = (1, self.width, -1, -self.width)
        self.owner = np.full(len(self.room), -1, np.int32)
        self.distance = np.zeros(len(self.room), np.int32)
        front = np.array([(row + 1) * self.width + column + 1 for row, column in nodes], int)
        self.owner[front] = np.arange(len(nodes))
        while len(front):
            reached = []
            for step in self.steps:
                origins = front[(self.room[front + step] >= 0) & (self.owner[front + step] < 0)]
                self.owner[origins + step] = self.owner[origins]
                self.distance[origins + step] = self.distance[origins] + 1
                reached.append(origins + step)
            front = np.concatenate(reached)

    def borders(self) -> Iterator[tuple[tuple[Pixel, Pixel], tuple[int, int]]]:
        """Each two neighbouring nodes, and the two pixels where it is best to cross between."""
        found = []
        for step in self.steps[:2]:
            here, there = self.owner[:-step], self.owner[step:]
            pixels = np.flatnonzero((here != there) & (here >= 0) & (there >= 0))
            found.append(np.column_stack([pixels, pixels + step]))
        crossings = np.concatenate(found)
        cost = (self.distance[crossings] - self.room[crossings]).sum(axis=1)
        crossings = crossings[np.argsort(cost, kind="stable")]
        pairs = np.sort(self.owner[crossings]) @ np.array([len(self.nodes), 1])
        for a, b in crossings[np.sort(np.unique(pairs, return_index=True)[1])].tolist():
            yield (self.nodes[self.owner[a]], self.nodes[self.owner[b]]), (a, b)

    def trail(self, border: tuple[int, int]) -> list[Pixel]:
        """The pixels from one node across a border to the other."""
        pixels = self._way_home(border[0])[::-1] + self._way_home(border[1])
        return [(pixel // self.width - 1, pixel % self.width - 1) for pixel in pixels]

    def _way_home(self, pixel: int) -> list[int]:
        way = [pixel]
        while self.distance[pixel]:
            nearer = [
                near
                for near in (pixel + step for step in self.steps)
                if self.owner[near] == self.owner[pixel]
                and self.distance[near] < self.distance[pixel]
            ]
            pixel = max(nearer, key=lambda near: self.room[near])
            way.append(pixel)
        return way


def _straightened(trail: list[Pixel], clearance: Clearance, gap: int) -> list[Pixel]:
    """A few straight lanes in place of a trail, with nodes a gap apart where the bends allow."""
    route, at, last = [trail[0]], 0, len(trail) - 1

    def elbow_room(stop: int) -> float:
        onward = gap if stop == last else math.dist(trail[stop], trail[last])
        return min(gap, onward, math.dist(trail[stop], route[-1]))

    while at < last:
        farthest_first = range(min(last, at + 4 * gap), at, -1)
        at = max(
            (to for to in farthest_first if clearance.sees(trail[at], trail[to])), key=elbow_room
        )
        route.append(trail[at])
    return route
