"""The doors, lifts and exclusive zones of a launch file."""

from collections import Counter
from collections.abc import Iterator

from msgs.errors import InputError
from planner.maps import Warehouse
from planner.maps.resources import Resource
from planner.maps.values import shown, some
from wardrop.launchfile.schema import Devices, LaunchFile
from wardrop.launchfile.stations import find_nodes, node_name


def own_resources(file: LaunchFile, warehouse: Warehouse) -> Iterator[Resource]:
    for door in file.door:
        what = f"door {shown(door.name)}"
        one, other = find_nodes(warehouse, ((what, end) for end in door.between))
        lanes = [n for n in (warehouse.lane(one, other), warehouse.lane(other, one)) if n >= 0]
        if not lanes:
            raise InputError(f"{what}: no lane joins {door.between[0]} and {door.between[1]}")
        yield Resource("door", door.name, [], lanes)
    for zone in file.zone:
        nodes = find_nodes(warehouse, ((f"zone {shown(zone.name)}", n) for n in zone.nodes))
        yield Resource("exclusive_zone", zone.name, nodes, [])


def kept_clear(file: LaunchFile, warehouse: Warehouse) -> tuple[str, ...]:
    return tuple(warehouse.names[warehouse.find(node_name(node))] for node in file.keep_clear)


def on_alarm_devices(file: LaunchFile, warehouse: Warehouse) -> Iterator[str]:
    """A misspelt door must not pass for a fire panel unseen."""
    known = {each.name for each in warehouse.resources if each.kind != "exclusive_zone"}
    for name in (name for name in file.alarm_devices if name not in known):
        yield f"The alarm's device {shown(name)} is no door or lift, and has to report by itself."


def usual_devices(file: LaunchFile, warehouse: Warehouse) -> Devices:
    """What a file with no `devices` means. One of the first release keeps to none, even if its map
    has a level that is named "all".
    """
    all_levels = file.level == "all" and warehouse.graph.graph.get("map_id") != "all"
    if file.rules != "wall" or not (file.door or file.zone or all_levels or warehouse.levels[1:]):
        return "ignored"
    return "real" if file.real_robots else "simulated"


def kept_resources(file: LaunchFile, warehouse: Warehouse) -> list[Resource]:
    """All that the planner is to keep to."""
    known = [resource.name for resource in warehouse.resources]
    for name in set(file.ignore).difference(known):
        choices = some([shown(each) for each in known]) or "none"
        raise InputError(
            f"ignore: no door, lift or zone is named {shown(name)}; there are {choices}"
        )
    if file.devices == "ignored":
        return []
    kept = [resource for resource in warehouse.resources if resource.name not in file.ignore]
    for name, uses in Counter(resource.name for resource in kept).most_common(1):
        if uses > 1:
            raise InputError(f"{shown(name)} names two kinds of thing among doors, lifts and zones")
    return kept
