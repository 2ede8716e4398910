"""openTCS plant models, of every version. Their units are millimetres and seconds."""

import math
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from planner.maps.degrees import as_it_is
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.opentcs_shapes import (
    MILLIMETRES,
    Drawing,
    Fleet,
    name_of,
    position,
    properties,
)
from planner.maps.parsing.roles import purposes, serve
from planner.maps.rules.outlines import curve_length, fitted_curve
from planner.maps.values import flag, label, number, optional, shown, speed_limit, within
from planner.maps.warehouse import Warehouse

FORMAT = "an openTCS plant model"

SHORTER = 0.99  # of a path's line; a length above this differs only by rounding

_MAP_ID = "vda5050:mapId"
_FACING = ("orientation", "rotationAllowed")
_OWN_PLACES = ("ParkingPosition", "RechargeLocation", "routingGroup")
# Those that are read, and those that only say how to draw or to simulate.
_KNOWN_PROPERTIES = {
    _MAP_ID,
    *(f"vda5050:{key}.{direction}" for key in _FACING for direction in ("forward", "reverse")),
    *("tcs:defaultLocationSymbol", "tcs:defaultLocationTypeSymbol", "tcs:loopbackPeripheral"),
}


def recognises(file: MapFile) -> bool:
    root = file.xml
    return root is not None and root.tag == "model" and root.find("point") is not None


def read(file: MapFile) -> Warehouse:
    model = file.xml
    assert model is not None
    draft = Draft("openTCS plant model")
    zones = _zones(draft, model)
    drawing, fleet = Drawing(model), Fleet(draft, model)
    _add_points(draft, model, zones, drawing, fleet)
    for path in model.findall("path"):
        _add_path(draft, path, zones, drawing, fleet)
    for part in model:
        given = properties(part).items()
        # A vehicle's other properties are for its driver.
        said = {k: v for k, v in given if part.tag != "vehicle" or k.endswith(_OWN_PLACES)}
        draft.ignore(said, _KNOWN_PROPERTIES)
    operations = {name_of(kind): _operations(kind) for kind in model.findall("locationType")}
    for location in model.findall("location"):
        _add_location(draft, location, operations)
    return draft.finish(file)


def _zones(draft: Draft, model: Element) -> dict[str, list[str]]:
    """The blocks that each point and path lies in. A location stands for its points."""
    places = {name_of(place): [name_of(place)] for place in model if place.tag in ("point", "path")}
    places |= {name_of(location): _links(location) for location in model.findall("location")}
    zones = defaultdict(list)
    for block in model.findall("block"):
        if block.get("type") == "SAME_DIRECTION_ONLY":
            draft.remark("Took same-direction blocks for exclusive zones", name_of(block))
        for member in map(name_of, block.findall("member")):
            if member not in places:
                draft.remark("Blocks name members that the file lacks", member)
            for place in places.get(member, ()):
                zones[place].append(name_of(block))
    return zones


def _add_points(
    draft: Draft, model: Element, zones: dict[str, list[str]], drawing: Drawing, fleet: Fleet
) -> None:
    points = model.findall("point")
    spots = [position(point, f"point {shown(name_of(point))}") for point in points]
    if len(points) > 1 and len(set(spots)) == 1:
        drawn = [spot for point in points if (spot := drawing.spot(name_of(point)))]
        if len(drawn) == len(points):
            draft.warnings.append("The points have no positions, so the drawing's were taken.")
            spots = drawn
    maps = {properties(vehicle).get(_MAP_ID) for vehicle in model.findall("vehicle")} - {None}
    usual = maps.pop() if len(maps) == 1 else None
    for point, spot in zip(points, spots, strict=True):
        node, kind = name_of(point), point.get("type", "").strip().upper()
        what = f"point {shown(node)}"
        with within(what):
            heading = _radians(point.get("vehicleOrientationAngle"), "vehicleOrientationAngle")
            envelopes = fleet.envelopes(point)
            if not fleet.fits(point):
                draft.remark("Vehicles may use points whose largest bounding box they exceed", node)
        draft.add_node(
            node,
            optional(label, properties(point).get(_MAP_ID) or usual, f"{what}: {_MAP_ID}"),
            pos=spot,
            role="park" if kind == "PARK_POSITION" else None,
            exclusive_zone=zones.get(node),
            heading=heading,
            **envelopes,
        )
        if kind == "REPORT_POSITION":
            draft.remark("Robots may wait on report points", node)
        if optional(number, point.get("positionZ", point.get("zPosition")), f"{what}: its z"):
            draft.remark(f"Heights are dropped; only {_MAP_ID} makes a level", node)


