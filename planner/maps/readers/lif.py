"""VDMA's Layout Interchange Format. Real files break its schema, so checks are few."""

import re
from typing import Any

from planner.maps.checking import HANDLING
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.values import (
    flag,
    label,
    mapping,
    optional,
    point,
    records,
    shown,
    speed_limit,
)
from planner.maps.warehouse import Warehouse

Record = dict[str, Any]

_PARKING = re.compile(r"\b(charg|park)", re.IGNORECASE)


FORMAT = "LIF"


def recognises(file: MapFile) -> bool:
    return file.has_key("layouts")


def read(file: MapFile) -> Warehouse:
    draft = Draft("LIF")
    layouts = records(file.document["layouts"], "layouts")
    admitted: dict[str, set[str] | None] = {}  # the vehicle types that may enter each node
    for count, layout in enumerate(layouts, start=1):
        for node in records(layout.get("nodes"), f"layout {count}: nodes"):
            _add_node(draft, node, layout, admitted)
    for count, layout in enumerate(layouts, start=1):
        for edge in records(layout.get("edges"), f"layout {count}: edges"):
            _add_lane(draft, edge, admitted)
        for station in records(layout.get("stations"), f"layout {count}: stations"):
            _add_station(draft, station)
    return draft.finish(file)


def _add_node(
    draft: Draft, entry: Record, layout: Record, admitted: dict[str, set[str] | None]
) -> None:
    node = label(entry.get("nodeId"), f"the nodeId of node {len(draft.nodes) + 1}")
    what = f"node {shown(node)}"
    place = mapping(entry.get("nodePosition"), f"{what}: nodePosition")
    uses = records(entry.get("vehicleTypeNodeProperties"), f"{what}: vehicleTypeNodeProperties")
    admitted[node] = _vehicles(uses, what)
    offered = _actions(draft, uses, node)
    draft.add_node(
        node,
        _level(draft, entry, layout),
        pos=point((place.get("x"), place.get("y")), what),
        role=_role(set(offered)),
        actions=_handling(draft, offered, node),
    )
    if any(use.get("theta") not in (None, "", "None") for use in uses):
        draft.remark("Headings (theta) are not kept to", node)


def _level(draft: Draft, node: Record, layout: Record) -> str | None:
    """The node's map. Layouts on one map make one level, which their ids also name."""
    given = [
        (node, "mapId"),
        (layout, "layoutLevelId"),
        (layout, "layoutId"),
        (layout, "layoutName"),
    ]
    names = [name for entry, key in given if (name := optional(label, entry.get(key), key))]
    for alias in names[1:]:
        draft.level_aliases[alias].add(names[0])
    return names[0] if names else None


def _add_lane(draft: Draft, edge: Record, admitted: dict[str, set[str] | None]) -> None:
    lane = optional(label, edge.get("edgeId"), "an edgeId")
    what = f"edge {shown(lane)}"
    ends = [label(edge.get(key), f"{what}: {key}") for key in ("startNodeId", "endNodeId")]
    uses = records(edge.get("vehicleTypeEdgeProperties"), f"{what}: vehicleTypeEdgeProperties")
    rules = [kinds for kinds in (_vehicles(uses, what), *map(admitted.get, ends)) if kinds]
    vehicles = set.intersection(*rules) if rules else None
    if vehicles == set():
        draft.remark("Left out lanes that no vehicle type may use from end to end", *ends)
        return
    if uses and vehicles != _vehicles(uses, what):
        draft.remark("Closed lanes to vehicle types that a node at their end does not list", *ends)
    limits = {speed_limit(use.get("maxSpeed"), f"{what}: maxSpeed") for use in uses}
    draft.add_lane(
        *ends, id=lane, vehicles=vehicles, speed_limit=min(filter(None, limits), default=None)
    )
    if len(limits) > 1:
        draft.remark("Took the lowest of the vehicle types' speed limits", *ends)
    _actions(draft, uses, *ends)
    for use in uses:
        _remark_on(draft, use, ends, what)


def _remark_on(draft: Draft, use: Record, ends: list[str], what: str) -> None:
    loads = mapping(use.get("loadRestriction"), f"{what}: loadRestriction")
    free = all(flag(loads.get(key, True), f"{what}: {key}") for key in ("loaded", "unloaded"))
    if not free or loads.get("loadSetNames"):
        draft.remark("Load restrictions are not kept to", *ends)
    if use.get("trajectory"):
        draft.remark("Trajectories are taken to be straight", *ends)
    if use.get("minHeight") or use.get("maxHeight"):
        draft.remark("Height limits are not kept to", *ends)
    if use.get("vehicleOrientation"):
        draft.remark("Vehicle orientations are not kept to", *ends)


def _add_station(draft: Draft, station: Record) -> None:
    """A station's nodes pick and drop, unless their actions or its own words say otherwise."""
    name = label(station.get("stationId"), "a stationId")
    words = station.get("stationType") or [
        station.get("stationName"),
        station.get("stationDescription"),
    ]
    nodes = station.get("interactionNodeIds") or []
    for entry in nodes if isinstance(nodes, list) else [nodes]:
        node = label(entry, f"station {shown(name)}: an interaction node")
        if node in draft.nodes:
            draft.nodes[node].setdefault("station", name)
            draft.nodes[node].setdefault(
                "role", "park" if _PARKING.search(str(words)) else "station"
            )
        else:
            draft.remark("Stations name nodes that the file lacks", node)
    if not nodes:
        draft.remark("Left out stations with no node", name)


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


def _role(actions: set[str]) -> str | None:
    if goods := actions & {"pick", "drop"}:
        return "station" if len(goods) == 2 else goods.pop()
    return "park" if "startcharging" in actions else None
