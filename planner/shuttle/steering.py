"""Where a robot's actions take it: the location-based transitions, equations (18) and (19)."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from planner.arrays import Flags, Floats
from planner.maps import Warehouse


class Steering:
    """A robot's actions on every node: action 0 stays, and action k takes the k-th open lane.

    An aim is a node with a target in N(node), which includes the node itself. An action with no
    lane behind it is the paper's infeasible action: it picks an aim at random. With every lane
    open, that lands evenly on N(node) whatever the slip, as equation (19) asks.
    """

    def __init__(self, warehouse: Warehouse, open_lanes: Flags, slip: float, delay: float) -> None:
        lanes, nodes = warehouse.lanes, np.arange(len(warehouse.nodes))
        order = np.argsort(np.r_[nodes, lanes.tail], kind="stable")
        self.nodes = len(nodes)
        self.actions = count_actions(warehouse)
        self.origins = np.r_[nodes, lanes.tail][order]
        self.targets = np.r_[nodes, lanes.head][order]
        self._open = np.flatnonzero(np.r_[np.ones(self.nodes, bool), open_lanes][order])
        self.aims = self._aims()  # [node * actions + action, aim]
        self.landings = self.aims @ self._outcomes(slip, delay)  # [node * actions + action, node]

    def steps_to(self, goal: int) -> Floats:
        """The fewest steps from each node to `goal` along open lanes, or infinity."""
        backwards = self._matrix(self.targets[self._open], self.origins[self._open], self.nodes)
        return np.asarray(dijkstra(backwards, indices=goal, unweighted=True))

    def _aims(self) -> Any:
        origins = self.origins[self._open]
        choices = np.bincount(origins)
        ranks = np.arange(len(origins)) - np.searchsorted(origins, origins)
        actions = np.arange(self.actions)[:, None]
        chances = np.where(actions < choices[origins], actions == ranks, 1 / choices[origins])
        action, aim = np.nonzero(chances)
        places = (origins[aim] * self.actions + action, self._open[aim])
        shape = (self.nodes * self.actions, len(self.origins))
        return sparse.csr_array((chances[action, aim], places), shape)

    def _outcomes(self, slip: float, delay: float) -> Any:
        """For each aim, the chance of landing on each node."""
        aims = np.arange(len(self.origins))
        stay = self._matrix(aims, self.origins, len(aims))
        reach = self._matrix(aims, self.targets, len(aims))
        astray = stay @ self._matrix(self.origins, self.targets, self.nodes) - reach
        others = astray.sum(axis=1)
        each = slip / np.maximum(others, 1)
        moved = sparse.diags_array(1 - each * others) @ reach + sparse.diags_array(each) @ astray
        return (1 - delay) * moved + delay * stay

    def _matrix(self, rows: Any, nodes: Any, height: int) -> Any:
        places = (rows.astype(np.int32), nodes.astype(np.int32))
        return sparse.csr_array((np.ones(len(rows)), places), (height, self.nodes))


def count_actions(warehouse: Warehouse) -> int:
    return 1 + int(np.diff(warehouse.lanes.first).max())
