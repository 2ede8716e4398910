"""Names for the array types that cross module borders, and runs of entries in one array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]  # unsigned, which spares compiled code a test for negative ones
# In compiled code the fields of a structured array's items are attributes, which no type can say.
Record = Any
Records = Any


def record(**fields: object) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def offsets(counts: ArrayLike) -> Ints:
    """Where each of several runs begins in one array, and where the last one ends."""
    return np.append(0, np.cumsum(counts)).astype(np.int32)


def expand(first: NDArray[Any], runs: NDArray[Any]) -> tuple[Ints, Ints]:
    """Every entry of some runs, given their `offsets`: its run's place in `runs`, and its own."""
    counts = first[runs + 1] - first[runs]
    places = np.repeat(np.arange(len(runs), dtype=np.int32), counts)
    entries = np.arange(len(places)) + (first[runs] - offsets(counts)[:-1])[places]
    return places, entries.astype(np.int32)
