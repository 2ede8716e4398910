"""Simulated doors and lifts, and the check that robots keep to them and to exclusive zones."""

from collections.abc import Collection
from dataclasses import dataclass

from msgs.devices import Mode
from sim.world.chassis import Chassis
from sim.world.messages import Furnish, Operate, Reading, Room

DOOR_SECONDS = 2.0  # to open, or to shut
STOREY_SECONDS = 5.0  # from one of a lift's levels to the next


@dataclass
class Machine:
    """A lift, or a door, which is one with a single level. It moves only while it is shut."""

    levels: list[str | None]
    time: float
    mode: Mode = "normal"
    stalled_until: float = 0.0
    _opening: float = 0.0  # from 0 to 1
    _height: float = 0.0  # in storeys
    _target: int | None = None  # where it is to be open

    @property
    def level(self) -> str | None:
        return self.levels[int(self._height)] if self._height.is_integer() else None

    @property
    def is_open(self) -> bool:
        return self._opening == 1

    def operate(self, order: Operate) -> None:
        """A level that it does not serve leaves it shut."""
        is_known = order.open and order.level in self.levels
        if order.open is not None and self.mode == "normal":
            self._target = self.levels.index(order.level) if is_known else None

    def run_until(self, now: float) -> None:
        left, self.time = now - max(self.time, self.stalled_until), now
        if left > 0 and self._target != self._height:
            self._opening, left = _approach(self._opening, 0, DOOR_SECONDS, left)
        if left > 0 and self._target is not None:
            self._height, left = _approach(self._height, self._target, STOREY_SECONDS, left)
            self._opening, left = _approach(self._opening, 1, DOOR_SECONDS, left)


def _approach(value: float, goal: float, pace: float, seconds: float) -> tuple[float, float]:
    """The new value, and the seconds left over."""
    if (needed := abs(goal - value) * pace) <= seconds:
        return float(goal), seconds - needed
    return value + (goal - value) * seconds / needed, 0.0


class Building:
    """A door or a lift is simulated from its first order on. The rest may be real, and unseen."""

    def __init__(self, plan: Furnish) -> None:
        self.machines: dict[str, Machine] = {}
        self.rides = self.breaches = 0
        self._levels, self._rooms = plan.levels, {room.name: room for room in plan.rooms}
        self._at: dict[int | tuple[int, int], list[Room]] = {}  # by node, and by lane
        for room in plan.rooms:
            places: list[int | tuple[int, int]] = [*room.nodes, *room.lanes]
            for place in places:
                self._at.setdefault(place, []).append(room)
        self.is_bare = not (plan.levels or plan.rooms)
        self._offences: set[tuple[Chassis, str]] = set()

    def level(self, node: int) -> str | None:
        return self._levels[node] if self._levels else None

    def share_a_level(self, one: Chassis, other: Chassis) -> bool:
        """A robot on a ramp is on both of its levels."""
        own, theirs = ({self.level(node) for node in robot.lane} for robot in (one, other))
        return not own.isdisjoint(theirs)

    def operate(self, order: Operate, now: float) -> Reading:
        if order.device not in self.machines:
            room = self._rooms.get(order.device) or Room("door", order.device, [], [])
            levels = sorted({self.level(node) or "" for node in room.nodes}, key=_by_number)
            stops: list[str | None] = [*levels] if room.kind == "lift" and self._levels else [None]
            self.machines[order.device] = Machine(stops, now)
        machine = self.machines[order.device]
        machine.run_until(now)
        machine.operate(order)
        return Reading(order.device, machine.is_open, machine.level, machine.mode)

    def inspect(
        self, robots: Collection[Chassis], driven: list[tuple[Chassis, int, int]], now: float
    ) -> None:
        """After each tick, with the lanes that robots have finished in it."""
        on_lanes = [(robot, *robot.lane) for robot in robots]
        offences, inside = set(), dict[str, Chassis]()
        for robot, tail, head in (*driven, *on_lanes):
            for room in self._rooms_on(tail, head):
                is_shared = inside.setdefault(room.name, robot) is not robot
                if is_shared or (tail != head and not self._lets_through(room, head, now)):
                    offences.add((robot, room.name))
        self.breaches += len(offences - self._offences)
        self._offences = offences
        for _, tail, head in driven:
            is_lift = any(room.kind == "lift" for room in self._rooms_on(tail, head))
            self.rides += is_lift and self.level(tail) != self.level(head)

    def _rooms_on(self, tail: int, head: int) -> list[Room]:
        return [room for place in (tail, head, (tail, head)) for room in self._at.get(place, ())]

    def _lets_through(self, room: Room, head: int, now: float) -> bool:
        if not (machine := self.machines.get(room.name)):
            return True
        machine.run_until(now)
        return machine.is_open and machine.level in (None, self.level(head))


def _by_number(name: str) -> tuple[int, str]:
    """L2 lies under L10."""
    return len(name), name
