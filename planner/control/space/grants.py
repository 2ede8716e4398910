"""Who has been granted each door and lift, and whether the device has confirmed that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgs.devices import DeviceRequest, DeviceState
from msgs.errors import RefusedError
from planner.control.roster import Member
from planner.control.space.releases import Releases
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.resources import Resource, lanes_through

HEARTBEAT = 0.25  # seconds; a robot waits about so long for the news that a door is open
SILENT = "silent"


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
    trouble: str | None = SILENT  # or a mode; None while it is in service

    @property
    def has_confirmed(self) -> bool:
        state, grant = self.state, self.grant
        if not (state and grant) or self.trouble:
            return False
        return state.request == self.request and state.open and grant.level in (None, state.level)


class Grants:
    """A grant does not change while its robot has any of the device's lanes released to it."""

    def __init__(
        self, warehouse: Warehouse, resources: Sequence[Resource], releases: Releases
    ) -> None:
        self.devices: dict[str, Device] = {}
        self.on_lane: dict[int, list[Device]] = {}
        self._warehouse, self._releases, self._requests = warehouse, releases, 0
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

    def save(self, journal: Journal) -> None:
        for device in self._unsaved:
            if device.grant:
                journal.put("grant", device.resource.name, device.grant)
            else:
                journal.delete("grant", device.resource.name)
        self._unsaved.clear()

    def hear(self, state: DeviceState, now: float) -> DeviceRequest:
        if not (device := self.devices.get(state.device)):
            raise RefusedError("unknown", f"no door or lift named {state.device!r} is served here")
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
            mode = (
                device.state.mode if device.state and now - device.heard_at <= silence else SILENT
            )
            trouble = None if mode == "normal" else mode
            changed |= bool(trouble) != bool(device.trouble)
            device.trouble = trouble
        return changed

    def blocked_lanes(self) -> Iterator[int]:
        return (
            lane for device in self.devices.values() if device.trouble for lane in device.levels
        )

    def grant(self, device: Device, wish: tuple[Member, int] | None) -> None:
        """Follow a robot's wish for a lane as far as is safe. With none, let the device go."""
        name, holder = device.resource.name, self._releases.holder(device.resource)
        if holder and (driving := [lane for lane in holder.lanes if lane in device.levels]):
            wish = holder, driving[-1]
        grant = wish and Grant(name, wish[0].name, device.levels[wish[1]])
        if holder and not (wish and wish[0] is holder):  # it stands in there
            if device.grant and device.grant.robot == holder.name:
                return
            grant = Grant(
                name, holder.name, _level(self._warehouse, device.resource, holder.route[0])
            )
        if grant != device.grant:
            self._set(device, grant)

    def obstacle(self, member: Member, lane: int) -> Device | None:
        """The device that has yet to confirm that a robot may drive a lane."""
        for device in self.on_lane.get(lane, ()):
            needed = Grant(device.resource.name, member.name, device.levels[lane])
            if device.grant != needed or not device.has_confirmed:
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
    return warehouse.levels[int(warehouse.level_of[node])] if resource.kind == "lift" else None
