"""A robot's battery, as a launch file or a vehicle type states it."""

from typing import Annotated

from msgspec import Meta, Struct

Minutes = Annotated[float, Meta(ge=0.01, le=1_000_000)]


class Battery(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """The minutes that a simulated robot drives on a full battery, and takes to fill it."""

    minutes: Minutes | None = None
    charge_minutes: Minutes | None = None

    def __post_init__(self) -> None:
        if (self.minutes is None) != (self.charge_minutes is None):
            raise ValueError("give both minutes and charge_minutes, or neither")

    @property
    def seconds(self) -> tuple[float, float] | None:
        if self.minutes is None or self.charge_minutes is None:
            return None
        return 60 * self.minutes, 60 * self.charge_minutes
