"""Holding points: nodes along the map's own lanes, so that robots can follow each other there."""

import cmath
import math
from collections.abc import Hashable
from itertools import pairwise
from statistics import fmean
from typing import Any

import networkx as nx
import numpy as np
import scipy

from msgs.errors import InputError
from msgs.motion import SHARP_BEND
from planner.maps.resources import KINDS
from planner.maps.rules.outlines import Nurbs
from planner.maps.values import MAX_NODES
from planner.maps.warehouse import Warehouse

SPARE = 0.1  # metres between a robot on a holding point and one that passes the junction
APART = 2.5  # diameters from one point to the next: nearer ones gain nothing, and cost time to plan
MOST_ON_A_LANE = 100
CURVE_SAMPLES = 400

Attributes = dict[str, Any]


def with_holding_points(drawn: Warehouse, radius: float) -> Warehouse:
    """For robots that reach `radius` metres. The map's own nodes keep their numbers."""
    graph: nx.DiGraph[Any] = nx.DiGraph(**drawn.graph.graph)
    graph.add_nodes_from(drawn.graph.nodes(data=True))
    taken, points = {*drawn.names, *map(str, drawn.nodes)}, dict[Hashable, list[Hashable]]()
    for tail, head, data in drawn.graph.edges(data=True):
        course = _Course(drawn, tail, head)
        back = points.get((head, tail))
        marks = (
            _marks(drawn, tail, head, course.length, radius)
            if _may_split(drawn, tail, head)
            else []
        )
        spots = [course.spot(mark) for mark in marks]
        is_shared = (
            back
            and len(back) == len(spots)
            and all(
                math.dist(spot, graph.nodes[node]["pos"]) < 1e-3
                for spot, node in zip(spots, back[::-1], strict=True)
            )
        )
        own = back[::-1] if back and is_shared else []
        for count, spot in enumerate(spots[len(own) :], 1):
            name = "~".join([*(drawn.names[drawn.index[end]] for end in (tail, head)), str(count)])
            while name in taken:
                name += "~"
            taken.add(name)
            level = {"map_id": level} if (level := graph.nodes[tail].get("map_id")) else {}
            rule = {} if _may_turn(drawn, tail, head) else {"no_turn": True}
            graph.add_node(name, pos=spot, holding_point=True, **rule, **level)
            own.append(name)
        points[tail, head] = own
        for ends, (start, end) in zip(
            pairwise([tail, *own, head]), pairwise([0, *marks, course.length]), strict=True
        ):
            graph.add_edge(*ends, **course.piece(start, end) if own else data)
        if len(graph) > MAX_NODES:
            raise InputError(f"{drawn.name}: with holding points it has over {MAX_NODES:,} nodes")
    return drawn.with_graph(graph)


def _may_split(drawn: Warehouse, tail: Hashable, head: Hashable) -> bool:
    """Not where robots are let through one at a time, or where the types' curves differ."""
    lane, ends = drawn.graph.edges[tail, head], [drawn.graph.nodes[end] for end in (tail, head)]
    is_shared = any(kind in data for kind in KINDS for data in (lane, *ends))
    has_own_curves = any("curve" in use for use in lane.get("by_vehicle", {}).values())
    return not (is_shared or has_own_curves or ends[0].get("map_id") != ends[1].get("map_id"))


def _may_turn(drawn: Warehouse, tail: Hashable, head: Hashable) -> bool:
    """The map lets every type turn on the lane, and at both of its ends."""
    graph = drawn.graph
    back = graph.get_edge_data(head, tail) or {}
    parts = graph.edges[tail, head], back, graph.nodes[tail], graph.nodes[head]
    uses = (use for part in parts for use in (part, *part.get("by_vehicle", {}).values()))
    return not any(False in (use.get("turns"), use.get("rotation_allowed")) for use in uses)


