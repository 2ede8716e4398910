"""Nav2 route graphs: GeoJSON whose points are nodes and whose lines are one-way lanes."""

from typing import Any

from planner.maps.site import Site
from planner.maps.values import label, listing, mapping, optional, point, speed_limit


def read_nav2(document: dict[str, Any]) -> Site:
    site = Site("Nav2 route graph")
    for count, feature in enumerate(listing(document["features"], "features"), start=1):
        what = f"feature {count}"
        geometry = mapping(mapping(feature, what).get("geometry"), f"{what}: geometry")
        properties = mapping(mapping(feature, what).get("properties"), f"{what}: properties")
        if geometry.get("type") == "Point":
            _add_node(site, properties, geometry, what)
        elif geometry.get("type") in ("LineString", "MultiLineString"):
            _add_lane(site, properties, what)
        else:
            site.remark("Left out what is neither a point nor a line", what)
    return site


def _add_node(site: Site, properties: dict[str, Any], geometry: dict[str, Any], what: str) -> None:
    node = label(properties.get("id"), f"{what}: id")
    site.add_node(node, None, pos=point(geometry.get("coordinates"), what))
    if properties.get("frame") not in (None, "", "map"):
        site.remark("Took nodes of another frame as if they were in the map frame", node)
    if properties.get("operations"):
        site.remark("Operations are not carried out", node)


def _add_lane(site: Site, properties: dict[str, Any], what: str) -> None:
    """Like Nav2, join the two nodes in a straight line, whatever line is drawn."""
    ends = [label(properties.get(key), f"{what}: {key}") for key in ("startid", "endid")]
    metadata = mapping(properties.get("metadata"), f"{what}: metadata")
    limit = speed_limit(metadata.get("abs_speed_limit"), f"{what}: abs_speed_limit")
    site.add_lane(*ends, id=optional(label, properties.get("id"), f"{what}: id"), speed_limit=limit)
    if limit is None and metadata.get("speed_limit") is not None:
        site.remark("speed_limit is a share of top speed; only abs_speed_limit is used", *ends)
    if properties.get("cost") or metadata.get("penalty"):
        site.remark("Costs and penalties are not used", *ends)
    if properties.get("operations"):
        site.remark("Operations are not carried out", *ends)
