"""A robot that drives what is released to it, and works at its stops."""

import math
from collections.abc import Callable, Hashable
from itertools import pairwise

from msgs.errors import WardropError
from msgs.vehicles import Vehicle
from msgs.ways import PLAIN_STAND, PLAIN_WAY
from planner.maps import Warehouse
from sim.world.chassis import ROUNDING, Chassis
from sim.world.messages import Place, Waypoint


class FoulError(WardropError):
    """The planner broke a rule."""


class Robot:
    """It comes to rest at its next stop and works there, whatever is released beyond."""

    def __init__(
        self,
        warehouse: Warehouse,
        name: str,
        start: Hashable,
        goals: list[Hashable],
        *,
        vehicle: Vehicle,
        heading: float = 0.0,
        handling: Callable[[], float],
        delay: float,
        seed: int,
    ) -> None:
        self.name, self.goals = name, goals
        self.node = start  # the last one reached
        self.released: list[Hashable] = []
        self.arrivals: list[float] = []  # when each stop began
        self.stops: list[float] = []  # when each was done
        number = warehouse.index[start]
        x, y = warehouse.positions[number].tolist()
        self.vehicle, rules = vehicle, warehouse.rules(vehicle.name or None)
        self._closed, self._ways, self._stands = (
            set(rules.closed),
            dict(rules.ways),
            dict(rules.stands),
        )
        place = Place(name, number, x, y, vehicle.reach, vehicle.motion(), delay, seed)
        place.heading, place.may_turn = heading, self._may_turn(number)
        place.footprint = tuple((c.real, c.imag) for c in vehicle.corners if vehicle.corners[1:])
        self.chassis = Chassis(place)
        self._warehouse, self._handling = warehouse, handling
        self._works_until: float | None = None

    @property
    def pose(self) -> tuple[float, float, float]:
        return self.chassis.spot.real, self.chassis.spot.imag, self.chassis.heading

    def accept(self, release: list[Hashable]) -> None:
        if release == self.released:
            return
        kept, route = len(self.released), [self.node, *release]
        if release[:kept] != self.released:
            raise FoulError(f"{self.name}: the release of {self.released} was taken back")
        if not all(self._warehouse.graph.has_edge(*lane) for lane in pairwise(route[kept:])):
            raise FoulError(f"{self.name}: the route {route} leaves the lanes")
        if len(set(route)) < len(route):
            raise FoulError(f"{self.name}: the route {route} holds a node twice")
        self.released = list(release)

    def tick(self, now: float, seconds: float) -> None:
        chassis = self.chassis
        chassis.came_from = chassis.spot
        if self._works_until is not None:
            if now >= self._works_until - ROUNDING:
                self._works_until, self.goals = None, self.goals[1:]
                self.stops.append(now)
        elif not chassis.route and self.goals[:1] == [self.node]:
            heading = self._stands.get(chassis.node, PLAIN_STAND).heading
            if heading in (None, chassis.heading):
                self._works_until = now + self._handling()
                self.arrivals.append(now)
            else:
                chassis.aim = heading
                chassis.tick(seconds)
        elif self.released:
            if len(chassis.route) < len(self.released):
                self._extend_route()
            for _ in chassis.tick(seconds):
                self.node = self.released.pop(0)
        if chassis.breaches:
            raise FoulError(f"{self.name} was sent where it may not drive or turn, at {self.node}")

    def _extend_route(self) -> None:
        """As far as it is released, but not past the stop."""
        route = [self.node, *self.released]
        if self.goals and self.goals[0] in self.released:
            del route[2 + self.released.index(self.goals[0]) :]
        if lanes := list(pairwise(route[len(self.chassis.route) :])):
            self.chassis.extend(self._waypoint(*lane) for lane in lanes)

    def _waypoint(self, tail: Hashable, head: Hashable) -> Waypoint:
        warehouse, node = self._warehouse, self._warehouse.index[head]
        lane, (x, y) = (
            warehouse.lane(warehouse.index[tail], node),
            warehouse.positions[node].tolist(),
        )
        way = self._ways.get(lane, PLAIN_WAY)
        is_backward = math.cos(way.orientation) < 0 and not way.fixed
        limits = way.speed_limit, is_backward and self.vehicle.reverse_speed
        limit = min([warehouse.lanes.speed_limit.item(lane), *filter(None, limits)])
        return Waypoint(node, x, y, limit, way, self._may_turn(node), lane not in self._closed)

    def _may_turn(self, node: int) -> bool:
        return self.vehicle.turns_on_spot and self._stands.get(node, PLAIN_STAND).turns
