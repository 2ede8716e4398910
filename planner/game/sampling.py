"""Random runs of a joint policy."""

import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Floats, Ints
from planner.compiled import kernel
from planner.game.game import MAX_ENTRIES, Game
from planner.game.transitions import Indices, rows_at
from planner.game.validation import distributions, require_count, require_shape


def sample_runs(game: Game, policy: ArrayLike, trials: int, *, seed: int = 0) -> Ints:
    """The states that players visit, indexed [trial, player, time].

    `policy` is indexed [player, time, state, action], as `Solution.policy` is.
    """
    policies = distributions(policy, "policy")
    require_shape(policies, game.shape, "policy")
    require_trials(game, trials)
    random = np.random.default_rng(seed)
    runs = np.empty((len(game.players), trials, game.horizon + 1), np.int32)
    for player, own, states in zip(game.players, policies, runs, strict=True):
        dynamics = player.transitions
        states[:, 0] = random.choice(dynamics.states, trials, p=player.initial)
        draws = random.random((trials, game.horizon, 2))
        _walk(dynamics.rows, dynamics.successors, dynamics.probabilities, own, draws, states)
    return runs.swapaxes(0, 1)


def require_trials(game: Game, trials: int) -> None:
    """Refuse a number of runs that is too large to hold."""
    require_count(trials, "trials", 1)
    if trials > (most := MAX_ENTRIES // (game.shape[0] * game.shape[1])):
        raise InputError(f"trials must be at most {most:,} for this game, not {trials:,}")


@kernel
def _walk(
    rows: Indices, successors: Indices, chances: Floats, policy: Floats, draws: Floats, states: Ints
) -> None:
    times, count, actions = policy.shape
    for time in range(times - 1):
        first = rows_at(rows, time, count * actions)
        for trial in range(len(states)):
            state = states[trial, time]
            choice = state * actions + _pick(policy[time, state], draws[trial, time, 0])
            outcome = _pick(chances[first[choice] : first[choice + 1]], draws[trial, time, 1])
            states[trial, time + 1] = successors[first[choice] + outcome]


@kernel
def _pick(chances: Floats, draw: float) -> int:
    for index in range(len(chances) - 1):
        draw -= chances[index]
        if draw < 0:
            return index
    return len(chances) - 1
