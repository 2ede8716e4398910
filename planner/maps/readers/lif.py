"""VDMA's Layout Interchange Format, 1 and 2. Real files break its schema, so checks are few."""

from collections import defaultdict
from typing import Any

from planner.maps.checking import HANDLING
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.roles import purposes, serve
from planner.maps.values import (
    flag,
    label,
    mapping,
    optional,
    point,
    records,
    shown,
    speed_limit,
    two_way,
)
from planner.maps.warehouse import Warehouse

Record = dict[str, Any]

FORMAT = "LIF"

# Version 1's name for what version 2 renamed.
_FORMER_KEYS = {
    "maximumSpeed": "maxSpeed",
    "minimumLoadHandlingDeviceHeight": "minHeight",
    "maximumMobileRobotHeight": "maxHeight",
    "mobileRobotOrientations": "vehicleOrientation",
}
_STATION_WORDS = ("stationType", "stationName", "stationId", "stationDescription")
_GUESSES = {
    "charge": "Guessed from their names that these stations are chargers",
    "park": "Guessed from their names that these stations are for parking",
    "goods": "Guessed that these stations pick and drop, as no action says what they do",
}


def recognises(file: MapFile) -> bool:
    return file.has_key("layouts") or file.has_key("origins")


def read(file: MapFile) -> Warehouse:
    draft = Draft("LIF")
    origins = [file.document, *records(file.document.get("origins"), "origins")]
    groups = [records(origin.get("layouts"), "layouts") for origin in origins]
    layouts = [layout for group in groups for layout in group]
    if sum(map(bool, groups)) > 1:
        draft.warnings.append("The file has several origins, which are taken to coincide.")
    admitted: dict[str, set[str] | None] = {}  # the vehicle types that may enter each node
    for count, (layout, maps) in enumerate(zip(layouts, _maps(layouts), strict=True), start=1):
        for node in records(layout.get("nodes"), f"layout {count}: nodes"):
            _add_node(draft, node, _level(draft, node, layout, maps), admitted)
    acting = {node for node, data in draft.nodes.items() if "role" in data}
    for count, layout in enumerate(layouts, start=1):
        for edge in records(layout.get("edges"), f"layout {count}: edges"):
            _add_lane(draft, edge, admitted)
        for station in records(layout.get("stations"), f"layout {count}: stations"):
            _add_station(draft, station, acting)
    return draft.finish(file)


def _add_node(
    draft: Draft, entry: Record, level: str | None, admitted: dict[str, set[str] | None]
) -> None:
    node = label(entry.get("nodeId"), f"the nodeId of node {len(draft.nodes) + 1}")
    what = f"node {shown(node)}"
    place = mapping(entry.get("nodePosition"), f"{what}: nodePosition")
    uses = _uses(entry, "Node", what)
    admitted[node] = _vehicles(uses, what)
    offered = _actions(draft, uses, node)
    attributes = {
        "pos": point((place.get("x"), place.get("y")), what),
        "actions": _handling(draft, offered, node),
    }
    charges = any("charge" in purposes(action) for action in offered)
    serve(attributes, [*filter(offered.__contains__, HANDLING), *(["charge"] if charges else [])])
    draft.add_node(node, level, **attributes)
    if any(use.get("theta") not in (None, "", "None") for use in uses):
        draft.remark("Headings (theta) are not kept to", node)
    if any(_restricts_loads(use, what) for use in uses):
        draft.remark("Load restrictions are not kept to", node)


def _uses(entry: Record, part: str, what: str) -> list[Record]:
    """How each vehicle type may use a node or an edge, in the words of version 1."""
    former, later = f"vehicleType{part}Properties", f"mobileRobotType{part}Properties"
    uses = []
    for given in records(entry.get(former) or entry.get(later), f"{what}: its vehicle types"):
        use = {_FORMER_KEYS.get(key, key): value for key, value in given.items()}
        kinds = records(use.get("mobileRobotTypes"), f"{what}: mobileRobotTypes")
        for kind in kinds:
            names = (label(kind.get(k), f"{what}: {k}") for k in ("manufacturer", "seriesName"))
            uses.append(use | {"vehicleTypeId": ".".join(names)})
        if not kinds:
            uses.append(use)
    return uses


def _maps(layouts: list[Record]) -> list[set[str]]:
    """For each layout, the maps that its nodes name, or else those of its level's layouts."""
    levels = [optional(label, layout.get("layoutLevelId"), "layoutLevelId") for layout in layouts]
    own, of_level = [], defaultdict[str | None, set[str]](set)
    for count, (layout, level) in enumerate(zip(layouts, levels, strict=True), start=1):
        nodes = records(layout.get("nodes"), f"layout {count}: nodes")
        own.append({name for n in nodes if (name := optional(label, n.get("mapId"), "mapId"))})
        of_level[level].update(own[-1] if level else ())
    return [maps or of_level[level] for maps, level in zip(own, levels, strict=True)]


def _level(draft: Draft, node: Record, layout: Record, maps: set[str]) -> str | None:
    """The node's map. Layouts on one map make one level, which their ids also name."""
    keys = ("layoutLevelId", "layoutId", "layoutName")
    names = [name for key in keys if (name := optional(label, layout.get(key), key))]
    level = optional(label, node.get("mapId"), "mapId")
    if level is None:
        if len(maps) > 1:
            return None  # its neighbours will tell
        level = next(iter([*maps, *names]), None)
    for alias in names if level else ():
        draft.level_aliases[alias].add(str(level))
    return level


