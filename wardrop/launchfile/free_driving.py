"""How many vehicles a site's flows would keep busy if they never met."""

import random
from collections.abc import Iterator

from planner.config import PlannerConfig
from planner.tasks.demand import Flows
from wardrop.launchfile.carriers import SAMPLED_TRIPS, Carrier
from wardrop.launchfile.schema import LaunchFile


def busy_vehicles(
    file: LaunchFile, config: PlannerConfig
) -> Iterator[tuple[str, dict[str, float]]]:
    """For each part of each flow: its name, and the number of each type that could carry it."""
    warehouse, settings = config.warehouse.drawn, config.settings
    parts = [
        (flow.name or "", flow.rate * part.weight / sum(p.weight for p in flow.pairings), part)
        for flow in (config.demand.flows if isinstance(config.demand, Flows) else ())
        for part in flow.pairings
    ]
    busy: list[dict[str, float]] = [{} for _ in parts]
    for name in dict.fromkeys(name for *_, part in parts for name in part.vehicles):
        carrier, draw = Carrier(warehouse, settings, name or None), random.Random(0)
        own = {n: (rate, part) for n, (_, rate, part) in enumerate(parts) if name in part.vehicles}
        # After a drop, a vehicle goes to the pick of any order that it could take.
        following = draw.choices([*own.values()], [r for r, _ in own.values()], k=SAMPLED_TRIPS)
        onward = [warehouse.find(draw.choice(part.picks)) for _, part in following]
        battery = (settings.vehicle(name or None).battery or file.battery).seconds
        for number, (rate, part) in own.items():
            picks, drops = (tuple(map(warehouse.find, ends)) for ends in (part.picks, part.drops))
            seconds = carrier.seconds_a_trip((picks, drops), file.delay, onward)
            seconds *= 1 + battery[1] / battery[0] if battery else 1
            busy[number][name] = rate * seconds / settings.step_seconds(warehouse)
    return zip((name for name, *_ in parts), busy, strict=True)
