"""The .building.yaml of Open-RMF's traffic editor, read as the navigation graph made of it."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from msgs.errors import InputError
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.rmf_frames import (
    Frame,
    Record,
    Spots,
    doors_on,
    edges,
    level_frames,
    limit_fixtures,
    parameters,
    read_spots,
)
from planner.maps.readers.rmf import LANE_KEYS, OPPOSITE, add_level, is_building
from planner.maps.values import flag, label, listing, mapping, number, optional, shown, some, whole
from planner.maps.warehouse import Warehouse

FORMAT = "an Open-RMF building"

SHAFT_GAP = 0.05  # metres round a cabin that count as inside it

Lane = tuple[int, int, Record]


class _Lift(NamedTuple):
    name: str
    centre: complex
    yaw: float
    width: float
    depth: float
    lowest: float  # elevations
    highest: float

    def holds(self, spots: Spots, elevation: float) -> list[int]:
        offsets = (spots - self.centre) * cmath.rect(1, -self.yaw)
        inside = np.maximum(abs(offsets.real) - self.width / 2, abs(offsets.imag) - self.depth / 2)
        reached = self.lowest <= elevation <= self.highest
        return np.flatnonzero(reached & (inside <= SHAFT_GAP)).tolist()


def recognises(file: MapFile) -> bool:
    return file.has_key("levels") and is_building(file.document)


def read(file: MapFile) -> Warehouse:
    draft, building = Draft("Open-RMF building"), file.document
    levels = {
        label(name, "a level's name"): mapping(level, f"level {shown(name)}")
        for name, level in building["levels"].items()
    }
    reference = _level_named(building, "reference_level_name", levels) or next(iter(levels))
    frames = level_frames(building, levels, reference, draft.warnings)
    lifts = _lifts(building, levels, frames, reference)
    for name, lanes in _first_graph(draft, levels).items():
        add_level(draft, name, *_generate(name, levels[name], lanes, frames[name], lifts))
    return draft.finish(file)


def _first_graph(draft: Draft, levels: dict[str, Record]) -> dict[str, list[Lane]]:
    """Each level's lanes. A building has a graph for each fleet."""
    graphs: dict[int, dict[str, list[Lane]]] = {}
    known = {*LANE_KEYS, "orientation"}
    for name, level in levels.items():
        for lane in edges(level, "lane", f"level {shown(name)}"):
            index = whole(lane[2].get("graph_idx", 0), f"level {shown(name)}: graph_idx")
            graphs.setdefault(index, {}).setdefault(name, []).append(lane)
            draft.ignore(lane[2], known)
    if not graphs:
        raise InputError("has no lanes")
    first, *others = sorted(graphs)
    if others:
        draft.warnings.append(
            f"Read the lanes of graph {first}. For graph {some([str(n) for n in others])}, give "
            "the navigation graph that `building_map_generator nav` makes of it."
        )
    return graphs[first]


def _generate(
    name: str, level: Record, lanes: list[Lane], frame: Frame, lifts: list[_Lift]
) -> tuple[list[Any], list[Any]]:
    """A level's vertices and one-way lanes. Vertices are numbered as the lanes come to them."""
    what = f"level {shown(name)}"
    entries = listing(level.get("vertices"), f"{what}: vertices")
    spots = frame(read_spots(entries, f"{what}, vertex"))
    used = list(dict.fromkeys(end for lane in lanes for end in lane[:2]))
    options = {index: _options(entries[index], f"{what}, vertex {index}") for index in used}
    for lift in reversed(lifts):
        for at in lift.holds(spots[used], _elevation(level, what)):
            options[used[at]]["lift"] = lift.name
    doors = _doors(level, lanes, spots, what)
    numbers = {index: at for at, index in enumerate(used)}
    one_way = []
    for at, (start, end, given) in enumerate(lanes):
        lane = {
            "door_name": doors.get(at),
            "speed_limit": given.get("speed_limit"),
            "mutex": given.get("mutex"),
        }
        facing = optional(label, given.get("orientation"), f"{what}: a lane's orientation")
        both_ways = flag(given.get("bidirectional"), f"{what}: a lane's bidirectional")
        ways = [(start, end, facing), (end, start, OPPOSITE.get(facing or ""))]
        for tail, head, faces in ways[: 1 + both_ways]:
            own = {"dock_name": options[head].get("dock_name"), "orientation_constraint": faces}
            one_way.append([numbers[tail], numbers[head], lane | own])
    return [[spots[n].real, spots[n].imag, options[n]] for n in used], one_way


def _options(vertex: list[Any], what: str) -> Record:
    if len(vertex) not in (4, 5):
        raise InputError(f"{what} must be [x, y, z, name, parameters], not {shown(vertex)}")
    return {"name": vertex[3]} | parameters(vertex[4] if vertex[4:] else None, what)


def _doors(level: Record, lanes: list[Lane], spots: Spots, what: str) -> dict[int, str]:
    doors = []
    for at, (start, end, given) in enumerate(edges(level, "door", what)):
        name = optional(label, given.get("name"), f"{what}, door {at}: name")
        doors.append((name or f"{what}, door {at}", spots[start], spots[end]))
    return doors_on(spots[np.array([lane[:2] for lane in lanes])], doors, what)


def _lifts(
    building: Record, levels: dict[str, Record], frames: dict[str, Frame], reference: str
) -> list[_Lift]:
    given, lifts = mapping(building.get("lifts"), "lifts"), []
    limit_fixtures(len(given), "lifts")
    for name, entry in given.items():
        what = f"lift {shown(name)}"
        if not mapping(entry, what).get("level_doors"):
            continue  # it opens nowhere
        x, y, yaw, width, depth = (
            number(entry.get(key), f"{what}: {key}") for key in ("x", "y", "yaw", "width", "depth")
        )
        frame = frames[_level_named(entry, "reference_floor_name", levels) or reference]
        lowest, highest = (
            _elevation(levels[end], f"level {shown(end)}")
            if (end := _level_named(entry, key, levels))
            else unbounded
            for key, unbounded in (("lowest_floor", -math.inf), ("highest_floor", math.inf))
        )
        centre = frame(np.array([complex(x, y)]))[0]
        lifts.append(_Lift(name, centre, yaw, width, depth, lowest, highest))
    return lifts


def _level_named(entry: Record, key: str, levels: dict[str, Record]) -> str | None:
    name = optional(label, entry.get(key), key)
    if name is not None and name not in levels:
        raise InputError(f"{key} is {shown(name)}, which is no level of the file")
    return name


def _elevation(level: Record, what: str) -> float:
    return optional(number, level.get("elevation"), f"{what}: elevation") or 0.0