def _marks(
    drawn: Warehouse, tail: Hashable, head: Hashable, length: float, radius: float
) -> list[float]:
    """Metres along a lane: just clear of a junction or a corner, halfway to that, just off a
    station, and evenly in between.

    A robot turns when it is released. By a station it so turns while others still pass the lane.
    The halfway point lets it set out while the robot in front is still leaving the junction.
    """
    apart, hop = max(2 * radius * APART, length / MOST_ON_A_LANE, 0.1), max(radius, SPARE)
    clear = [_clear_of(drawn, *ends, 2 * radius + SPARE) for ends in ((tail, head), (head, tail))]
    off = [hop if drawn.graph.nodes[end].get("role") else math.inf for end in (tail, head)]
    marks = [0.0, length]
    for from_tail, from_head in (clear, off, [metres / 2 for metres in clear]):
        new = [mark for mark in (from_tail, length - from_head) if 0 < mark < length]
        if len(new) == 2 and new[1] - new[0] < hop:
            new = [fmean(new)] if new[1] >= new[0] else []
        marks = sorted(marks + [m for m in new if min(abs(m - o) for o in marks) > 0.9 * hop])
    spread = (np.linspace(a, b, max(int((b - a) / apart), 1) + 1)[1:] for a, b in pairwise(marks))
    return list(np.concatenate([*spread])[:-1].tolist())


def _clear_of(drawn: Warehouse, node: Hashable, toward: Hashable, gap: float) -> float:
    """The metres from a junction or a corner at which a robot is a gap from its other lanes."""
    graph = drawn.graph
    others = set(nx.all_neighbors(graph, node)) - {toward}
    if not others:
        return math.inf
    here, along, *forks = (complex(*graph.nodes[each]["pos"]) for each in (node, toward, *others))
    angle = min(abs(cmath.phase((fork - here) * (along - here).conjugate())) for fork in forks)
    if len(forks) == 1 and math.pi - angle < SHARP_BEND:
        return math.inf
    return gap / math.sin(min(max(angle, 0.1), math.pi / 2))


class _Course:
    """A lane, to be cut at places that are given in metres along it."""

    def __init__(self, drawn: Warehouse, tail: Hashable, head: Hashable) -> None:
        self._lane = lane = drawn.graph.edges[tail, head]
        ends = [[*drawn.graph.nodes[end]["pos"], 1.0] for end in (tail, head)]
        curve = lane.get("curve") or {"degree": 1, "knots": [0, 0, 1, 1], "points": ends}
        points, degree = np.array(curve["points"], float), curve["degree"]
        points[:, :2] *= points[:, 2:]
        self._spline = scipy.interpolate.BSpline(curve["knots"], points, degree)
        span = curve["knots"][degree], curve["knots"][len(points)]
        self._at = np.linspace(*span, CURVE_SAMPLES if lane.get("curve") else 2)
        spots = self._spline(self._at)
        steps = np.linalg.norm(np.diff(spots[:, :2] / spots[:, 2:], axis=0), axis=1)
        self._metres = np.append(0, steps.cumsum())
        self.length = float(self._metres[-1])

    def spot(self, metres: float) -> tuple[float, float]:
        x, y, weight = self._spline(np.interp(metres, self._metres, self._at)).tolist()
        return x / weight, y / weight

    def piece(self, start: float, end: float) -> Attributes:
        piece = dict(self._lane)
        if "length" in piece:
            piece["length"] *= (end - start) / self.length
        if piece.get("curve"):
            piece["curve"] = self._curve(*np.interp([start, end], self._metres, self._at).tolist())
        return piece

    def _curve(self, start: float, end: float) -> Nurbs:
        """With each end's knot repeated, a control point lies on the curve there."""
        spline, degree = self._spline, self._spline.k
        for knot in (start, end):
            if (lacking := degree - np.count_nonzero(spline.t == knot)) > 0:
                spline = spline.insert_knot(knot, lacking)
        inner = spline.t[(spline.t > start) & (spline.t < end)].tolist()
        first = np.searchsorted(spline.t, start, "right") - degree - 1
        points = spline.c[first : first + len(inner) + degree + 1].copy()
        points[:, :2] /= points[:, 2:]
        knots = [start] * (degree + 1) + inner + [end] * (degree + 1)
        return {"degree": degree, "knots": knots, "points": points.tolist()}
