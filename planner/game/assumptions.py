"""Numerical checks of the paper's two assumptions on the Jacobian ∇ξ of the costs.

Both look at one joint density: `at`, or else that of a random policy. A failure there refutes
the assumption; a pass is evidence for it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.game.dynamic_programming import retrieve_density
from planner.game.equilibrium import feasible, player_costs
from planner.game.game import MAX_ENTRIES, Game

_STEP = 1e-5
_PROBES = 8
_SYMMETRY_TOLERANCE = 1e-6
_KRYLOV_SIZE = 200
_CURVATURE_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Check:
    """Whether an assumption holds, and the figure that decided it. True if it holds."""

    holds: bool
    measure: float

    def __bool__(self) -> bool:
        return self.holds


def check_positive_definite(game: Game, at: ArrayLike | None = None, *, seed: int = 0) -> Check:
    """Assumption 1: vᵀ∇ξv > 0 for every v. The measure is the least value for a unit v.

    The search covers all directions in a game of up to 200 entries. In a larger one it covers
    a Krylov space of up to that size, which finds the extremes first.
    """
    random = np.random.default_rng(seed)
    jacobian = _jacobian(game, at, random)
    size = int(np.prod(game.shape))
    basis, images = np.zeros((2, min(size, _KRYLOV_SIZE, 2 + MAX_ENTRIES // (2 * size)), size))
    direction = random.normal(size=size)
    for count in range(len(basis)):
        basis[count] = _new_direction(direction, basis[:count], random)
        direction = images[count] = jacobian(basis[count], _STEP)
    projected = basis @ images.T
    curvatures = np.linalg.eigvalsh(projected + projected.T) / 2
    least = float(curvatures[0])
    return Check(bool(least > _CURVATURE_TOLERANCE * abs(curvatures).max()), least)


def check_symmetry(game: Game, at: ArrayLike | None = None, *, seed: int = 0) -> Check:
    """Assumption 2: ∇ξ is symmetric, so that a potential exists.

    The measure compares uᵀ∇ξv with vᵀ∇ξu for random u and v: 0 if they agree, 2 at most.
    It must stand clear of the error of the differences to count as a failure.
    """
    random = np.random.default_rng(seed)
    jacobian = _jacobian(game, at, random)
    probes = random.normal(size=(_PROBES, int(np.prod(game.shape))))
    coarse, fine = (
        probes @ np.array([jacobian(probe, step) for probe in probes]).T
        for step in (_STEP, _STEP / 3)
    )
    scale = abs(fine - np.diag(fine.diagonal())).max() or 1  # the diagonal would drown the rest
    asymmetry, noise = (float(abs(fine - other).max() / scale) for other in (fine.T, coarse))
    return Check(asymmetry < _SYMMETRY_TOLERANCE + 4 * noise, asymmetry)


def _jacobian(
    game: Game, at: ArrayLike | None, random: np.random.Generator
) -> Callable[[Floats, float], Floats]:
    """The product of ∇ξ with a flat vector, by central differences of a given step."""
    if at is None:
        policies = random.dirichlet(np.ones(game.shape[-1]), game.shape[:-1])
        at = np.array(list(map(retrieve_density, game.players, policies)))
    centre = np.maximum(feasible(game, at), 2 * _STEP)  # costs need not exist below zero

    def product(direction: Floats, step: float) -> Floats:
        share = step / abs(direction).max()
        change = share * direction.reshape(game.shape)
        rise = player_costs(game, centre + change) - player_costs(game, centre - change)
        return np.asarray(rise.ravel() / (2 * share))

    return product


def _new_direction(direction: Floats, basis: Floats, random: np.random.Generator) -> Floats:
    """The part of `direction` that the basis lacks, or a random one if it lacks none."""
    length = np.linalg.norm(direction)
    for _ in range(2):  # the second pass removes the rounding of the first
        direction = direction - basis @ direction @ basis
    if np.linalg.norm(direction) <= 1e-8 * length:
        return _new_direction(random.normal(size=len(direction)), basis, random)
    return direction / np.linalg.norm(direction)
