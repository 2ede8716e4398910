"""The free-flow limit: the most that any planner could deliver if robots never met.

It holds for each run with no delay. With delay it takes robots at their mean pace, and under the
wall clock at their mean handling time, with no time lost to acceleration or turning.
"""

import copy
import heapq
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.arrays import Floats
from planner.journal import Journal
from planner.tasks.book import TaskBook
from planner.tasks.demand import Demand, Pool, Rota
from planner.tasks.steps import Stops
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario

REMEMBERED_DISTANCES = 2**25
ROUNDING = 1e-9


class Travel:
    """The least steps that the fleet's fastest robot needs to get somewhere and do a stop."""

    def __init__(self, scenario: Scenario) -> None:
        warehouse, robots = scenario.warehouse.drawn, scenario.robots
        self.find = warehouse.find
        lanes, count = warehouse.lanes, len(warehouse.nodes)
        self._handling: float = min(robot.handling for robot in robots)
        self._least = 1.0  # a robot is given at most one stop a replan
        steps = np.ones(len(lanes.tail))
        if scenario.settings.clock == "wall":
            speed, positions = max(robot.speed for robot in robots), warehouse.positions
            step_seconds = scenario.settings.step_seconds(warehouse)
            metres = np.hypot(*(positions[lanes.head] - positions[lanes.tail]).T)
            steps = metres / np.minimum(speed, lanes.speed_limit) / step_seconds
            self._handling *= float(np.median(metres)) / speed / step_seconds
            self._handling += min(robot.handling_seconds for robot in robots) / step_seconds
            self._least = 1 / scenario.settings.rate / step_seconds
        self._lanes = csr_array((steps, (lanes.tail, lanes.head)), shape=(count, count))
        self._from = lru_cache(REMEMBERED_DISTANCES // count)(lambda node: self.from_any([node]))

    def from_any(self, nodes: Sequence[int]) -> Floats:
        """To each node, the steps from the nearest of these, with no delay."""
        steps: Floats = dijkstra(self._lanes, indices=nodes, min_only=True)
        return steps

    def stop(self, driving: float, delay: float) -> float:
        return max(driving / (1 - delay) + self._handling, self._least)

    def tour(self, start: str, stops: Stops, delay: float) -> float:
        nodes = map(self.find, [start, *(node for _, node in stops)])
        return sum(self.stop(self._from(a)[b], delay) for a, b in itertools.pairwise(nodes))


def free_flow_deliveries(scenario: Scenario, steps: float) -> int:
    demand, travel = scenario.demand, Travel(scenario)
    if demand is None:
        return 0
    if isinstance(demand, Rota):
        return sum(_within(steps, _own_tasks(travel, demand, r)) for r in scenario.robots)
    tasks = demand.tasks if isinstance(demand, Pool) else _arrivals(scenario, demand, steps)
    if not tasks:
        return 0
    costs, head_start = _shared_tasks(travel, tasks, scenario.robots)
    order = _cheapest_open(costs, demand.size) if isinstance(demand, Pool) else sorted(costs)
    return _within(len(scenario.robots) * steps + head_start, order)


def _within(budget: float, costs: Iterable[float]) -> int:
    """How many of the tasks, in this order, fit."""
    totals = itertools.accumulate(costs)
    return sum(1 for _ in itertools.takewhile(lambda total: total <= budget + ROUNDING, totals))


def _own_tasks(travel: Travel, rota: Rota, robot: RobotSpec) -> Iterator[float]:
    here = robot.start
    for turn in itertools.count(rota.robots.index(robot.name), len(rota.robots)):
        stops = rota.tasks[turn % len(rota.tasks)]
        yield travel.tour(here, stops, robot.delay)
        here = stops[-1][1]


def _shared_tasks(
    travel: Travel, tasks: Sequence[Stops], robots: Sequence[RobotSpec]
) -> tuple[list[float], float]:
    """Each task's steps from the nearest place where a task ends, and all that starts can save."""
    delay = min(robot.delay for robot in robots)
    approach = travel.from_any(sorted({travel.find(stops[-1][1]) for stops in tasks}))
    driving = [approach[travel.find(stops[0][1])] for stops in tasks]
    costs = [
        travel.stop(empty, delay) + travel.tour(stops[0][1], stops[1:], delay)
        for empty, stops in zip(driving, tasks, strict=True)
    ]
    # A robot's first task begins at its start, which may be nearer than any end of a task.
    saved = approach[[travel.find(robot.start) for robot in robots]].clip(max=max(driving))
    return costs, float(saved.sum()) / (1 - delay)


def _cheapest_open(costs: Sequence[float], size: int) -> Iterator[float]:
    """A pool's tasks as taken by one who always takes the cheapest of those that are open."""
    coming = itertools.cycle(costs)
    open_now = sorted(itertools.islice(coming, size))
    for cost in coming:
        yield heapq.heapreplace(open_now, cost)


def _arrivals(scenario: Scenario, demand: Demand, steps: float) -> list[Stops]:
    """The tasks that a demand brings by itself."""
    demand, tasks = copy.deepcopy(demand), list[Stops]()
    with closing(Journal()) as journal:
        book = TaskBook(scenario.warehouse, journal)
        for step in (*range(int(steps)), steps):
            demand.supply(book, step, 0.0, ())
            tasks += [task.stops for task in book.waiting.values()]
            book.waiting.clear()
    return tasks
