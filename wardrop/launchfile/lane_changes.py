"""Make a map's lanes one-way, close them, slow them or keep them for some types.

A change only takes away from what the map allows, so their order does not matter.
"""

import cmath
import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from msgs.errors import InputError, raise_all
from planner.maps.rules.outlines import as_curve
from planner.maps.rules.uses import Attributes
from planner.maps.values import shown, some, within
from planner.maps.warehouse import Changed, ChangedLane, Warehouse

EDGE = 0.01  # metres off a strip's ends, so that it leaves the cross aisles there alone
AGAINST = 0.75 * math.pi  # a lane that is turned further from a strip's direction runs against it

Ends = tuple[int, int]


class Change(NamedTuple):
    """Of the lanes on the shortest way along some nodes, or in a strip from each to the next."""

    place: str  # where the user gave it, for messages
    along: Sequence[int]
    width: float | None = None  # of the strip, in metres
    one_way: bool = False
    closed: bool = False
    speed_limit: float | None = None
    vehicles: Sequence[str] = ()


def with_changes(drawn: Warehouse, changes: Sequence[Change]) -> Warehouse:
    """Nodes keep their numbers. All changes that cannot be made are refused at once."""
    graph, gone, made = drawn.graph.copy(), set[Ends](), []
    opposed: dict[Ends, str] = {}
    mistakes: list[str] = []
    for change in changes:
        try:
            with within(change.place):
                lanes, against = _on_strip(drawn, change) if change.width else _way(drawn, change)
                if change.one_way and not change.width:
                    _check_direction(drawn, change, against, opposed)
                if change.vehicles and not change.width:
                    _check_types(drawn, graph, change, lanes)
        except InputError as error:
            mistakes.append(str(error))
            continue
        shut = set(lanes if change.closed else lanes & against if change.one_way else ())
        for ends in lanes - shut:
            if not _restrict(graph.edges[_keys(drawn, ends)], change):
                shut.add(ends)
        gone |= shut
        made.append(_described(drawn, change, lanes, against))
    raise_all(mistakes)
    graph.remove_edges_from(_keys(drawn, ends) for ends in _with_idle_lifts(drawn, gone))
    return drawn.with_lanes(graph, made)


def _way(drawn: Warehouse, change: Change) -> tuple[set[Ends], set[Ends]]:
    """Its lanes in both directions, and its steps taken backwards."""
    nodes = [change.along[0]]
    for start, end in _legs(drawn, change):
        nodes += _shortest(drawn, start, end)[1:]
    back = set(pairwise(reversed(nodes)))
    return {ends for ends in (*pairwise(nodes), *back) if drawn.lane(*ends) >= 0}, back


def _legs(drawn: Warehouse, change: Change) -> Iterator[Ends]:
    for start, end in pairwise(change.along):
        if start == end:
            raise InputError(f"along has the node {_name(drawn, start)} twice in a row")
        yield start, end


def _shortest(drawn: Warehouse, start: int, end: int) -> list[int]:
    """Whichever way the lanes run. Of equal ways, it is the nearest to the straight line."""
    if max(drawn.lane(start, end), drawn.lane(end, start)) >= 0:
        return [start, end]
    origin, target = (complex(*drawn.positions[node]) for node in (start, end))
    turned = cmath.rect(1, -cmath.phase(target - origin))

    def metres(one: Hashable, other: Hashable, lane: Attributes) -> float:
        here, there = (complex(*drawn.graph.nodes[node]["pos"]) for node in (one, other))
        aside = abs((((here + there) / 2 - origin) * turned).imag)
        return float(lane.get("length", abs(there - here)) * (1 + 1e-6 * aside))

    links = drawn.graph.to_undirected(as_view=True)
    try:
        _, way = nx.bidirectional_dijkstra(links, *_keys(drawn, (start, end)), metres)
    except nx.NetworkXNoPath:
        raise InputError(f"no lanes join {_name(drawn, start)} and {_name(drawn, end)}") from None
    return [drawn.index[node] for node in way]


def _on_strip(drawn: Warehouse, change: Change) -> tuple[set[Ends], set[Ends]]:
    """The lanes that reach into it, and those of them that run against it."""
    import shapely  # few sites need it

    tails, heads, spots = drawn.lanes.tail, drawn.lanes.head, drawn.positions @ (1, 1j)
    level, half = drawn.level_of, (change.width or 0) / 2
    is_curved = np.array(["curve" in lane for lane in drawn.graph.edges.values()], bool)
    lanes, against = set[Ends](), set[Ends]()
    for leg, (start, end) in enumerate(_legs(drawn, change)):
        if level[start] != level[end]:
            ends = f"{_name(drawn, start)} and {_name(drawn, end)}"
            raise InputError(f"a strip with a width lies on one level, but {ends} do not")
        length, direction = cmath.polar(spots[end] - spots[start])
        # In the strip's own frame. Where it bends, each leg goes on to fill the corner.
        turn = cmath.rect(1, -direction)
        own = (spots - spots[start]) * turn
        first = -half if leg else EDGE
        last = length + half if leg + 2 < len(change.along) else length - EDGE
        strip, along = shapely.box(first, -half, last, half), own[heads] - own[tails]
        is_near = abs(own[tails].imag) <= half + abs(along)
        is_here = (level[tails] == level[start]) & (level[heads] == level[start])
        for lane in np.flatnonzero(is_here & (is_near | is_curved)).tolist():
            tail, head = int(tails[lane]), int(heads[lane])
            line = ((spot - spots[start]) * turn for spot in _course(drawn, (tail, head)))
            if strip.intersects(shapely.LineString([(spot.real, spot.imag) for spot in line])):
                lanes.add((tail, head))
                if abs(cmath.phase(along[lane])) > AGAINST:
                    against.add((tail, head))
    if not lanes:
        raise InputError(f"no lane lies in a strip of {change.width:g} m there")
    return lanes, against


