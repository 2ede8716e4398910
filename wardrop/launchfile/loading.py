"""Put a launch file together with its map."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgs.errors import InputError
from planner.control.settings import Settings
from planner.fleet.fleet import LONGEST_HORIZON
from planner.maps import Warehouse, load_map
from planner.maps.problems import Problem, is_problem, load_problem
from planner.maps.structure import main_part
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from wardrop.launchfile.reading import find_target, read_launch_file
from wardrop.launchfile.robots import place_robots
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.work import plan_work

LOCKSTEP_STEPS = 500
ROBOTS_ON_A_BARE_MAP = 50
# A map that the robot count was not written for gets no more than one robot to this many nodes.
NODES_A_ROBOT = 5


@dataclass(frozen=True)
class Launch:
    """A launch file, with the command line's values, and the scenario that it states."""

    file: LaunchFile
    scenario: Scenario


def load_launch(
    target: str, overrides: Mapping[str, Any] | None = None, *, simulating: bool = True
) -> Launch:
    """`target` is a bundled name, a launch file, a map or a problem.

    A planner that runs alone is not `simulating`: its default is the wall clock, under which it
    does not wait for simulated robots, and it assumes none on a bare map.
    """
    overrides = overrides or {}
    path = find_target(target)
    file = read_launch_file(path, overrides, "lockstep" if simulating else "wall")
    problem = load_problem(file.map) if is_problem(file.map) else None
    warehouse = problem.warehouse if problem else _load_map(file)
    count = len(file.robot) if file.robots is None else file.robots
    if overrides.get("robots") is None:
        is_other_map = bool(overrides.get("map")) or Path(file.map) == path
        if problem and (is_other_map or not count):
            count = problem.robots
        elif is_other_map and not file.real_robots:
            room = max(1, len(main_part(warehouse)) // NODES_A_ROBOT)
            count = min(count or simulating * ROBOTS_ON_A_BARE_MAP, room)
    try:
        robots = place_robots(file, count, warehouse, problem.starts if problem else [])
        settings = _settings(file, robots, simulating)
        return Launch(file, _scenario(path.stem, file, warehouse, problem, robots, settings))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _load_map(file: LaunchFile) -> Warehouse:
    return load_map(
        file.map, radius=file.radius, spacing=file.spacing, keepout=file.keepout, level=file.level
    )


def _settings(file: LaunchFile, robots: list[RobotSpec], simulating: bool) -> Settings:
    planner = file.planner
    expected = len(file.real_robots) + (len(robots) if simulating or file.clock != "wall" else 0)
    return Settings(
        clock=file.clock,
        wait_for=max(1, expected if planner.wait_for is None else planner.wait_for),
        radius=file.radius,
        speed=file.speed,
        rate=planner.rate,
        ahead=planner.ahead,
        silence=planner.silence,
        pace=planner.pace,
        fixed_fleet=() if planner.cost == "fleet" else tuple(robot.name for robot in robots),
    )


def _scenario(
    name: str,
    file: LaunchFile,
    warehouse: Warehouse,
    problem: Problem | None,
    robots: list[RobotSpec],
    settings: Settings,
) -> Scenario:
    if file.planner.cost == "fleet" and (file.planner.horizon or 0) > LONGEST_HORIZON:
        raise InputError(f"planner.horizon is at most {LONGEST_HORIZON} for the fleet's cost")
    work = plan_work(file, warehouse, problem, robots)
    tuning = {"horizon": file.planner.horizon, "sweeps": file.planner.sweeps}
    return Scenario(
        name=name,
        warehouse=warehouse,
        robots=robots,
        settings=settings,
        steps=file.steps or (LOCKSTEP_STEPS if file.clock == "lockstep" else None),
        seed=file.seed,
        demand=work.demand,
        parking=work.parking,
        cost=file.planner.cost,
        tuning={key: value for key, value in tuning.items() if value is not None},
        shuttles=work.shuttles,
        notes=[*warehouse.warnings, *work.notes],
    )