def _add_path(
    draft: Draft, path: Element, zones: dict[str, list[str]], drawing: Drawing, fleet: Fleet
) -> None:
    """A velocity of 0 closes a path in that direction."""
    what = f"path {shown(name_of(path))}"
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
        "id": name_of(path),
        "door": _doors(draft, path, ends, what),
        "exclusive_zone": zones.get(name_of(path)),
    }
    with within(what):
        lane |= fleet.envelopes(path)
        if all(end in draft.nodes for end in ends):
            lane |= _line(draft, path, ends, drawing)
        there, back = _facing(path, "forward"), _facing(path, "reverse")
    if forward:
        draft.add_lane(*ends, speed_limit=forward / MILLIMETRES, **lane | there)
    if reverse:
        draft.add_way_back(*ends, speed_limit=reverse / MILLIMETRES, **lane | back)
    if path.get("routingCost", "1").strip() != "1":
        draft.remark("Routing costs are not used", *ends)


def _facing(path: Element, direction: str) -> dict[str, Any]:
    """A path in reverse is driven backwards, unless its properties say otherwise."""
    given = properties(path)
    faces, rotates = (f"vda5050:{key}.{direction}" for key in _FACING)
    orientation = _radians(given.get(faces), faces)
    if orientation is None and direction == "reverse":
        orientation = math.pi
    return {
        "orientation": orientation,
        "rotation_allowed": optional(flag, given.get(rotates), rotates),
    }


def _radians(degrees: str | None, what: str) -> float | None:
    if (degrees or "").strip().lower() in ("", "nan"):
        return None
    return math.radians(number(degrees, what) % 360)


def _line(draft: Draft, path: Element, ends: list[str], drawing: Drawing) -> dict[str, Any]:
    """To openTCS a length is only a cost, and editors leave it behind when points move."""
    tail, head = (draft.nodes[end]["pos"] for end in ends)
    curve = drawing.curve(draft, path, ends)
    curve = curve and fitted_curve(curve, tail, head, as_it_is)
    given = optional(number, path.get("length"), "length")
    if given is None:
        return {"curve": curve}
    least = curve_length(curve) if curve else math.dist(tail, head)
    if given / MILLIMETRES < SHORTER * least:
        line = "their curve" if curve else "a straight line"
        draft.remark(f"Lengthened paths that are shorter than {line}", *ends)
    return {"curve": curve, "length": max(given / MILLIMETRES, least)}


def _doors(draft: Draft, path: Element, ends: list[str], what: str) -> list[str] | None:
    """The peripheral devices that a path has opened."""
    asked = [
        (label(operation.get("locationName"), f"{what}: locationName"), name_of(operation).lower())
        for operation in path.findall("peripheralOperation")
    ]
    doors = [device for device, operation in asked if "open" in operation]
    if any(device not in doors for device, _ in asked):
        draft.remark("Peripheral operations are not carried out", *ends)
    return doors or None


def _add_location(draft: Draft, location: Element, of_type: dict[str, list[str]]) -> None:
    """A link's own operations take the place of those of the location's type."""
    name = name_of(location)
    what = f"location {shown(name)}"
    locked = flag(location.get("locked"), f"{what}: locked")
    kind = optional(label, location.get("type"), f"{what}: type")
    if location.find("link") is None and of_type.get(kind or ""):
        draft.remark("Left out locations that are linked to no point", name)
    for link, node in zip(location.findall("link"), _links(location), strict=True):
        if node not in draft.nodes:
            draft.remark("Locations name points that the file lacks", node)
            continue
        draft.name_station(node, name)
        operations = _operations(link) or of_type.get(kind or "", [])
        if locked:
            draft.remark("Gave no role to locked locations", name)
        elif served := set[str]().union(*map(purposes, operations)):
            serve(draft.nodes[node], served)
            _name_unknown(draft, operations, name, node)
        elif served := purposes(f"{kind} {name}") & {"charge", "park"}:
            serve(draft.nodes[node], served)
            draft.guess(
                "Guessed from their names that these locations charge or park", shown(name), node
            )
            _name_unknown(draft, operations, name, node)
        else:
            draft.guess(
                "No operation of these locations loads, unloads or charges", shown(name), node
            )


def _name_unknown(draft: Draft, operations: list[str], location: str, node: str) -> None:
    for operation in operations:
        if not purposes(operation) and operation.upper() not in ("NOP", "MOVE"):
            draft.guess(
                "Left out operations that are not known to load, unload or charge",
                f"{shown(operation)} at {shown(location)}",
                node,
            )


def _links(location: Element) -> list[str]:
    what = f"location {shown(name_of(location))}: a link's point"
    return [label(link.get("point"), what) for link in location.findall("link")]


def _operations(element: Element) -> list[str]:
    return [name_of(operation) for operation in element.findall("allowedOperation")]
