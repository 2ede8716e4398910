"""Give each pose and move its areas. Those that the footprint cannot tell apart are one."""

import math
from collections.abc import Iterable

import numpy as np

from msgs.ways import PLAIN_STAND, PLAIN_WAY, Path, Way
from planner.arrays import Floats, Ints, Records
from planner.shapes import sweeps
from planner.shapes.areas import AREA, TOLERANCE, Areas, first_alike
from planner.shapes.moves import EITHER_WAY, TICKS, radians, ticks, wrapped
from planner.shapes.view import MapView


def lay_areas(view: MapView, poses: Records, moves: Records) -> Areas:
    before = poses[moves["tail"]]
    start = wrapped(before["heading"] - moves["entry"])
    ends = np.array([np.zeros(len(moves)), start, start + before["spread"]])
    turn = np.where(abs(ends).max(axis=0) > EITHER_WAY, math.tau, np.ptp(ends, axis=0))
    arcs = (
        (poses["node"], poses["heading"] + poses["spread"].clip(max=0), abs(poses["spread"])),
        (before["node"], moves["entry"] + ends.min(axis=0), turn),
        (before["node"], moves["entry"], ends[0]),
    )
    on_spots, numbers = _on_spots(view, *map(np.concatenate, zip(*arcs, strict=True)))
    poses["area"] = numbers[: len(poses)]
    moves["turn_area"], moves["start_area"] = numbers[len(poses) :].reshape(2, -1)
    on_lanes, numbers = _on_lanes(view, moves)
    moves["lane_area"] = len(on_spots) + numbers
    return Areas.joined([on_spots, on_lanes])


def _on_spots(view: MapView, nodes: Ints, starts: Floats, angles: Floats) -> tuple[Areas, Ints]:
    """The areas of some turns on the spot, and the number of each turn's."""
    profile, spans = view.profile, np.rint(angles / math.tau * TICKS) * (not view.profile.is_round)
    repeats = TICKS // 2 if profile.is_symmetric and profile.turns else TICKS
    headings = ticks(starts) % repeats * (spans < TICKS) * (not profile.is_round)
    distinct, numbers = first_alike(nodes, headings, spans)
    nodes, headings, spans = nodes[distinct], headings[distinct], spans[distinct]
    enveloped = (node for node, stand in view.stands.items() if stand.envelope)
    drawn, drawing = first_alike(headings, spans, _if_among(nodes, enveloped))
    shapes = []
    arcs = (radians(each[drawn]).tolist() for each in (headings, spans))
    for node, start, angle in zip(nodes[drawn], *arcs, strict=True):
        envelope = _seen_from(view, node, view.stands.get(node, PLAIN_STAND).envelope)
        shapes.append(sweeps.turning(profile, start, angle, envelope))
    return Areas(shapes, _placed(view, drawing, nodes, nodes)), numbers


def _on_lanes(view: MapView, moves: Records) -> tuple[Areas, Ints]:
    riding = moves["is_ride"] * (1 + moves["tail"])  # a ride's outline is that of its tail
    distinct, numbers = first_alike(moves["lane"], riding)
    moves, lanes = moves[distinct], view.warehouse.lanes
    tails, heads = lanes.tail[moves["lane"]], lanes.head[moves["lane"]]
    along = np.rint(sweeps.as_pairs(view.points[heads] - view.points[tails]) * 10 / TOLERANCE)
    drawn, drawing = first_alike(*along.T, _if_among(moves["lane"], view.ways), riding[distinct])
    shapes = []
    for move, tail in zip(moves[drawn], tails[drawn], strict=True):
        paths = [path.seen_from(view.points[tail]) for path in view.paths(move["lane"])]
        if move["is_ride"]:
            paths = [Path(0, paths[0].poses[-1].spot, Way(orientation=move["entry"], fixed=True))]
        envelope = _seen_from(view, tail, view.ways.get(move["lane"], PLAIN_WAY).envelope)
        shapes.append(sweeps.driving(view.profile, paths, envelope))
    return Areas(shapes, _placed(view, drawing, tails, heads)), numbers


def _placed(view: MapView, drawings: Ints, tails: Ints, heads: Ints) -> Records:
    placed = np.zeros(len(tails), AREA)
    placed["sweep"], placed["origin"] = drawings, view.points[tails]
    placed["levels"] = view.warehouse.level_of[np.stack([tails, heads], axis=1)]
    return placed


def _seen_from(view: MapView, node: int, corners: Iterable[tuple[float, float]]) -> list[complex]:
    return [complex(*corner) - view.points[node] for corner in corners]


def _if_among(numbers: Ints, special: Iterable[int]) -> Ints:
    """Each number that is special, and -1 for all the others."""
    return np.where(np.isin(numbers, [*special]), numbers, -1)
