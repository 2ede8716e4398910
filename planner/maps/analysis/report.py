"""What there is to know about a map before robots drive on it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from msgs.errors import InputError
from msgs.ways import OTHER_TYPE
from planner.maps.analysis.geometry import crowded_nodes
from planner.maps.analysis.stations import Stations, choose_stations
from planner.maps.analysis.structure import dead_ends, unreachable_parts
from planner.maps.analysis.unserved import Unserved
from planner.maps.loader import read_map
from planner.maps.parsing.file import MapFile
from planner.maps.problem import Problem
from planner.maps.resources import Resource
from planner.maps.values import counted, robot_radius, shown, some
from planner.maps.warehouse import Warehouse

NAMED_STATIONS = 200  # in one row of the text; the JSON names all


@dataclass(frozen=True)
class MapReport:
    """A map's findings. Places are node numbers."""

    warehouse: Warehouse
    problem: Problem | None
    stations: Stations
    unreachable: list[list[int]]
    dead_ends: list[int]
    warnings: list[str]
    given_names: dict[int, str] = field(default_factory=dict)  # by a launch file
    unserved: list[Unserved] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        warehouse, stations, problem = self.warehouse, self.stations, self.problem
        lanes = warehouse.drawn.lanes
        low, high = warehouse.positions.min(axis=0), warehouse.positions.max(axis=0)
        return {
            "format": warehouse.graph.graph.get("format"),
            "level": warehouse.graph.graph.get("map_id"),
            "levels": [level for level in warehouse.levels if level is not None],
            "nodes": len(warehouse.nodes),
            "holding_points": len(warehouse.holding_points),  # among those
            "lanes": len(lanes.head),
            "one_way_lanes": int(np.sum(lanes.opposite < 0)),
            "speed_limited_lanes": int(np.isfinite(lanes.speed_limit).sum()),
            "curved_lanes": self._curved_lanes(),
            "vehicles": warehouse.types,
            "bounds": [*low.tolist(), *high.tolist()],
            "stations": {
                role: self._called(getattr(stations, role)) for role in ("pick", "drop", "park")
            },
            "chargers": self._called(warehouse.chargers),
            "places": {name: self._place(node) for name, node in warehouse.places.items()},
            "resources": [self._resource(resource) for resource in warehouse.resources],
            "unreachable": [self._names(part) for part in self.unreachable],
            "unserved": [
                {"vehicle": vehicle, "station": self._called([node])[0], "cause": cause}
                for vehicle, node, cause in self.unserved
            ],
            "dead_ends": self._names(self.dead_ends),
            "problem": problem and {"robots": problem.robots, "tasks": len(problem.tasks)},
            "notes": stations.notes,
            "warnings": self.warnings,
        }

    def as_text(self) -> str:
        facts = self.as_json()
        west, south, east, north = facts["bounds"]
        lost = [name for part in facts["unreachable"] for name in part]
        kinds = "{one_way_lanes:,} one-way, {speed_limited_lanes:,} speed-limited".format(**facts)
        kinds += f", {facts['curved_lanes']:,} curved" if facts["curved_lanes"] else ""
        nodes = f"{facts['nodes']:,}"
        if points := facts["holding_points"]:
            nodes += f" (with {counted(points, 'holding point')})"
        rows = [
            ("Format", facts["format"]),
            ("Levels", _listed(facts["levels"]))
            if len(facts["levels"]) > 1
            else ("Level", facts["level"]),
            ("Nodes", f"{nodes}, x {west:g} to {east:g} m, y {south:g} to {north:g} m"),
            ("Lanes", f"{facts['lanes']:,} ({kinds})"),
            ("Vehicles", facts["vehicles"] and _listed(facts["vehicles"])),
            *((role.title(), _listed(names)) for role, names in facts["stations"].items()),
            ("Places", facts["places"] and _listed(list(facts["places"]))),
            ("Chargers", facts["chargers"] and _listed(facts["chargers"])),
            *self._resource_rows(),
            (
                "Unreachable",
                _listed(lost) + (f" (in {counted(len(self.unreachable), 'part')})" if lost else ""),
            ),
            *self._unserved_rows(),
            ("Dead ends", _listed(facts["dead_ends"])),
            (
                "Problem",
                self.problem and "{robots:,} robots, {tasks:,} tasks".format(**facts["problem"]),
            ),
            *(("Note", note) for note in facts["notes"]),
            *(("Warning", warning) for warning in self.warnings),
        ]
        return "\n".join(f"{heading:<12} {text}" for heading, text in rows if text)

    def _names(self, nodes: list[int]) -> list[str]:
        return [self.warehouse.names[node] for node in nodes]

    def _called(self, nodes: list[int]) -> list[str]:
        """By the names that the launch file gave them, where it did."""
        return [self.given_names.get(node, self.warehouse.names[node]) for node in nodes]

    def _place(self, node: int) -> dict[str, Any]:
        warehouse = self.warehouse
        (x, y), level = warehouse.positions[node].tolist(), warehouse.level_of[node]
        return {"node": warehouse.names[node], "x": x, "y": y, "level": warehouse.levels[level]}

    def _resource(self, resource: Resource) -> dict[str, Any]:
        lanes = self.warehouse.lanes
        return resource._asdict() | {
            "nodes": self._names(resource.nodes),
            "lanes": [self._names([lanes.tail[n], lanes.head[n]]) for n in resource.lanes],
        }

    def _resource_rows(self) -> Iterator[tuple[str, str]]:
        for kind, heading in (("door", "Doors"), ("lift", "Lifts"), ("exclusive_zone", "Zones")):
            if names := [each.name for each in self.warehouse.resources if each.kind == kind]:
                yield heading, _listed(names)

    def _curved_lanes(self) -> int:
        rules = map(self.warehouse.drawn.rules, (OTHER_TYPE, *self.warehouse.types))
        return len({lane for each in rules for lane, way in each.ways if way.curve})

    def _unserved_rows(self) -> Iterator[tuple[str, str]]:
        groups = defaultdict[tuple[str | None, str], list[str]](list)
        for vehicle, node, cause in self.unserved:
            groups[vehicle, cause] += map(shown, self._called([node]))
        for (vehicle, cause), names in groups.items():
            who = shown(vehicle) if vehicle else "a robot with no type"
            yield "Unserved", f"By {who}, since {cause}: {some(names, NAMED_STATIONS)}."


