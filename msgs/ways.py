"""What a map says to each type of vehicle: how to drive a lane, and how to stand on a node."""

import cmath
import copy
import math
from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from msgspec import Struct

from msgs.motion import SHARP_BEND

# A curve is followed in straight pieces, which turn and stray from it by no more than this.
CURVE_RADIANS, CURVE_METRES = math.radians(2), 0.002
CURVE_HALVINGS = 8
OTHER_TYPE = "*"  # in `Rules`, any type that the map does not name


class Curve(Struct, frozen=True):
    """A NURBS from a lane's tail to its head. Each control point is x, y and a weight."""

    degree: int
    knots: tuple[float, ...]
    points: tuple[tuple[float, float, float], ...]

    @classmethod
    def bezier(cls, *points: complex) -> "Curve":
        count = len(points)
        knots = (0.0,) * count + (1.0,) * count
        return cls(count - 1, knots, tuple((p.real, p.imag, 1.0) for p in points))

    def reversed(self) -> "Curve":
        knots = tuple(self.knots[0] + self.knots[-1] - knot for knot in self.knots[::-1])
        return Curve(self.degree, knots, self.points[::-1])

    @lru_cache(10_000)  # noqa: B019, as a curve is a small value
    def samples(self) -> list[tuple[complex, float]]:
        """Points along it, each with the direction of travel."""
        found: list[tuple[complex, float]] = []
        for start, end in pairwise(self.knots[self.degree : len(self.points) + 1]):
            if start < end:
                span = bisect_right(self.knots, start) - 1
                found.append(self._sample(span, start))
                self._halve(span, start, end, 0, found)
        return found

    def _halve(
        self, span: int, start: float, end: float, depth: int, found: list[tuple[complex, float]]
    ) -> None:
        middle = (start + end) / 2
        (a, before), (c, after) = found[-1], self._sample(span, end)
        between = self._sample(span, middle)[1]
        bend = abs(turn(before, between)) + abs(turn(between, after))
        is_fine = bend <= CURVE_RADIANS and abs(c - a) * bend / 8 <= CURVE_METRES
        if depth == CURVE_HALVINGS or (depth and is_fine):
            found.append((c, after))
        else:
            self._halve(span, start, middle, depth + 1, found)
            self._halve(span, middle, end, depth + 1, found)

    def _sample(self, span: int, at: float) -> tuple[complex, float]:
        start, end = self.knots[span : span + 2]
        spot, along = self._evaluate(span, at)
        if abs(along) < 1e-9:  # as where a control point lies on an end
            along = self._evaluate(span, at + 1e-4 * (start + end - 2 * at))[1]
        return spot, cmath.phase(along)

    def _evaluate(self, span: int, at: float) -> tuple[complex, complex]:
        """De Boor's algorithm. The last two points that it blends lie along the tangent."""
        degree, knots = self.degree, self.knots
        row = [(complex(x, y) * w, w) for x, y, w in self.points[span - degree : span + 1]]
        while len(row) > 1:
            along = row[-1][0] / row[-1][1] - row[0][0] / row[0][1]
            spans = zip(knots[span + 2 - len(row) : span + 1], knots[span + 1 :], strict=False)
            shares = [(at - low) / (high - low) for low, high in spans]
            row = [
                (a + share * (b - a), v + share * (w - v))
                for share, ((a, v), (b, w)) in zip(shares, pairwise(row), strict=True)
            ]
        return row[0][0] / row[0][1], along


class Way(Struct, frozen=True, omit_defaults=True):
    """How a vehicle drives a lane.

    Its heading is the direction of travel plus `orientation`, so that pi is backwards; or, if
    `fixed`, just `orientation`.
    """

    curve: Curve | None = None
    orientation: float = 0.0
    fixed: bool = False
    speed_limit: float | None = None  # for this type, in place of the lane's own
    loaded: bool | None = None  # only with a load, only without one, or either
    rotation_allowed: bool | None = None  # along the lane, where the map says
    envelope: tuple[tuple[float, float], ...] = ()  # floor to reserve besides the footprint's


class Stand(Struct, frozen=True, omit_defaults=True):
    """How a vehicle uses a node."""

    heading: float | None = None  # that it must have for a stop there
    turns: bool = True  # whether it may turn on the spot
    # The stops that it may make, with their parameters. None: those that any vehicle may.
    actions: dict[str, dict[str, Any]] | None = None
    envelope: tuple[tuple[float, float], ...] = ()  # floor to reserve besides the footprint's


PLAIN_WAY, PLAIN_STAND = Way(), Stand()


class Rules(Struct, frozen=True, omit_defaults=True):
    """For one type, or for robots with none. Lanes and nodes are numbers."""

    vehicle: str | None = None
    closed: tuple[int, ...] = ()
    ways: tuple[tuple[int, Way], ...] = ()
    stands: tuple[tuple[int, Stand], ...] = ()


class Pose(NamedTuple):
    spot: complex
    heading: float


class Path:
    """The poses that a vehicle goes through on a lane. A place on it is in metres from the tail."""

    def __init__(self, tail: complex, head: complex, way: Way = PLAIN_WAY) -> None:
        samples = [(tail, cmath.phase(head - tail)), (head, cmath.phase(head - tail))]
        if way.curve:
            (_, first), *inner, (_, last) = way.curve.samples()
            samples = [(tail, first), *inner, (head, last)]
        self.poses = [
            Pose(spot, math.remainder(way.orientation + (0 if way.fixed else along), math.tau))
            for spot, along in samples
        ]
        self.directions = samples[0][1], samples[-1][1]  # of travel, at its ends
        self.metres = [0.0, *accumulate(abs(b - a) for (a, _), (b, _) in pairwise(samples))]
        self.length = self.metres[-1]
        self.is_backward = abs(turn(self.directions[0], self.poses[0].heading)) > math.pi / 2 + 0.01

    @property
    def has_corner(self) -> bool:
        """A vehicle must turn on the spot somewhere along it."""
        return any(abs(turn(a.heading, b.heading)) > SHARP_BEND for a, b in pairwise(self.poses))

    def seen_from(self, origin: complex) -> "Path":
        path = copy.copy(self)
        path.poses = [Pose(spot - origin, heading) for spot, heading in self.poses]
        return path

    def pose(self, metres: float) -> Pose:
        k = min(max(bisect_left(self.metres, metres), 1), len(self.poses) - 1)
        (a, before), (b, after) = self.poses[k - 1 : k + 1]
        start, end = self.metres[k - 1 : k + 1]
        share = (metres - start) / (end - start) if end > start else 0.0
        return Pose(a + share * (b - a), before + share * turn(before, after))

    def nearest(self, spot: complex) -> tuple[float, float]:
        """The place on it that is nearest to a spot, and how near that is."""
        least, place = math.inf, 0.0
        for start, ((a, _), (b, _)) in zip(self.metres, pairwise(self.poses), strict=False):
            share = min(max(((spot - a) / (b - a)).real, 0.0), 1.0) if b != a else 0.0
            if (gap := abs(a + share * (b - a) - spot)) < least:
                least, place = gap, start + share * abs(b - a)
        return place, least


def turn(start: float, end: float) -> float:
    """From one heading to another by the shorter way; anticlockwise is positive."""
    return math.remainder(end - start, math.tau)
