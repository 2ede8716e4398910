"""Nav2 route graphs: GeoJSON whose points are nodes and whose lines are one-way lanes."""

from typing import Any

from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.values import (
    TWO_WAY,
    label,
    listing,
    mapping,
    optional,
    point,
    speed_limit,
    two_way,
)
from planner.maps.warehouse import Warehouse

FORMAT = "a Nav2 route graph"

_KNOWN = {
    *("id", "fid", "frame", "startid", "endid", "cost", "overridable", "operations", "metadata"),
    *("abs_speed_limit", "speed_limit", "penalty", *TWO_WAY),
}


def recognises(file: MapFile) -> bool:
    return file.has_key("features")


def read(file: MapFile) -> Warehouse:
    draft = Draft("Nav2 route graph")
    draft.crs = file.document.get("crs")
    for count, feature in enumerate(listing(file.document["features"], "features"), start=1):
        what = f"feature {count}"
        geometry = mapping(mapping(feature, what).get("geometry"), f"{what}: geometry")
        properties = mapping(mapping(feature, what).get("properties"), f"{what}: properties")
        metadata = properties.get("metadata")
        draft.ignore(properties | (metadata if isinstance(metadata, dict) else {}), _KNOWN)
        if geometry.get("type") == "Point":
            _add_node(draft, properties, geometry, what)
        elif geometry.get("type") in ("LineString", "MultiLineString"):
            _add_lane(draft, properties, what)
            if _is_bent(geometry.get("coordinates")):
                draft.remark("Lines of over two points are straight lanes, as in Nav2", what)
        else:
            draft.remark("Left out what is neither a point nor a line", what)
    return draft.finish(file)


def _is_bent(line: Any) -> bool:
    match line:
        case [[list(), list(), list(), *_], *_] | [list(), list(), list(), *_]:
            return True
    return False


def _add_node(
    draft: Draft, properties: dict[str, Any], geometry: dict[str, Any], what: str
) -> None:
    node = label(properties.get("id"), f"{what}: id")
    draft.add_node(node, None, pos=point(geometry.get("coordinates"), what))
    if properties.get("frame") not in (None, "", "map"):
        draft.remark("Took nodes of another frame as if they were in the map frame", node)
    if properties.get("operations"):
        draft.remark("Operations are not carried out", node)


def _add_lane(draft: Draft, properties: dict[str, Any], what: str) -> None:
    """Like Nav2, join the two nodes in a straight line, whatever line is drawn."""
    ends = [label(properties.get(key), f"{what}: {key}") for key in ("startid", "endid")]
    metadata = mapping(properties.get("metadata"), f"{what}: metadata")
    limit = speed_limit(metadata.get("abs_speed_limit"), f"{what}: abs_speed_limit")
    lane = optional(label, properties.get("id"), f"{what}: id")
    draft.add_lane(*ends, id=lane, speed_limit=limit)
    if two_way(properties | metadata, what):
        draft.add_way_back(*ends, id=lane, speed_limit=limit)
    if limit is None and metadata.get("speed_limit") is not None:
        draft.remark("speed_limit is a share of top speed; only abs_speed_limit is used", *ends)
    if properties.get("cost") or metadata.get("penalty"):
        draft.remark("Costs and penalties are not used", *ends)
    if properties.get("operations"):
        draft.remark("Operations are not carried out", *ends)
