"""Pieces of floor: sweeps at their places on the map."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import shapely
from numpy.typing import ArrayLike, NDArray

from planner.arrays import Flags, Floats, Ints, Records
from planner.maps import Warehouse
from planner.maps.occupancy.image import FREE
from planner.shapes.sweeps import Patch, Shapes, Sweep, as_pairs, moved

# Robots that just touch have not collided, whatever the rounding.
TOLERANCE = 1e-7

# A lane's area lies on the levels of both its ends.
AREA = np.dtype([("sweep", np.int32), ("origin", complex), ("levels", np.int32, 2)])


class Areas:
    """An area is a number. Most maps repeat a few sweeps, so shapes are made only when needed."""

    def __init__(self, sweeps: Sequence[Sweep], placed: Records) -> None:
        self.sweeps, self.placed = sweeps, placed
        self._steps = np.array([len(sweep.shares) for sweep in sweeps])
        self._first = np.cumsum(self._steps) - self._steps
        self._shapes = np.concatenate([[], *(sweep.shapes for sweep in sweeps)])
        self._shares = np.concatenate([[], *(sweep.shares for sweep in sweeps)])
        self._rounding = np.array([sweep.rounding for sweep in sweeps])[placed["sweep"]]

    def __len__(self) -> int:
        return len(self.placed)

    @classmethod
    def joined(cls, parts: Sequence["Areas"]) -> "Areas":
        sweeps, placed = list[Sweep](), [part.placed.copy() for part in parts]
        for part, own in zip(parts, placed, strict=True):
            own["sweep"] += len(sweeps)
            sweeps += part.sweeps
        return cls(sweeps, np.concatenate(placed))

    def overlaps(self, some: Ints) -> tuple[Ints, Ints, Floats]:
        """Each of these areas with each that it overlaps, and the share of its way until which."""
        found, other = self._tree.query(self._tree.geometries[some])
        one, levels = some[found], self.placed["levels"]
        is_level = (levels[one][:, :, None] == levels[other][:, None, :]).any(axis=(1, 2))
        one, other = one[is_level], other[is_level].astype(np.int32)
        offsets = self.placed["origin"][other] - self.placed["origin"][one]
        sweeps, step = self.placed["sweep"], TOLERANCE / 10
        alike, kind = first_alike(sweeps[one], sweeps[other], *np.rint(as_pairs(offsets) / step).T)
        shares = self._shares_until(one[alike], other[alike], offsets[alike])[kind]
        return one[shares > 0], other[shares > 0], shares[shares > 0]

    def under(self, patch: Patch) -> Ints:
        """The areas that a patch overlaps."""
        [shape], level = (sweep := patch.sweep()).shapes, patch.level
        box = np.array(shape.bounds) + sweep.rounding * np.array([-1, -1, 1, 1])
        found = self._tree.query(shapely.box(*box)).astype(np.int32)
        if level is not None:
            found = found[(self.placed["levels"][found] == level).any(axis=1)]
        gap = _gap(sweep.rounding + self._rounding[found])
        return found[_are_within(self._whole(found), shape, gap)]

    def gap(self, one: int, other: int) -> float:
        """The metres between two areas, were they not rounded or given a margin."""
        return float(shapely.distance(*self._whole(np.array([one, other], np.int32))))

    def hitting_walls(self, warehouse: Warehouse) -> Flags:
        """On an occupancy map, the areas that reach what is not free."""
        hits = np.zeros(len(self), bool)
        if occupancy := warehouse.graph.graph.get("occupancy"):
            is_free = np.pad(occupancy.cells == FREE, 1)
            rows, columns = np.nonzero(scipy.ndimage.binary_dilation(is_free) & ~is_free)
            centres = occupancy.to_metres() @ [rows - 1, columns - 1, np.ones(len(rows))]
            walls, shapes = shapely.STRtree(shapely.points(centres[:2].T)), self._whole(slice(None))
            gap = self._rounding + occupancy.resolution / 2
            hits[walls.query(shapes, "dwithin", gap)[0]] = True
        return hits

    @cached_property
    def _tree(self) -> shapely.STRtree:
        bounds = shapely.bounds(self._shapes[self._first])[self.placed["sweep"]]
        bounds += np.tile(as_pairs(self.placed["origin"]), 2)
        bounds += self._rounding[:, None] * [-1, -1, 1, 1]
        return shapely.STRtree(shapely.box(*bounds.T))

    def _whole(self, some: Ints | slice) -> Shapes:
        placed = self.placed[some]
        return moved(self._shapes[self._first[placed["sweep"]]], placed["origin"])

    def _shares_until(self, one: Ints, other: Ints, offsets: NDArray[np.complex128]) -> Floats:
        """By bisection, for all pairs at once. It is 0 for a pair that does not overlap."""
        sweep, gap = self.placed["sweep"][one], _gap(self._rounding[one] + self._rounding[other])
        others = moved(self._shapes[self._first[self.placed["sweep"][other]]], offsets)
        first, end = self._first[sweep], self._first[sweep] + self._steps[sweep]
        shapely.prepare(self._shapes[self._first])
        low, high = (
            first + 1,
            np.where(_are_within(self._shapes[first], others, gap), end, first),
        )
        middle = high - 1  # most overlaps last to the end
        while len(open_ := np.flatnonzero(low < high)):
            tried = middle[open_]
            touches = _are_within(self._shapes[tried], others[open_], gap[open_])
            low[open_[touches]], high[open_[~touches]] = tried[touches] + 1, tried[~touches]
            middle = (low + high) // 2
        return np.where(high == end, 1.0, self._shares.take(high, mode="clip"))


def first_alike(*columns: ArrayLike) -> tuple[Ints, Ints]:
    """One row of a table for each kind of row, and the kind of every row."""
    table: list[NDArray[Any]] = [np.asarray(column) for column in columns]
    order = np.lexsort(table[::-1])
    is_new = np.ones(len(order), bool)
    is_new[1:] = np.any([np.diff(column[order]) != 0 for column in table], axis=0)
    kinds = np.empty(len(order), np.int32)
    kinds[order] = np.cumsum(is_new) - 1
    return order[is_new].astype(np.int32), kinds


def _are_within(shapes: Shapes, others: Any, gaps: Any) -> Flags:
    return np.asarray(shapely.dwithin(shapes, others, gaps))


def _gap(roundings: Floats) -> Floats:
    return np.maximum(roundings - TOLERANCE, TOLERANCE)
