"""Collisions between the robots' true outlines, under the wall clock."""

from collections.abc import Collection, Iterator

from msgs.ways import Pose, turn
from sim.world.building import Building
from sim.world.chassis import ROUNDING, Chassis
from sim.world.collisions import gap_between

# The pairs that could touch within this many ticks are listed, and only those are looked at.
TICKS_A_LIST = 5
# Within a tick, outlines are looked at before they can meet, but at most once in so many metres.
FINEST_LOOK = 0.01

Pair = tuple[Chassis, Chassis]


class Contacts:
    """Two robots collide when they begin to overlap, also in the middle of a tick."""

    def __init__(
        self, robots: Collection[Chassis], seconds_a_tick: float, building: Building
    ) -> None:
        self._robots, self._building = robots, building
        # Two robots come no closer than this in a tick.
        self._closing = 2 * seconds_a_tick * max(robot.motion.speed for robot in robots)
        self._near: list[tuple[Chassis, Chassis, float]] = []
        self._ticks = 0
        self._touching: set[Pair] = set()

    def count_new(self) -> int:
        """Call after each tick."""
        if self._ticks % TICKS_A_LIST == 0:
            self._near = list(self._near_pairs())
        self._ticks += 1
        before = self._touching
        self._touching = {
            (one, other)
            for one, other, close in self._near
            if abs(one.spot - other.spot) < close
            and _touched(one, other)
            and self._building.share_a_level(one, other)
        }
        return len(self._touching - before)

    def _near_pairs(self) -> Iterator[tuple[Chassis, Chassis, float]]:
        """Each with the distance beyond which the two cannot have touched in a tick."""
        reach = 2 * max(robot.radius for robot in self._robots) + TICKS_A_LIST * self._closing
        squares: dict[tuple[float, float], list[Chassis]] = {}
        for robot in self._robots:
            spot = robot.spot
            # Squares of twice the reach: all who are near lie in the four round the nearest corner.
            x, y = spot.real / (2 * reach), spot.imag / (2 * reach)
            left, low = (x - 0.5) // 1, (y - 0.5) // 1
            for square in ((left, low), (left + 1, low), (left, low + 1), (left + 1, low + 1)):
                for other in squares.get(square, ()):
                    if abs(other.spot - spot) < reach:
                        yield other, robot, other.radius + robot.radius + self._closing
            squares.setdefault((x // 1, y // 1), []).append(robot)


def _touched(one: Chassis, other: Chassis) -> bool:
    reach = max(one.radius + other.radius - ROUNDING, ROUNDING)
    before, after = one.came_from - other.came_from, one.spot - other.spot
    if abs(after) - abs(after - before) >= reach or gap_between((before, after), (0, 0)) >= reach:
        return False
    return (one.is_disc and other.is_disc) or _outlines_met(one, other, abs(after - before))


def _outlines_met(one: Chassis, other: Chassis, closing: float) -> bool:
    """Goes back through the tick. `closing` is how far the one's origin moved from the other's."""
    closing += sum(r.outline.lever * abs(turn(r.faced, r.heading)) for r in (one, other))
    back = 0.0
    while back < 1:
        gap = one.outline.gap(_earlier(one, back), other.outline, _earlier(other, back))
        if gap <= 0 or not closing:
            return gap <= 0
        back += max(gap, FINEST_LOOK) / closing
    return False


def _earlier(robot: Chassis, share: float) -> Pose:
    """Its pose, this share of a tick ago."""
    spot = robot.spot + share * (robot.came_from - robot.spot)
    return Pose(spot, robot.heading + share * turn(robot.heading, robot.faced))