def report_on_map(path: Path, *, radius: float, **options: Any) -> MapReport:
    """Read a map or a problem, with the options of `load_map`, and look it over."""
    robot_radius(radius)
    return look_over(*read_map(MapFile(path, radius, **options)), radius)


def look_over(warehouse: Warehouse, problem: Problem | None, radius: float) -> MapReport:
    warnings = warehouse.warnings + (problem.warnings if problem else [])
    if crowded := [shown(warehouse.names[node]) for node in crowded_nodes(warehouse, radius)]:
        warnings.append(
            f"A robot of radius {radius:g} m blocks nearby lanes when on: {some(crowded)}."
        )
    try:
        stations = choose_stations(warehouse, radius)
    except InputError:
        marked = warehouse.stations
        stations = Stations(marked("pick"), marked("drop"), marked("park"), notes=[])
        warnings.append("No fleet can work here: no two nodes can be reached from each other.")
    of_stations = {data.get("station") for data in warehouse.graph.nodes.values()}
    given = {
        node: name for name, node in reversed(warehouse.places.items()) if name not in of_stations
    }
    lost, ends = unreachable_parts(warehouse), dead_ends(warehouse)
    return MapReport(warehouse, problem, stations, lost, ends, warnings, given)


def _listed(names: list[str]) -> str:
    return f"{len(names):,}: {some([shown(name) for name in names], 6)}" if names else "none"
