"""A start of its own for each robot of a launch file."""

import cmath
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from msgs.errors import InputError
from msgs.motion import SHARP_BEND
from msgs.vehicles import Vehicle
from msgs.ways import turn
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.site import Site
from planner.shapes.poses import pose_graph
from wardrop.launchfile.networks import floor_nodes
from wardrop.launchfile.robots import robot_names, robot_tables
from wardrop.launchfile.schema import LaunchFile, RobotTable
from wardrop.launchfile.stations import find_nodes

# Vehicles with an outline start so many times their reach apart, by the first of these that leaves
# a place: with room to get away, with room to turn, or with their outlines just clear.
ROOMS = 1.5, 1.0, 0.0


class Start(NamedTuple):
    node: int
    heading: float | None = None  # None: any will do


def goes_anywhere(warehouse: Warehouse, settings: Settings, name: str | None) -> bool:
    """Whether a type can use every lane of a map, and turn on every node."""
    if settings.clock == "lockstep":
        return True
    rules = warehouse.rules(name)
    is_described = any(vehicle.name == name for vehicle in settings.vehicles)
    return not (is_described or rules.closed or rules.ways or rules.stands)


def place_robots(
    launch: LaunchFile, count: int, site: Site, settings: Settings, offered: Sequence[int]
) -> dict[str, Start]:
    """Each robot's start: its own, else an offered one, else a random node. Large ones go first."""
    warehouse, names = site.warehouse, robot_names(launch, count)
    for name, uses in Counter(names + launch.real_robots).most_common(1):
        if uses > 1:
            raise InputError(f"two robots are named {name}")
    tables = dict(zip(names, robot_tables(launch, count), strict=True))
    named = dict.fromkeys(table.vehicle for table in tables.values())
    types = {name: _Type(warehouse, settings, name) for name in named}
    floor = _Floor(site, count, has_shapes=launch.rules == "wall")
    given = {name: table.start for name, table in tables.items() if table.start is not None}
    nodes = find_nodes(warehouse, ((f"{name}'s start", start) for name, start in given.items()))
    for name, node in zip(given, nodes, strict=True):
        _insist(floor, name, tables[name], types[tables[name].vehicle], node)
    offers = {name: kind.offers(offered, launch.seed) for name, kind in types.items()}
    others = (name for name in names if name not in given)
    for name in sorted(others, key=lambda name: -types[tables[name].vehicle].reach):
        kind = tables[name].vehicle
        if not any(floor.take(name, types[kind], *offer) for offer in offers[kind]):
            if len(types) == 1 and types[kind].headings != {}:
                cause = f"room for {len(floor.starts)}, not {count}"
            else:
                placed = sum(tables[robot].vehicle == kind for robot in floor.starts)
                wanted = sum(table.vehicle == kind for table in tables.values())
                which = f"of the type {kind!r}" if kind else "with no type"
                cause = f"room for {placed} {which}, not {wanted}"
                if types[kind].headings == {}:
                    node = main_part(warehouse)[0]
                    cause += f": at {warehouse.names[node]}, for one, {types[kind].why_not(node)}"
            raise InputError(f"robots: {warehouse.name} has {cause}")
    return {name: floor.starts[name] for name in names}


