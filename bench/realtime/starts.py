"""The robots of a run: discs on a map, or the vehicles of a launch file."""

import random
from typing import NamedTuple

from msgspec.structs import replace

from bench.busy import BODY, DELAY, HANDLING
from msgs.errors import InputError
from planner import Vehicle, Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.holding import with_holding_points
from wardrop.launchfile.loading import load_launch

DISC = Vehicle("", **BODY)


class Start(NamedTuple):
    node: int
    vehicle: Vehicle = DISC
    heading: float = 0.0
    handling: float = HANDLING  # seconds a stop, on average
    delay: float = DELAY


def draw_starts(warehouse: Warehouse, count: int, seed: int) -> list[Start]:
    """Of discs. They are the same with holding points and without."""
    free, spots = list(main_part(warehouse.drawn)), warehouse.positions @ (1, 1j)
    random.Random(f"starts {seed}").shuffle(free)
    starts: list[int] = []
    for node in free:
        if (abs(spots[starts] - spots[node]) > 2 * BODY["radius"]).all():
            starts.append(node)
        if len(starts) == count:
            return [*map(Start, starts)]
    raise InputError(f"{warehouse.name} has room for {len(starts)} robots, not {count}")


def launched(
    target: str, seed: int, robots: int | None = None, *, holding_points: bool = False
) -> tuple[Warehouse, list[Start]]:
    """A launch file's floor and simulated robots. Its orders and batteries are left out."""
    options = {"clock": "sim", "seed": seed, "robots": robots}
    scenario = load_launch(target, options).scenario
    warehouse, settings = scenario.warehouse, scenario.settings
    if not scenario.robots:
        raise InputError(f"{target}: has no simulated robots; give --robots")
    step = settings.step_seconds(warehouse)
    if holding_points and warehouse.drawn is warehouse:
        vehicles = {settings.vehicle(spec.vehicle) for spec in scenario.robots}
        warehouse = with_holding_points(warehouse, max(v.reach + v.margin for v in vehicles))
    return warehouse, [
        Start(
            warehouse.find(spec.start),
            replace(settings.vehicle(spec.vehicle), loaded_speed=None),
            spec.heading or 0.0,
            spec.handling_seconds + spec.handling * step,
            spec.delay,
        )
        for spec in scenario.robots
    ]
