"""Split a large fleet into zones too far apart to meet within the horizon, to be planned at once.

The zones depend on the robots' positions alone, so a plan is the same on any number of cores.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from planner.arrays import Floats, Ints
from planner.fleet.lockstep.mdp import Scratch
from planner.fleet.moves import MoveGraph

Result = TypeVar("Result")

ROBOTS_A_ZONE = 1000  # fewer are planned in less time than it takes to hand them to a thread
MOST_ZONES = 4
SEAM = -1


def levels(graph: MoveGraph) -> Ints:
    """Each node's distance in lanes from one far end of the floor, whatever their direction."""
    links = graph.tail, graph.head
    matrix = csr_array((np.ones(len(links[0])), links), shape=(graph.nodes, graph.nodes))
    _, part = connected_components(matrix, directed=False)
    distance = np.zeros(graph.nodes)
    for _ in range(2):  # the second time from each part's farthest node
        by_distance = np.argsort(-distance, kind="stable")
        ends = by_distance[np.unique(part[by_distance], return_index=True)[1]]
        distance = dijkstra(matrix, directed=False, indices=ends, unweighted=True, min_only=True)
    return distance.astype(np.int32)


class Zones:
    """Bands of levels with equal shares of the fleet, and seams between them."""

    def __init__(self, levels: Ints, horizon: int, scratch: list[Scratch]) -> None:
        self._levels, self._horizon, self._scratch = levels, horizon, scratch
        if len(scratch) > 1:
            borders = np.quantile(levels, np.arange(1, len(scratch)) / len(scratch))
            on_seam = (abs(levels[:, None] - borders) <= horizon).any(axis=1)
            self._zone = np.where(on_seam, SEAM, np.searchsorted(borders, levels))

    @staticmethod
    def count(robots: int) -> int:
        return int(np.clip(robots // ROBOTS_A_ZONE, 1, MOST_ZONES))

    def order(self, lots: Floats | float) -> Ints:
        """Robots by lot, from 0 to 1, among neighbours, which keeps the work within the cache."""
        return np.argsort(self._levels + 2 * self._horizon * lots, kind="stable").astype(np.int32)

    def each(self, robots: Ints, work: Callable[[Ints, Scratch], Result]) -> list[Result]:
        """Work on the robots of every zone at once, and then on those on the seams."""
        if len(self._scratch) == 1:
            return [work(robots, self._scratch[0])]
        zone = self._zone[robots]
        shares = [robots[zone == number] for number in range(len(self._scratch))]
        with ThreadPoolExecutor(len(shares)) as pool:
            results = list(pool.map(work, shares, self._scratch))
        return [*results, work(robots[zone == SEAM], self._scratch[0])]
