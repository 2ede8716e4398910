"""How a planner is to run. docs/launch.md explains each setting."""

from dataclasses import dataclass

import numpy as np

from msgs.battery import Battery
from msgs.fields import Clock
from msgs.motion import Motion
from msgs.vehicles import Vehicle
from planner.maps import Warehouse

# A fleet of unknown size is taken to be whole once no robot has come for so long.
GATHERING_SECONDS = 1.0


@dataclass(frozen=True)
class Settings:
    clock: Clock = "lockstep"
    wait_for: int | None = 1  # robots to be on the floor before the first release; None: unknown
    radius: float = 0.3  # metres
    speed: float = 1.0  # metres a second
    acceleration: float | None = None  # metres a second squared; None: as usual for the speed
    turn_rate: float | None = None  # radians a second; None: as usual for the speed
    handling: float = 0.0  # seconds that a stop is first taken to last
    rate: float = 10.0  # rounds a second in real time; a replan may span several
    ahead: int | None = None  # nodes to release beyond the last one reported; None: by time
    silence: float = 3.0  # seconds without a report that put a robot out of service
    pace: float = 0.0  # the least seconds that a lockstep step takes
    fixed_fleet: tuple[str, ...] = ()  # the only robots, for a solver that knows each one's work
    turning: bool = False  # in lockstep, robots drive forwards and a quarter turn takes a step
    vehicles: tuple[Vehicle, ...] = ()  # the site's types
    battery: Battery | None = None  # of robots whose type states none
    keep_clear: tuple[str, ...] = ()  # nodes on which no robot waits in an alarm
    alarm_devices: tuple[str, ...] = ()  # those that raise the alarm

    def vehicle(self, name: str | None) -> Vehicle:
        """The type with this name. Any other, and none, is the disc of these settings."""
        for vehicle in self.vehicles:
            if vehicle.name == name:
                return vehicle
        return Vehicle(
            name or "",
            radius=self.radius,
            speed=self.speed,
            acceleration=self.acceleration,
            turn_rate=self.turn_rate,
        )

    def motion(self) -> Motion:
        """Of a usual robot."""
        return (self.vehicles[0] if self.vehicles else self.vehicle(None)).motion()

    def step_seconds(self, warehouse: Warehouse) -> float:
        """The time that a robot needs for a typical lane."""
        lengths = warehouse.drawn.lanes.length[warehouse.drawn.lanes.length > 0]
        return (float(np.median(lengths)) if len(lengths) else 1.0) / self.speed
