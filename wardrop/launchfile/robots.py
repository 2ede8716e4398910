"""A start of its own for each robot of a launch file."""

import random
from collections import Counter
from collections.abc import Sequence

import numpy as np

from msgs.errors import InputError
from planner.maps import Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.resources import Resource
from wardrop.launchfile.schema import LaunchFile, RobotTable
from wardrop.launchfile.stations import find_nodes


def robot_tables(launch: LaunchFile, count: int) -> list[RobotTable]:
    return (launch.robot + [RobotTable()] * count)[:count]


def robot_names(launch: LaunchFile, count: int) -> list[str]:
    return [table.name or f"r{n}" for n, table in enumerate(robot_tables(launch, count))]


def place_robots(
    launch: LaunchFile,
    count: int,
    warehouse: Warehouse,
    offered: Sequence[int],
    shared: Sequence[Resource],
) -> dict[str, int]:
    """Each robot's start: its own, else an offered one, else a random node."""
    tables, names = robot_tables(launch, count), robot_names(launch, count)
    for name, uses in Counter(names + launch.real_robots).most_common(1):
        if uses > 1:
            raise InputError(f"two robots are named {name}")
    # In lockstep a robot fills its node and no more.
    spacing = 2 * launch.radius if launch.rules == "wall" else 0.0
    starts = _Starts(warehouse, spacing, count, shared)
    given = {n: t.start for n, t in zip(names, tables, strict=True) if t.start is not None}
    nodes = find_nodes(warehouse, ((f"{name}'s start", start) for name, start in given.items()))
    for name, node in zip(given, nodes, strict=True):
        starts.insist(name, node)
    reachable = main_part(warehouse)
    anywhere = random.Random(f"starts {launch.seed}").sample(reachable, len(reachable))
    candidates = iter([*offered, *anywhere])
    for name in names:
        if name not in starts.nodes and not any(starts.take(name, node) for node in candidates):
            raise InputError(
                f"robots: {warehouse.name} has room for {len(starts.nodes)}, not {count}"
            )
    return {name: starts.nodes[name] for name in names}


class _Starts:
    def __init__(
        self, warehouse: Warehouse, spacing: float, count: int, shared: Sequence[Resource]
    ) -> None:
        self.nodes: dict[str, int] = {}
        self._robots: dict[int, str] = {}
        self._warehouse = warehouse
        self._spacing = spacing - 1e-9
        self._spots, self._levels = np.full(count, np.inf, complex), np.zeros(count, int)
        self._shared = shared

    def take(self, robot: str, node: int) -> bool:
        if self._in_the_way(node):
            return False
        self._spots[len(self.nodes)] = complex(*self._warehouse.positions[node])
        self._levels[len(self.nodes)] = self._warehouse.level_of[node]
        self.nodes[robot], self._robots[node] = node, robot
        return True

    def insist(self, robot: str, node: int) -> None:
        if not self.take(robot, node):
            how = (
                "both start on"
                if node in self._robots
                else "start within two radii or one zone, at"
            )
            name = self._warehouse.names[node]
            raise InputError(f"robots {self._in_the_way(node)} and {robot} {how} {name}")

    def _in_the_way(self, node: int) -> str | None:
        if node in self._robots or self._spacing <= 0:
            return self._robots.get(node)
        for other in (n for each in self._shared if node in each.nodes for n in each.nodes):
            if other in self._robots:
                return self._robots[other]
        near = abs(self._spots - complex(*self._warehouse.positions[node])) < self._spacing
        near &= self._levels == self._warehouse.level_of[node]
        return list(self.nodes)[near.argmax()] if near.any() else None
