"""Put a launch file together with its map."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msgs.errors import InputError
from planner.control.settings import Settings
from planner.maps import Warehouse, load_map
from planner.maps.problems import Problem, is_problem, load_problem
from planner.maps.stations import Stations, choose_stations
from planner.maps.structure import main_part
from planner.maps.warehouse import Role
from planner.tasks.demand import Demand
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from wardrop.launchfile import work
from wardrop.launchfile.reading import find_target, read_launch_file
from wardrop.launchfile.robots import find_node, place_robots
from wardrop.launchfile.schema import LaunchFile

ROLES: tuple[Role, ...] = ("pick", "drop", "park")

LOCKSTEP_STEPS = 500
# A map that replaces a launch file's own gets no more than one robot to this many nodes.
NODES_A_ROBOT = 5
ROBOTS_ON_A_BARE_MAP = 50


@dataclass(frozen=True)
class Launch:
    """A launch file, with the command line's values, and the scenario that it states."""

    file: LaunchFile
    scenario: Scenario


def load_launch(
    target: str, overrides: Mapping[str, Any] | None = None, *, simulating: bool = True
) -> Launch:
    """`target` is a bundled name, a launch file, a map or a problem.

    A bare map gets simulated robots and packages only when `simulating`.
    """
    overrides = overrides or {}
    path = find_target(target)
    file = read_launch_file(path, overrides)
    if not simulating and file.planner.wait_for is None and file.clock == "wall":
        file.planner.wait_for = 1
    problem = load_problem(file.map) if is_problem(file.map) else None
    warehouse = problem.warehouse if problem else _load_map(file)
    floor = main_part(warehouse)
    count = file.robots if file.robots is not None else len(file.robot)
    if overrides.get("robots") is None:
        if problem and (overrides.get("map") or not count):
            count = problem.robots
        elif overrides.get("map") or Path(file.map) == path:
            count = count or simulating * ROBOTS_ON_A_BARE_MAP
            count = min(count, max(1, len(floor) // NODES_A_ROBOT))
    try:
        return Launch(file, _scenario(path.stem, file, warehouse, problem, floor, count))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _load_map(file: LaunchFile) -> Warehouse:
    return load_map(
        file.map, radius=file.radius, spacing=file.spacing, keepout=file.keepout, level=file.level
    )


def _scenario(
    name: str,
    file: LaunchFile,
    warehouse: Warehouse,
    problem: Problem | None,
    floor: list[int],
    count: int,
) -> Scenario:
    _check_clock(file)
    robots = place_robots(file, count, warehouse, problem.starts if problem else [], floor)
    for robot, table in zip(robots, file.robot, strict=False):
        if table.start is not None:
            _check_reachable(
                warehouse, floor, [warehouse.find(robot.start)], f"{robot.name}'s start"
            )
    shuttles = work.own_stations(file, warehouse, robots)
    notes, parking = [*warehouse.warnings, *(problem.warnings if problem else ())], []
    demand: Demand | None
    if shuttles:
        ends = [node for shuttle in shuttles for node in (shuttle.pick, shuttle.drop)]
        _check_reachable(warehouse, floor, ends, "station")
        demand = work.shuttle_demand(warehouse, shuttles, robots)
    elif problem:
        demand = work.problem_demand(problem, robots)
    else:
        demand, stations = _packages(file, warehouse, floor, count)
        notes, parking = notes + stations.notes, stations.park
    options = {"horizon": file.planner.horizon, "sweeps": file.planner.sweeps}
    return Scenario(
        name=name,
        warehouse=warehouse,
        robots=robots,
        settings=_settings(file, robots),
        steps=file.steps or (LOCKSTEP_STEPS if file.clock == "lockstep" else None),
        seed=file.seed,
        demand=demand,
        parking=parking,
        cost=file.planner.cost,
        tuning={key: value for key, value in options.items() if value is not None},
        shuttles=shuttles,
        notes=notes,
    )


def _check_clock(file: LaunchFile) -> None:
    if file.clock == "wall" and file.slip:
        raise InputError('slip needs clock = "lockstep": a robot that slips leaves its release')
    if file.clock == "wall" and file.planner.cost != "fleet":
        raise InputError('planner.cost needs clock = "lockstep": it resolves no conflicts')


def _settings(file: LaunchFile, robots: list[RobotSpec]) -> Settings:
    planner = file.planner
    return Settings(
        clock=file.clock,
        wait_for=max(1, len(robots) if planner.wait_for is None else planner.wait_for),
        radius=file.radius,
        speed=file.speed,
        rate=planner.rate,
        ahead=planner.ahead,
        silence=planner.silence,
        pace=planner.pace,
        fixed_fleet=() if planner.cost == "fleet" else tuple(robot.name for robot in robots),
    )


def _packages(
    file: LaunchFile, warehouse: Warehouse, floor: list[int], robots: int
) -> tuple[Demand | None, Stations]:
    """The file's stations take the place of the map's, kind by kind."""
    listed = file.packages.pick, file.packages.drop, file.packages.park or []
    for role, nodes in zip(ROLES, listed, strict=True):
        if own := [find_node(warehouse, node, f"packages.{role}") for node in nodes]:
            _check_reachable(warehouse, floor, own, f"packages.{role}: station")
            _mark(warehouse, role, own)
    stations = choose_stations(warehouse)
    if file.packages.park is not None:
        stations = replace(stations, park=own)
    demand = work.package_demand(file, warehouse, stations.pick, stations.drop, robots)
    if demand is None:
        return None, replace(stations, notes=[])
    _mark(warehouse, "pick", stations.pick)
    _mark(warehouse, "drop", stations.drop)
    return demand, stations


def _mark(warehouse: Warehouse, role: Role, nodes: list[int]) -> None:
    """Make these nodes the only ones of a role, for the standing flow and for pictures."""
    serving = {other: set(nodes if other == role else warehouse.stations(other)) for other in ROLES}
    for number, node in enumerate(warehouse.nodes):
        roles = [other for other in ROLES if number in serving[other]]
        both = roles[:2] == ["pick", "drop"]
        warehouse.graph.nodes[node]["role"] = "station" if both else next(iter(roles), None)


def _check_reachable(
    warehouse: Warehouse, floor: list[int], nodes: Iterable[int], what: str
) -> None:
    for node in sorted(set(nodes).difference(floor)):
        raise InputError(
            f"{what} {warehouse.names[node]} is cut off: robots cannot both reach it and leave it"
        )
