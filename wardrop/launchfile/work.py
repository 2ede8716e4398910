"""The simulated work of a launch file."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from msgs.errors import InputError
from msgs.names import Names
from planner.control.roster import fleet_order
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from planner.maps.problem import Problem
from planner.shuttle import Shuttle
from planner.tasks.demand import Demand, Orders, Packages, Pool, Rota
from planner.tasks.orders import Order, read_orders
from planner.tasks.steps import Stops
from wardrop.launchfile.carriers import pair_stations
from wardrop.launchfile.flows import Flow, plan_flows
from wardrop.launchfile.robots import robot_names, robot_tables
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.stations import find_nodes
from wardrop.launchfile.units import MAX_RATE, read_hourly


@dataclass(frozen=True)
class Work:
    demand: Demand | None
    shuttles: list[Shuttle] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def plan_work(
    file: LaunchFile,
    warehouse: Warehouse,
    source: Problem | Stations | list[Order] | list[Flow] | None,
    starts: dict[str, int],
    settings: Settings,
) -> Work:
    """`source` is a problem's tasks, the user's orders or flows, or stations to invent between."""
    if has_shuttles(file, len(starts)):
        return _shuttling(file, warehouse, starts)
    if isinstance(source, Problem):
        return _listed(source, starts)
    if isinstance(source, Stations):
        return _invented(file, warehouse, source, len(starts), settings)
    if flows := [each for each in source or () if isinstance(each, Flow)]:
        if file.real_robots:
            return Work(None, notes=["The flows are not played, since the file has real robots."])
        demand, notes = plan_flows(file, flows, warehouse, len(starts), settings)
        return Work(demand, notes=notes)
    orders = [each for each in source or () if isinstance(each, Order)]
    return _ordered(file, orders, settings.step_seconds(warehouse)) if orders else Work(None)


def has_shuttles(file: LaunchFile, robots: int) -> bool:
    """Whether robots serve stations of their own."""
    own = ((table.pick, table.drop) != (None, None) for table in file.robot[:robots])
    return file.planner.cost != "fleet" or any(own)


def invents_orders(file: LaunchFile, robots: int) -> bool:
    """Real robots are never sent for made-up packages unasked."""
    rate = file.packages.rate
    if rate is None:
        return bool(
            robots and not file.real_robots and not (file.packages.orders or file.has_flows)
        )
    return (read_hourly(rate) if isinstance(rate, str) else rate) > 0


def own_orders(file: LaunchFile, warehouse: Warehouse, robots: int) -> list[Order]:
    if not (path := file.packages.orders) or has_shuttles(file, robots):
        return []
    names = Names.of("robot", [*robot_names(file, robots), *file.real_robots])
    orders = read_orders(Path(path), warehouse.lookup, names, timed=True)
    find_nodes(warehouse, ((path, node) for node in {n for o in orders for n in (o.pick, o.drop)}))
    return sorted(orders, key=lambda order: order.seconds)


def _ordered(file: LaunchFile, orders: list[Order], step: float) -> Work:
    due = [(o.seconds / step, o.id, o.pick, o.drop, o.priority, o.robot) for o in orders]
    name, last = Path(file.packages.orders or "").name, orders[-1].seconds
    note = f"{name} has {len(orders):,} orders, the last after {last:.0f} s."
    return Work(Orders(due), notes=[note])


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


def _invented(
    file: LaunchFile, warehouse: Warehouse, stations: Stations, robots: int, settings: Settings
) -> Work:
    fleet = Counter(table.vehicle for table in robot_tables(file, robots))
    named: list[str | None] = [*file.vehicles]
    for name in file.real_types.values():  # one with no type may get any from its factsheet
        fleet.update([name] if name else named or [None])
    fleet = fleet or Counter(named or [None])
    pairings, notes = pair_stations(file, warehouse, stations, fleet, settings)
    rate = file.packages.rate
    if isinstance(rate, str):
        rate = read_hourly(rate) / 3600 * settings.step_seconds(warehouse)
        if rate > MAX_RATE:
            raise InputError(f"packages.rate: that is more than {MAX_RATE:,} packages a step")
    picks = list(dict.fromkeys(pick for each in pairings for pick in each.picks))
    drops = list(dict.fromkeys(drop for each in pairings for drop in each.drops))
    rate = sum(each.weight for each in pairings) if rate is None else rate
    packages = Packages(rate, picks, drops, file.seed, pairings if pairings[1:] else ())
    return Work(packages, notes=[*stations.notes, *notes])
