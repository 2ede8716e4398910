"""openTCS plant models, of every version. Their units are millimetres and seconds."""

import math
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.roles import purposes, serve
from planner.maps.values import flag, label, number, optional, shown, speed_limit
from planner.maps.warehouse import Warehouse

FORMAT = "an openTCS plant model"

MILLIMETRES = 1000
SHORTER = 0.99  # of the straight line; a length above this differs only by rounding

_MAP_ID = "vda5050:mapId"

Spot = tuple[float, float]


def recognises(file: MapFile) -> bool:
    root = file.xml
    return root is not None and root.tag == "model" and root.find("point") is not None


def read(file: MapFile) -> Warehouse:
    model = file.xml
    assert model is not None
    draft = Draft("openTCS plant model")
    zones = _zones(draft, model)
    _add_points(draft, model, zones)
    for path in model.findall("path"):
        _add_path(draft, path, zones)
    operations = {_name(kind): _operations(kind) for kind in model.findall("locationType")}
    for location in model.findall("location"):
        _add_location(draft, location, operations)
    return draft.finish(file)


def _zones(draft: Draft, model: Element) -> dict[str, list[str]]:
    """The blocks that each point and path lies in. A location stands for its points."""
    places = {_name(place): [_name(place)] for place in model if place.tag in ("point", "path")}
    places |= {_name(location): _links(location) for location in model.findall("location")}
    zones = defaultdict(list)
    for block in model.findall("block"):
        if block.get("type") == "SAME_DIRECTION_ONLY":
            draft.remark("Took same-direction blocks for exclusive zones", _name(block))
        for member in map(_name, block.findall("member")):
            if member not in places:
                draft.remark("Blocks name members that the file lacks", member)
            for place in places.get(member, ()):
                zones[place].append(_name(block))
    return zones


def _add_points(draft: Draft, model: Element, zones: dict[str, list[str]]) -> None:
    points = model.findall("point")
    spots = [_position(point, f"point {shown(_name(point))}") for point in points]
    if len(points) > 1 and len(set(spots)) == 1 and (drawn := _drawn_positions(model)):
        draft.warnings.append("The points have no positions, so those of the drawing were taken.")
        spots = drawn
    maps = {_properties(vehicle).get(_MAP_ID) for vehicle in model.findall("vehicle")} - {None}
    usual = maps.pop() if len(maps) == 1 else None
    for point, spot in zip(points, spots, strict=True):
        node, kind = _name(point), point.get("type", "").strip().upper()
        what = f"point {shown(node)}"
        draft.add_node(
            node,
            optional(label, _properties(point).get(_MAP_ID) or usual, f"{what}: {_MAP_ID}"),
            pos=spot,
            role="park" if kind == "PARK_POSITION" else None,
            exclusive_zone=zones.get(node),
        )
        if kind == "REPORT_POSITION":
            draft.remark("Robots may wait on report points", node)
        if point.get("vehicleOrientationAngle", "").strip().lower() not in ("", "nan"):
            draft.remark("Vehicle orientations are not kept to", node)
        if optional(number, point.get("positionZ", point.get("zPosition")), f"{what}: its z"):
            draft.remark(f"Heights are dropped; only {_MAP_ID} makes a level", node)


def _position(element: Element, what: str) -> Spot:
    """Version 7 renamed the attributes."""
    x, y = (element.get(f"position{axis.upper()}", element.get(f"{axis}Position")) for axis in "xy")
    return number(x, f"x of {what}") / MILLIMETRES, number(y, f"y of {what}") / MILLIMETRES


def _drawn_positions(model: Element) -> list[Spot] | None:
    """Before version 7 a point also has a place in the drawing, and may have no other."""
    drawn = {
        element.get("visualizedObjectName"): _properties(element)
        for element in model.iterfind("visualLayout/modelLayoutElement")
    }
    spots = []
    for point in model.findall("point"):
        layout, older = point.find("pointLayout"), drawn.get(point.get("name"), {})
        if layout is None and "POSITION_X" in older:
            place = {f"{axis}Position": older.get(f"POSITION_{axis.upper()}", "") for axis in "xy"}
            layout = Element("pointLayout", place)
        if layout is None or layout.get("xPosition") is None:
            return None
        spots.append(_position(layout, f"the drawing of point {shown(_name(point))}"))
    return spots


