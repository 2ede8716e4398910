"""Which nodes and lanes lie too close for two round robots to use at once.

Lanes are straight. What shares no level is never close, and a lane lies on the levels of its ends.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from planner.arrays import Flags, Floats, Ints
from planner.maps.analysis.memo import once_a_map
from planner.maps.warehouse import Warehouse

# Robots that just touch have not collided, whatever the rounding.
TOLERANCE = 1e-9
BATCH = 256  # lanes measured at a time: a long one may pass every node


Segment = tuple[complex, complex]


def nearest_on(segment: Segment, point: complex) -> tuple[float, float]:
    """How far along a segment, as a share, it comes nearest to a point; and how near."""
    start, end = segment
    share = min(max(((point - start) / (end - start)).real, 0.0), 1.0) if end != start else 0.0
    return share, abs(start + share * (end - start) - point)


def distance_to_segments(points: Floats, starts: Floats, ends: Floats) -> Floats:
    along, offset = ends - starts, points - starts
    share = (offset * along).sum(-1) / np.maximum((along * along).sum(-1), TOLERANCE**2)
    distances: Floats = np.linalg.norm(offset - share.clip(0, 1)[..., None] * along, axis=-1)
    return distances


class Neighbours:
    """For each of `count` things, a list of others."""

    def __init__(self, owners: Ints, others: Ints, count: int) -> None:
        shape = count, int(others.max(initial=0)) + 1
        matrix = csr_array((np.ones(len(owners), bool), (owners, others)), shape=shape)
        self.first: Ints = matrix.indptr.astype(np.int32)
        self.others: Ints = matrix.indices.astype(np.int32)

    def __getitem__(self, owner: int) -> list[int]:
        found: list[int] = self.others[self.first[owner] : self.first[owner + 1]].tolist()
        return found

    def pairs(self) -> tuple[Ints, Ints]:
        owners = np.arange(len(self.first) - 1, dtype=np.int32)
        return np.repeat(owners, np.diff(self.first)), self.others


class LaneGeometry:
    """Two segments come within reach of each other only at an end of one, or by crossing."""

    def __init__(self, warehouse: Warehouse, radius: float) -> None:
        self.reach = 2 * radius - TOLERANCE
        self._positions = positions = warehouse.positions
        self._nodes = KDTree(positions)
        self._lanes = lanes = warehouse.lanes
        self._level_of = warehouse.level_of
        self._starts, self._ends = positions[lanes.tail], positions[lanes.head]
        self._middles = (self._starts + self._ends) / 2
        self._spans = np.linalg.norm(self._ends - self._starts, axis=1)

        batches = np.array_split(
            np.arange(len(lanes.tail), dtype=np.int32), len(lanes.tail) // BATCH + 1
        )
        lane, node = np.hstack([self._find_swept(batch) for batch in batches])
        self.nodes_swept_by = Neighbours(lane, node, len(lanes.tail))
        self.lanes_sweeping = Neighbours(node, lane, len(positions))

    @cached_property
    def lanes_crossing(self) -> Neighbours:
        return Neighbours(*self._find_crossings(), len(self._lanes.tail))

    def too_close(self, one: Segment, other: Segment) -> bool:
        """For parts of lanes that are neighbours by the lists above."""
        if _lies_across(one, other) and _lies_across(other, one):
            return True
        ends = (one, other[0]), (one, other[1]), (other, one[0]), (other, one[1])
        return any(nearest_on(*end)[1] < max(self.reach, TOLERANCE) for end in ends)

    def nodes_near(self, point: Floats, level: int | None = None) -> list[int]:
        """A point whose level is not known may be on any."""
        near = np.flatnonzero(np.linalg.norm(self._positions - point, axis=1) < self.reach)
        return (near if level is None else near[self._level_of[near] == level]).tolist()

    def lanes_near(self, point: Floats, level: int | None = None) -> list[int]:
        near = distance_to_segments(point, self._starts, self._ends) < self.reach
        if level is not None:
            near[near] = self._lies_on(np.flatnonzero(near), level)
        return np.flatnonzero(near).tolist()

    def _lies_on(self, lane: np.typing.NDArray[np.integer], level: Ints | int) -> Flags:
        tail, head = self._lanes.tail.take(lane), self._lanes.head.take(lane)
        return np.asarray((self._level_of[tail] == level) | (self._level_of[head] == level))

    def _find_swept(self, batch: Ints) -> tuple[Ints, Ints]:
        lane, node = _within(self._nodes, self._middles[batch], self._spans[batch] / 2 + self.reach)
        lane = batch[lane]
        distances = distance_to_segments(
            self._positions[node], self._starts[lane], self._ends[lane]
        )
        is_an_end = (node == self._lanes.tail[lane]) | (node == self._lanes.head[lane])
        swept = (distances < self.reach) & ~is_an_end & self._lies_on(lane, self._level_of[node])
        return lane[swept], node[swept]

    def _find_crossings(self) -> tuple[Ints, Ints]:
        # The longer of two lanes that cross has the other's middle within its own length.
        one, other = _within(KDTree(self._middles), self._middles, self._spans - TOLERANCE)
        crossing = self._straddles(one, other) & self._straddles(other, one)
        levels = (self._level_of[ends[other]] for ends in (self._lanes.tail, self._lanes.head))
        crossing &= np.any([self._lies_on(one, level) for level in levels], axis=0)
        one, other = one[crossing], other[crossing]
        return np.concatenate([one, other]), np.concatenate([other, one])

    def _straddles(self, lane: Ints, line: Ints) -> np.typing.NDArray[np.bool_]:
        along = self._ends[line] - self._starts[line]
        offsets = (ends[lane] - self._starts[line] for ends in (self._starts, self._ends))
        start, end = (along[:, 0] * off[:, 1] - along[:, 1] * off[:, 0] for off in offsets)
        return np.asarray(start * end < 0)


@once_a_map
def lane_geometry(warehouse: Warehouse, radius: float) -> LaneGeometry:
    return LaneGeometry(warehouse, radius)


def crowded_nodes(warehouse: Warehouse, radius: float) -> list[int]:
    """The nodes within two radii of a lane that does not touch them."""
    return sorted(set(lane_geometry(warehouse, radius).nodes_swept_by.others.tolist()))


def _lies_across(segment: Segment, line: Segment) -> bool:
    start, end = (((point - line[0]) * (line[1] - line[0]).conjugate()).imag for point in segment)
    return start * end < 0


def _within(points: KDTree, centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Each pair of a centre and a point within that centre's radius."""
    found = points.query_ball_point(centres, radii.clip(0)) if len(centres) else []
    centre = np.repeat(np.arange(len(found), dtype=np.int32), [len(near) for near in found])
    return centre, np.fromiter((point for near in found for point in near), np.int32)
