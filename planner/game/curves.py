"""Families for the scalar costs f, g and h of equation (14).

A parameter is a number, or an array that broadcasts against the loads that the curve is given:
(horizon + 1, places) for f, and (horizon + 1, states, actions) for g and h.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game.validation import finite, require_broadcast


class Curve(ABC):
    """A cost as a function of a load, entry by entry."""

    @abstractmethod
    def __call__(self, load: Floats) -> Floats:
        """The cost at each load, in a new array of the same shape."""

    @abstractmethod
    def area(self, load: Floats) -> Floats:
        """The integral from 0 to each load, summed at each time: its part of equation (15)."""

    def require_fit(self, shape: tuple[int, ...], name: str) -> None:
        """Refuse parameters that do not broadcast to loads of this shape."""
        for parameter, value in vars(self).items():
            if isinstance(value, np.ndarray):
                require_broadcast(value, shape, f"the {parameter} of {name}")


class Affine(Curve):
    """offset + slope · load"""

    def __init__(self, offset: ArrayLike = 0.0, slope: ArrayLike = 0.0) -> None:
        self.offset = finite(offset, "offset")
        self.slope = finite(slope, "slope")

    def __call__(self, load: Floats) -> Floats:
        cost = self.slope * load
        cost += self.offset
        return cost

    def area(self, load: Floats) -> Floats:
        if self.slope.ndim:
            return dot_by_time(self.offset + self.slope / 2 * load, load)
        offset = np.broadcast_to(self.offset, load.shape)
        return dot_by_time(offset, load) + self.slope / 2 * dot_by_time(load, load)


class Power(Curve):
    """offset + scale · load ** exponent, the shape of a road's travel time."""

    def __init__(self, scale: ArrayLike, exponent: ArrayLike, offset: ArrayLike = 0.0) -> None:
        self.scale = finite(scale, "scale")
        self.exponent = finite(exponent, "exponent")
        self.offset = finite(offset, "offset")
        if (self.exponent < 0).any():
            raise InputError("exponent must not be negative: the cost of no load would be infinite")

    def __call__(self, load: Floats) -> Floats:
        return self.offset + self.scale * load**self.exponent

    def area(self, load: Floats) -> Floats:
        mean = self.offset + self.scale * load**self.exponent / (self.exponent + 1)
        return dot_by_time(mean, load)


class Exponential(Curve):
    """scale · exp(rate · (load − capacity))"""

    def __init__(
        self, scale: ArrayLike = 1.0, rate: ArrayLike = 1.0, capacity: ArrayLike = 0.0
    ) -> None:
        self.scale = finite(scale, "scale")
        self.rate = finite(rate, "rate")
        self.capacity = finite(capacity, "capacity")
        if (self.rate == 0).any():
            raise InputError("rate must not be 0; a constant cost is Affine(offset)")

    def __call__(self, load: Floats) -> Floats:
        return self.scale * np.exp(self.rate * (load - self.capacity))

    def area(self, load: Floats) -> Floats:
        return _sum_by_time((self(load) - self(np.zeros(1))) / self.rate)


class Function(Curve):
    """Your own curve: a function from an array of loads to an array of costs of the same shape.

    `integral` is an antiderivative of it. Without one, the potential is found by quadrature.
    """

    def __init__(
        self,
        cost: Callable[[Floats], ArrayLike],
        integral: Callable[[Floats], ArrayLike] | None = None,
    ) -> None:
        self._cost = cost
        self._integral = integral

    def __call__(self, load: Floats) -> Floats:
        return evaluate(self._cost, load)

    def area(self, load: Floats) -> Floats:
        if self._integral is not None:
            start = evaluate(self._integral, np.zeros_like(load))
            return _sum_by_time(evaluate(self._integral, load) - start)
        from scipy.integrate import quad_vec  # slow to import, and seldom needed

        area, _ = quad_vec(lambda share: dot_by_time(self(share * load), load), 0, 1, limit=200)
        return np.asarray(area)


CurveLike = Curve | Callable[[Floats], ArrayLike] | ArrayLike


def as_curve(cost: CurveLike) -> Curve:
    """A curve from a function of the load, or from constant costs."""
    if isinstance(cost, Curve):
        return cost
    return Function(cost) if callable(cost) else Affine(cost)


def evaluate(function: Callable[[Floats], ArrayLike], argument: Floats) -> Floats:
    """Call a user's function, which may not change its argument and must keep its shape."""
    frozen = argument.view()
    frozen.flags.writeable = False
    result = np.array(function(frozen), float, order="C")
    if result.shape != argument.shape:
        raise InputError(
            f"a cost function was given shape {argument.shape} and returned shape {result.shape}"
        )
    return result


def _sum_by_time(values: Floats) -> Floats:
    return np.asarray(values.reshape(len(values), -1).sum(axis=1))


def dot_by_time(left: Floats, right: Floats) -> Floats:
    """One dot product for each time: short enough that BLAS starts no threads of its own."""
    return np.asarray(np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1)))
