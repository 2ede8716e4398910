"""Check a graph's edges, and make one lane of them for each ordered pair of nodes."""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx

from msgs.errors import InputError
from msgs.ways import OTHER_TYPE
from planner.maps.resources import KINDS, names_in
from planner.maps.rules.outlines import Nurbs, fitted_curve, reversed_curve, runs_back
from planner.maps.rules.uses import (
    LANE_USE,
    Attributes,
    check_lane_uses,
    merged_uses,
    type_names,
    way_back,
)
from planner.maps.values import Projection, counted, number, positive, shown, some


def add_lanes(
    result: "nx.DiGraph[Any]", graph: "nx.Graph[Any]", project: Projection, *, is_placed: bool
) -> list[str]:
    """`result` has the nodes, in metres. `is_placed` is false if their positions were made up."""
    lanes: dict[tuple[Hashable, Hashable], Attributes] = {}
    loops, parallel, lost = [], [], []
    is_directed, spots = graph.is_directed(), dict(result.nodes(data="pos"))

    def place(curve: Any) -> Nurbs | None:
        if not is_placed:
            raise InputError("it has a curve, so its nodes need positions (`pos`)")
        # networkx does not keep the order in which an undirected edge's ends were given.
        if not is_directed and runs_back(curve, spots[tail], spots[head], project):
            curve = reversed_curve(curve)
        return fitted_curve(curve, spots[tail], spots[head], project)

    for tail, head, data in graph.edges(data=True):
        if tail == head:
            loops.append(shown(tail))
            continue
        try:
            lane = _checked_lane(data) if data else data
            check_lane_uses(lane, place, project)
        except InputError as error:
            raise InputError(f"the lane from {shown(tail)} to {shown(head)}: {error}") from None
        if (tail, head) in lanes:
            parallel.append(f"{shown(tail)} to {shown(head)}")
            lane, has_lost = _merged(lanes[tail, head], lane)
            lost += parallel[-1:] if has_lost else []
        lanes[tail, head] = lane
        if not is_directed:
            lanes[head, tail] = way_back(lane)
    result.add_edges_from((tail, head, lane) for (tail, head), lane in lanes.items())
    mended = (
        ("Left out {}", "self-loop", loops),
        ("Merged {}", "parallel lane", parallel),
        (
            "Left out a type's second curve or orientation on {}",
            "parallel lane",
            lost,
        ),
    )
    return [
        f"{what.format(counted(len(places), kind))}: {some(places)}."
        for what, kind, places in mended
        if places
    ]


def _checked_lane(data: Attributes) -> Attributes:
    lane = {key: value for key, value in data.items() if value is not None}
    if "length" in lane:
        lane["length"] = number(lane["length"], "length")
        if lane["length"] < 0:
            raise InputError(f"length must not be negative, but is {lane['length']:g}")
    if "speed_limit" in lane and lane["speed_limit"] != math.inf:
        lane["speed_limit"] = positive(lane["speed_limit"], "speed_limit")
    if "vehicles" in lane:
        lane["vehicles"] = tuple(type_names(lane["vehicles"]))
        if not lane["vehicles"] or OTHER_TYPE in lane["vehicles"]:
            del lane["vehicles"]
    return lane


def _merged(first: Attributes, second: Attributes) -> tuple[Attributes, bool]:
    """One lane for two: the first one's id, each type's own use, and the rest of both."""
    uses, has_lost = merged_uses(first, second)
    replaced = (*LANE_USE, "by_vehicle", "vehicles")
    lane = {key: value for key, value in (second | first).items() if key not in replaced} | uses
    for kind in KINDS:
        if kind in first and kind in second:
            lane[kind] = (*names_in(first, kind), *names_in(second, kind))
    if "vehicles" in first and "vehicles" in second:
        lane["vehicles"] = tuple(sorted({*first["vehicles"], *second["vehicles"]}))
    return lane, has_lost
