"""A robot's battery, as a launch file or a vehicle type states it. A charge is from 0 to 1."""

from itertools import pairwise
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

Minutes = Annotated[float, Meta(ge=0.01, le=1_000_000)]
Share = Annotated[float, Meta(ge=0, le=1)]

SENSOR_ERROR = 0.25  # by which a reading may lie beyond flat or full


class Levels(NamedTuple):
    """The charges at which the planner acts, from the lowest to the highest."""

    reserve: float = 0.1  # what a robot is to have left when it reaches a charger
    low: float = 0.3  # if it would get there with less, it goes as soon as a charger can be had
    top_up: float = 0.7  # with less, it charges in idle time, or early to spare others a wait
    enough: float = 0.85  # a robot that had to charge takes work again
    full: float = 0.97


class Battery(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """Any of its `Levels`, and the minutes that a simulated robot drives on it and charges it."""

    minutes: Minutes | None = None
    charge_minutes: Minutes | None = None
    reserve: Share | None = None
    low: Share | None = None
    top_up: Share | None = None
    enough: Share | None = None
    full: Share | None = None

    def __post_init__(self) -> None:
        if (self.minutes is None) != (self.charge_minutes is None):
            raise ValueError("give both minutes and charge_minutes, or neither")
        for name, level in self.stated.items():
            if not 0 <= level <= 1:
                raise ValueError(f"{name} is a share of a full battery, from 0 to 1, not {level}")
        for (name, level), (above, higher) in pairwise(self.stated.items()):
            if level > higher:
                raise ValueError(f"{name} = {level:g} must not lie above {above} = {higher:g}")
        if self.levels.reserve >= self.levels.enough:
            raise ValueError("reserve must lie below enough, or no charge is left for work")

    @property
    def seconds(self) -> tuple[float, float] | None:
        if self.minutes is None or self.charge_minutes is None:
            return None
        return 60 * self.minutes, 60 * self.charge_minutes

    @property
    def stated(self) -> dict[str, float]:
        levels = {name: getattr(self, name) for name in Levels._fields}
        return {name: level for name, level in levels.items() if level is not None}

    @property
    def levels(self) -> Levels:
        """Those that are not stated keep their usual place between those that are."""
        usual = Levels()._asdict()
        fixed = [(0.0, 0.0), *((usual[name], own) for name, own in self.stated.items()), (1.0, 1.0)]

        def place(level: float) -> float:
            (a, low), (b, high) = next(pair for pair in pairwise(fixed) if level <= pair[1][0])
            return round(low + (high - low) * (level - a) / (b - a), 6)

        return Levels(*map(place, usual.values()))


def read_charge(reading: float | None) -> float | None:
    """The charge that a sensor's reading stands for. None if it can be no charge at all."""
    if reading is None or not -SENSOR_ERROR <= reading <= 1 + SENSOR_ERROR:
        return None
    return min(max(float(reading), 0.0), 1.0)
