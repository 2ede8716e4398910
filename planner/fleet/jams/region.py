"""Cut a puzzle out of the floor round a stalled robot."""

from collections import deque
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Ints, Singles
from planner.fleet.guidance.tables import TRAP
from planner.fleet.jams.puzzle import Lane, Layout, Puzzle
from planner.fleet.jams.tuning import REACH, WIDEST
from planner.fleet.moves import MoveGraph


class Scene(NamedTuple):
    """Where robots stand, with each one's cost-to-go and the moves that are open to it."""

    graph: MoveGraph
    positions: Ints
    pinned: Flags
    access: Ints
    tables: Singles
    slots: Ints  # each robot's row of the tables
    costs: Singles
    tariffs: Ints  # each robot's row of the costs
    reach: float = REACH  # in the unit of the tables
    poses: int = 1  # the entries that a table has for each node; any one of them will do here

    def cost_to_go(self, robot: int, node: int) -> float:
        return float(self.tables.item(self.slots.item(robot), node * self.poses))

    def layout(self, leader: int, region: Collection[int]) -> Layout:
        positions = self.positions.tolist()
        standing = {node: robot for robot, node in enumerate(positions) if node in region}
        return Layout(standing | {positions[leader]: leader}, positions[leader], [])

    def may(self, robot: int, lane: Lane, for_good: bool) -> bool:
        """Whether a lane is open and leaves the goal in reach. A trap only if `for_good`."""
        loss = self.cost_to_go(robot, lane.head) - self.cost_to_go(robot, lane.tail)
        return self.is_open(robot, lane) and loss < (np.inf if for_good else TRAP)

    def is_open(self, robot: int, lane: Lane) -> bool:
        return bool(self.costs.item(self.tariffs.item(robot), lane.move) < np.inf)


class Surroundings:
    """Which nodes have to do with which, whatever the direction of the lanes."""

    def __init__(self, graph: MoveGraph) -> None:
        self._graph = graph
        self._near: dict[int, list[int]] = {}

    def spread(self, start: int, walls: Collection[int] = ()) -> Iterator[int]:
        """The nodes on this side of the walls, nearest first."""
        seen, queue = {start}, deque([start])
        while queue:
            yield (node := queue.popleft())
            for other in self.near(node):
                if other not in seen and other not in walls:
                    seen.add(other)
                    queue.append(other)

    def near(self, node: int) -> list[int]:
        if node not in self._near:
            graph, lanes = self._graph, self._graph.lanes_from(node)
            inward = graph.inward[graph.first_in[node] : graph.first_in[node + 1]]
            swept = [other for lane in lanes for other in graph.swept_by(lane)]
            self._near[node] = [*graph.head[lanes].tolist(), *graph.tail[inward].tolist(), *swept]
        return self._near[node]


def cut_puzzle(
    scene: Scene, leader: int, enough: float, nodes: Iterator[int], size: int, rings: bool
) -> tuple[Puzzle, bool]:
    """The puzzle of getting the leader to a node whose cost-to-go is at most `enough`.

    It covers the first `size` of the nodes, or more if the leader needs them to get there. The flag
    says whether it covers them all.
    """
    start, table = int(scene.positions[leader]), scene.tables[scene.slots[leader], :: scene.poses]
    region, largest = set[int](), size * WIDEST
    while True:
        region.update(islice(nodes, size - len(region)))
        lanes = {node: _lanes_within(scene.graph, node, region) for node in sorted(region)}
        usable = [lane for out in lanes.values() for lane in out if scene.may(leader, lane, True)]
        onward = _routes(usable, [node for node in lanes if table[node] <= enough])
        if start in onward or len(region) < size or size >= largest:
            kinds = scene.access.tolist()
            return Puzzle(lanes, onward, scene.may, kinds.__getitem__, rings), len(region) < size
        size *= 2


def _lanes_within(graph: MoveGraph, node: int, region: set[int]) -> list[Lane]:
    lanes = (Lane(m, node, graph.head.item(m), graph.swept_by(m)) for m in graph.lanes_from(node))
    return [lane for lane in lanes if lane.head in region and region.issuperset(lane.swept)]


def _routes(lanes: list[Lane], finishes: list[int]) -> dict[int, int | None]:
    """For each node that leads to a finish, the next node on a shortest way there."""
    tails: dict[int, list[int]] = {}
    for lane in lanes:
        tails.setdefault(lane.head, []).append(lane.tail)
    onward: dict[int, int | None] = dict.fromkeys(finishes)
    queue = deque(finishes)
    while queue:
        for tail in tails.get(node := queue.popleft(), ()):
            if tail not in onward:
                onward[tail] = node
                queue.append(tail)
    return onward
