"""The doors, lifts and exclusive zones of a launch file."""

from collections import Counter
from typing import Any

from msgs.errors import InputError
from planner.maps import Warehouse
from planner.maps.resources import Kind, Resource, find_resources, names_in
from planner.maps.values import shown, some
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.stations import find_nodes


def settle_building(file: LaunchFile, warehouse: Warehouse) -> list[Resource]:
    """Add the file's doors and zones to the map. Returns all that the planner is to keep to."""
    graph, nodes = warehouse.graph, warehouse.nodes
    for door in file.door:
        what = f"door {shown(door.name)}"
        one, other = (
            nodes[n] for n in find_nodes(warehouse, ((what, end) for end in door.between))
        )
        lanes = [ends for ends in ((one, other), (other, one)) if graph.has_edge(*ends)]
        if not lanes:
            raise InputError(f"{what}: no lane joins {door.between[0]} and {door.between[1]}")
        for ends in lanes:
            _name(graph.edges[ends], "door", door.name)
    for zone in file.zone:
        for node in find_nodes(warehouse, ((f"zone {shown(zone.name)}", n) for n in zone.nodes)):
            _name(graph.nodes[nodes[node]], "exclusive_zone", zone.name)
    if file.door or file.zone:
        warehouse.resources = find_resources(graph)
    known = [resource.name for resource in warehouse.resources]
    for name in set(file.ignore).difference(known):
        choices = some([shown(each) for each in known]) or "none"
        raise InputError(
            f"ignore: no door, lift or zone is named {shown(name)}; there are {choices}"
        )
    if not _keeps_to_building(file, warehouse):
        return []
    kept = [resource for resource in warehouse.resources if resource.name not in file.ignore]
    for name, uses in Counter(resource.name for resource in kept).most_common(1):
        if uses > 1:
            raise InputError(f"{shown(name)} names two kinds of thing among doors, lifts and zones")
    return kept


def _keeps_to_building(file: LaunchFile, warehouse: Warehouse) -> bool:
    """No file of the first release says so, not even one whose map has a level named "all"."""
    all_levels = file.level == "all" and warehouse.graph.graph.get("map_id") != "all"
    return file.rules == "wall" and bool(file.devices or file.door or file.zone or all_levels)


def _name(data: dict[str, Any], kind: Kind, name: str) -> None:
    data[kind] = [*names_in(data, kind), name]
