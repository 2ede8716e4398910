"""The places where a launch file has people hold simulated robots up."""

from planner.maps import Warehouse
from sim.world.people import People
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.stations import node_name
from wardrop.launchfile.units import read_seconds


def place_people(file: LaunchFile, warehouse: Warehouse) -> tuple[People, ...]:
    nodes = [warehouse.find(node_name(table.at)) for table in file.people]
    found = []
    for table, node in zip(file.people, nodes, strict=True):
        (x, y), levels = warehouse.positions[node].tolist(), warehouse.levels
        level = str(levels[warehouse.level_of[node]]) if len(levels) > 1 else None
        every, lasts = read_seconds("every", table.every), read_seconds("lasts", table.lasts)
        found.append(People(x, y, level, table.radius, every, lasts))
    return tuple(found)
