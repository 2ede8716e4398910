"""The warehouse as the game in seconds sees it."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Floats, Ints, Records
from planner.fleet.moves import offsets
from planner.fleet.realtime.board import LANE, NODE
from planner.maps import Warehouse
from planner.maps.analysis.geometry import LaneGeometry, Neighbours, lane_geometry
from planner.maps.analysis.structure import cut_nodes, dead_ends, neighbour_counts
from planner.maps.resources import Resource, lanes_through


class Network(NamedTuple):
    """The arrays of a `Board` that rest on the map alone."""

    nodes: Records
    lanes: Records
    passed: Ints
    resources: int
    kept_clear: Neighbours  # for each lane, the nodes besides its ends that must be empty
    longest_stretch: float  # metres with no place to pass
    spurs: dict[int, float]  # for the end of each dead end, the metres to the nearest fork


def build_network(warehouse: Warehouse, radius: float, shared: Sequence[Resource]) -> Network:
    given = warehouse.lanes
    nodes = np.zeros(len(warehouse.nodes), NODE)
    nodes["first"], nodes["end"] = given.first[:-1], given.first[1:]
    stations = {*warehouse.stations("pick"), *warehouse.stations("drop")}
    nodes["blocks"][[*cut_nodes(warehouse), *stations.intersection(dead_ends(warehouse))]] = True

    lanes = np.zeros(len(given.tail), LANE)
    for field in ("tail", "head", "length", "speed_limit"):
        lanes[field] = getattr(given, field)
    along = (warehouse.positions[given.head] - warehouse.positions[given.tail]) @ [1, 1j]
    lanes["heading"] = np.angle(along)
    stretched = given.length / np.maximum(abs(along), 1e-9)
    geometry = lane_geometry(warehouse, radius)
    lanes["tail_free"] = stretched * _tails_free(warehouse, along, 2 * radius)
    lanes["passing"] = stretched * _passings(warehouse, geometry)
    lane, passed, resources = _passed(warehouse, geometry)
    through = [lanes_through(each, given.tail, given.head) for each in shared]
    numbers = _join_shared(shared, resources)
    for number, (each, its_lanes) in enumerate(zip(shared, through, strict=True), resources):
        lane, passed = np.append(lane, its_lanes), np.append(passed, [number] * len(its_lanes))
        lanes["passing"][its_lanes] = np.inf
        nodes["no_idling"][given.head[its_lanes] if each.kind == "lift" else each.nodes] = True
    nodes["blocks"] |= nodes["no_idling"]
    nodes["resource"] = numbers[: len(nodes)]
    passes = Neighbours(lane.astype(np.int32), numbers[passed.astype(int)], len(lanes))
    lanes["first_passed"], lanes["end_passed"] = passes.first[:-1], passes.first[1:]

    stretches, ends = _stretches(warehouse), neighbour_counts(warehouse)[given.head] == 1
    spurs = dict(zip(given.head[ends].tolist(), stretches[ends].tolist(), strict=True))
    kept_clear, longest = _kept_clear(warehouse, passes, numbers), float(stretches.max(initial=0))
    return Network(nodes, lanes, passes.others, len(numbers), kept_clear, longest, spurs)


def _join_shared(shared: Sequence[Resource], first: int) -> Ints:
    """A number for each resource, the shared ones from `first` on. Their nodes take theirs."""
    links = [(first + k, node) for k, each in enumerate(shared) for node in each.nodes]
    numbers = np.arange(first + len(shared), dtype=np.int32)
    for joined in nx.connected_components(nx.Graph(links)):
        numbers[[*joined]] = max(joined)
    return numbers


def _kept_clear(warehouse: Warehouse, passes: Neighbours, numbers: Ints) -> Neighbours:
    lanes, nodes = warehouse.lanes, np.arange(len(warehouse.nodes), dtype=np.int32)
    members = Neighbours(numbers[nodes], nodes, len(numbers))
    pairs = zip(*(part.tolist() for part in passes.pairs()), strict=True)
    found = ((lane, node) for lane, resource in pairs for node in members[resource])
    lane, node = np.array([*found], np.int32).reshape(-1, 2).T
    is_other = (node != lanes.tail[lane]) & (node != lanes.head[lane])
    return Neighbours(lane[is_other], node[is_other], len(lanes.tail))


def _tails_free(warehouse: Warehouse, along: Floats, reach: float) -> Floats:
    """For each lane, the metres from which a robot is out of reach of the others at its tail."""
    lanes = warehouse.lanes
    ends, far_ends = np.append(lanes.tail, lanes.head), np.append(lanes.head, lanes.tail)
    order = np.argsort(ends, kind="stable")
    first = offsets(np.bincount(ends, minlength=len(warehouse.nodes)))
    counts = np.diff(first)[lanes.tail]
    lane = np.repeat(np.arange(len(counts)), counts)
    other = order[np.arange(len(lane)) + (first[lanes.tail] - offsets(counts)[:-1])[lane]]
    is_other = far_ends[other] != lanes.head[lane]
    lane, fork = lane[is_other], np.append(along, -along)[other[is_other]]
    angles = np.abs(np.angle(fork * along[lane].conj())).clip(1e-6, np.pi / 2)
    metres = np.full(len(counts), reach)
    np.maximum.at(metres, lane, np.minimum(reach / np.sin(angles), abs(fork) + reach))
    return metres


def _passings(warehouse: Warehouse, geometry: LaneGeometry) -> Floats:
    """For each lane, the metres from which the nodes that it sweeps are out of a robot's reach.

    A crossing is held to the end.
    """
    points, (lane, node) = warehouse.positions @ [1, 1j], geometry.nodes_swept_by.pairs()
    metres = np.where(np.diff(geometry.lanes_crossing.first), np.inf, 0.0)
    np.maximum.at(metres, lane, abs(points[node] - points[warehouse.lanes.tail[lane]]))
    return metres + geometry.reach


def _passed(warehouse: Warehouse, geometry: LaneGeometry) -> tuple[Ints, Ints, int]:
    """Lanes with what they pass: nodes, and after those a number for each crossing; how many."""
    lanes, nodes = warehouse.lanes, len(warehouse.nodes)
    sweeping, swept = geometry.nodes_swept_by.pairs()
    one, other = geometry.lanes_crossing.pairs()
    street = np.where(lanes.opposite < 0, np.inf, lanes.opposite).clip(max=range(len(lanes.tail)))
    streets = np.sort(np.stack([street[one], street[other]]), axis=0)
    crossings, crossing = np.unique(streets, axis=1, return_inverse=True)
    return np.append(sweeping, one), np.append(swept, nodes + crossing), nodes + crossings.shape[1]


def _stretches(warehouse: Warehouse) -> Floats:
    """For each lane, the metres between the forks or ends on either side of it."""
    lanes, nodes = warehouse.lanes, len(warehouse.nodes)
    between = neighbour_counts(warehouse) == 2
    inner = between[lanes.tail] & between[lanes.head]
    links = np.ones(inner.sum()), (lanes.tail[inner], lanes.head[inner])
    _, stretch = connected_components(csr_array(links, shape=(nodes, nodes)), directed=False)
    metres = lanes.length * np.where(lanes.opposite < 0, 1, 0.5)
    within = between[lanes.tail] | between[lanes.head]
    of_lane = stretch[np.where(between[lanes.tail], lanes.tail, lanes.head)]
    totals = np.bincount(of_lane[within], metres[within], nodes)
    return np.where(within, totals[of_lane], lanes.length)
