"""Where to head so that the potential falls, and how far to go."""

import math
from collections.abc import Callable

import numpy as np

from planner.arrays import Floats
from planner.game.curves import dot_by_time
from planner.game.dynamic_programming import Values, policy_of, retrieve_density
from planner.game.player import Player

_MOST_KEPT = 0.99
_LONGEST_REACH = 1e30
_TRACE = 1e-200  # of mass, so that a state which nobody reaches yet takes its best action
_STEEPEST = 1e300
_PRECISION = 1e-4


class Targets:
    """Chooses the joint density that each line search heads for.

    Heading straight for the best responses zigzags, and never quite empties a dear action.
    So each action gives up mass to the best one in proportion to its regret, which with a long
    enough `reach` is the best response itself. The result is then mixed with the last target so
    as not to undo the last step, as in the conjugate Frank–Wolfe method.
    """

    def __init__(self) -> None:
        self._reach = 1.0
        self._last: tuple[Floats, Floats] | None = None

    @np.errstate(over="ignore")
    def response(self, player: Player, density: Floats, values: Values) -> Floats:
        given = np.minimum(density, self._reach * (values.q - values.value[..., None]))
        best = values.policy[..., None] == np.arange(density.shape[-1])
        gathered = given.sum(axis=-1, keepdims=True) + _TRACE
        return retrieve_density(player, policy_of(density - given + best * gathered))

    def conjugate(self, density: Floats, cost: Floats, response: Floats) -> Floats:
        target = response.copy()
        if self._last:
            last_target, last_cost = self._last
            bend = cost - last_cost  # the Hessian times the last step
            span = dot(bend, response - last_target)
            kept = dot(bend, response - density) / span if span else 0.0
            if 0 < kept < _MOST_KEPT:
                mixed = between(response, last_target, kept)
                target = mixed if dot(cost, mixed - density) < 0 else target
        self._last = target, cost.copy()
        return target

    def learn(self, step: float) -> None:
        """Reach further after a long step, or after a target that gave no descent at all."""
        if step > 0.5 or step == 0:
            self._reach = min(2 * self._reach, _LONGEST_REACH)
        elif step < 0.1:
            self._reach *= 0.7


def best_step(slope: Callable[[float], float], at_start: float) -> float:
    """The step in [0, 1] at which the potential's `slope`, negative `at_start`, reaches zero.

    It needs no potential, only costs. A step at which they overflow counts as too far.
    """

    def tamed(step: float) -> float:
        # An exponential cost spans many orders of magnitude, which asinh makes nearly linear.
        value = known[step] if step in known else slope(step)
        known[step] = value
        return math.asinh(value / -at_start if math.isfinite(value / at_start) else _STEEPEST)

    if at_start >= 0:  # the potential does not fall this way
        return 0.0
    known = {0.0: at_start}
    if tamed(1.0) <= 0:
        return 1.0
    from scipy.optimize import brentq  # slow to import, and pairwise games never come here

    return float(brentq(tamed, 0.0, 1.0, xtol=1e-18, rtol=_PRECISION, disp=False))


def between(start: Floats, end: Floats, step: float) -> Floats:
    return (1 - step) * start + step * end


def dot(left: Floats, right: Floats) -> float:
    """The inner product of two densities or costs, joint or of one player."""
    by_time = (-1, *left.shape[-2:])
    return float(dot_by_time(left.reshape(by_time), right.reshape(by_time)).sum())
