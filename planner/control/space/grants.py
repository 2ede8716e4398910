"""Who has been granted each door and lift, and whether the device has confirmed that."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgs.devices import HEARTBEAT, Condition, DeviceRequest, DeviceState
from planner.control.space.reservation import Reservation
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.resources import Resource, lanes_through

# A device that has not confirmed a request within so many seconds is out of service until it does.
PATIENCE = {"door": 30.0, "lift": 180.0}


class Grant(NamedTuple):
    """As the journal keeps it."""

    device: str
    robot: str
    level: str | None


@dataclass(eq=False)
class Device:
    resource: Resource
    levels: dict[int, str | None]  # for each of its lanes, the level at which it must be open
    entrances: list[int]  # of a lift
    rides: list[int]
    grant: Grant | None = None
    request: str | None = None  # the grant's id
    state: DeviceState | None = None
    heard_at: float = -math.inf
    condition: Condition = "silent"
    asked_at: float | None = None  # while it has yet to confirm

    @property
    def is_out(self) -> bool:
        return self.condition != "normal"

    @property
    def has_confirmed(self) -> bool:
        state, grant = self.state, self.grant
        if not (state and grant):
            return False
        is_there = state.open and grant.level in (None, state.level)
        return is_there and state.request == self.request and state.mode == "normal"


class Grants:
    """A grant does not change while its robot has any of the device's lanes released to it."""

    def __init__(
        self,
        warehouse: Warehouse,
        resources: Sequence[Resource],
        holders: Callable[[Resource], list[Reservation]],
    ) -> None:
        self.devices: dict[str, Device] = {}
        self.on_lane: dict[int, list[Device]] = {}
        self._warehouse, self._holders, self._requests = warehouse, holders, 0
        self._run, self._unsaved = "", set[Device]()
        for resource in resources:
            if resource.kind != "exclusive_zone":
                device = self.devices[resource.name] = _device(warehouse, resource)
                for lane in device.levels:
                    self.on_lane.setdefault(lane, []).append(device)

    def restore(self, journal: Journal, run: str) -> None:
        """Each is asked for again under a new id, so no state from before can confirm it."""
        self._run = run
        for grant in journal.newest("grant", Grant):
            if device := self.devices.get(grant.device):
                self._set(device, grant)

    @property
    def is_saved(self) -> bool:
        return not self._unsaved

    def save(self, journal: Journal) -> None:
        for device in self._unsaved:
            if device.grant:
                journal.put("grant", device.resource.name, device.grant)
            else:
                journal.delete("grant", device.resource.name)
        self._unsaved.clear()

    def hear(self, state: DeviceState, now: float) -> DeviceRequest | None:
        """What a device is to do now. None if it is not one of these."""
        if not (device := self.devices.get(state.device)):
            return None
        last = device.state
        if not last or last.nonce != state.nonce or last.seq < state.seq:
            device.state, device.heard_at = state, now
        robot, level = device.grant[1:] if device.grant else (None, None)
        echo = state.device, state.nonce, state.seq
        return DeviceRequest(*echo, HEARTBEAT, device.request, robot, level)

    def review_service(self, now: float, silence: float) -> bool:
        """True if a device has gone out of service, or come back."""
        changed = False
        for device in self.devices.values():
            was_out, state = device.is_out, device.state
            device.condition = (
                state.mode if state and now - device.heard_at <= silence else "silent"
            )
            if device.is_out or not device.grant or device.has_confirmed:
                device.asked_at = None
            elif device.asked_at is None:
                device.asked_at = now
            elif now > device.asked_at + PATIENCE[device.resource.kind]:
                device.condition = "stalled"
            changed |= was_out != device.is_out
        return changed

    def blocked_lanes(self) -> Iterator[int]:
        return (lane for device in self.devices.values() if device.is_out for lane in device.levels)

    def grant(self, device: Device, wish: tuple[str, int] | None) -> None:
        """Follow a robot's wish for a lane as far as is safe, given who is in the device."""
        name, inside = device.resource.name, self._holders(device.resource)
        wisher = wish[0] if wish and device.resource.kind == "door" else None
        holder = max(inside, key=lambda own: (bool(own.lanes), own.robot == wisher), default=None)
        if holder and (driving := [lane for lane in holder.lanes if lane in device.levels]):
            wish = holder.robot, driving[-1]
        grant = wish and Grant(name, wish[0], device.levels[wish[1]])
        if holder and not (wish and wish[0] == holder.robot):  # it stands in there
            if device.grant and device.grant.robot == holder.robot:
                return
            grant = Grant(
                name, holder.robot, _level(self._warehouse, device.resource, holder.route[0])
            )
        # A device that has stalled keeps its request, by which it can show that it works again.
        if grant != device.grant and device.condition != "stalled":
            self._set(device, grant)

    def obstacle(self, robot: str, lane: int) -> Device | None:
        """The device that has yet to confirm that a robot may drive a lane."""
        for device in self.on_lane.get(lane, ()):
            needed = Grant(device.resource.name, robot, device.levels[lane])
            if device.grant != needed or device.is_out or not device.has_confirmed:
                return device
        return None

    def _set(self, device: Device, grant: Grant | None) -> None:
        self._requests += 1
        device.grant, device.request = grant, grant and f"{self._run}.{self._requests}"
        self._unsaved.add(device)


def _device(warehouse: Warehouse, resource: Resource) -> Device:
    tails, heads, level_of = warehouse.lanes.tail, warehouse.lanes.head, warehouse.level_of
    lanes = lanes_through(resource, tails, heads)
    of_lift = lanes if resource.kind == "lift" else []
    return Device(
        resource,
        levels={lane: _level(warehouse, resource, heads[lane]) for lane in lanes},
        entrances=[lane for lane in of_lift if tails[lane] not in resource.nodes],
        rides=[lane for lane in of_lift if level_of[tails[lane]] != level_of[heads[lane]]],
    )


def _level(warehouse: Warehouse, resource: Resource, node: int) -> str | None:
    travels = resource.kind == "lift" and len(warehouse.levels) > 1
    return warehouse.levels[int(warehouse.level_of[node])] if travels else None
