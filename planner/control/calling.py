"""Call each door and lift ahead for the robot that is next, and learn how long it takes to come."""

from collections.abc import Sequence

from msgs.devices import HEARTBEAT
from planner.control.space.grants import Device, Grant, Grants
from planner.fleet.realtime.game import Game
from planner.fleet.realtime.mean import Mean

OPENING, TRAVEL = 3.0, 15.0  # seconds, until some calls have been seen
MEMORY = 8  # calls
EARLY = 1.5  # a device is called this many times sooner than it usually needs
LONGEST = 3.0  # no call counts as more than this many times the usual, since devices stall


class Timing:
    """How long one device takes to open, and a lift to come."""

    def __init__(self, device: Device) -> None:
        self.opening = Mean(OPENING, MEMORY)
        self.travel = Mean(TRAVEL, MEMORY) if device.resource.kind == "lift" else self.opening
        self._device = device
        self._grant: Grant | None = None
        self._call: tuple[Mean, float] | None = None  # what it is doing, and since when

    def follow(self, now: float) -> None:
        device = self._device
        if device.grant != self._grant:
            self._grant = device.grant
            usual = self._needed(device.grant.level) if device.grant else None
            self._call = (usual, now) if usual else None
        if self._call and (device.has_confirmed or device.is_out):
            (usual, since), self._call = self._call, None
            if not device.is_out:
                usual.add(min(now - since, LONGEST * usual.value))

    def opens_in(self, level: str | None, now: float) -> float:
        if not self._call:
            needed = self._needed(level)
            return needed.value if needed else 0.0
        if self._grant and self._grant.level != level:
            return self.travel.value
        usual, since = self._call
        return max(usual.value - (now - since), HEARTBEAT)

    def _needed(self, level: str | None) -> Mean | None:
        state = self._device.state
        if not state or level not in (None, state.level):
            return self.travel
        return None if state.open else self.opening


class Calling:
    """Between the game, which says who is next, and the grants."""

    def __init__(self, grants: Grants, game: Game) -> None:
        self._grants, self._game = grants, game
        self._timings = {device: Timing(device) for device in grants.devices.values()}
        self.forecast(0.0)

    def forecast(self, now: float) -> None:
        """Tell the game when each lane could be open."""
        for lane, devices in self._grants.on_lane.items():
            times = (self._timings[each].opens_in(each.levels[lane], now) for each in devices)
            self._game.expect_opening(lane, max(times))
        for device, timing in self._timings.items():
            self._game.expect_lift(device.entrances, device.rides, timing.travel.value)

    def call(self, robots: Sequence[str], now: float) -> None:
        """`robots` are in the order of their seats in the game."""
        if not self._timings:
            return
        wishes: dict[Device, tuple[str, int] | None] = {}
        for seat, lane, start in self._game.upcoming(self._grants.on_lane):
            for device in self._grants.on_lane[lane]:
                timing, grant = self._timings[device], device.grant
                notice = max(timing.opens_in(device.levels[lane], now), timing.opening.value)
                if grant and grant.robot == robots[seat]:  # a call is not lightly taken back
                    notice = 2 * timing.travel.value
                wishes.setdefault(device, (robots[seat], lane) if start <= EARLY * notice else None)
        self._grant(wishes, now)

    def let_go(self, now: float) -> None:
        self._grant({}, now)

    def _grant(self, wishes: dict[Device, tuple[str, int] | None], now: float) -> None:
        for device, timing in self._timings.items():
            self._grants.grant(device, wishes.get(device))
            timing.follow(now)
