"""How a simulated robot drives under the wall clock. Points are complex numbers."""

import cmath
import math
import random
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from msgs.motion import SHARP_BEND
from msgs.ways import PLAIN_WAY, Path, turn
from sim.world.messages import Place, Waypoint
from sim.world.outlines import Outline
from sim.world.people import People

HOLD_UP_SECONDS = 5.0  # on average
ROUNDING = 1e-9

_path = lru_cache(10_000)(Path)


@dataclass(slots=True)
class _Lane:
    waypoint: Waypoint
    end: complex
    length: float
    top_speed: float
    headings: tuple[float, float]  # of the robot, at its two ends
    directions: tuple[float, float]  # of travel
    path: Path | None = None  # None: straight and forwards
    exit_speed: float = 0.0  # the most at its end from which the robot can brake for all ahead

    def runs_into(self, after: "_Lane") -> bool:
        """Whether a robot drives on without coming to rest."""
        return (
            abs(turn(self.headings[1], after.headings[0])) <= SHARP_BEND
            and abs(turn(self.directions[1], after.directions[0])) <= SHARP_BEND
        )


class Chassis:
    """Comes to rest at the end of its route, at each sharp bend and before it reverses, and turns
    on the spot. Now and then it is held up, and stops dead.

    It also does what the map or its build forbids, and counts that as a breach.
    """

    def __init__(self, place: Place) -> None:
        self.node = place.node  # the last one reached
        self.spot = complex(place.x, place.y)
        self.heading, self.speed = place.heading, 0.0
        # It has moved evenly from this pose during the last tick.
        self.came_from, self.faced = self.spot, self.heading
        self.radius, self.motion = place.radius, place.motion
        self.is_disc = not place.footprint
        self.outline = Outline([complex(*corner) for corner in place.footprint], place.radius)
        self.route: deque[_Lane] = deque()
        self.aim: float | None = None  # the heading that it turns to, while it has no route
        self.breaches = 0
        self._may_turn = place.may_turn
        self.held_for = 0.0  # seconds
        self.among: list[People] = []  # whose hold-ups come on top of its own
        self._driven = 0.0  # metres of the route's first lane
        self._random = random.Random(f"hold-ups {place.robot} {place.seed}")
        # So many for each second of driving that they take the share `delay` of its time.
        self._hold_up_rate = place.delay / (1 - place.delay) / HOLD_UP_SECONDS
        # The way to the next hold-up is counted in seconds of driving at this rate.
        self._counted_rate = self._hold_up_rate or 1.0
        self._to_hold_up = self._random.expovariate(self._counted_rate)
        self._causes: list[People] = []  # those that it last drove among

    @property
    def lane(self) -> tuple[int, int]:
        """The nodes that it is between; the same twice, if it is on one."""
        return self.node, self.route[0].waypoint.node if self._driven else self.node

    def extend(self, waypoints: Iterable[Waypoint]) -> None:
        self.aim = None
        for waypoint in waypoints:
            self.route.append(self._lane_to(waypoint))
        after = None
        for lane in reversed(self.route):
            if after and lane.runs_into(after):
                lane.exit_speed = self._most_speed(after, after.length)
            after = lane

    def tick(self, seconds: float) -> list[int]:
        """Go on along the route, or turn to its aim. Returns the nodes that it reaches."""
        self.came_from, self.faced = self.spot, self.heading
        if self.held_for > 0:
            self.speed = 0.0
            self.held_for -= seconds
        elif self.aim is not None:
            self._turn_to(self.aim, seconds)
            if self._faces(self.aim):
                self.heading, self.aim = self.aim, None
        elif not (self.speed or self._driven or self._faces(self.route[0].headings[0])):
            self._turn_to(self.route[0].headings[0], seconds)
        elif self._to_hold_up <= 0:
            self.speed, self.held_for = 0.0, self._draw_hold_up()
            self._to_hold_up = self._random.expovariate(self._counted_rate)
        else:
            self._causes, times = self.among, 1.0 if self._hold_up_rate else 0.0
            for people in self.among:
                times += 1 / (people.every * self._counted_rate)
            self._to_hold_up -= seconds * times
            return self._drive(seconds)
        return []

    def _lane_to(self, waypoint: Waypoint) -> _Lane:
        last = self.route[-1] if self.route else None
        start, end = last.end if last else self.spot, complex(waypoint.x, waypoint.y)
        speed = min(self.motion.speed, waypoint.speed_limit)
        if start == end:  # as in a lift, which turns no one
            heading = last.headings[1] if last else self.heading
            direction = last.directions[1] if last else heading
            return _Lane(waypoint, end, 0.0, speed, (heading, heading), (direction, direction))
        if waypoint.way == PLAIN_WAY:
            length, heading = cmath.polar(end - start)
            return _Lane(waypoint, end, length, speed, (heading, heading), (heading, heading))
        path = _path(start, end, waypoint.way)
        headings = path.poses[0].heading, path.poses[-1].heading
        return _Lane(waypoint, end, path.length, speed, headings, path.directions, path)

    def _turn_to(self, heading: float, seconds: float) -> None:
        angle, most = turn(self.heading, heading), self.motion.turn_rate * seconds
        if not self._may_turn and abs(angle) > SHARP_BEND + ROUNDING:
            self.breaches += 1
            self._may_turn = True  # so that it counts once
        self.heading = math.remainder(self.heading + min(max(angle, -most), most), math.tau)

    def _drive(self, seconds: float) -> list[int]:
        lane, reached = self.route[0], []
        faster = self.speed + self.motion.acceleration * seconds
        self.speed = min(faster, self._most_speed(lane, lane.length - self._driven))
        self._driven += self.speed * seconds
        while self._driven >= lane.length - ROUNDING:
            beyond = max(self._driven - lane.length, 0.0)
            self._arrive(self.route.popleft())
            reached.append(self.node)
            if not lane.exit_speed:
                self.speed = 0.0
                return reached
            lane = self.route[0]
            if lane.headings[0] != self.heading:
                self.came_from, self.faced = self.spot, lane.headings[0]
                self.heading = self.faced
            self._driven = beyond
            if self.speed > lane.top_speed:
                self._driven, self.speed = beyond * lane.top_speed / self.speed, lane.top_speed
        if lane.path:
            self.spot, heading = lane.path.pose(self._driven)
            self.heading = math.remainder(heading, math.tau)
        else:
            self.spot = lane.end - cmath.rect(lane.length - self._driven, lane.directions[0])
        return reached

    def _arrive(self, lane: _Lane) -> None:
        self.node, self.spot, self._driven = lane.waypoint.node, lane.end, 0.0
        if lane.path:
            self.heading = lane.headings[1]
        self._may_turn = lane.waypoint.may_turn
        self.breaches += not lane.waypoint.may_drive

    def _most_speed(self, lane: _Lane, metres_left: float) -> float:
        braking = math.sqrt(lane.exit_speed**2 + 2 * self.motion.acceleration * metres_left)
        return min(lane.top_speed, braking)

    def _faces(self, heading: float) -> bool:
        return abs(turn(self.heading, heading)) < ROUNDING

    def _draw_hold_up(self) -> float:
        """Its seconds. Each cause is as likely as it is frequent."""
        mean = HOLD_UP_SECONDS
        if self._causes:
            rates = [self._hold_up_rate, *(1 / p.every for p in self._causes)]
            (mean,) = self._random.choices([mean, *(p.lasts for p in self._causes)], rates)
        return self._random.expovariate(1 / mean)
