"""One player against fixed costs: value iteration, and Algorithm 2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Floats, Ints
from planner.compiled import kernel
from planner.game.player import Player
from planner.game.transitions import Entries, Indices, add_expectation, rows_at
from planner.game.validation import distributions, finite


@dataclass(frozen=True, eq=False)
class Values:
    """The outcome of value iteration."""

    q: Floats  # [time, state, action], equation (7)
    value: Floats  # [time, state], V of equation (16)
    policy: Ints  # [time, state], π of equation (16): the first of the best actions


def value_iteration(player: Player, cost: ArrayLike) -> Values:
    """Equation (16): the best policy against `cost`, indexed [time, state, action]."""
    costs = finite(cost, "cost")
    _require_fit(player, costs.shape, "cost")
    return backward_pass(player, costs)


def retrieve_density(player: Player, policy: ArrayLike) -> Floats:
    """Algorithm 2: the state-action distribution that a policy gives.

    `policy` holds an action for each [time, state], or a probability for each
    [time, state, action].
    """
    given, actions = np.asarray(policy), player.transitions.actions
    if given.ndim == 2:
        if given.dtype.kind not in "iu" or ((given < 0) | (given >= actions)).any():
            raise InputError(f"a policy's actions must be whole numbers from 0 to {actions - 1}")
        given = np.eye(actions)[given]
    density = distributions(given, "policy")
    _require_fit(player, density.shape, "policy")
    dynamics = player.transitions
    _follow(dynamics.rows, dynamics.successors, dynamics.probabilities, player.initial, density)
    return density


def policy_of(density: ArrayLike) -> Floats:
    """The probability of each action in each state: uniform in a state that is never reached."""
    mass = np.atleast_1d(finite(density, "density"))
    if (mass < 0).any():
        raise InputError("a density must not be negative")
    mass[mass.sum(axis=-1) == 0] = 1
    return np.asarray(mass / mass.sum(axis=-1, keepdims=True))


def backward_pass(player: Player, cost: Floats) -> Values:
    """Value iteration on checked costs, which become the Q-values."""
    dynamics = player.transitions
    value, policy = np.empty(cost.shape[:2]), np.empty(cost.shape[:2], np.int32)
    _backward(dynamics.common, dynamics.rest, cost, value, policy)
    if not np.isfinite(value).all():
        raise InputError("the costs overflow when they are summed over the horizon")
    return Values(cost, value, policy)


def forward_pass(player: Player, policy: Ints, density: Floats, step: float = 1.0) -> None:
    """Move `density` by `step` towards the density of a checked policy, in place."""
    dynamics = player.transitions
    density *= 1 - step
    start = step * player.initial
    _forward(dynamics.rows, dynamics.successors, dynamics.probabilities, start, policy, density)


def _require_fit(player: Player, shape: tuple[int, ...], name: str) -> None:
    dynamics = player.transitions
    times = dynamics.steps + 1 if dynamics.steps > 1 else None
    if shape[1:] != (dynamics.states, dynamics.actions) or not 0 < shape[0] == (times or shape[0]):
        raise InputError(
            f"{name} has shape {shape}, but the player needs "
            f"({times or 'horizon + 1'}, {dynamics.states}, {dynamics.actions})"
        )


@kernel
def _backward(common: Entries, rest: Entries, q: Floats, value: Floats, policy: Ints) -> None:
    times, states, actions = q.shape
    later, shared = np.zeros(states), np.zeros(states)
    for time in range(times - 1, -1, -1):
        add_expectation(common, time, later, shared)
        add_expectation(rest, time, later, q[time].reshape(-1))
        for state in range(states):
            best, least = 0, np.inf
            for action in range(actions):
                to_go = q[time, state, action] + shared[state]
                q[time, state, action] = to_go
                if to_go < least:
                    best, least = action, to_go
            policy[time, state] = best
            value[time, state] = later[state] = least
            shared[state] = 0


@kernel
def _forward(
    rows: Indices, successors: Indices, chances: Floats, start: Floats, policy: Ints, out: Floats
) -> None:
    times, states, actions = out.shape
    arrived = start
    for time in range(times):
        first = rows_at(rows, time, states * actions)
        here, arrived = arrived, np.zeros(states)
        for state in range(states):
            mass, choice = here[state], state * actions + policy[time, state]
            out[time, state, policy[time, state]] += mass
            for entry in range(first[choice], first[choice + 1]):
                arrived[successors[entry]] += chances[entry] * mass


@kernel
def _follow(
    rows: Indices, successors: Indices, chances: Floats, start: Floats, mixed: Floats
) -> None:
    """Turn a mixed policy into its density, in place."""
    times, states, actions = mixed.shape
    arrived = start
    for time in range(times):
        first = rows_at(rows, time, states * actions)
        here, arrived = arrived, np.zeros(states)
        for state in range(states):
            for action in range(actions):
                mass, choice = here[state] * mixed[time, state, action], state * actions + action
                mixed[time, state, action] = mass
                for entry in range(first[choice], first[choice + 1]):
                    arrived[successors[entry]] += chances[entry] * mass