def _add_lane(draft: Draft, edge: Record, admitted: dict[str, set[str] | None]) -> None:
    lane = optional(label, edge.get("edgeId"), "an edgeId")
    what = f"edge {shown(lane)}"
    ends = [label(edge.get(key), f"{what}: {key}") for key in ("startNodeId", "endNodeId")]
    uses = _uses(edge, "Edge", what)
    rules = [kinds for kinds in (_vehicles(uses, what), *map(admitted.get, ends)) if kinds]
    vehicles = set.intersection(*rules) if rules else None
    if vehicles == set():
        draft.remark("Left out lanes that no vehicle type may use from end to end", *ends)
        return
    if uses and vehicles != _vehicles(uses, what):
        draft.remark("Closed lanes to vehicle types that a node at their end does not list", *ends)
    limits = {speed_limit(use.get("maxSpeed"), f"{what}: maxSpeed") for use in uses}
    limit = min(filter(None, limits), default=None)
    draft.add_lane(*ends, id=lane, vehicles=vehicles, speed_limit=limit)
    if two_way(edge, what):
        draft.add_way_back(*ends, id=lane, vehicles=vehicles, speed_limit=limit)
    if len(limits) > 1:
        draft.remark("Took the lowest of the vehicle types' speed limits", *ends)
    _actions(draft, uses, *ends)
    for use in uses:
        _remark_on(draft, use, ends, what)


def _restricts_loads(use: Record, what: str) -> bool:
    loads = mapping(use.get("loadRestriction"), f"{what}: loadRestriction")
    free = all(flag(loads.get(key, True), f"{what}: {key}") for key in ("loaded", "unloaded"))
    return not free or bool(loads.get("loadSetNames"))


def _remark_on(draft: Draft, use: Record, ends: list[str], what: str) -> None:
    if _restricts_loads(use, what):
        draft.remark("Load restrictions are not kept to", *ends)
    if use.get("trajectory"):
        draft.remark("Trajectories are taken to be straight", *ends)
    if use.get("minHeight") or use.get("maxHeight"):
        draft.remark("Height limits are not kept to", *ends)
    if use.get("vehicleOrientation"):
        draft.remark("Vehicle orientations are not kept to", *ends)


def _add_station(draft: Draft, station: Record, acting: set[str]) -> None:
    """`acting` are the nodes whose actions give them a role. That of the others is guessed."""
    name = label(station.get("stationId"), "a stationId")
    given = station.get("interactionNodeIds") or []
    if not given:
        draft.remark("Left out stations with no node", name)
    nodes = []
    for entry in given if isinstance(given, list) else [given]:
        node = label(entry, f"station {shown(name)}: an interaction node")
        if node in draft.nodes:
            draft.nodes[node].setdefault("station", name)
            nodes.append(node)
        else:
            draft.remark("Stations name nodes that the file lacks", node)
    said = next(filter(None, (purposes(station.get(key)) for key in _STATION_WORDS)), set[str]())
    if {draft.nodes[node]["role"] for node in acting.intersection(nodes)} == {"park"}:
        said = {"park"}  # another way up to a charger
    guess = next((purpose for purpose in ("charge", "park") if purpose in said), "goods")
    title = f" ({shown(station['stationName'])})" if station.get("stationName") else ""
    for node in (node for node in nodes if node not in acting):
        data = draft.nodes[node]
        if guess != "goods":
            data["role"] = "park"
            serve(data, [guess])
        data.setdefault("role", "station")
        draft.guess(_GUESSES[guess], shown(name) + title, node)


def _vehicles(uses: list[Record], what: str) -> set[str] | None:
    return {label(use.get("vehicleTypeId"), f"{what}: vehicleTypeId") for use in uses} or None


def _actions(draft: Draft, uses: list[Record], *place: str) -> dict[str, list[Record]]:
    """The actions on offer, by their type in lower case."""
    actions = [action for use in uses for action in records(use.get("actions"), "actions")]
    if any(action.get("requirementType") == "REQUIRED" for action in actions):
        draft.remark("Required actions are not sent", *place)
    offered: dict[str, list[Record]] = {}
    for action in actions:
        offered.setdefault(str(action.get("actionType")).lower(), []).append(action)
    return offered


def _handling(draft: Draft, offered: dict[str, list[Record]], node: str) -> Record | None:
    """The parameters of a node's pick and drop. Of several of a kind, those that all share."""
    handling = {}
    for kind in filter(offered.__contains__, HANDLING):
        first, *others = (_parameters(action, f"node {shown(node)}") for action in offered[kind])
        if any(other != first for other in others):
            draft.remark(f"Left out the parameters in which a node's {kind} actions differ", node)
        if shared := {k: v for k, v in first.items() if all(o.get(k) == v for o in others)}:
            handling[kind] = shared
    return handling or None


def _parameters(action: Record, what: str) -> Record:
    given = records(action.get("actionParameters"), f"{what}: actionParameters")
    return {
        label(each.get("key"), f"{what}: a parameter's key"): each.get("value") for each in given
    }
