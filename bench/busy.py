"""The robots of the real-time benchmarks, and their work: a random pick, then a drop, and so on."""

import random
from collections.abc import Iterator
from itertools import cycle

from msgs.vehicles import Vehicle
from planner.maps import Warehouse
from planner.shapes.poses import pose_graph

BODY = {"radius": 0.3, "speed": 1.5, "acceleration": 1.0, "turn_rate": 1.0}
DELAY = 1 / 13  # a hold-up of five seconds in a minute of driving
HANDLING = 5.0  # seconds a stop


def stations(warehouse: Warehouse) -> tuple[list[int], list[int]]:
    """Those to pick at, and those to drop at. On a map with none, any node will do."""
    anywhere = list(range(len(warehouse.drawn.nodes)))
    return warehouse.stations("pick") or anywhere, warehouse.stations("drop") or anywhere


def stations_of(warehouse: Warehouse, vehicle: Vehicle) -> tuple[list[int], list[int]]:
    """Those that a type can go back and forth between."""
    served, (picks, drops) = pose_graph(warehouse, vehicle).served, stations(warehouse)
    return [node for node in picks if node in served], [node for node in drops if node in served]


def draw_stops(picks: list[int], drops: list[int], robot: str, seed: int) -> Iterator[int]:
    """Without end, and no two running on one node."""
    chance, last = random.Random(f"tasks {robot} {seed}"), None
    for choices in cycle((picks, drops)):
        while (stop := chance.choice(choices)) == last and len(choices) > 1:
            pass
        yield (last := stop)
