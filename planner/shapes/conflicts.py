"""The one table of which areas overlap. The reservations and the game both go by it.

A robot that has an area *blocks* those that it overlaps, each until it has done a share of its
way. To make a move it *needs* the move's own areas only: its turn, its lane and its head. So two
small robots do not wait for each other merely because both pass where a large one could stand.

An entry for a lane is left out where one for the start or the end of that lane says as much.
On a grid this leaves a move with two entries, its tail and its head.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, offsets
from planner.shapes.areas import Areas

BATCH = 20_000  # areas measured at a time, to bound memory


class Table(NamedTuple):
    """Row r has the entries from first[r] up to first[r + 1]."""

    first: Ints
    area: Ints
    share: Floats

    @classmethod
    def of(cls, rows: Ints, areas: Ints, shares: Floats, count: int) -> "Table":
        order = np.argsort(rows, kind="stable")
        return cls(offsets(np.bincount(rows, minlength=count)), areas[order], shares[order])

    def row(self, row: int) -> list[tuple[int, float]]:
        entries = slice(self.first[row], self.first[row + 1])
        return list(zip(self.area[entries].tolist(), self.share[entries].tolist(), strict=True))


class Conflicts:
    """`starts` and `ends` are, for a lane's area, those of the outlines at its ends; else -1."""

    def __init__(self, areas: Areas, starts: Ints, ends: Ints) -> None:
        count = len(areas)
        parts = []
        for batch in np.array_split(np.arange(count, dtype=np.int32), count // BATCH + 1):
            one, other, shares = areas.overlaps(batch)
            keys = one.astype(np.int64) * count + other
            order = np.argsort(keys)
            one, other, shares, keys = one[order], other[order], shares[order], keys[order]
            at_start, at_end = (
                _look_up(keys, shares, keys - other + each[other]) * (each[other] >= 0)
                for each in (starts, ends)
            )
            is_kept = np.maximum(at_start, at_end) < shares
            parts.append((one[is_kept], other[is_kept], shares[is_kept]))
        one, other, shares = map(np.concatenate, zip(*parts, strict=True))
        self.blocks = Table.of(one, other, shares, count)
        self.blocked_by = Table.of(other, one, shares, count)


def _look_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    """The values of some of the sorted keys, and 0 for one that is missing."""
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], 0.0)
