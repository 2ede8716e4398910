"""The gap between two vehicles' true outlines. Nothing here is shared with the planner."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

from msgs.ways import Pose
from sim.world.collisions import Segment, gap_between

# A polygon is drawn in by this many metres, since curves are driven in straight pieces.
FORGIVEN = 0.002
# A gap between bounding boxes of this many metres is not worth measuring more closely.
AMPLE = 0.05


class Outline:
    """A polygon, which need not be convex, or with no corners a disc."""

    def __init__(self, corners: Sequence[complex], radius: float = 0.0) -> None:
        self._corners = _drawn_in(corners) if corners else [0j]
        self._rounding = 0.0 if corners else radius
        self._box = _box(self._corners)
        self.lever = max(map(abs, self._corners))  # how far a radian's turn moves a corner

    def gap(self, pose: Pose, other: "Outline", other_pose: Pose) -> float:
        """No more than the metres between the two, and 0 or less just if they overlap."""
        rounding = self._rounding + other._rounding
        theirs = other._seen_from(pose, other_pose)
        if (gap := _gap_of_boxes(self._box, _box(theirs)) - rounding) > AMPLE:
            return gap
        own = self._seen_from(other_pose, pose)
        if (gap := _gap_of_boxes(other._box, _box(own)) - rounding) > AMPLE:
            return gap
        if _holds(self._corners, theirs[0]) or _holds(other._corners, own[0]):
            return 0.0
        sides = _sides(theirs)
        return min(gap_between(a, b) for a in _sides(self._corners) for b in sides) - rounding

    def _seen_from(self, viewer: Pose, pose: Pose) -> list[complex]:
        origin = (pose.spot - viewer.spot) * cmath.rect(1, -viewer.heading)
        facing = cmath.rect(1, pose.heading - viewer.heading)
        return [origin + facing * corner for corner in self._corners]


def _sides(corners: Sequence[complex]) -> list[Segment]:
    return list(pairwise([*corners, corners[0]]))


def _box(corners: Sequence[complex]) -> Segment:
    x, y = [corner.real for corner in corners], [corner.imag for corner in corners]
    return complex(min(x), min(y)), complex(max(x), max(y))


def _gap_of_boxes(one: Segment, other: Segment) -> float:
    before, after = one[0] - other[1], other[0] - one[1]
    return max(before.real, before.imag, after.real, after.imag)


def _holds(corners: Sequence[complex], point: complex) -> bool:
    """Seen from inside, the sides go all the way round."""
    angles = (cmath.phase((b - point) * (a - point).conjugate()) for a, b in _sides(corners))
    return abs(sum(angles)) > math.pi


def _drawn_in(corners: Sequence[complex]) -> list[complex]:
    sides = _sides(corners)
    inward = 1j if sum((a.conjugate() * b).imag for a, b in sides) > 0 else -1j
    normals = [inward * (b - a) / abs(b - a) for a, b in sides]
    bisectors = (before + after for before, after in pairwise([normals[-1], *normals]))
    return [
        corner + 2 * FORGIVEN * bisector / max(abs(bisector) ** 2, 0.1)
        for corner, bisector in zip(corners, bisectors, strict=True)
    ]
