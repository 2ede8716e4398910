"""A first launch file for a map."""

import json
from collections.abc import Mapping, Sequence

from planner.maps import Warehouse
from planner.maps.analysis.report import MapReport
from planner.maps.analysis.structure import main_part
from wardrop.launchfile.loading import NODES_A_ROBOT

ROBOTS = 4
EXAMPLES = 3  # stations of each kind, on a map that marks none


def first_launch_file(report: MapReport, settings: Mapping[str, str | float]) -> str:
    """`settings` are the keys that say how the map is read."""
    warehouse = report.warehouse
    robots = max(1, min(ROBOTS, len(main_part(warehouse)) // NODES_A_ROBOT))
    places: dict[str, int] = {}
    lists = []
    for role, chosen in (("pick", report.stations.pick), ("drop", report.stations.drop)):
        if warehouse.stations("pick" if role == "pick" else "drop") or report.problem:
            lists.append((f"# {role} = []", f"in place of the map's own {role} stations"))
            continue
        names = (f"{role}_{n}" for n in range(1, len(warehouse.lookup.numbers) + EXAMPLES + 1))
        unused = (name for name in names if name not in warehouse.lookup.numbers)
        examples = dict(zip(unused, chosen[:: -(-len(chosen) // EXAMPLES) or 1], strict=False))
        places |= examples
        lists.append((f"{role} = {_toml(list(examples))}", ""))
    building = [('devices = "simulated"', "keep to the map's doors, lifts and zones")]
    lines = [
        ("version = 1", ""),
        *((f"{key} = {_toml(value)}", "") for key, value in settings.items()),
        ('clock = "sim"', 'real-time rules in simulated time; "wall" takes real time'),
        ("holding_points = true", "nodes along the lanes, so that robots can follow each other"),
        *(building if warehouse.resources else ()),
        (f"robots = {robots}", "simulated ones"),
        ("speed = 1.0", "metres a second"),
        ("delay = 0.05", "the share of their driving that robots lose to hold-ups"),
        ("\n[places]", "NAME = [X, Y] in metres, which snaps to a node within 1 m"),
        *((f"{name} = {_toml(_place(warehouse, node))}", "") for name, node in places.items()),
        ("\n[packages]", ""),
        *lists,
        ('handling = "5 s"', "for a pick or a drop"),
        ('# rate = "200/h"', "without it, as many as the robots could carry"),
        *(
            (f"\n# [vehicles.{_toml(name)}]\n# robots = 1", "of a type that the map names")
            for name in warehouse.types[:EXAMPLES]
        ),
    ]
    return "".join(f"{line}  # {why}\n" if why else f"{line}\n" for line, why in lines)


def _place(warehouse: Warehouse, node: int) -> list[str | float]:
    level = [str(warehouse.levels[warehouse.level_of[node]])] if warehouse.levels[1:] else []
    return [*(round(metres, 2) for metres in warehouse.positions[node].tolist()), *level]


def _toml(value: str | float | Sequence[str | float]) -> str:
    return json.dumps(value, ensure_ascii=False)
