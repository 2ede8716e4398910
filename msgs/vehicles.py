"""A type of vehicle: its shape, and how it moves."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from numbers import Real

from msgspec import Struct
from msgspec.structs import force_setattr

from msgs.battery import Battery
from msgs.errors import InputError
from msgs.motion import Motion

USUAL_RADIUS = 0.3
MAX_CORNERS = 64
MAX_SIZE = 100.0  # metres
MAX_RATE = 1e9

Corners = Sequence[tuple[float, float]]


class Vehicle(Struct, frozen=True, omit_defaults=True):
    """In metres, seconds and radians.

    Its shape is a `footprint`, a `radius`, or a `length` and a `width` round its origin. The
    origin follows the lanes, and the x axis points forwards. `margin` is kept clear all round.
    `handling` is the time that a stop is first taken to last.
    """

    name: str
    footprint: Corners | None = None
    radius: float | None = None
    length: float | None = None
    width: float | None = None
    margin: float = 0.0
    speed: float = 1.0
    reverse_speed: float | None = None
    loaded_speed: float | None = None
    acceleration: float | None = None
    turn_rate: float | None = None
    turns_on_spot: bool = True
    handling: float | None = None
    battery: Battery | None = None

    def __post_init__(self) -> None:
        try:
            self._check_numbers()
            if self.footprint is not None:
                force_setattr(self, "footprint", checked_footprint(self.footprint))
        except InputError as error:
            raise InputError(f"the vehicle type {self.name!r}: {error}") from None

    @property
    def corners(self) -> list[complex]:
        """Of its outline. A disc has one, at its origin."""
        if self.length and self.width:
            x, y = self.length / 2, self.width / 2
            return [complex(x, y), complex(-x, y), complex(-x, -y), complex(x, -y)]
        return [complex(*corner) for corner in self.footprint or [(0.0, 0.0)]]

    @property
    def rounding(self) -> float:
        """How far it reaches beyond its corners, without the margin: a disc's radius."""
        if self.footprint or self.length:
            return 0.0
        return USUAL_RADIUS if self.radius is None else self.radius

    @property
    def reach(self) -> float:
        """The radius of the disc round its origin that covers it, without the margin."""
        return max(map(abs, self.corners)) + self.rounding

    def motion(self, *, loaded: bool = False) -> Motion:
        motion = Motion.usual(self.speed, self.acceleration, self.turn_rate)
        return motion._replace(speed=self.loaded_speed) if loaded and self.loaded_speed else motion

    def _check_numbers(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.turns_on_spot, bool):
            raise InputError("its name must be text, and turns_on_spot true or false")
        rates = "speed", "reverse_speed", "loaded_speed", "acceleration", "turn_rate"
        for key in ("radius", "length", "width", "margin", "handling", *rates):
            value, may_be_zero = getattr(self, key), key in ("radius", "margin", "handling")
            most = MAX_RATE if key in (*rates, "handling") else MAX_SIZE
            if value is None and key not in ("speed", "margin"):
                continue
            number = float(value) if isinstance(value, Real) else math.nan
            if not (0 <= number <= most and (number or may_be_zero)):
                least = "from 0" if may_be_zero else "above 0, and"
                raise InputError(f"{key} must be a number {least} up to {most:g}, not {value!r}")
            force_setattr(self, key, number)
        shapes = self.footprint, self.radius, self.length or self.width
        if sum(shape is not None for shape in shapes) > 1 or bool(self.length) != bool(self.width):
            raise InputError("give a footprint, or a radius, or both length and width")


def checked_footprint(given: Corners) -> Corners:
    """The corners of a polygon, in either sense. The first may stand again at the end."""
    try:
        points = [complex(x + 0.0, y + 0.0) for x, y in given]
    except (TypeError, ValueError, OverflowError):
        raise InputError("footprint must be a list of corners, each [x, y]") from None
    corners = [point for point, after in pairwise([*points, *points[:1]]) if point != after]
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(f"footprint needs 3 to {MAX_CORNERS} corners, not {len(corners)}")
    if not all(abs(part) <= MAX_SIZE for c in corners for part in (c.real, c.imag)):
        raise InputError(f"footprint must lie within {MAX_SIZE:g} m of the vehicle's origin")
    sides = list(pairwise([*corners, corners[0]]))
    for (j, one), (k, other) in combinations(enumerate(sides, 1), 2):
        if 1 < k - j < len(sides) - 1 and _meet(one, other):
            raise InputError(f"footprint crosses itself: the sides after corners {j} and {k} meet")
    if math.isclose(sum((a.conjugate() * b).imag for a, b in sides), 0, abs_tol=1e-9):
        raise InputError("footprint has no area")
    return tuple((corner.real, corner.imag) for corner in corners)


def _meet(one: tuple[complex, complex], other: tuple[complex, complex]) -> bool:
    for (start, end), ends in ((one, other), (other, one)):
        a, b = ((point - start) / (end - start) for point in ends)
        is_beside = a.imag * b.imag > 0
        if is_beside or max(a.real, b.real) < 0 or min(a.real, b.real) > 1:
            return False
    return True
