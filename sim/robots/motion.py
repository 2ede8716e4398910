"""What a simulated robot is like, the lanes that it knows, and its luck."""

import math
import random
import statistics
from dataclasses import dataclass

from msgs.driving import Floor, Stop
from msgs.motion import Motion
from sim.robots.rules import TypeRules
from sim.world.people import People


@dataclass(frozen=True)
class RobotSpec:
    """One simulated robot. docs/launch.md explains each field."""

    name: str
    start: str
    delay: float = 0.0
    slip: float = 0.0
    speed: float = 1.0
    impact: float = 1.0
    vehicle: str | None = None
    handling: int = 0  # steps
    arrival: float = 1.0
    failure: float = 0.0
    seed: int = 0
    acceleration: float | None = None
    turn_rate: float | None = None
    handling_seconds: float = 0.0  # on top of the steps
    positions: bool = True  # False: it reports nodes only, and says nothing of how it moves
    battery: tuple[float, float] | None = None  # the seconds that it drives, and takes to fill
    actions: tuple[str, ...] = ()
    turning: bool = False
    heading: float | None = None  # None: along the x axis, or as it must to drive off
    people: tuple[People, ...] = ()

    @property
    def motion(self) -> Motion:
        return Motion.usual(self.speed, self.acceleration, self.turn_rate)


class Track:
    """The floor's lanes, by the node that they leave."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self.refresh()

    def refresh(self) -> None:
        """The floor is new, or has changed."""
        floor, self.digest = self.floor, self.floor.digest
        self._by_type: dict[str | None, TypeRules] = {}
        self.speed_limits: list[dict[int, float]] = [{} for _ in floor.nodes]
        for tail, head, limit in zip(floor.tails, floor.heads, floor.speed_limits, strict=True):
            self.speed_limits[tail][head] = limit or math.inf
        points, lanes = set(floor.holding_points), zip(floor.tails, floor.heads, strict=True)
        lengths = (self.distance(*ends) for ends in lanes if points.isdisjoint(ends))
        self.typical_length = statistics.median([length for length in lengths if length] or [1.0])

    def rules(self, vehicle: str | None) -> TypeRules:
        if vehicle not in self._by_type:
            self._by_type[vehicle] = TypeRules(self.floor, vehicle)
        return self._by_type[vehicle]

    def distance(self, here: int, there: int) -> float:
        x, y = self.floor.x, self.floor.y
        return math.hypot(x[there] - x[here], y[there] - y[here])


class Luck:
    """A robot's own luck, the same for a seed and a name whichever process it runs in."""

    def __init__(self, spec: RobotSpec, track: Track) -> None:
        self._spec = spec
        self._track = track
        self._step_seconds = track.typical_length / spec.speed
        self.steps_to_handle = spec.handling + round(spec.handling_seconds / self._step_seconds)
        self._random = random.Random(f"robot {spec.name} {spec.seed}")

    def happens(self, probability: float) -> bool:
        return probability > 0 and self._random.random() < probability

    def sample(self, choices: dict[int, float]) -> int:
        if len(choices) == 1:
            return next(iter(choices))
        return self._random.choices(list(choices), list(choices.values()))[0]

    def slip(self, node: int, target: int) -> int:
        """The target or, after a slip, any other neighbour or the node itself."""
        if not self.happens(self._spec.slip):
            return target
        others = [near for near in (node, *self._track.speed_limits[node]) if near != target]
        return self._random.choice(others or [target])

    def seconds_to_handle(self, stop: Stop) -> float:
        """0.5 to 1.5 times the handling time, and a step for each that the package is not there."""
        usual = self._spec.handling * self._step_seconds + self._spec.handling_seconds
        seconds = usual * self._random.uniform(0.5, 1.5)
        while not self.package_is_there(stop):
            seconds += self._step_seconds
        return seconds

    def package_is_there(self, stop: Stop) -> bool:
        return stop.action != "pick" or not self.happens(1 - self._spec.arrival)
