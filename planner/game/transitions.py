"""One player's transition probabilities P, equation (1)."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from msgs.errors import InputError
from planner.arrays import Floats
from planner.compiled import kernel
from planner.game.validation import SUM_TOLERANCE, finite

Indices = NDArray[np.uint32]


class Entries(NamedTuple):
    """A sparse matrix for each step, as one list: step t has first[t] up to first[t + 1]."""

    first: Indices
    rows: Indices
    successors: Indices
    chances: Floats


class Transitions:
    """The probability of each next state, given a state and an action. Stored sparsely.

    `probabilities` is an array indexed [state, action, next state], or a scipy sparse matrix
    whose row `state * actions + action` holds the same. If they vary with time, give a sequence
    of either, one for each step of the horizon: entry t leads from time t to t + 1.
    """

    def __init__(self, probabilities: Any) -> None:
        matrices = _one_matrix_a_step(probabilities)
        rows, states = matrices[0].shape
        if any(matrix.shape != (rows, states) for matrix in matrices):
            raise InputError("transitions must have the same shape at every step")
        if not rows or not states or rows % states:
            raise InputError(
                f"transitions must have shape (states * actions, states), not {(rows, states)}"
            )
        self.steps: int = len(matrices)  # 1 if they do not vary with time
        self.states: int = states
        self.actions: int = rows // states
        stacked = sparse.csr_array(sparse.vstack(matrices), dtype=float, copy=True)
        stacked.sum_duplicates()
        stacked.eliminate_zeros()
        self._require_simplex(stacked)
        # Compressed rows. Unsigned indices spare compiled code a test for negative ones.
        self.rows = stacked.indptr.astype(np.uint32)
        self.successors = stacked.indices.astype(np.uint32)
        self.probabilities = stacked.data
        # What befalls a state whatever the action, such as a slip, need be summed only once.
        by_action = (stacked[action :: self.actions] for action in range(self.actions))
        common = reduce(lambda least, other: least.minimum(other), by_action)
        rest = stacked - common[np.arange(stacked.shape[0]) // self.actions]
        self.common, self.rest = _entries(common, self.steps), _entries(rest, self.steps)

    def _require_simplex(self, stacked: Any) -> None:
        entries = stacked.tocoo()
        if (wrong := np.flatnonzero(~(entries.data >= 0))).size:
            place, value = self._name(entries.row[wrong[0]]), entries.data[wrong[0]]
            raise InputError(f"transitions {place} hold {value:g}, which is not a probability")
        sums = stacked.sum(axis=1)
        if (wrong := np.flatnonzero(abs(sums - 1) > SUM_TOLERANCE)).size:
            place, value = self._name(wrong[0]), sums[wrong[0]]
            raise InputError(f"transitions {place} sum to {value:.12g}, not 1")

    def _name(self, row: int) -> str:
        step, state, action = np.unravel_index(row, (self.steps, self.states, self.actions))
        when = f" at step {step}" if self.steps > 1 else ""
        return f"from state {state} under action {action}{when}"


@kernel
def rows_at(rows: Indices, time: int, choices: int) -> Indices:
    """The rows that lead on from `time`, whether or not the transitions vary with time."""
    return rows[time * choices % (len(rows) - 1) :]


@kernel
def add_expectation(entries: Entries, time: int, values: Floats, out: Floats) -> None:
    """Add to `out` the matrix that leads on from `time`, times `values`."""
    first, rows, successors, chances = entries
    step = time % (len(first) - 1)
    for entry in range(first[step], first[step + 1]):
        out[rows[entry]] += chances[entry] * values[successors[entry]]


def _entries(stacked: Any, steps: int) -> Entries:
    height, listed = stacked.shape[0] // steps, stacked.tocoo()
    # Neighbours in the list belong to different rows, so that no sum waits for the one before.
    rank = np.arange(listed.nnz) - stacked.indptr[listed.row]
    order = np.lexsort((rank, listed.row // height))
    indices = (stacked.indptr[::height], listed.row[order] % height, listed.col[order])
    first, rows, successors = (index.astype(np.uint32) for index in indices)
    return Entries(first, rows, successors, listed.data[order])


def _one_matrix_a_step(probabilities: Any) -> list[Any]:
    steps = probabilities if isinstance(probabilities, list | tuple) else [probabilities]
    if steps and all(sparse.issparse(step) and step.ndim == 2 for step in steps):
        return list(steps)
    dense = finite(probabilities, "transitions")
    if dense.ndim not in (3, 4) or dense.shape[-3] != dense.shape[-1] or not dense.size:
        raise InputError(
            "transitions must have shape (states, actions, states) or "
            f"(horizon, states, actions, states), not {dense.shape}"
        )
    states, actions = dense.shape[-3:-1]
    return [sparse.csr_array(step) for step in dense.reshape(-1, states * actions, states)]
