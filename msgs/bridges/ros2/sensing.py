"""What is known of one ROS robot: where it is, and whether it stands."""

import math
from typing import Literal

from msgs.battery import read_charge
from msgs.bridges.layout import Fix
from msgs.bridges.ros2.frames import Pose
from msgs.bridges.ros2.settings import Ros2Table

Source = Literal["amcl", "tf", "odometry"]
SOURCES: tuple[Source, ...] = ("amcl", "tf", "odometry")  # each overrules those before it

# Less than these is noise.
STILL_METRES, STILL_RADIANS = 0.03, 0.05
STILL_SPEED, STILL_TURN_RATE = 0.01, 0.03


class Sensing:
    def __init__(self, table: Ros2Table) -> None:
        self.pose: Pose | None = None
        self.speed: float | None = None
        self.moved_at = 0.0  # when it last got somewhere
        self.stirred_at = 0.0  # when it last moved at all, be it by creeping or turning
        self.battery: float | None = None
        self.charging = False
        self.loaded: bool | None = None
        self._table = table
        self._source = 0
        self._heard_at: dict[str, float] = {}
        self._rest = Pose(complex(math.inf), 0.0)

    @property
    def fix(self) -> Fix | None:
        return Fix(*self.pose, self.speed) if self.pose else None

    def hear_pose(self, pose: Pose, frame: str, source: Source, when: float) -> None:
        """Odometry in another frame is only a sign of life. AMCL is silent while a robot stands."""
        if source != "amcl":
            self._heard_at[source] = when
        usable = abs(pose.spot.real) + abs(pose.spot.imag) < 1e9 and math.isfinite(pose.yaw)
        if frame.lstrip("/") != self._table.frame or not usable:
            return
        if SOURCES.index(source) < self._source:
            return
        self.pose, self._source = pose, SOURCES.index(source)
        if abs(pose.spot - self._rest.spot) > STILL_METRES:
            self._rest, self.moved_at, self.stirred_at = pose, when, max(self.stirred_at, when)
        elif abs(math.remainder(pose.yaw - self._rest.yaw, math.tau)) > STILL_RADIANS:
            self._rest, self.stirred_at = self._rest._replace(yaw=pose.yaw), when

    def hear_twist(self, speed: float, turn_rate: float, now: float) -> None:
        self.speed = speed if speed < 1e9 else None
        if speed > STILL_SPEED or abs(turn_rate) > STILL_TURN_RATE:
            self.stirred_at = now

    def hear_battery(self, charge: float, charging: bool) -> None:
        """A charge that is not measured comes as NaN."""
        self.battery, self.charging = read_charge(charge), charging

    def absence(self, now: float) -> str | None:
        if self.pose is None:
            return f"it has given no pose in the frame {self._table.frame!r}"
        for source in ("odometry", SOURCES[self._source]):
            if now - self._heard_at.get(source, now) > self._table.silence:
                return f"its {source} has been silent for {self._table.silence:g} s"
        return None
