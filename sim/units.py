"""How a run's time is told."""

from typing import NamedTuple

from planner.control.settings import Settings
from planner.maps import Warehouse


class Units(NamedTuple):
    """Steps in lockstep. Where time is real, seconds, and rates by the hour."""

    name: str  # of the unit of time
    step: float  # in that unit
    per: str  # the time that a rate is for
    period: float  # that time, in steps

    def span(self, steps: float) -> str:
        amount = int(round(steps * self.step, 3))
        return f"{amount:,} {self.name.removesuffix('s') if amount == 1 else self.name}"

    def rate(self, deliveries: float) -> str:
        """Of so many in a period, as the summary tells it."""
        return f"{round(float(deliveries), 3):g}" if self.name == "steps" else whole(deliveries)


def whole(figure: float) -> str:
    """A run's summary keeps tenths, and is printed from those. So 41.46 is 42 everywhere."""
    return f"{round(float(figure), 1):,.0f}"


def units_of(settings: Settings, warehouse: Warehouse) -> Units:
    if settings.clock == "lockstep":
        return Units("steps", 1, "a step", 1)
    seconds = settings.step_seconds(warehouse)
    return Units("seconds", seconds, "an hour", 3600 / seconds)
