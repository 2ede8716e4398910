"""What each pose and move claims and waits for, from the roadmap's table of conflicts."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.arrays import Flags, Ints, Records, expand, offsets, record
from planner.fleet.realtime.kernels.board import COVER
from planner.maps.resources import Resource, lanes_through
from planner.shapes.roadmap import Roadmap

UNDER_WAY = 1e-6  # the share of its lane at which a robot has left the floor of its turn
ENTRY = record(owner=np.int64, resource=np.int64, share=float)  # the owner is a pose or a move


class Resources:
    """The roadmap's areas, and after them the doors, lifts and zones.

    A pose in one of those waits in its passing order. So a move that reaches such a pose takes
    the whole of it, or a robot that stands there would not see that it has to leave.
    """

    def __init__(self, roadmap: Roadmap, shared: int) -> None:
        self._roadmap, self.count = roadmap, len(roadmap.areas) + shared
        self._apart = np.zeros((0, 2), np.int32)  # pairs of areas

    def keep_to(self, shared: Sequence[Resource]) -> None:
        roadmap, lanes, areas = (
            self._roadmap,
            self._roadmap.warehouse.lanes,
            len(self._roadmap.areas),
        )
        # Those that have a node in common are one.
        links = nx.Graph([(-1 - k, node) for k, each in enumerate(shared) for node in each.nodes])
        numbers, of_node = areas + np.arange(len(shared)), np.full(len(lanes.first) - 1, -1)
        for joined in nx.connected_components(links):
            number = areas - 1 - min(joined)
            numbers[[-1 - k for k in joined if k < 0]] = number
            of_node[[node for node in joined if node >= 0]] = number
        self._shared_at = of_node[roadmap.poses["node"]]  # for each pose, or -1
        self._shared_over = np.full(self.count, -1)  # for each area of such a pose
        self._shared_over[roadmap.poses["area"]] = self._shared_at
        through = (lanes_through(each, lanes.tail, lanes.head) for each in shared)
        on_lanes = (np.flatnonzero(np.isin(roadmap.moves["lane"], some)) for some in through)
        self._through = _joined(*map(_entries, on_lanes, numbers))

    def keep_apart(self, pairs: NDArray[Any]) -> None:
        """No two robots are to have the poses of a pair at once, though they do not overlap."""
        self._apart = self._roadmap.poses["area"][np.concatenate([pairs, pairs[:, ::-1]])]
        self._apart = self._apart[np.argsort(self._apart[:, 0], kind="stable")]

    def lay_out(self, poses: Records, moves: Records, in_use: Flags) -> tuple[Ints, Records]:
        """Fill in the board's poses and moves. Returns its `passed` and `covers`."""
        given, areas = self._roadmap.moves, self._roadmap.poses["area"]
        standing, driving = np.flatnonzero(in_use), np.flatnonzero(in_use[moves["tail"]])
        tails, heads = moves["tail"][driving], moves["head"][driving]
        turning = driving[given["turn_area"][driving] != areas[tails]]
        turns, lanes = given["turn_area"][turning], given["lane_area"][driving]
        is_needed = np.isin(np.arange(self.count), np.concatenate([areas[standing], turns, lanes]))
        poses["resource"] = np.where(self._shared_at < 0, areas, self._shared_at)
        inside = standing[self._shared_at[standing] >= 0]
        near, apart = expand(
            np.searchsorted(self._apart[:, 0], range(self.count + 1)), areas[standing]
        )
        at_rest = _merged(
            _entries(standing[near], self._apart[apart, 1]),
            self._blocked(standing, areas[standing], is_needed),
            _entries(inside, self._shared_at[inside]),
        )
        first_at_rest = _fill_in(poses, "cover", at_rest)
        at_tail, at_head = (_rows(at_rest, first_at_rest, driving, end) for end in (tails, heads))
        in_turn = self._blocked(turning, turns, is_needed)
        at_tail["share"] = in_turn["share"] = UNDER_WAY
        moving = _joined(in_turn, self._blocked(driving, lanes, is_needed))
        reaching = moving[self._shared_over[moving["resource"]] >= 0]
        shared = _merged(
            self._through[in_use[moves["tail"][self._through["owner"]]]],
            _entries(reaching["owner"], self._shared_over[reaching["resource"]]),
        )

        covered = _merged(at_tail, moving, shared)
        is_early = np.isin(_keys(covered), _keys(at_tail), assume_unique=True)
        is_kept = is_early | ~np.isin(_keys(covered), _keys(at_head), assume_unique=True)
        covered, is_early = covered[is_kept], is_early[is_kept]
        _fill_in(moves, "cover", covered, len(at_rest))
        covers = np.zeros(len(at_rest) + len(covered), COVER)
        covers["resource"] = np.concatenate([at_rest["resource"], covered["resource"]])
        covers["early"][len(at_rest) :] = is_early
        covers["metres"][len(at_rest) :] = covered["share"] * moves["length"][covered["owner"]]

        # Whoever is still covered at the end of a move waits for its head.
        is_tail = covered["resource"] == poses["resource"][moves["tail"][covered["owner"]]]
        is_freed = covered["share"] < 1
        moves["tail_free"] = _furthest(moves, covered[is_tail | is_early & is_freed])
        moves["passing"] = _furthest(moves, _joined(covered[is_freed], shared))
        ends = [
            (driving[self._shared_at[end] >= 0], end[self._shared_at[end] >= 0])
            for end in (tails, heads)
        ]
        is_claimed = np.isin(lanes, covers["resource"])
        passed = _merged(
            _entries(turning, turns),
            _entries(driving[is_claimed], lanes[is_claimed]),
            *(_entries(owners, areas[end]) for owners, end in ends),
            shared,
        )
        _fill_in(moves, "passed", passed)
        return passed["resource"].astype(np.int32), covers

    def _blocked(self, owners: NDArray[Any], areas: Ints, is_needed: Flags) -> Records:
        table = self._roadmap.conflicts.blocks
        places, rows = expand(table.first, areas)
        entries = _entries(owners[places], table.area[rows], table.share[rows])
        return entries[is_needed[entries["resource"]]]


def _entries(owners: NDArray[Any], resources: ArrayLike, shares: ArrayLike = 1.0) -> Records:
    entries = np.empty(len(owners), ENTRY)
    entries["owner"], entries["resource"], entries["share"] = owners, resources, shares
    return entries


def _keys(entries: Records) -> Records:
    return (entries["owner"] << 32) + entries["resource"]


def _joined(*parts: Records) -> Records:
    return np.concatenate([np.empty(0, ENTRY), *parts])


def _merged(*parts: Records) -> Records:
    """Sorted by owner, with each of its resources once, at its greatest share."""
    entries = _joined(*parts)
    entries = entries[np.argsort(-entries["share"], kind="stable")]
    return entries[np.unique(_keys(entries), return_index=True)[1]]


def _rows(entries: Records, first: Ints, owners: NDArray[Any], rows: Ints) -> Records:
    """A copy of some rows, each for a new owner."""
    places, found = expand(first, rows)
    return _entries(owners[places], entries["resource"][found], entries["share"][found])


def _fill_in(owners: Records, field: str, entries: Records, start: int = 0) -> Ints:
    first = start + offsets(np.bincount(entries["owner"], minlength=len(owners)))
    owners[f"first_{field}"], owners[f"end_{field}"] = first[:-1], first[1:]
    return first


def _furthest(moves: Records, entries: Records) -> Records:
    shares = np.zeros(len(moves))
    np.maximum.at(shares, entries["owner"], entries["share"])
    return shares * moves["length"]
