"""The floor as a bridge looks things up in it, and a robot's place on it."""

import copy
from itertools import pairwise
from typing import NamedTuple

from msgs.driving import POSITION_ERROR, SHAFT_METRES, Floor
from msgs.motion import SHARP_BEND
from msgs.ways import OTHER_TYPE, PLAIN_STAND, PLAIN_WAY, Path, Stand, Way, turn

STRAIGHT_METRES = 0.02


class Fix(NamedTuple):
    """Where a robot says that it is, to within `error` metres. A spot is x + iy."""

    spot: complex
    heading: float | None = None
    speed: float | None = None
    error: float = POSITION_ERROR
    level: str | None = None  # the name of its map


class Layout:
    """A floor for looking things up, with the rules for robots that have no type."""

    def __init__(self, floor: Floor) -> None:
        self.floor, self._digest = floor, ""
        self.refresh()

    def refresh(self) -> None:
        """Follow the floor, which a link changes in place when the planner's map is edited."""
        floor = self.floor
        if floor.digest == self._digest:
            return
        self._digest = floor.digest
        self.names = floor.nodes
        self.numbers = {name: number for number, name in enumerate(floor.nodes)}
        self.spots = [complex(x, y) for x, y in zip(floor.x, floor.y, strict=True)]
        self.holding_points = set(floor.holding_points)
        ends = zip(floor.tails, floor.heads, strict=True)
        self.lanes = {pair: number for number, pair in enumerate(ends)}
        ruled = (r.vehicle for r in floor.rules if r.vehicle and r.vehicle != OTHER_TYPE)
        self.types = [*dict.fromkeys([*(vehicle.name for vehicle in floor.vehicles), *ruled])]
        self._by_type: dict[str | None, Layout] = {}
        self._take_rules(None)

    def of(self, vehicle: str | None) -> "Layout":
        """The same, with the rules for a type. It does not follow the floor, so do not keep it."""
        if vehicle not in self._by_type:
            self._by_type[vehicle] = copy.copy(self)
            self._by_type[vehicle]._take_rules(vehicle)
        return self._by_type[vehicle]

    def _take_rules(self, vehicle: str | None) -> None:
        rules = self.floor.rules_for(vehicle)
        self.vehicle = next((v for v in self.floor.vehicles if v.name == vehicle), None)
        self.ways, self.stands = dict(rules.ways), dict(rules.stands)
        self.has_orientations = any(way.orientation or way.fixed for way in self.ways.values())
        self._paths: dict[tuple[int, int], Path] = {}

    def way(self, tail: int, head: int) -> Way:
        return self.ways.get(self.lanes.get((tail, head), -1), PLAIN_WAY)

    def stand(self, node: int) -> Stand:
        return self.stands.get(node, PLAIN_STAND)

    def path(self, tail: int, head: int) -> Path:
        if (tail, head) not in self._paths:
            self._paths[tail, head] = Path(self.spots[tail], self.spots[head], self.way(tail, head))
        return self._paths[tail, head]

    def speed_limit(self, tail: int, head: int) -> float | None:
        return self.way(tail, head).speed_limit or self.floor.speed_limits[self.lanes[tail, head]]

    def gaps(self, spot: complex, route: list[int]) -> list[float]:
        """The distance to each lane of a route, by its curve or its chord, or to its only node."""
        lanes = pairwise(route) if route[1:] else [(route[0], route[0])]
        return [self._gap(spot, *lane) for lane in lanes]

    def _gap(self, spot: complex, tail: int, head: int) -> float:
        to_chord = _gap_to_line(spot, self.spots[tail], self.spots[head])
        if self.way(tail, head).curve:
            return min(to_chord, self.path(tail, head).nearest(spot)[1])
        return to_chord

    def is_on_level(self, node: int, fix: Fix) -> bool:
        """True also where either has none."""
        return not fix.level or self.floor.level(node) in (None, fix.level)

    def is_ride(self, tail: int, head: int) -> bool:
        changes_level = self.floor.level(tail) != self.floor.level(head)
        return changes_level and abs(self.spots[head] - self.spots[tail]) < SHAFT_METRES

    def before_ride(self, route: list[int]) -> list[int]:
        """The start of a route, up to a cabin that takes the robot to another level."""
        rides = (end for end, lane in enumerate(pairwise(route), 1) if self.is_ride(*lane))
        return route[: next(rides, None)]

    def straight(self, route: list[int]) -> list[int]:
        """The start of a route, up to its first bend: the shortest way there is the route."""
        route = self.smooth(route)
        for end in range(2, len(route)):
            start, goal = self.spots[route[0]], self.spots[route[end]]
            off = max(_gap_to_line(self.spots[node], start, goal) for node in route[1:end])
            if off > STRAIGHT_METRES or any(self.way(*e).curve for e in pairwise(route[: end + 1])):
                return route[:end]
        return route

    def smooth(self, route: list[int]) -> list[int]:
        """The start of a route, up to the first node at which a robot rests to turn or reverse."""
        paths = (self.path(*lane) for lane in pairwise(route))
        for end, (before, after) in enumerate(pairwise(paths), 2):
            bend = turn(before.directions[1], after.directions[0])
            swing = turn(before.poses[-1].heading, after.poses[0].heading)
            if max(abs(bend), abs(swing)) > SHARP_BEND:
                return route[:end]
        return route


def _gap_to_line(spot: complex, start: complex, end: complex) -> float:
    share = ((spot - start) / (end - start)).real if end != start else 0.0
    return abs(start + min(max(share, 0.0), 1.0) * (end - start) - spot)
