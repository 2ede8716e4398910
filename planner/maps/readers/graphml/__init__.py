"""GraphML, with the attributes that Warehouse documents.

networkx's reader is not used: it drops default values, merges nodes that share an id, invents
those that an edge misspells, and refuses one-way and two-way edges in one graph.
"""

import re
from typing import Any
from xml.etree.ElementTree import Element

from msgs.errors import InputError
from planner.maps.checking import ROLES
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.readers.graphml import extras
from planner.maps.resources import KINDS
from planner.maps.rules.outlines import read_curve
from planner.maps.values import (
    TWO_WAY,
    flag,
    label,
    listing,
    mapping,
    number,
    optional,
    point,
    shown,
    speed_limit,
    two_way,
    within,
)
from planner.maps.warehouse import Warehouse

FORMAT = "GraphML"

_LIST = re.compile(r"\s*[,;]\s*")
# These are passed on as they are, and checked with the graph.
_NODE_USE = ("heading", "no_turn")
_LANE_USE = ("vehicles", "backward", "orientation", "heading", "loaded")
_WORDS = ("id", "name", "label", "description", "url", *KINDS)
_POSITION = ("x", "y", "pos", "lon", "lng", "lat", "longitude", "latitude")
_NODE_KEYS = {"role", "map_id", "charger", *_POSITION, *_NODE_USE, *_WORDS}
_LANE_KEYS = {"length", "speed_limit", "curve", "oneway", *TWO_WAY, *_LANE_USE, *_WORDS}


def recognises(file: MapFile) -> bool:
    return file.xml is not None and file.xml.tag == "graphml"


def read(file: MapFile) -> Warehouse:
    root = file.xml
    assert root is not None
    graphs = list(root.iter("graph"))
    if len(graphs) != 1:
        raise InputError("GraphML must have exactly one <graph>, not nested")
    draft, keys, graph = Draft("GraphML"), _Keys(root), graphs[0]
    own = keys.data(graph)
    if is_full := extras.has_extras(own):
        with within("the graph"):
            draft.vehicles = mapping(extras.unpacked(own).get("vehicles"), "vehicles")
    level = optional(label, own.get("map_id"), "map_id")
    draft.crs, is_directed = own.get("crs"), graph.get("edgedefault", "").strip() == "directed"
    places = dict(_add_node(draft, n, keys.data(n), level, is_full) for n in graph.findall("node"))
    for edge in graph.findall("edge"):
        _add_lane(draft, edge, keys.data(edge), is_directed, is_full)
    if graph.find("hyperedge") is not None:
        raise InputError("has hyperedges, which cannot be lanes")
    if not is_full:
        return draft.finish(file)
    return extras.with_extras(draft.finish(file, all_levels=True), own, places)


class _Keys:
    """The file's declarations of attributes."""

    def __init__(self, root: Element) -> None:
        self.names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.findall("key"):
            name = key.get("attr.name", key.get("id", "")).strip().lower()
            self.names[key.get("id", "")] = name
            for tag, defaults in self.defaults.items():
                if key.get("for", "all") in (tag, "all") and (value := _text(key.find("default"))):
                    defaults[name] = value

    def data(self, element: Element) -> dict[str, Any]:
        given = {data.get("key", ""): _text(data) for data in element.findall("data")}
        named = {self.names.get(key, key): value for key, value in given.items() if value}
        return self.defaults[element.tag] | named


def _add_node(
    draft: Draft, element: Element, data: dict[str, Any], level: str | None, is_full: bool
) -> tuple[str, list[Any]]:
    """Its id, and the names of its places."""
    node = label(element.get("id"), f"the id of node {len(draft.nodes) + 1}")
    what = f"node {shown(node)}"
    role = data.get("role", "").lower() or None
    has_none = is_full and role == extras.NO_ROLE
    if role not in (None, *ROLES) and not has_none:
        draft.remark(f"Ignored roles other than {', '.join(ROLES)}", node)
        role = None
    position = _position(draft, data, what)
    if position is None and (box := element.find(".//Geometry")) is not None:
        draft.remark("Took the units of a yEd drawing for metres", node)
        position = _centre(box, what)
    name = optional(label, data.get("name"), f"{what}: name")
    level = optional(label, data.get("map_id"), f"{what}: map_id") or level
    try:
        charger = flag(data.get("charger"), f"{what}: charger") or None
    except InputError:  # the first release read such maps
        charger = None
        draft.remark("Took no charger where `charger` is neither true nor false", node)
    role = None if has_none else role or ("park" if charger else None)
    passed, places = {key: data.get(key) for key in _NODE_USE}, []
    with within(what):
        if is_full:
            data = extras.unpacked(data)
            passed |= {key: data.pop(key, None) for key in extras.NODE_KEYS}
            passed["station"] = passed["station"] and label(passed["station"], "station")
            places = _listed(data.pop("places", []), "places")
        passed |= _resources(data)
    draft.add_node(node, level, pos=position, role=role, name=name, charger=charger, **passed)
    draft.ignore(data, _NODE_KEYS)
    return node, places


def _resources(data: dict[str, Any]) -> dict[str, list[Any]]:
    return {kind: _listed(data[kind], kind) for kind in KINDS if kind in data}


def _listed(names: Any, what: str) -> list[Any]:
    return _LIST.split(names) if isinstance(names, str) else listing(names, what)


def _position(draft: Draft, data: dict[str, str], what: str) -> tuple[float, float] | None:
    if "x" in data or "y" in data:
        return point((data.get("x"), data.get("y")), what)
    if "pos" in data:
        return point(re.findall(r"[^\s,()\[\]]+", data["pos"]), what)
    for east, north in (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude")):
        if east in data:
            draft.crs = "WGS 84"
            return point((data[east], data.get(north)), what)
    return None


def _centre(box: Element, what: str) -> tuple[float, float]:
    """The middle of a shape drawn in yEd, where y runs downwards."""
    x, y, width, height = (
        number(box.get(key, 0), f"{what}: {key}") for key in ("x", "y", "width", "height")
    )
    return x + width / 2, -y - height / 2


def _add_lane(
    draft: Draft, element: Element, data: dict[str, Any], directed: bool, is_full: bool
) -> None:
    tail, head = (label(element.get(key), f"the {key} of an edge") for key in ("source", "target"))
    what = f"the edge from {shown(tail)} to {shown(head)}"
    lane: dict[str, Any] = {
        "id": optional(label, element.get("id", data.get("id")), f"{what}: id"),
        "length": optional(number, data.get("length"), f"{what}: length"),
        "speed_limit": speed_limit(data.get("speed_limit"), f"{what}: speed_limit"),
    }
    with within(what):
        if is_full:
            data = extras.unpacked(data)
            lane |= {key: data.pop(key, None) for key in extras.LANE_KEYS}
        lane |= {key: data.get(key) for key in _LANE_USE} | _resources(data)
        lane["curve"] = read_curve(data["curve"]) if "curve" in data else None
    draft.ignore(data, _LANE_KEYS)
    one_way = flag(element.get("directed", directed), f"{what}: directed")
    draft.add_lane(tail, head, two_way=not one_way, **lane)
    if two_way(data, what):
        draft.add_way_back(tail, head, **lane)
    if not one_way and data.get("oneway", "").lower() in ("true", "yes", "1"):
        draft.remark("Undirected edges run both ways, though marked oneway", tail, head)


def _text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()
