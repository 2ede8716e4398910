"""Put a launch file together with its map."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs

from msgs.errors import InputError, all_of, raise_all
from planner.config import PlannerConfig
from planner.control.settings import Settings
from planner.fleet.lockstep.tuning import LONGEST_HORIZON
from planner.fleet.turning import lane_headings
from planner.maps import Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.loader import read_map, with_points_for_some
from planner.maps.parsing.file import MapFile
from planner.maps.problem import Problem
from planner.maps.readers.problems import FREE_TURNS
from planner.maps.resources import not_served
from planner.maps.site import Site
from planner.tuning import Tuning
from wardrop.launchfile.building import kept_clear, on_alarm_devices, usual_devices
from wardrop.launchfile.flows import own_flows, untyped_ends
from wardrop.launchfile.places import name_places
from wardrop.launchfile.reading import FaultyFileError, find_target, read_launch_file
from wardrop.launchfile.robots import fleet_size, robot_names, robot_tables
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.site import build_site
from wardrop.launchfile.starts import Start, place_robots
from wardrop.launchfile.stations import find_nodes
from wardrop.launchfile.units import read_handling
from wardrop.launchfile.vehicles import (
    fleet_battery,
    largest_radius,
    lattice_radius,
    site_vehicles,
    unknown_types,
    with_fleet,
    with_its_mix,
    with_the_maps_types,
)
from wardrop.launchfile.work import Work, has_shuttles, invents_orders, own_orders, plan_work

if TYPE_CHECKING:
    from sim.scenario import Scenario

LOCKSTEP_STEPS = 500
SIMULATED_SECONDS = 3600
ROBOTS_ON_A_BARE_MAP = 50
# A map that the robot count was not written for gets no more than one robot to this many nodes.
NODES_A_ROBOT = 5
UNEVEN = 1.5  # the ratio of long lanes to short ones, with a tenth left out at each end
NO_POINTS_IN_LOCKSTEP = "Lockstep uses no holding points. Use --clock sim."


@dataclass(frozen=True)
class Launch:
    """A launch file, with the command line's values, and what it states."""

    file: LaunchFile
    planner: PlannerConfig
    starts: dict[str, Start]  # of its simulated robots
    problem: Problem | None

    @cached_property
    def scenario(self) -> "Scenario":
        from wardrop.launchfile.scenario import simulate

        return simulate(self.file, self.planner, self.starts)


def load_launch(
    target: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    simulating: bool = True,
    fleet: Mapping[str, int] | None = None,
    like: Launch | None = None,
) -> Launch:
    """`target` is a bundled name, a launch file, a map or a problem.

    A planner that runs alone is not `simulating`: its default is the wall clock, under which it
    does not wait for simulated robots, and it assumes none on a bare map. A `fleet` has the number
    of each type, in place of the file's. A launch that is `like` this one in all but its seed and
    `fleet` saves analysing the map again.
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
    is_sized = overrides.get("robots") is not None
    count = overrides["robots"] if is_sized and not mistakes else fleet_size(file)
    if fleet is not None:
        file, count, is_sized = with_fleet(file, fleet), sum(fleet.values()), True
    drawn, problem = _read_map(file, count, mistakes)
    if not is_sized:
        is_other_map = bool(overrides.get("map")) or Path(file.map) == path
        if problem and (is_other_map or not count):
            count = problem.robots
        elif is_other_map and not file.real_robots:
            room = max(1, len(main_part(drawn)) // NODES_A_ROBOT)
            count = min(count or simulating * ROBOTS_ON_A_BARE_MAP, room)
    has_stations = bool(file.packages.orders or file.has_flows)
    has_stations = has_stations or not (problem or has_shuttles(file, count))
    misplaced = list(unknown_types(file, drawn))
    drawn, on_places = name_places(file, drawn, misplaced, uses_stations=has_stations)
    raise_all([*mistakes, *(f"{path}: {mistake}" for mistake in misplaced)])
    file = with_its_mix(file, drawn, count) if is_sized else file
    file = structs.replace(file, devices=file.devices or usual_devices(file, drawn))
    try:
        if file.turning:
            lane_headings(drawn)
        flows = own_flows(file, drawn)
        file, on_fleet = with_the_maps_types(file, drawn, count, untyped_ends(flows))
        orders = own_orders(file, drawn, count)
        invents = has_stations and invents_orders(file, count)
        needs = {"has_stations": has_stations, "invents": invents}
        site, stations, unserved = build_site(file, drawn, orders, flows, **needs)
        if like and like.planner.warehouse.drawn.names == site.warehouse.names:
            site.warehouse.findings.update(like.planner.warehouse.drawn.findings)
        offered = problem.starts if problem else []
        if problem and site.warehouse.changes:
            used = {*offered[:count], *(node for task in problem.tasks for node in task)}
            find_nodes(site.warehouse, (("the problem", drawn.names[n]) for n in sorted(used)))
        settings = _settings(file, site.warehouse, robot_names(file, count), simulating)
        starts = place_robots(file, count, site, settings, offered)
        source = stations if invents else orders or flows or problem
        work = plan_work(
            file, site.warehouse, source, {r: s.node for r, s in starts.items()}, settings
        )
        on_work = (note for note in work.notes if note != FREE_TURNS or not file.turning)
        on_map = [
            *drawn.warnings,
            *_uneven_lanes(file, drawn),
            *on_fleet,
            *on_alarm_devices(file, site.warehouse),
            *_on_types(file, count),
            *on_work,
        ]
        outdated = set(not_served(drawn.resources))  # as if the planner kept to no door
        notes = [*on_places, *unserved, *(note for note in on_map if note not in outdated)]
        if file.holding_points and file.clock != "lockstep":
            # They come last, so nothing that is chosen for the site can fall on one.
            radius = largest_radius(file, settings.vehicles, _types(file, count))
            site = site.on(with_points_for_some(site.warehouse, radius))
        elif file.holding_points:
            notes.append(NO_POINTS_IN_LOCKSTEP)
        config = _config(path.stem, file, site, work, len(starts), settings)
        return Launch(file, replace(config, notes=notes), starts, problem)
    except InputError as error:
        raise InputError(all_of([f"{path}: {line}" for line in str(error).split("\n")])) from None


def _read_map(
    file: LaunchFile, robots: int, mistakes: list[str]
) -> tuple[Warehouse, Problem | None]:
    """A fault in the map is raised together with the file's mistakes."""
    radius = lattice_radius(file, _types(file, robots))
    try:
        return read_map(MapFile(Path(file.map), radius, file.spacing, file.keepout, file.level))
    except InputError as error:
        raise InputError(all_of([*mistakes, str(error)])) from None


