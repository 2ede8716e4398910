"""Measures of any joint density. They know nothing of the solver that found it."""

import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game.dynamic_programming import backward_pass, policy_of, retrieve_density
from planner.game.game import Game
from planner.game.loads import Loads
from planner.game.validation import finite, first_where, require_shape

FLOW_TOLERANCE = 1e-6


def player_costs(game: Game, density: ArrayLike) -> Floats:
    """The cost vector ξ(x) of equation (5), indexed [player, time, state, action]."""
    loads = Loads(game, _shaped(game, density))
    return np.array([loads.cost(number) for number in range(len(game.players))])


def potential(game: Game, density: ArrayLike) -> float:
    """F(x) of Definition 2, whose gradient is the cost vector."""
    return Loads(game, _shaped(game, density)).potential()


def q_values(game: Game, density: ArrayLike) -> Floats:
    """Q(x) of equation (7), indexed [player, time, state, action]."""
    costs = zip(game.players, player_costs(game, density), strict=True)
    return np.array([backward_pass(player, cost).q for player, cost in costs])


def nash_gap(game: Game, density: ArrayLike) -> float:
    """Σ x · (Q − min Q): zero exactly where equation (8) holds, at a Nash equilibrium.

    It is what the players would gain, each on its own, if the costs stayed as they are. In a
    convex game it bounds how far the potential lies above its minimum.
    """
    loads, gap = Loads(game, feasible(game, density)), 0.0
    for number, player in enumerate(game.players):
        values = backward_pass(player, loads.cost(number))
        gap += float(np.sum(loads.density[number] * (values.q - values.value[..., None])))
    if not np.isfinite(gap):
        raise InputError("the costs overflow when they are summed over the horizon")
    return gap


def feasible(game: Game, density: ArrayLike) -> Floats:
    """A copy of a joint density, which must lie in the set X of equation (2)."""
    joint = _shaped(game, density)
    for number, (player, own) in enumerate(zip(game.players, joint, strict=True)):
        possible = retrieve_density(player, policy_of(own))
        if (wrong := abs(possible - own) > FLOW_TOLERANCE).any():
            time, state, _ = first_where(wrong)
            raise InputError(
                f"player {number}'s density is not feasible: it has {own[time, state].sum():.6g} "
                f"in state {state} at time {time}, where {possible[time, state].sum():.6g} arrives"
            )
    return joint


def _shaped(game: Game, density: ArrayLike) -> Floats:
    joint = finite(density, "density")
    require_shape(joint, game.shape, "density")
    if (joint < 0).any():
        raise InputError(f"density{list(first_where(joint < 0))} is negative")
    return joint