def _add_path(draft: Draft, path: Element, zones: dict[str, list[str]]) -> None:
    """A velocity of 0 closes a path in that direction."""
    what = f"path {shown(_name(path))}"
    ends = [label(path.get(key), f"{what}: {key}") for key in ("sourcePoint", "destinationPoint")]
    if flag(path.get("locked"), f"{what}: locked"):
        draft.remark("Left out locked paths", *ends)
        return
    forward, reverse = (
        speed_limit(path.get(key), f"{what}: {key}")
        for key in ("maxVelocity", "maxReverseVelocity")
    )
    if not forward and not reverse:
        draft.remark("Left out paths with no velocity in either direction", *ends)
        return
    lane: dict[str, Any] = {
        "id": _name(path),
        "length": _length(draft, path, ends, what),
        "door": _doors(draft, path, ends, what),
        "exclusive_zone": zones.get(_name(path)),
    }
    if forward:
        draft.add_lane(*ends, speed_limit=forward / MILLIMETRES, **lane)
    if reverse:
        draft.add_way_back(*ends, speed_limit=reverse / MILLIMETRES, **lane)
        draft.remark("Robots are not told to drive backwards on paths in reverse", *ends)
    if any(shape.get("connectionType", "DIRECT") != "DIRECT" for shape in path.iter("pathLayout")):
        draft.remark("Curved paths are taken to be straight", *ends)


def _length(draft: Draft, path: Element, ends: list[str], what: str) -> float | None:
    """To openTCS a length is only a cost, and editors leave it behind when points move."""
    given = optional(number, path.get("length"), f"{what}: length")
    if given is None or not all(end in draft.nodes for end in ends):
        return None
    straight = math.dist(*(draft.nodes[end]["pos"] for end in ends))
    if given / MILLIMETRES < SHORTER * straight:
        draft.remark("Lengthened paths that are shorter than a straight line", *ends)
    return max(given / MILLIMETRES, straight)


def _doors(draft: Draft, path: Element, ends: list[str], what: str) -> list[str] | None:
    """The peripheral devices that a path has opened."""
    asked = [
        (label(operation.get("locationName"), f"{what}: locationName"), _name(operation).lower())
        for operation in path.findall("peripheralOperation")
    ]
    doors = [device for device, operation in asked if "open" in operation]
    if any(device not in doors for device, _ in asked):
        draft.remark("Peripheral operations are not carried out", *ends)
    return doors or None


def _add_location(draft: Draft, location: Element, of_type: dict[str, list[str]]) -> None:
    """A link's own operations take the place of those of the location's type."""
    name = _name(location)
    what = f"location {shown(name)}"
    locked = flag(location.get("locked"), f"{what}: locked")
    kind = optional(label, location.get("type"), f"{what}: type")
    for link, node in zip(location.findall("link"), _links(location), strict=True):
        if node not in draft.nodes:
            draft.remark("Locations name points that the file lacks", node)
            continue
        draft.nodes[node].setdefault("station", name)
        operations = _operations(link) or of_type.get(kind or "", [])
        if locked:
            draft.remark("Gave no role to locked locations", name)
        elif served := set[str]().union(*map(purposes, operations)):
            serve(draft.nodes[node], served)
        elif served := purposes(f"{kind} {name}") & {"charge", "park"}:
            serve(draft.nodes[node], served)
            draft.guess(
                "Guessed from their names that these locations charge or park", shown(name), node
            )
        else:
            draft.guess(
                "No operation of these locations loads, unloads or charges", shown(name), node
            )


def _name(element: Element) -> str:
    return label(element.get("name"), f"the name of a <{element.tag}>")


def _links(location: Element) -> list[str]:
    what = f"location {shown(_name(location))}: a link's point"
    return [label(link.get("point"), what) for link in location.findall("link")]


def _operations(element: Element) -> list[str]:
    return [_name(operation) for operation in element.findall("allowedOperation")]


def _properties(element: Element) -> dict[str, str]:
    given = element.findall("property")
    return {each.get("name", "").strip(): each.get("value", "") for each in given}
