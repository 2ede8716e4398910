"""How a simulated robot's moves go wrong."""

import math
import random
import statistics
from dataclasses import dataclass

from msgs.driving import Floor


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
    handling: int = 0
    arrival: float = 1.0
    failure: float = 0.0
    seed: int = 0


class Track:
    """The floor's lanes, by the node that they leave."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self.speed_limits: list[dict[int, float]] = [{} for _ in floor.nodes]
        for tail, head, limit in zip(floor.tails, floor.heads, floor.speed_limits, strict=True):
            self.speed_limits[tail][head] = limit or math.inf
        lengths = map(self.distance, floor.tails, floor.heads)
        self.typical_length = statistics.median([length for length in lengths if length] or [1.0])

    def distance(self, here: int, there: int) -> float:
        x, y = self.floor.x, self.floor.y
        return math.hypot(x[there] - x[here], y[there] - y[here])


class Motion:
    """A robot's own luck, the same for a seed and a name whichever process it runs in."""

    def __init__(self, spec: RobotSpec, track: Track) -> None:
        self._spec = spec
        self._track = track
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

    def seconds_to_drive(self, node: int, target: int) -> float:
        """The lane's time, and as long again for each delay."""
        speed = min(self._spec.speed, self._track.speed_limits[node].get(target, math.inf))
        tries = 1
        while self.happens(self._spec.delay):
            tries += 1
        return tries * self._track.distance(node, target) / speed

    def seconds_to_handle(self) -> float:
        """The handling time, and a step more for each step that the package is not there."""
        steps = self._spec.handling
        while self.happens(1 - self._spec.arrival):
            steps += 1
        return steps * self._track.typical_length / self._spec.speed
