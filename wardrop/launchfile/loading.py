"""Put a launch file together with its map."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from msgs.errors import InputError, all_of, raise_all
from planner.config import PlannerConfig
from planner.control.settings import Settings
from planner.fleet.lockstep.tuning import LONGEST_HORIZON
from planner.fleet.turning import lane_headings
from planner.maps import Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.loader import read_map
from planner.maps.parsing.file import MapFile
from planner.maps.problem import Problem
from planner.maps.readers.problems import FREE_TURNS
from planner.maps.resources import not_served
from wardrop.launchfile.building import settle_building
from wardrop.launchfile.places import settle_places
from wardrop.launchfile.reading import FaultyFileError, find_target, read_launch_file
from wardrop.launchfile.robots import place_robots, robot_tables
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.stations import settle_chargers
from wardrop.launchfile.units import read_handling
from wardrop.launchfile.work import has_shuttles, plan_work

if TYPE_CHECKING:
    from sim.scenario import Scenario

LOCKSTEP_STEPS = 500
SIMULATED_SECONDS = 3600
ROBOTS_ON_A_BARE_MAP = 50
# A map that the robot count was not written for gets no more than one robot to this many nodes.
NODES_A_ROBOT = 5
UNEVEN = 1.5  # the ratio of long lanes to short ones, with a tenth left out at each end


@dataclass(frozen=True)
class Launch:
    """A launch file, with the command line's values, and what it states."""

    file: LaunchFile
    planner: PlannerConfig
    starts: dict[str, int]  # of its simulated robots
    problem: Problem | None

    @cached_property
    def scenario(self) -> "Scenario":
        from wardrop.launchfile.scenario import simulate

        return simulate(self.file, self.planner, self.starts)


def load_launch(
    target: str, overrides: Mapping[str, Any] | None = None, *, simulating: bool = True
) -> Launch:
    """`target` is a bundled name, a launch file, a map or a problem.

    A planner that runs alone is not `simulating`: its default is the wall clock, under which it
    does not wait for simulated robots, and it assumes none on a bare map.
    """
    overrides = overrides or {}
    path = find_target(target)
    try:
        file = read_launch_file(path, overrides, "lockstep" if simulating else "wall")
    except FaultyFileError as error:
        if error.rest is None:
            raise
        file, mistakes = error.rest, error.mistakes
    else:
        mistakes = []
    if file.clock == "sim" and not simulating:
        mistakes.append(f"{path}: robots cannot join simulated time; give --clock wall")
    warehouse, problem = _read_map(file, mistakes)
    count = len(file.robot) if file.robots is None else file.robots
    if overrides.get("robots") is None:
        is_other_map = bool(overrides.get("map")) or Path(file.map) == path
        if problem and (is_other_map or not count):
            count = problem.robots
        elif is_other_map and not file.real_robots:
            room = max(1, len(main_part(warehouse)) // NODES_A_ROBOT)
            count = min(count or simulating * ROBOTS_ON_A_BARE_MAP, room)
    uses_stations = bool(file.packages.orders) or not (problem or has_shuttles(file, count))
    misplaced: list[str] = []
    on_places = settle_places(file, warehouse, misplaced, uses_stations=uses_stations)
    raise_all([*mistakes, *(f"{path}: {mistake}" for mistake in misplaced)])
    try:
        if file.turning:
            lane_headings(warehouse)
        settle_chargers(file.battery, warehouse)
        map_warnings = set(not_served(warehouse.resources))
        shared = settle_building(file, warehouse)
        starts = place_robots(file, count, warehouse, problem.starts if problem else [], shared)
        settings = _settings(file, warehouse, list(starts), simulating)
        config = _config(path.stem, file, warehouse, problem, starts, settings)
        unserved = not_served([each for each in warehouse.resources if each not in shared])
        notes = [*on_places, *unserved, *(n for n in config.notes if n not in map_warnings)]
        return Launch(file, replace(config, shared=shared, notes=notes), starts, problem)
    except InputError as error:
        raise InputError(all_of([f"{path}: {line}" for line in str(error).split("\n")])) from None


def _read_map(file: LaunchFile, mistakes: list[str]) -> tuple[Warehouse, Problem | None]:
    """A fault in the map is raised together with the file's mistakes."""
    try:
        return read_map(
            MapFile(Path(file.map), file.radius, file.spacing, file.keepout, file.level)
        )
    except InputError as error:
        raise InputError(all_of([*mistakes, str(error)])) from None


def _settings(
    file: LaunchFile, warehouse: Warehouse, robots: list[str], simulating: bool
) -> Settings:
    planner = file.planner
    expected = len(file.real_robots) + (len(robots) if simulating or file.clock != "wall" else 0)
    settings = Settings(
        clock=file.rules,
        wait_for=max(1, expected if planner.wait_for is None else planner.wait_for),
        radius=file.radius,
        speed=file.speed,
        acceleration=file.acceleration,
        turn_rate=file.turn_rate,
        rate=planner.rate,
        ahead=planner.ahead,
        silence=planner.silence,
        pace=planner.pace,
        fixed_fleet=() if planner.cost == "fleet" else tuple(robots),
        turning=file.turning,
    )
    steps, seconds = read_handling(file.packages.handling)
    return replace(settings, handling=seconds + steps * settings.step_seconds(warehouse))


def _last_step(file: LaunchFile, step_seconds: float) -> float | None:
    if file.steps:
        return file.steps
    if file.seconds is None:
        return {"lockstep": LOCKSTEP_STEPS, "sim": SIMULATED_SECONDS / step_seconds}.get(file.clock)
    steps = file.seconds / step_seconds
    return max(1, math.ceil(round(steps, 6))) if file.clock == "lockstep" else steps


def _uneven_lanes(file: LaunchFile, warehouse: Warehouse) -> list[str]:
    lengths = np.sort(warehouse.lanes.length[warehouse.lanes.length > 0])
    if file.clock != "lockstep" or not len(lengths):
        return []
    short, long = lengths[len(lengths) // 10], lengths[-1 - len(lengths) // 10]
    warning = (
        f"The lockstep clock gives lanes of {short:.1f} m and of {long:.1f} m one step each,"
        " so its figures say little about this floor. Use --clock sim."
    )
    return [warning] if long > UNEVEN * short else []


def _config(
    name: str,
    file: LaunchFile,
    warehouse: Warehouse,
    problem: Problem | None,
    starts: dict[str, int],
    settings: Settings,
) -> PlannerConfig:
    if file.planner.cost == "fleet" and (file.planner.horizon or 0) > LONGEST_HORIZON:
        raise InputError(f"planner.horizon is at most {LONGEST_HORIZON} for the fleet's cost")
    work = plan_work(file, warehouse, problem, starts, settings)
    tuning = {"horizon": file.planner.horizon, "sweeps": file.planner.sweeps}
    delays = [file.delay if t.delay is None else t.delay for t in robot_tables(file, len(starts))]
    return PlannerConfig(
        name=name,
        warehouse=warehouse,
        settings=settings,
        steps=_last_step(file, settings.step_seconds(warehouse)),
        seed=file.seed,
        demand=work.demand,
        parking=work.parking,
        cost=file.planner.cost,
        tuning={key: value for key, value in tuning.items() if value is not None},
        slip=file.slip if starts else 0.0,
        delay=max(delays, default=0.0),
        shuttles=work.shuttles,
        notes=[
            *warehouse.warnings,
            *_uneven_lanes(file, warehouse),
            *(n for n in work.notes if n != FREE_TURNS or not file.turning),
        ],
    )
