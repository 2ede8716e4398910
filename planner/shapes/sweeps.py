"""The floor that a footprint covers as it stands, turns or drives a lane.

A sweep is drawn round the node at which it begins, so that all places that look alike share one.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from msgs.ways import Path, Pose, turn
from planner.arrays import Floats
from planner.shapes.profiles import Profile

Shapes = NDArray[Any]

ANGLE_STEP = math.radians(3)  # between two outlines of a sweep
# What is lost by drawing arcs as straight lines and by dropping corners: in metres, and for each
# metre that the footprint reaches.
SIMPLER, SLACK, SLACK_A_METRE = 0.001, 0.003, 0.001
# A lane's floor is freed in steps of this many metres, or this share of the way so far if more.
FREEING_METRES, FREEING_SHARE = 0.1, 0.05


class Sweep(NamedTuple):
    """It covers all that lies within `rounding` of a shape.

    shapes[k] is what is left once the share shares[k] of the way is done.
    """

    shapes: Shapes
    shares: Floats
    rounding: float


def turning(
    profile: Profile, heading: float, angle: float, envelope: Sequence[complex] = ()
) -> Sweep:
    """On the spot, anticlockwise from a heading. With no angle, it stands."""
    shape = _swept(
        profile, [Pose(0, heading), Pose(0, heading + angle / 2), Pose(0, heading + angle)]
    )
    if angle > math.tau - ANGLE_STEP:
        shape = shapely.convex_hull(shape)
    return _sweep(profile, [shape], [0.0], envelope, is_exact=profile.is_round)


def driving(profile: Profile, paths: Sequence[Path], envelope: Sequence[complex] = ()) -> Sweep:
    """Along any one of the paths, which start at the origin."""
    shares = _freeing_shares(paths[0].length)
    left = [_remainders(profile, path, shares) for path in paths]
    shapes = left[0] if len(left) == 1 else shapely.union_all(left, axis=0)
    is_straight = all(len(path.poses) == 2 for path in paths)
    return _sweep(profile, shapes, shares, envelope, is_exact=is_straight)


class Patch(NamedTuple):
    """The floor that a robot takes on a straight way off the roadmap, at one heading or at any."""

    profile: Profile
    start: complex
    end: complex
    heading: float | None = None
    level: int | None = None  # None: it may be on any
    margin: float = 0.0

    def sweep(self) -> Sweep:
        """Drawn round the origin of the map."""
        profile, ends = self.profile, np.array([self.start, self.end])
        if self.heading is None:
            outlines, rounding = as_pairs(ends[:, None]), max(map(abs, profile.corners))
        else:
            outlines, rounding = _outlines(profile, ends, np.full(2, self.heading)), 0.0
        shapes = _hulls(outlines[:1], outlines[1:])
        return Sweep(shapes, np.zeros(1), rounding + profile.rounding + self.margin)


def moved(shapes: Shapes, offsets: NDArray[np.complex128]) -> Shapes:
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    return np.asarray(shapely.set_coordinates(shapes.copy(), points + as_pairs(offsets)[owner]))


def as_pairs(points: NDArray[np.complex128]) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def _sweep(
    profile: Profile, shapes: Any, shares: Any, envelope: Sequence[complex], *, is_exact: bool
) -> Sweep:
    shapes, rounding = np.array(shapes, object), profile.rounding
    if not is_exact:
        shapes = shapely.simplify(shapes, SIMPLER)
        rounding += SLACK + SLACK_A_METRE * max(map(abs, profile.corners))
    if envelope:
        polygon = shapely.make_valid(shapely.Polygon(as_pairs(np.array(envelope))))
        shapes = shapely.union(shapes, polygon)
    return Sweep(shapes, np.array(shares), rounding)


def _freeing_shares(length: float) -> Floats:
    marks = [0.0]
    while (mark := marks[-1] + max(FREEING_METRES, FREEING_SHARE * marks[-1])) < length - 1e-6:
        marks.append(mark)
    return np.append(np.array(marks) / (length or 1), 1.0)


def _remainders(profile: Profile, path: Path, shares: Floats) -> Shapes:
    places = shares * path.length
    if len(path.poses) == 2:
        (start, heading), (end, _) = path.poses
        outlines = _outlines(profile, start + shares * (end - start), np.full(len(shares), heading))
        return _hulls(outlines, np.broadcast_to(outlines[-1], outlines.shape))
    left = [_swept(profile, [path.poses[-1]] * 2)]
    for start, end in reversed([*pairwise(places.tolist())]):
        between = (p for p, at in zip(path.poses, path.metres, strict=True) if start <= at <= end)
        piece = _swept(profile, [path.pose(start), *between, path.pose(end)])
        left.append(shapely.union(piece, left[-1]))
    return np.array(left[::-1], object)


def _swept(profile: Profile, poses: Sequence[Pose]) -> shapely.Geometry:
    """From each pose to the next, the heading changes by half a turn at most."""
    spots, headings = [poses[0].spot], [poses[0].heading]
    for (start, before), (end, after) in pairwise(poses):
        angle = after - before if abs(after - before) <= math.pi + 1e-9 else turn(before, after)
        count = 1 if profile.is_round else max(math.ceil(abs(angle) / ANGLE_STEP), 1)
        spots += (start + (end - start) * k / count for k in range(1, count + 1))
        headings += (before + angle * k / count for k in range(1, count + 1))
    outlines = _outlines(profile, np.array(spots, complex), np.array(headings))
    return shapely.union_all(_hulls(outlines[:-1], outlines[1:]))


def _outlines(profile: Profile, spots: NDArray[Any], headings: Floats) -> Floats:
    return as_pairs(spots[:, None] + np.exp(1j * headings)[:, None] * np.array(profile.corners))


def _hulls(outlines: Floats, others: Floats) -> Shapes:
    return np.asarray(shapely.convex_hull(shapely.linestrings(np.hstack([outlines, others]))))
