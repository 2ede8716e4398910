"""The floor as a bridge looks things up in it, and a robot's place on it."""

import cmath
import math
from itertools import pairwise
from typing import NamedTuple

from msgs.driving import POSITION_ERROR, SHAFT_METRES, Floor
from msgs.motion import SHARP_BEND

STRAIGHT_METRES = 0.02


class Fix(NamedTuple):
    """Where a robot says that it is, to within `error` metres. A spot is x + iy."""

    spot: complex
    heading: float | None = None
    speed: float | None = None
    error: float = POSITION_ERROR
    level: str | None = None  # the name of its map


class Layout:
    """A floor for looking things up."""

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
        ends = zip(floor.tails, floor.heads, strict=True)
        self.lanes = {pair: number for number, pair in enumerate(ends)}

    def heading(self, tail: int, head: int) -> float:
        return cmath.phase(self.spots[head] - self.spots[tail])

    def speed_limit(self, tail: int, head: int) -> float | None:
        return self.floor.speed_limits[self.lanes[tail, head]]

    def gaps(self, spot: complex, route: list[int]) -> list[float]:
        """The distance to each lane of a route, or to its only node."""
        lanes = pairwise(route) if route[1:] else [(route[0], route[0])]
        return [abs(nearest_on(spot, self.spots[t], self.spots[h]) - spot) for t, h in lanes]

    def is_on_level(self, node: int, fix: Fix) -> bool:
        """True also where either has none."""
        return not fix.level or self.floor.level(node) in (None, fix.level)

    def before_ride(self, route: list[int]) -> list[int]:
        """The start of a route, up to a cabin that takes the robot to another level."""
        level, spots = self.floor.level, self.spots
        for end, (tail, head) in enumerate(pairwise(route), 1):
            if level(tail) != level(head) and abs(spots[head] - spots[tail]) < SHAFT_METRES:
                return route[:end]
        return route

    def straight(self, route: list[int]) -> list[int]:
        """The start of a route, up to its first bend: the shortest way there is the route."""
        for end in range(2, len(route)):
            chord = [route[0], route[end]]
            if any(
                self.gaps(self.spots[node], chord)[0] > STRAIGHT_METRES for node in route[1:end]
            ):
                return route[:end]
        return route

    def smooth(self, route: list[int]) -> list[int]:
        """The start of a route, up to the first bend at which a robot comes to rest and turns."""
        headings = [self.heading(*lane) for lane in pairwise(route)]
        for end, (before, after) in enumerate(pairwise(headings), 2):
            if abs(math.remainder(after - before, math.tau)) > SHARP_BEND:
                return route[:end]
        return route


def nearest_on(spot: complex, start: complex, end: complex) -> complex:
    share = ((spot - start) / (end - start)).real if end != start else 0.0
    return start + min(max(share, 0.0), 1.0) * (end - start)