def _types(file: LaunchFile, robots: int) -> list[str | None]:
    return [*(table.vehicle for table in robot_tables(file, robots)), *file.real_types.values()]


def _settings(
    file: LaunchFile, warehouse: Warehouse, robots: list[str], simulating: bool
) -> Settings:
    planner = file.planner
    expected = len(file.real_robots) + (len(robots) if simulating or file.clock != "wall" else 0)
    is_unknown = file.clock == "wall" and not expected and planner.wait_for is None
    wait_for = max(1, expected if planner.wait_for is None else planner.wait_for)
    settings = Settings(
        clock=file.rules,
        wait_for=None if is_unknown else wait_for,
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
        battery=fleet_battery(file),
        keep_clear=kept_clear(file, warehouse),
        alarm_devices=file.alarm_devices,
    )
    steps, seconds = read_handling(file.packages.handling)
    step = settings.step_seconds(warehouse)
    vehicles = site_vehicles(file, warehouse, step)
    return replace(settings, handling=seconds + steps * step, vehicles=vehicles)


def _on_types(file: LaunchFile, robots: int) -> list[str]:
    if not file.vehicles:
        return []
    if file.clock == "lockstep":
        return [
            "Lockstep gives vehicles no shape, speed or handling of their own. Use --clock sim."
        ]
    discs = sum(table.vehicle is None for table in robot_tables(file, robots))
    note = f"Robots with no type, which are discs of {file.radius:g} m in radius: {discs}."
    return [note] if discs else []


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
    name: str, file: LaunchFile, site: Site, work: Work, robots: int, settings: Settings
) -> PlannerConfig:
    if file.planner.cost == "fleet" and (file.planner.horizon or 0) > LONGEST_HORIZON:
        raise InputError(f"planner.horizon is at most {LONGEST_HORIZON} for the fleet's cost")
    delays = [file.delay if t.delay is None else t.delay for t in robot_tables(file, robots)]
    return PlannerConfig(
        name=name,
        warehouse=site.warehouse,
        settings=settings,
        steps=_last_step(file, settings.step_seconds(site.warehouse)),
        seed=file.seed,
        demand=work.demand,
        parking=[*site.parking],
        shared=[*site.shared],
        cost=file.planner.cost,
        tuning=Tuning(file.planner.horizon, file.planner.sweeps),
        slip=file.slip if robots else 0.0,
        delay=max(delays, default=0.0),
        shuttles=work.shuttles,
    )
