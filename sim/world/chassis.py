"""How a simulated robot drives under the wall clock. Points are complex numbers."""

import cmath
import math
import random
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from msgs.motion import SHARP_BEND
from sim.world.messages import Place, Waypoint

HOLD_UP_SECONDS = 5.0  # on average
ROUNDING = 1e-9


@dataclass(slots=True)
class _Lane:
    node: int
    end: complex
    length: float
    heading: float
    direction: complex
    top_speed: float
    exit_speed: float = 0.0  # the most at its end from which the robot can brake for all ahead


class Chassis:
    """Drives straight lanes forwards. It comes to rest at the end of its route and at each sharp
    bend, and turns on the spot. Now and then it is held up, and stops dead."""

    def __init__(self, place: Place) -> None:
        self.node = place.node  # the last one reached
        self.spot = complex(place.x, place.y)
        self.came_from = self.spot  # in a straight line, during the last tick
        self.heading = self.speed = 0.0
        self.radius, self.motion = place.radius, place.motion
        self.route: deque[_Lane] = deque()
        self.held_for = 0.0  # seconds
        self._driven = 0.0  # metres of the route's first lane
        self._random = random.Random(f"hold-ups {place.robot} {place.seed}")
        # So many for each second of driving that they take the share `delay` of its time.
        self._hold_up_rate = place.delay / (1 - place.delay) / HOLD_UP_SECONDS
        self._to_hold_up = self._draw_driving_seconds()

    @property
    def lane(self) -> tuple[int, int]:
        """The nodes that it is between; the same twice, if it is on one."""
        return self.node, self.route[0].node if self._driven else self.node

    def extend(self, waypoints: Iterable[Waypoint]) -> None:
        route = self.route
        for node, x, y, speed_limit in waypoints:
            last, end = route[-1] if route else None, complex(x, y)
            length, heading = cmath.polar(end - (last.end if last else self.spot))
            if not length:
                heading = last.heading if last else self.heading
            top_speed = min(self.motion.speed, speed_limit)
            route.append(_Lane(node, end, length, heading, cmath.rect(1, heading), top_speed))
        after = None
        for lane in reversed(route):
            if after and abs(_angle(lane.heading, after.heading)) <= SHARP_BEND:
                lane.exit_speed = self._most_speed(after, after.length)
            after = lane

    def tick(self, seconds: float) -> list[int]:
        """Go on along the route. Returns the nodes that it reaches."""
        self.came_from = self.spot
        if self.held_for > 0:
            self.speed = 0.0
            self.held_for -= seconds
        elif not (self.speed or self._driven or self._faces_lane()):
            most = self.motion.turn_rate * seconds
            turn = min(max(_angle(self.heading, self.route[0].heading), -most), most)
            self.heading = math.remainder(self.heading + turn, math.tau)
        elif self._to_hold_up <= 0:
            self.speed, self.held_for = 0.0, self._random.expovariate(1 / HOLD_UP_SECONDS)
            self._to_hold_up = self._draw_driving_seconds()
        else:
            self._to_hold_up -= seconds
            return self._drive(seconds)
        return []

    def _drive(self, seconds: float) -> list[int]:
        lane, reached = self.route[0], []
        faster = self.speed + self.motion.acceleration * seconds
        self.speed = min(faster, self._most_speed(lane, lane.length - self._driven))
        self._driven += self.speed * seconds
        while self._driven >= lane.length - ROUNDING:
            beyond = max(self._driven - lane.length, 0.0)
            self.node, self.spot, self._driven = lane.node, lane.end, 0.0
            reached.append(self.route.popleft().node)
            if not lane.exit_speed:
                self.speed = 0.0
                return reached
            lane = self.route[0]
            if lane.heading != self.heading:
                self.heading, self.came_from = lane.heading, self.spot
            self._driven = beyond
            if self.speed > lane.top_speed:
                self._driven, self.speed = beyond * lane.top_speed / self.speed, lane.top_speed
        self.spot = lane.end - (lane.length - self._driven) * lane.direction
        return reached

    def _most_speed(self, lane: _Lane, metres_left: float) -> float:
        braking = math.sqrt(lane.exit_speed**2 + 2 * self.motion.acceleration * metres_left)
        return min(lane.top_speed, braking)

    def _faces_lane(self) -> bool:
        return abs(_angle(self.heading, self.route[0].heading)) < ROUNDING

    def _draw_driving_seconds(self) -> float:
        return self._random.expovariate(self._hold_up_rate) if self._hold_up_rate else math.inf


def _angle(start: float, end: float) -> float:
    """The shorter way round."""
    return math.remainder(end - start, math.tau)