class _Type:
    """How the robots of one type can stand on a map."""

    def __init__(self, warehouse: Warehouse, settings: Settings, name: str | None) -> None:
        self._warehouse = warehouse
        self.vehicle: Vehicle = settings.vehicle(name)
        self.reach = self.vehicle.reach + self.vehicle.margin
        self.is_disc = len(self.vehicle.corners) == 1
        self.is_described = self.vehicle in settings.vehicles
        self.headings: dict[int, list[float | None]] | None = None  # by node; None: any, anywhere
        if not goes_anywhere(warehouse, settings, name):
            self.headings, stands = {}, dict(warehouse.rules(name).stands)
            for node, heading in pose_graph(warehouse, self.vehicle).starts():
                turns = self.vehicle.turns_on_spot and (node not in stands or stands[node].turns)
                self.headings.setdefault(node, []).append(
                    None if self.is_disc and turns else math.remainder(heading, math.tau)
                )

    def headings_at(self, node: int) -> list[float | None]:
        return [None] if self.headings is None else self.headings.get(node, [])

    def offers(self, first: Sequence[int], seed: int) -> Iterator[tuple[Start, float]]:
        own = (main_part if self.headings is None else floor_nodes)(self._warehouse)
        nodes = [*first, *random.Random(f"starts {seed}").sample(own, len(own))]
        for room in ROOMS:
            yield from ((Start(n, h), room) for n in nodes for h in self.headings_at(n))

    def why_not(self, node: int) -> str:
        return pose_graph(self._warehouse, self.vehicle).why_not(node)

    def outline(self, start: Start) -> shapely.Geometry:
        """Without its rounding and its margin."""
        spot = complex(*self._warehouse.positions[start.node])
        corners = [spot + c * cmath.rect(1, start.heading or 0) for c in self.vehicle.corners]
        points = [(corner.real, corner.imag) for corner in corners]
        return shapely.Point(points[0]) if self.is_disc else shapely.Polygon(points)


class _Floor:
    """Who stands where. In lockstep a robot has no shape: it fills its node and no more."""

    def __init__(self, site: Site, count: int, *, has_shapes: bool) -> None:
        self.starts: dict[str, Start] = {}
        self.warehouse, self._shared, self._has_shapes = site.warehouse, site.shared, has_shapes
        self._robots: dict[int, str] = {}
        self._placed: list[tuple[str, _Type]] = []
        self._spots, self._levels = np.full(count, np.inf, complex), np.zeros(count, int)
        self._reaches, self._are_discs = np.zeros(count), np.zeros(count, bool)

    def take(self, robot: str, kind: _Type, start: Start, room: float) -> bool:
        if self.in_the_way(kind, start, room):
            return False
        number = len(self.starts)
        self._spots[number] = complex(*self.warehouse.positions[start.node])
        self._levels[number] = self.warehouse.level_of[start.node]
        self._reaches[number], self._are_discs[number] = kind.reach, kind.is_disc
        self.starts[robot], self._robots[start.node] = start, robot
        self._placed.append((robot, kind))
        return True

    def in_the_way(self, kind: _Type, start: Start, room: float) -> str | None:
        node = start.node
        if node in self._robots or not self._has_shapes:
            return self._robots.get(node)
        for other in (n for each in self._shared if node in each.nodes for n in each.nodes):
            if other in self._robots:
                return self._robots[other]
        rooms = np.where(self._are_discs & kind.is_disc, 1, max(room, 1))
        gaps = abs(self._spots - complex(*self.warehouse.positions[node]))
        near = gaps < rooms * (self._reaches + kind.reach) - 1e-9
        near &= self._levels == self.warehouse.level_of[node]
        for robot, theirs in (self._placed[number] for number in np.flatnonzero(near)):
            clear = sum(each.vehicle.rounding + each.vehicle.margin for each in (kind, theirs))
            if room or shapely.dwithin(
                kind.outline(start), theirs.outline(self.starts[robot]), clear
            ):
                return robot
        return None


def _insist(floor: _Floor, robot: str, table: RobotTable, kind: _Type, node: int) -> None:
    name, headings = floor.warehouse.names[node], kind.headings_at(node)
    if not headings and kind.is_described:
        raise InputError(f"{robot}'s start: {name} is not for its type: {kind.why_not(node)}")
    if table.heading is not None:
        if headings and all(
            h is not None and abs(turn(h, table.heading)) > SHARP_BEND for h in headings
        ):
            choices = " or ".join(f"{h:.2f}" for h in headings)
            raise InputError(f"{robot}'s heading: on {name} its type faces {choices}")
        headings = [table.heading]
    starts = [Start(node, heading) for heading in headings or [None]]
    if not any(floor.take(robot, kind, start, 0.0) for start in starts):
        other = floor.in_the_way(kind, starts[0], 0.0) or ""
        how = "two radii" if kind.is_disc else "each other's outlines"
        how = (
            "both start on"
            if floor.starts[other].node == node
            else f"start within {how} or one zone, at"
        )
        raise InputError(f"robots {other} and {robot} {how} {name}")