def _course(drawn: Warehouse, ends: Ends) -> list[complex]:
    if curve := drawn.graph.edges[_keys(drawn, ends)].get("curve"):
        return [spot for spot, _ in as_curve(curve).samples()]
    return [complex(*drawn.positions[node]) for node in ends]


def _check_direction(
    drawn: Warehouse, change: Change, against: set[Ends], opposed: dict[Ends, str]
) -> None:
    """Or a lane would be closed unasked. `opposed` has the changes that took a direction away."""
    opposed.update(dict.fromkeys(against - opposed.keys(), change.place))
    for head, tail in sorted(against):
        if drawn.lane(tail, head) < 0 or (tail, head) in opposed:
            who = opposed.get((tail, head), "the map")
            raise InputError(f"{who} makes {_lane(drawn, (head, tail))} one-way, the other way")


def _check_types(
    drawn: Warehouse, graph: "nx.DiGraph[Any]", change: Change, lanes: set[Ends]
) -> None:
    for ends in sorted(lanes):
        admitted = graph.edges[_keys(drawn, ends)].get("vehicles", change.vehicles)
        if set(admitted).isdisjoint(change.vehicles):
            others = some([shown(name) for name in admitted])
            raise InputError(f"{_lane(drawn, ends)} is already kept for {others}")


def _restrict(lane: Attributes, change: Change) -> bool:
    """False if no type is left that may use it."""
    if limit := change.speed_limit:
        lane["speed_limit"] = min(limit, lane.get("speed_limit", limit))
        for name, use in lane.get("by_vehicle", {}).items():
            if (use.get("speed_limit") or 0) > limit:  # the tables are still the drawn map's too
                lane["by_vehicle"] = lane["by_vehicle"] | {name: use | {"speed_limit": limit}}
    if change.vehicles:
        admitted = set(change.vehicles).intersection(lane.get("vehicles", change.vehicles))
        if not admitted:
            return False
        lane["vehicles"] = tuple(sorted(admitted))
    return True


def _with_idle_lifts(drawn: Warehouse, gone: set[Ends]) -> set[Ends]:
    """A lift with no ride would be given all of them anew. So it keeps them, and is cut off."""
    lifts = [each for each in drawn.resources if each.kind == "lift"]
    pairs = zip(drawn.lanes.tail.tolist(), drawn.lanes.head.tolist(), strict=True)
    lanes, level = [*pairs] if lifts else [], drawn.level_of
    for lift in lifts:
        rides = {lanes[n] for n in lift.lanes if level[lanes[n][0]] != level[lanes[n][1]]}
        if rides and rides <= gone:
            cabin = set(lift.nodes)
            gone = gone - rides | {(a, b) for a, b in lanes if (a in cabin) != (b in cabin)}
    return gone


def _described(drawn: Warehouse, change: Change, lanes: set[Ends], against: set[Ends]) -> Changed:
    effects = {
        "closed": change.closed and "closed",
        "one-way": change.one_way and "one-way",
        "slow": change.speed_limit and f"limited to {change.speed_limit:g} m/s",
        "kept": change.vehicles and f"kept for {some([shown(v) for v in change.vehicles])}",
    }
    said = {kind: text for kind, text in effects.items() if isinstance(text, str)}
    if change.one_way and len(said) == 1:  # lanes that cross a strip stay as they were
        lanes = {ends for ends in lanes if ends in against or ends[::-1] in against}
    forwards = {ends for ends in lanes if change.one_way and ends[::-1] in against}
    once = sorted({frozenset(ends): ends for ends in (*sorted(lanes), *forwards)}.values())
    metres = sum(drawn.lanes.length[drawn.lane(*ends)] for ends in once)
    first, last = (_name(drawn, change.along[n]) for n in (0, -1))
    text = f"{metres:,.1f} m of lanes from {first} to {last} are {' and '.join(said.values())}."
    courses = [ChangedLane(ends, _course(drawn, ends), ends in forwards) for ends in once]
    return Changed(text, next(iter(said)), courses)


def _keys(drawn: Warehouse, ends: Ends) -> tuple[Hashable, Hashable]:
    return drawn.nodes[ends[0]], drawn.nodes[ends[1]]


def _name(drawn: Warehouse, node: int) -> str:
    places = (name for name, named in reversed(drawn.places.items()) if named == node)
    return shown(next(places, drawn.names[node]))


def _lane(drawn: Warehouse, ends: Ends) -> str:
    return f"the lane from {_name(drawn, ends[0])} to {_name(drawn, ends[1])}"
