"""Check a map's curves and envelopes, and keep them as plain lists and tables.

A curve is a NURBS, {"degree": 2, "knots": [...], "points": [[x, y, weight], ...]}. It may also be
given as the two inner control points of a cubic Bézier curve, "x1 y1 x2 y2".
"""

import math
import re
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from msgspec.structs import asdict

from msgs.errors import InputError
from msgs.ways import Curve
from planner.maps.values import Projection, Spot, listing, number, point, shown, whole

MAX_DEGREE = 20
MAX_POINTS = 500  # of one curve or envelope
MAX_WEIGHT = 1e6
MAX_MISS = 0.05  # metres between the end of a curve and its node

Nurbs = dict[str, Any]


def as_curve(curve: Nurbs) -> Curve:
    return Curve(curve["degree"], tuple(curve["knots"]), tuple(map(tuple, curve["points"])))


def beziers(spots: list[Spot], degree: int) -> Nurbs:
    """Bézier curves end to end, each of which starts on the last point of the one before."""
    count = (len(spots) - 1) // degree
    knots = [0, *(k / count for k in range(count + 1) for _ in range(degree)), 1]
    return {"degree": degree, "knots": knots, "points": [[x, y, 1.0] for x, y in spots]}


def read_curve(given: Any) -> Nurbs | list[Spot]:
    """A NURBS that can be followed, or the inner control points of a Bézier curve."""
    if isinstance(given, Curve | dict):
        return _nurbs(given if isinstance(given, dict) else asdict(given))
    parts = re.findall(r"[^\s,;()\[\]]+", given) if isinstance(given, str) else given
    match parts.tolist() if isinstance(parts, np.ndarray) else parts:
        case [x1, y1, x2, y2] | [[x1, y1], [x2, y2]]:
            return [point(spot, "a control point of curve") for spot in ((x1, y1), (x2, y2))]
    raise InputError(f'curve must be two control points, "x1 y1 x2 y2", not {shown(given)}')


def reversed_curve(given: Any) -> Nurbs | list[Spot]:
    curve = read_curve(given)
    return curve[::-1] if isinstance(curve, list) else _nurbs(asdict(as_curve(curve).reversed()))


def runs_back(given: Any, tail: Spot, head: Spot, project: Projection) -> bool:
    """Whether a curve fits better from head to tail."""
    curve = read_curve(given)
    points = curve["points"] if isinstance(curve, dict) else curve
    first, last = project(points[0][:2]), project(points[-1][:2])
    return math.dist(first, head) + math.dist(last, tail) < (
        math.dist(first, tail) + math.dist(last, head)
    )


def fitted_curve(given: Any, tail: Spot, head: Spot, project: Projection) -> Nurbs | None:
    """The NURBS from tail to head, or None for one that is only the line between them."""
    curve = read_curve(given)
    if isinstance(curve, list):
        curve = _nurbs(beziers([tail, *map(project, curve), head], 3))
    else:
        curve["points"] = [[*project((x, y)), weight] for x, y, weight in curve["points"]]
    *ends, _ = _measured(as_curve(curve))
    for verb, end, node in zip(("starts", "ends"), ends, (tail, head), strict=True):
        if (miss := abs(end - complex(*node))) > MAX_MISS:
            raise InputError(
                f"its curve {verb} at ({end.real:g}, {end.imag:g}), and so misses its node at "
                f"({node[0]:g}, {node[1]:g}) by {miss:.2f} m; the limit is {MAX_MISS:g} m"
            )
    spots = [spot for spot, _ in groupby(tuple(each[:2]) for each in curve["points"])]
    if len(spots) <= 2:
        return None
    if curve["degree"] == 1 and len(spots) < len(curve["points"]):
        return _nurbs(beziers(spots, 1))  # a piece of no length would have no direction
    return curve


def curve_length(curve: Nurbs) -> float:
    return _measured(as_curve(curve))[2]


def checked_envelope(given: Any, project: Projection) -> list[list[float]]:
    """The corners of a polygon. The first may stand again at the end."""
    import shapely  # few maps need it

    spots = [project(point(each, "a corner of envelope")) for each in _few(given, "envelope")]
    corners = [list(spot) for spot, after in pairwise([*spots, *spots[:1]]) if spot != after]
    if len(corners) < 3:
        raise InputError(f"envelope needs at least 3 corners, not {len(corners)}")
    if not shapely.Polygon(corners).is_valid:
        raise InputError("envelope crosses itself, or has no area")
    return corners


@lru_cache(maxsize=4096)
def _measured(curve: Curve) -> tuple[complex, complex, float]:
    """Where it starts and ends, and its length."""
    spots = [spot for spot, _ in curve.samples()]
    return spots[0], spots[-1], sum(abs(b - a) for a, b in pairwise(spots))


def _few(given: Any, what: str, most: int = MAX_POINTS) -> list[Any]:
    entries = listing(list(given) if isinstance(given, tuple) else given, what)
    if len(entries) > most:
        raise InputError(f"{what} has {len(entries):,} entries; the limit is {most:,}")
    return entries


def _nurbs(given: Nurbs) -> Nurbs:
    degree = whole(given.get("degree", 1), "the degree of its curve")
    if not 1 <= degree <= MAX_DEGREE:
        raise InputError(f"the degree of its curve is {degree}; it must be 1 to {MAX_DEGREE}")
    points = [_weighted(each) for each in _few(given.get("points"), "its curve's list of points")]
    if len(points) <= degree:
        raise InputError(
            f"a curve of degree {degree} needs {degree + 1} control points, not {len(points)}"
        )
    knots = _few(given.get("knots"), "its curve's list of knots", MAX_POINTS + MAX_DEGREE + 1)
    if len(knots) != (needed := len(points) + degree + 1):
        raise InputError(f"its curve's degree and points need {needed} knots, not {len(knots)}")
    return {"degree": degree, "knots": _knots(knots, degree), "points": points}


def _weighted(given: Any) -> list[float]:
    x, y = point(given, "a control point of its curve")
    weight = number([*given, 1][2], "a control point's weight")
    if not 1 / MAX_WEIGHT <= weight <= MAX_WEIGHT:
        limits = f"{1 / MAX_WEIGHT:g} to {MAX_WEIGHT:g}"
        raise InputError(f"a control point's weight is {weight:g}; it must be {limits}")
    return [x, y, weight]


def _knots(given: list[Any], degree: int) -> list[float]:
    """From 0 to 1, as VDA 5050 wants them."""
    knots = [number(knot, "a knot of its curve") for knot in given]
    if knots == sorted(knots) and (span := knots[-1] - knots[0]):
        knots = [round((knot - knots[0]) / span, 12) for knot in knots]
    start, end = knots[degree], knots[-degree - 1]
    if knots != sorted(knots) or start == end:
        raise InputError(f"the knots of its curve must rise, but are {shown(given)}")
    if any(start < knot < end and len([*run]) > degree for knot, run in groupby(knots)):
        raise InputError("its curve has a gap: an inner knot stands more often than the degree")
    return knots
