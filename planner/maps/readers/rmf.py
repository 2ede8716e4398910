"""Open-RMF navigation graphs: for each level, vertices and one-way lanes between their indices."""

from typing import Any, NamedTuple

from msgs.errors import InputError
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.roles import serve
from planner.maps.values import (
    TWO_WAY,
    flag,
    label,
    listing,
    mapping,
    optional,
    point,
    shown,
    speed_limit,
    two_way,
    whole,
)
from planner.maps.warehouse import Warehouse

FORMAT = "an Open-RMF navigation graph"

OPPOSITE = {"forward": "backward", "backward": "forward"}

_VERTEX_KEYS = {
    *("name", "lift", "lift_cabin", "mutex", "dock_name", "is_passthrough_point", "is_charger"),
    *("workcell_name", "pickup_dispenser", "dropoff_ingestor", "is_parking_spot"),
    *("is_holding_point", "spawn_robot_name", "spawn_robot_type", "human_goal_set_name"),
}
LANE_KEYS = {
    *("speed_limit", "door_name", "mutex", "dock_name", "undock_name", "orientation_constraint"),
    *("graph_idx", "demo_mock_floor_name", "demo_mock_lift_name", *TWO_WAY),
}


class Yaw(NamedTuple):
    """An orientation constraint that only the Site Editor has."""

    radians: float
    is_absolute: bool


def recognises(file: MapFile) -> bool:
    return file.has_key("levels") and not is_building(file.document) and not is_site(file.document)


def is_site(document: dict[str, Any]) -> bool:
    """The Site Editor's files have levels too."""
    return "format_version" in document or "navigation" in document


def is_building(document: dict[str, Any]) -> bool:
    """The traffic editor's own files have levels too, but a height and a name in each vertex."""
    levels = None if is_site(document) else document["levels"]
    for level in levels.values() if isinstance(levels, dict) else ():
        match level:
            case {"vertices": [list(first), *_]}:
                return len(first) > 3
    return False


def read(file: MapFile) -> Warehouse:
    draft = Draft("Open-RMF navigation graph")
    for key, level in mapping(file.document["levels"], "levels").items():
        name = label(key, "a level's name")
        what = f"level {shown(name)}"
        vertices = listing(mapping(level, what).get("vertices"), f"{what}: vertices")
        add_level(
            draft, name, vertices, listing(mapping(level, what).get("lanes"), f"{what}: lanes")
        )
    return draft.finish(file)


def add_level(draft: Draft, level: str, vertices: list[Any], lanes: list[Any]) -> None:
    nodes = [_add_vertex(draft, level, index, vertex) for index, vertex in enumerate(vertices)]
    for index, lane in enumerate(lanes):
        _add_lane(draft, nodes, lane, f"level {shown(level)}, lane {index}")


def _add_vertex(draft: Draft, level: str, index: int, vertex: Any) -> str:
    what = f"level {shown(level)}, vertex {index}"
    options = _options(vertex, what)
    node = optional(label, options.get("name"), f"{what}: name") or f"{level}_{index}"
    if node in draft.nodes:
        draft.remark("Added level and index to vertices whose name was taken", node)
        node = f"{node}_{level}_{index}"
    draft.add_node(
        node,
        level,
        pos=point(vertex[:2], what),
        lift=optional(label, options.get("lift") or options.get("lift_cabin"), f"{what}: lift"),
        exclusive_zone=optional(label, options.get("mutex"), f"{what}: mutex"),
    )
    serve(draft.nodes[node], _purposes(options, what))
    _remark_on(draft, options, node)
    draft.ignore(options, _VERTEX_KEYS)
    return node


def _add_lane(draft: Draft, nodes: list[str], lane: Any, what: str) -> None:
    options = _options(lane, what)
    indices = [whole(end, f"{what}: a vertex's index") for end in lane[:2]]
    ends = [nodes[index] if index < len(nodes) else f"vertex {index}" for index in indices]
    attributes: dict[str, Any] = {
        "speed_limit": speed_limit(options.get("speed_limit"), f"{what}: speed_limit"),
        "door": optional(label, options.get("door_name"), f"{what}: door_name"),
        "exclusive_zone": optional(label, options.get("mutex"), f"{what}: mutex"),
    }
    facing = options.get("orientation_constraint") or None
    if isinstance(facing, Yaw):
        attributes["heading" if facing.is_absolute else "orientation"] = facing.radians
    elif facing not in (None, *OPPOSITE):
        draft.remark("Ignored orientations other than forward and backward", *ends)
    draft.add_lane(*ends, backward=facing == "backward" or None, **attributes)
    if two_way(options, what):  # the robot faces the same way on the way back
        draft.add_way_back(*ends, backward=facing == "forward" or None, **attributes)
    _remark_on(draft, options, *ends)
    draft.ignore(options, LANE_KEYS)


def _options(entry: Any, what: str) -> dict[str, Any]:
    if len(listing(entry, what)) not in (2, 3):
        raise InputError(f"{what} must be two numbers and options, not {shown(entry)}")
    return mapping(entry[2], f"{what}: options") if len(entry) == 3 else {}


def _purposes(options: dict[str, Any], what: str) -> list[str]:
    workcell = str(options.get("workcell_name") or "").lower()  # how older graphs mark both kinds
    picks = bool(options.get("pickup_dispenser")) or "dispenser" in workcell
    drops = bool(options.get("dropoff_ingestor")) or "ingestor" in workcell
    does_both = bool(workcell) and not picks and not drops
    served = {
        "pick": picks or does_both,
        "drop": drops or does_both,
        "park": flag(options.get("is_parking_spot"), f"{what}: is_parking_spot"),
        "charge": flag(options.get("is_charger"), f"{what}: is_charger"),
    }
    return [purpose for purpose, is_served in served.items() if is_served]


def _remark_on(draft: Draft, options: dict[str, Any], *place: str) -> None:
    if options.get("dock_name") or options.get("undock_name"):
        draft.remark("Docking is not carried out", *place)
    if flag(options.get("is_passthrough_point"), f"{shown(place[0])}: is_passthrough_point"):
        draft.remark("Robots may wait on pass-through points", *place)
