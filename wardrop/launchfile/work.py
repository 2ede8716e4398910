"""The simulated work of a launch file."""

import math
import random
import statistics
from dataclasses import dataclass, field
from pathlib import Path

import networkx as nx
from msgspec.structs import replace

from msgs.errors import InputError
from msgs.names import Names
from planner.control.roster import fleet_order
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from planner.maps.problem import Problem
from planner.shuttle import Shuttle
from planner.tasks.demand import Demand, Orders, Packages, Pool, Rota
from planner.tasks.orders import read_orders
from planner.tasks.steps import Stops
from wardrop.launchfile.robots import robot_tables
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.stations import find_nodes, mark, settle_stations, with_both_kinds
from wardrop.launchfile.units import MAX_RATE, read_handling, read_hourly

SAMPLED_TRIPS = 30


@dataclass(frozen=True)
class Work:
    demand: Demand | None
    parking: list[int] = field(default_factory=list)
    shuttles: list[Shuttle] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def plan_work(
    file: LaunchFile,
    warehouse: Warehouse,
    problem: Problem | None,
    starts: dict[str, int],
    settings: Settings,
) -> Work:
    if has_shuttles(file, len(starts)):
        return _shuttling(file, warehouse, starts)
    if file.packages.orders:
        return _ordered(file, Path(file.packages.orders), warehouse, starts, settings)
    return (
        _listed(problem, starts) if problem else _packages(file, warehouse, len(starts), settings)
    )


def has_shuttles(file: LaunchFile, robots: int) -> bool:
    """Whether robots serve stations of their own."""
    own = ((table.pick, table.drop) != (None, None) for table in file.robot[:robots])
    return file.planner.cost != "fleet" or any(own)


def _ordered(
    file: LaunchFile, path: Path, warehouse: Warehouse, starts: dict[str, int], settings: Settings
) -> Work:
    """The user's own list, whose nodes are the stations."""
    robots = Names.of("robot", [*starts, *file.real_robots])
    orders = read_orders(path, warehouse.lookup, robots, timed=True)
    picks, drops = sorted({o.pick for o in orders}), sorted({o.drop for o in orders})
    find_nodes(warehouse, ((str(path), node) for node in {*picks, *drops}))
    packages = replace(file.packages, pick=picks, drop=drops)
    stations, step = (
        settle_stations(packages, warehouse, file.radius),
        settings.step_seconds(warehouse),
    )
    orders.sort(key=lambda order: order.seconds)
    due = [(o.seconds / step, o.id, o.pick, o.drop, o.priority, o.robot) for o in orders]
    note = f"{path.name} has {len(orders):,} orders, the last after {orders[-1].seconds:.0f} s."
    return Work(Orders(due), stations.park, notes=[note])


def _listed(problem: Problem, starts: dict[str, int]) -> Work:
    names = problem.warehouse.names
    tasks: list[Stops] = [[("visit", names[node]) for node in task] for task in problem.tasks]
    if problem.round_robin:
        return Work(Rota(tasks, list(starts)), notes=problem.warnings)
    return Work(Pool(tasks, math.ceil(problem.revealed * len(starts))), notes=problem.warnings)


def _shuttling(file: LaunchFile, warehouse: Warehouse, starts: dict[str, int]) -> Work:
    """Each robot serves a pick and a drop station of its own."""
    ends, tables = [], dict(zip(starts, robot_tables(file, len(starts)), strict=True))
    for robot, table in tables.items():
        if table.pick is None or table.drop is None or table.pick == table.drop:
            why = "another robot has" if file.planner.cost == "fleet" else "planner.cost needs"
            raise InputError(f"{robot} lacks a pick and a different drop station, which {why}")
        ends += [(f"{robot}'s pick", table.pick), (f"{robot}'s drop", table.drop)]
    nodes = find_nodes(warehouse, ends)
    shuttles = {
        robot: Shuttle(starts[robot], pick, drop, table.impact, table.arrival)
        for (robot, table), pick, drop in zip(tables.items(), nodes[::2], nodes[1::2], strict=True)
    }
    order, names = sorted(shuttles, key=fleet_order), warehouse.names
    ordered = [shuttles[name] for name in order]
    tasks: list[Stops] = [[("pick", names[s.pick]), ("drop", names[s.drop])] for s in ordered]
    return Work(Rota(tasks, order), shuttles=ordered)


def _packages(file: LaunchFile, warehouse: Warehouse, robots: int, settings: Settings) -> Work:
    stations = settle_stations(file.packages, warehouse, file.radius)
    rate = file.packages.rate
    if isinstance(rate, str):
        rate = read_hourly(rate) / 3600 * settings.step_seconds(warehouse)
        if rate > MAX_RATE:
            raise InputError(f"packages.rate: that is more than {MAX_RATE:,} packages a step")
    # Real robots are never sent for made-up packages unasked.
    if rate == 0 or (rate is None and (file.real_robots or not robots)):
        return Work(None, stations.park)
    stations = with_both_kinds(stations, warehouse)
    if rate is None:
        steps, seconds = read_handling(file.packages.handling)
        handling = steps + seconds / settings.step_seconds(warehouse)
        rate = robots / _round_trip(file, warehouse, stations, handling)
    mark(warehouse, "pick", stations.pick)
    mark(warehouse, "drop", stations.drop)
    picks, drops = ([warehouse.names[n] for n in nodes] for nodes in (stations.pick, stations.drop))
    return Work(Packages(rate, picks, drops, file.seed), stations.park, notes=stations.notes)


def _round_trip(
    file: LaunchFile, warehouse: Warehouse, stations: Stations, handling: float
) -> float:
    """The steps that a robot needs for a package with no traffic."""
    draw, nodes = random.Random(0).choice, warehouse.nodes
    trips = (
        nx.shortest_path_length(
            warehouse.graph, nodes[draw(stations.pick)], nodes[draw(stations.drop)]
        )
        for _ in range(SAMPLED_TRIPS)
    )
    return 2 * max(statistics.fmean(trips), 1) / (1 - file.delay) + 2 * handling
