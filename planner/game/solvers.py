"""Three ways to a Nash equilibrium.

Each starts from `start`, a feasible joint density, or else from uniformly random play. Each
calls `stop` after every iteration, and returns early if it says so.
"""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.game.dynamic_programming import Values, backward_pass, forward_pass, retrieve_density
from planner.game.equilibrium import feasible, nash_gap
from planner.game.game import Game
from planner.game.line_search import Targets, best_step, between, dot
from planner.game.loads import Loads
from planner.game.solution import History, Solution
from planner.game.validation import require_count, require_positive

# Below these sizes of a density, handing work to threads costs more than it saves.
_THREADED_PLAYER = 20_000
_THREADED_GAME = 400_000

ShouldStop = Callable[[], bool] | None
ForEachPlayer = Callable[[Callable[[int], float]], list[float]]


def frank_wolfe(
    game: Game,
    iterations: int = 100,
    *,
    start: ArrayLike | None = None,
    first_iteration: int = 1,
    threads: int | None = None,
    stop: ShouldStop = None,
) -> Solution:
    """Algorithm 1: at iteration k, all players move 2 / (k + 1) towards their best responses.

    The step at k = 1 replaces the start entirely, so a warm start needs a later `first_iteration`.
    """
    require_count(iterations, "iterations")
    require_count(first_iteration, "first_iteration", 1)
    density, log = _starting_density(game, start), _Log()

    def advance(loads: Loads, step: float, number: int) -> float:
        values, gain = _best_response(loads, number, loads.cost(number))  # lines 4 and 5
        forward_pass(game.players[number], values.policy, density[number], step)  # lines 6 and 7
        return gain

    with _player_threads(game, threads) as for_each_player:
        for k in range(first_iteration, first_iteration + iterations):
            loads = Loads(game, density)
            log.describe(loads)
            log.gaps.append(sum(for_each_player(partial(advance, loads, 2 / (k + 1)))))
            if stop and stop():
                break
    return log.conclude("frank_wolfe", game, density)


def frank_wolfe_line_search(
    game: Game,
    iterations: int = 10_000,
    *,
    tolerance: float = 1e-4,
    start: ArrayLike | None = None,
    threads: int | None = None,
    stop: ShouldStop = None,
) -> Solution:
    """Frank–Wolfe with the step that lowers the potential most, until the gap is in tolerance.

    Its directions are refined (see `Targets`), so it can reach far smaller gaps than Algorithm 1.
    """
    require_count(iterations, "iterations")
    require_positive(tolerance, "tolerance")
    density, log = _starting_density(game, start), _Log()
    cost, response, targets = np.zeros(game.shape), np.zeros(game.shape), Targets()

    def respond(loads: Loads, number: int) -> float:
        cost[number] = loads.cost(number)
        values, gain = _best_response(loads, number, cost[number].copy())
        response[number] = targets.response(game.players[number], density[number], values)
        return gain

    def slope(target: Floats, step: float) -> float:
        trial = Loads(game, between(density, target, step))
        return sum(for_each_player(lambda n: dot(trial.unchecked_cost(n), target[n] - density[n])))

    with _player_threads(game, threads) as for_each_player:
        for _ in range(iterations):
            loads = Loads(game, density)
            gap = sum(for_each_player(partial(respond, loads)))
            if gap <= tolerance:
                break
            log.describe(loads)
            log.gaps.append(gap)
            target = targets.conjugate(density, cost, response)
            step = best_step(partial(slope, target), dot(cost, target - density))
            targets.learn(step)
            density = between(density, target, step)
            if stop and stop():
                break
    return log.conclude("frank_wolfe_line_search", game, density)


def best_response_sweeps(
    game: Game,
    iterations: int = 100,
    *,
    tolerance: float = 1e-9,
    start: ArrayLike | None = None,
    stop: ShouldStop = None,
) -> Solution:
    """Players respond in turn, in order, until the gap is in tolerance. An iteration is a sweep.

    This is the solver for pairwise costs, which are not convex: there a response is exact and
    lowers the potential by the player's gain. A player that pays for its own mass moves
    towards its response only as far as the potential falls.
    """
    require_count(iterations, "iterations")
    require_positive(tolerance, "tolerance")
    loads, log = Loads(game, _starting_density(game, start)), _Log()
    players = range(len(game.players))
    for _ in range(iterations):
        gap = sum(_best_response(loads, number, loads.cost(number))[1] for number in players)
        if gap <= tolerance:
            break
        log.describe(loads)
        log.gaps.append(gap)
        for number in players:
            _take_turn(loads, number, tolerance / len(players))
        if stop and stop():
            break
    return log.conclude("best_response_sweeps", game, loads.density)


def _take_turn(loads: Loads, number: int, least_gain: float) -> None:
    values, gain = _best_response(loads, number, loads.cost(number))
    if gain <= least_gain:
        return
    before = loads.density[number].copy()
    target = np.zeros_like(before)
    forward_pass(loads.game.players[number], values.policy, target)

    def slope(step: float) -> float:
        loads.move(number, between(before, target, step))
        return dot(loads.unchecked_cost(number), target - before)

    loads.move(number, between(before, target, best_step(slope, -gain)))


def _best_response(loads: Loads, number: int, cost: Floats) -> tuple[Values, float]:
    """A player's best policy against `cost`, which is used up, and how much less it would pay."""
    player = loads.game.players[number]
    paid = dot(cost, loads.density[number])
    values = backward_pass(player, cost)
    return values, paid - float(player.initial @ values.value[0])


def _starting_density(game: Game, start: ArrayLike | None) -> Floats:
    if start is not None:
        return feasible(game, start)
    uniform = np.full(game.shape[1:], 1 / game.shape[-1])
    return np.array([retrieve_density(player, uniform) for player in game.players])


@contextmanager
def _player_threads(game: Game, threads: int | None) -> Iterator[ForEachPlayer]:
    """A function that does one job for each player, and returns the results in their order."""
    players = range(len(game.players))
    if threads is None:
        own = math.prod(game.shape[1:])
        large = own >= _THREADED_PLAYER and own * len(players) >= _THREADED_GAME
        threads = (os.cpu_count() or 1) if large else 1
    require_count(threads, "threads", 1)
    with ThreadPoolExecutor(threads) as pool:
        yield lambda job: list(pool.map(job, players) if threads > 1 else map(job, players))


class _Log:
    """A history as it is written."""

    def __init__(self) -> None:
        self.gaps: list[float] = []
        self._potentials: list[float] = []
        self._norms: list[list[float]] = []

    def describe(self, loads: Loads) -> None:
        self._potentials.append(loads.potential())
        self._norms.append([math.sqrt(dot(own, own)) for own in loads.density])

    def conclude(self, method: str, game: Game, density: Floats) -> Solution:
        self.gaps.append(nash_gap(game, density))
        self.describe(Loads(game, density))
        history = History(np.array(self._potentials), np.array(self.gaps), np.array(self._norms))
        return Solution(method, density, self._potentials[-1], self.gaps[-1], history)
