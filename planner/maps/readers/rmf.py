"""Open-RMF navigation graphs: for each level, vertices and one-way lanes between their indices."""

from typing import Any

from msgs.errors import InputError
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.values import (
    flag,
    label,
    listing,
    mapping,
    optional,
    point,
    shown,
    speed_limit,
    whole,
)
from planner.maps.warehouse import Warehouse

_NOT_MODELLED = {
    "door_name": "Doors are taken to be open",
    "lift": "Lifts are not operated",
    "dock_name": "Docking is not carried out",
    "mutex": "Mutex groups are not kept to",
    "orientation_constraint": "Orientation constraints are not kept to",
}


FORMAT = "an Open-RMF navigation graph"


def recognises(file: MapFile) -> bool:
    return file.has_key("levels")


def read(file: MapFile) -> Warehouse:
    draft = Draft("Open-RMF navigation graph")
    for key, level in mapping(file.document["levels"], "levels").items():
        name = label(key, "a level's name")
        what = f"level {shown(name)}"
        vertices = listing(mapping(level, what).get("vertices"), f"{what}: vertices")
        nodes = [_add_vertex(draft, name, index, vertex) for index, vertex in enumerate(vertices)]
        for index, lane in enumerate(listing(mapping(level, what).get("lanes"), f"{what}: lanes")):
            _add_lane(draft, nodes, lane, f"{what}, lane {index}")
    return draft.finish(file)


def _add_vertex(draft: Draft, level: str, index: int, vertex: Any) -> str:
    what = f"level {shown(level)}, vertex {index}"
    if len(listing(vertex, what)) > 3:
        raise InputError(
            f"{what} is not [x, y, options]. If this is a traffic-editor building, "
            "give the navigation graph that `building_map_generator nav` makes of it"
        )
    options = _options(vertex, what)
    node = optional(label, options.get("name"), f"{what}: name") or f"{level}_{index}"
    if node in draft.nodes:
        draft.remark("Added level and index to vertices whose name was taken", node)
        node = f"{node}_{level}_{index}"
    draft.add_node(node, level, pos=point(vertex[:2], what), role=_role(options, what))
    _remark_on(draft, options, node)
    return node


def _add_lane(draft: Draft, nodes: list[str], lane: Any, what: str) -> None:
    options = _options(lane, what)
    indices = [whole(end, f"{what}: a vertex's index") for end in lane[:2]]
    ends = [nodes[index] if index < len(nodes) else f"vertex {index}" for index in indices]
    draft.add_lane(
        *ends, speed_limit=speed_limit(options.get("speed_limit"), f"{what}: speed_limit")
    )
    _remark_on(draft, options, *ends)


def _options(entry: Any, what: str) -> dict[str, Any]:
    if len(listing(entry, what)) not in (2, 3):
        raise InputError(f"{what} must be two numbers and options, not {shown(entry)}")
    return mapping(entry[2], f"{what}: options") if len(entry) == 3 else {}


def _role(options: dict[str, Any], what: str) -> str | None:
    workcell = str(options.get("workcell_name") or "").lower()  # how older graphs mark both kinds
    picks = bool(options.get("pickup_dispenser")) or "dispenser" in workcell
    drops = bool(options.get("dropoff_ingestor")) or "ingestor" in workcell
    if picks != drops:
        return "pick" if picks else "drop"
    if picks or workcell:
        return "station"
    parks = (flag(options.get(key), f"{what}: {key}") for key in ("is_parking_spot", "is_charger"))
    return "park" if any(parks) else None


def _remark_on(draft: Draft, options: dict[str, Any], *place: str) -> None:
    for key, remark in _NOT_MODELLED.items():
        if options.get(key):
            draft.remark(remark, *place)
    if flag(options.get("is_passthrough_point"), f"{shown(place[0])}: is_passthrough_point"):
        draft.remark("Robots may wait on pass-through points", *place)
