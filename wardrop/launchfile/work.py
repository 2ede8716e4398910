"""The simulated work of a launch file."""

import itertools
import math
import random
import statistics
from collections.abc import Sequence

import networkx as nx

from msgs.errors import InputError
from planner.control.roster import fleet_order
from planner.maps import Warehouse
from planner.maps.problems import Problem
from planner.shuttle import Shuttle
from planner.tasks.book import Stops
from planner.tasks.demand import Demand, Packages, Pool, Rota
from sim.robots.motion import RobotSpec
from wardrop.launchfile.robots import find_node, robot_tables
from wardrop.launchfile.schema import LaunchFile

SAMPLED_TRIPS = 30


def problem_demand(problem: Problem, robots: Sequence[RobotSpec]) -> Demand:
    names = problem.warehouse.names
    tasks: list[Stops] = [[("visit", names[node]) for node in task] for task in problem.tasks]
    if problem.round_robin:
        return Rota(tasks, [robot.name for robot in robots])
    return Pool(tasks, math.ceil(problem.revealed * len(robots)))


def own_stations(
    launch: LaunchFile, warehouse: Warehouse, robots: Sequence[RobotSpec]
) -> list[Shuttle]:
    """If the robots have stations of their own, a shuttle for each, in the fleet's order."""
    tables = robot_tables(launch, len(robots))
    if launch.planner.cost == "fleet" and all(t.pick is None and t.drop is None for t in tables):
        return []
    shuttles = {}
    for robot, table in zip(robots, tables, strict=True):
        if table.pick is None or table.drop is None or table.pick == table.drop:
            why = "another robot has" if launch.planner.cost == "fleet" else "planner.cost needs"
            raise InputError(f"{robot.name} lacks a pick and a different drop station, which {why}")
        shuttles[robot.name] = Shuttle(
            start=warehouse.find(robot.start),
            pick=find_node(warehouse, table.pick, f"{robot.name}'s pick"),
            drop=find_node(warehouse, table.drop, f"{robot.name}'s drop"),
            impact=robot.impact,
            arrival=robot.arrival,
        )
    return [shuttles[name] for name in sorted(shuttles, key=fleet_order)]


def shuttle_demand(
    warehouse: Warehouse, shuttles: Sequence[Shuttle], robots: Sequence[RobotSpec]
) -> Demand:
    names = warehouse.names
    tasks: list[Stops] = [[("pick", names[s.pick]), ("drop", names[s.drop])] for s in shuttles]
    return Rota(tasks, sorted((robot.name for robot in robots), key=fleet_order))


def package_demand(
    launch: LaunchFile, warehouse: Warehouse, picks: list[int], drops: list[int], robots: int
) -> Packages | None:
    """Unless the file sets a rate, as many packages as the robots could carry with no traffic."""
    rate = launch.packages.rate
    if rate is None:
        trip = _mean_trip(warehouse, picks, drops) / (1 - launch.delay)
        rate = robots / (2 * max(trip, 1) + 2 * launch.packages.handling)
    names = warehouse.names
    pick_names, drop_names = [names[node] for node in picks], [names[node] for node in drops]
    return Packages(rate, pick_names, drop_names, launch.seed) if rate else None


def _mean_trip(warehouse: Warehouse, picks: list[int], drops: list[int]) -> float:
    draw = random.Random(0).choice
    pairs = ((draw(picks), draw(drops)) for _ in itertools.repeat(None, SAMPLED_TRIPS))
    nodes, graph = warehouse.nodes, warehouse.graph
    return statistics.mean(nx.shortest_path_length(graph, nodes[a], nodes[b]) for a, b in pairs)
