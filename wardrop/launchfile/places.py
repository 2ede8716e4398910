"""The names that a launch file gives to nodes, and a check of every node that it uses."""

from collections.abc import Iterator

import numpy as np

from msgs.errors import InputError
from msgs.names import Names
from planner.maps import Warehouse
from wardrop.launchfile.lanes import unknown_in_lanes
from wardrop.launchfile.networks import floor_nodes
from wardrop.launchfile.schema import LaunchFile, Node, Place
from wardrop.launchfile.stations import ROLES, find_nodes


def name_places(
    file: LaunchFile, warehouse: Warehouse, mistakes: list[str], *, uses_stations: bool
) -> tuple[Warehouse, list[str]]:
    """The map with the file's names, and notes on places that moved and on unused keys."""
    places, notes, lost = {}, [], set()
    mistakes += unknown_in_lanes(file, warehouse)
    for name, place in file.places.items():
        try:
            node, distance = _snap(place, warehouse, file.snap)
            if warehouse.lookup.numbers.get(name, node) != node:
                raise InputError("the map has another node of that name")
        except InputError as error:
            mistakes.append(f"places.{name}: {error}")
            lost.add(name.casefold())
            continue
        places[name] = node
        if distance >= 0.01:
            at = f"node {warehouse.names[node]}, {distance:.2f} m from where the file has it"
            notes.append(f"{name} is {at}.")
    warehouse = warehouse.amended(places=places)
    mentions = list(_mentions(file))
    for role in ROLES:
        if (nodes := getattr(file.packages, role)) and uses_stations:
            mentions += [(f"packages.{role}", node) for node in nodes]
        elif nodes:
            notes.append(f"packages.{role} is not used, since the robots have tasks of their own.")
    try:
        find_nodes(warehouse, ((w, n) for w, n in mentions if str(n).casefold() not in lost))
    except InputError as error:
        mistakes += str(error).split("\n")
    return warehouse, notes


def _snap(place: Place, warehouse: Warehouse, reach: float) -> tuple[int, float]:
    """The nearest node that robots can reach and leave, and the metres to it."""
    if isinstance(place, str | int):
        return warehouse.find(str(place)), 0.0
    x, y, level = float(place[0]), float(place[1]), place[2:]
    nodes = np.array(floor_nodes(warehouse))
    if level:
        levels = Names.of("level", map(str, warehouse.levels))
        nodes = nodes[warehouse.level_of[nodes] == levels.numbers[levels.spell(str(level[0]))]]
    if not len(nodes):
        raise InputError("robots can reach no node of that level")
    distances = np.hypot(*(warehouse.positions[nodes] - (x, y)).T)
    node, distance = int(nodes[distances.argmin()]), float(distances.min())
    if distance > reach:
        raise InputError(
            f"the nearest node that robots can reach is {warehouse.names[node]},"
            f" {distance:.2f} m away, and snap allows {reach:g} m"
        )
    if len(set(warehouse.level_of[nodes[distances <= reach]].tolist())) > 1:
        example = f'[{x:g}, {y:g}, "{warehouse.levels[warehouse.level_of[node]]}"]'
        raise InputError(f"several levels have a node there; name one, as in {example}")
    return node, distance


def _mentions(file: LaunchFile) -> Iterator[tuple[str, Node]]:
    yield from (("battery.chargers", node) for node in file.battery.chargers or ())
    yield from (("keep_clear", node) for node in file.keep_clear)
    yield from (("people.at", table.at) for table in file.people)
    for door in file.door:
        yield from ((f"door {door.name!r}", node) for node in door.between)
    for zone in file.zone:
        yield from ((f"zone {zone.name!r}", node) for node in zone.nodes)
    for number, table in enumerate(file.lanes):
        yield from ((f"lanes[{number}].along", node) for node in table.along)
    for number, robot in enumerate(file.robot[: file.robots]):
        for key in ("start", "pick", "drop"):
            if (node := getattr(robot, key)) is not None:
                yield f"{robot.name or f'r{number}'}'s {key}", node
