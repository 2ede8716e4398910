"""How far to move along a direction in which the potential falls."""

import math
from collections.abc import Callable

_STEEPEST = 1e300
_PRECISION = 1e-4


def best_step(slope: Callable[[float], float], at_start: float) -> float:
    """The step in [0, 1] at which the potential's `slope`, negative `at_start`, reaches zero.

    It needs no potential, only costs. A step at which they overflow counts as too far.
    """

    def tamed(step: float) -> float:
        # An exponential cost spans many orders of magnitude, which asinh makes nearly linear.
        value = known[step] if step in known else slope(step)
        known[step] = value
        return math.asinh(value / -at_start if math.isfinite(value / at_start) else _STEEPEST)

    known = {0.0: at_start}
    if tamed(1.0) <= 0:
        return 1.0
    from scipy.optimize import brentq  # slow to import, and pairwise games never come here

    return float(brentq(tamed, 0.0, 1.0, xtol=1e-18, rtol=_PRECISION, disp=False))
