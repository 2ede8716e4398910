"""Write a warehouse as GraphML, which reads back the same."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import msgspec

from msgs.errors import InputError
from planner.maps.readers.graphml.extras import NO_ROLE, VERSION, packed_walls
from planner.maps.resources import KINDS, names_in
from planner.maps.rules.outlines import beziers
from planner.maps.rules.uses import Attributes
from planner.maps.warehouse import Warehouse
from planner.text import MAX_BYTES, explaining

_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_NODE_KEYS = "role", "charger", "map_id", "station", "heading", "actions", "envelope"
_LANE_KEYS = "id", "orientation", "heading", "loaded", "rotation_allowed", "envelope"


def write_graphml(warehouse: Warehouse, path: Path) -> None:
    """Without its holding points. A failure leaves an earlier file as it was."""
    content = "\n".join(_lines(warehouse.drawn)).encode()
    if len(content) > MAX_BYTES:
        size = f"{len(content) / 2**20:.0f} MiB"
        raise InputError(f"{path}: would have {size}, and a map may have {MAX_BYTES >> 20} MiB")
    with explaining(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder or a device; give the name of a file")
        draft = path.parent / f".{path.name}.draft"
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _lines(warehouse: Warehouse) -> list[str]:
    keys: dict[tuple[str, str], str] = {}

    def data(tag: str, attributes: Attributes) -> str:
        given = {key: _plain(value) for key, value in attributes.items() if value is not None}
        keys.update({(tag, key): _TYPES[type(value)] for key, value in given.items()})
        return "".join(f'<data key="{tag[0]}_{k}">{_text(v)}</data>' for k, v in given.items())

    ids = dict(zip(warehouse.nodes, map(quoteattr, warehouse.names), strict=True))
    body = [data("graph", _of_graph(warehouse))]
    for node, attributes in zip(warehouse.nodes, _of_nodes(warehouse), strict=True):
        body.append(f"<node id={ids[node]}>{data('node', attributes)}</node>")
    for tail, head, lane in warehouse.graph.edges(data=True):
        ends = [warehouse.graph.nodes[end]["pos"] for end in (tail, head)]
        attributes = _of_lane(lane, ends)
        body.append(
            f"<edge source={ids[tail]} target={ids[head]}>{data('edge', attributes)}</edge>"
        )
    return [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(
            f'  <key id="{tag[0]}_{key}" for="{tag}" attr.name="{key}" attr.type="{kind}"/>'
            for (tag, key), kind in keys.items()
        ),
        '  <graph edgedefault="directed">',
        *(f"    {line}" for line in body),
        "  </graph>\n</graphml>\n",
    ]


def _of_graph(warehouse: Warehouse) -> Attributes:
    own = warehouse.graph.graph
    return {
        "wardrop": VERSION,
        "map_id": own.get("map_id"),
        "vehicles": own.get("vehicles") or None,
        "grid": own.get("shape"),
        "walls": packed_walls(own["occupancy"]) if "occupancy" in own else None,
    }


def _of_nodes(warehouse: Warehouse) -> Iterator[Attributes]:
    places: dict[int, list[str]] = {}
    for name, number in warehouse.places.items():
        places.setdefault(number, []).append(name)
    for number, data in enumerate(warehouse.graph.nodes.values()):
        node: Attributes = dict(zip("xy", map(float, data["pos"]), strict=True))
        node |= {key: data.get(key) for key in _NODE_KEYS} | _resources(data)
        node |= _by_type(data, "no_turn", {"turns": False})
        yield node | {
            "role": data.get("role") or (NO_ROLE if data.get("charger") else None),
            "charger": bool(data.get("charger")) or None,
            "no_turn": "true" if data.get("turns") is False else node.get("no_turn"),
            "places": _names([n for n in places.get(number, ()) if n != data.get("station")]),
        }


def _of_lane(data: Attributes, ends: list[Any]) -> Attributes:
    lane = {key: data.get(key) for key in _LANE_KEYS} | _resources(data)
    lane |= _by_type(data, "backward", {"orientation": math.pi})
    sizes = {key: data.get(key, math.inf) for key in ("length", "speed_limit")}
    lane |= {key: float(size) for key, size in sizes.items() if size < math.inf}
    if curve := data.get("curve"):
        inner = [(x, y) for x, y, _ in curve["points"][1:-1]]
        is_cubic = len(inner) == 2 and curve == beziers([ends[0], *inner, ends[1]], 3)
        lane["curve"] = " ".join(str(n) for spot in inner for n in spot) if is_cubic else curve
    return lane | {"vehicles": _names([*data.get("vehicles", ())])}


def _by_type(data: Attributes, key: str, use: Attributes) -> Attributes:
    """A list of types under `key` where that says all, since other programs can read it."""
    uses = data.get("by_vehicle", {})
    are_words = all(n.isidentifier() and n.lower() not in ("true", "false", "none") for n in uses)
    if are_words and use.keys().isdisjoint(data) and all(own == use for own in uses.values()):
        return {key: _names([*uses])}
    return {"by_vehicle": uses or None}


def _resources(data: Attributes) -> Attributes:
    return {kind: _names(names_in(data, kind)) for kind in KINDS if kind in data}


def _names(names: list[str]) -> str | list[str] | None:
    """Between commas, or as JSON where a name would not come back from that."""
    are_plain = all(name == name.strip() and set(name).isdisjoint(",;[{") for name in names)
    return ",".join(names) or None if are_plain else names


def _plain(value: object) -> object:
    if type(value) in _TYPES:
        return value
    return json.dumps(msgspec.to_builtins(value))


def _text(value: object) -> str:
    return escape(str(value).lower() if isinstance(value, bool) else str(value))
