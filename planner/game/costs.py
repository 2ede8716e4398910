"""The costs through which players feel each other.

`places` gives, for each state, the number of the place that it counts as, or -1 for none.
By default each state is a place of its own. A `weight` is one number, or one for each time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game.curves import Curve, CurveLike, as_curve
from planner.game.player import Player
from planner.game.resources import Choices, Moves, Places, Resources
from planner.game.validation import finite, require_broadcast, require_shape

Shape = tuple[int, int, int]  # horizon + 1, states, actions
Pricing = Callable[[Floats], Floats]  # from a player's own load to the prices that it faces


@dataclass(frozen=True, eq=False)
class CongestionTerm:
    """A price that follows the total load on a resource, the player's own included."""

    resources: Resources
    curve: Curve

    def pricing(self, total: Floats) -> Pricing:
        price = self.curve(total)
        return lambda own: price

    def potential(self, total: Floats, loads: Sequence[Floats]) -> Floats:
        return self.curve.area(total)


@dataclass(frozen=True, eq=False)
class PairwiseTerm:
    """A price that is linear in the other players' loads."""

    resources: Resources
    matrix: Any  # sparse and symmetric, (resources, resources)
    weight: Floats  # (horizon + 1, 1)

    def pricing(self, total: Floats) -> Pricing:
        return lambda own: np.multiply(self.weight, (self.matrix @ (total - own).T).T, order="C")

    def potential(self, total: Floats, loads: Sequence[Floats]) -> Floats:
        price = self.pricing(total)
        return np.asarray(sum(np.vecdot(own, price(own)) for own in loads) / 2)


Term = CongestionTerm | PairwiseTerm


@dataclass(frozen=True, eq=False)
class StateCongestion:
    """f of equation (14): player i pays αᵢ · curve(load on its place)."""

    curve: CurveLike
    places: ArrayLike | None = None

    def _term(self, players: Sequence[Player], shape: Shape) -> Term:
        places, curve = Places(self.places, shape[1]), as_curve(self.curve)
        curve.require_fit((shape[0], places.count), "the state congestion")
        return CongestionTerm(places, curve)


@dataclass(frozen=True, eq=False)
class ActionCongestion:
    """g of equation (14): player i pays αᵢ · curve(load on its state and action)."""

    curve: CurveLike

    def _term(self, players: Sequence[Player], shape: Shape) -> Term:
        curve = as_curve(self.curve)
        curve.require_fit(shape, "the action congestion")
        return CongestionTerm(Choices(), curve)


@dataclass(frozen=True, eq=False)
class Meeting:
    """Player i pays αᵢαⱼ · weight when it shares a place with player j."""

    weight: ArrayLike = 1.0
    places: ArrayLike | None = None

    def _term(self, players: Sequence[Player], shape: Shape) -> Term:
        places = Places(self.places, shape[1])
        same = sparse.eye_array(places.count, format="csr")
        return PairwiseTerm(places, same, _by_time(self.weight, shape))


@dataclass(frozen=True, eq=False)
class HeadOn:
    """Player i pays αᵢαⱼ · weight[t] when it swaps places with player j between t and t + 1."""

    weight: ArrayLike = 1.0
    places: ArrayLike | None = None

    def _term(self, players: Sequence[Player], shape: Shape) -> Term:
        moves = Moves(Places(self.places, shape[1]), players)
        opposite = sparse.eye_array(moves.count, format="csr")[moves.opposite]
        return PairwiseTerm(moves, opposite, _by_time(self.weight, shape))


@dataclass(frozen=True, eq=False)
class Proximity:
    """Player i on place p pays αᵢαⱼ · weight · matrix[p, q] when player j is on place q.

    `matrix` is symmetric, and dense or scipy sparse.
    """

    matrix: Any
    weight: ArrayLike = 1.0
    places: ArrayLike | None = None

    @classmethod
    def log_barrier(
        cls,
        distances: ArrayLike,
        *,
        contact: float,
        weight: ArrayLike = 1.0,
        places: ArrayLike | None = None,
    ) -> "Proximity":
        """The barrier −log(distance) that follows equation (4).

        A distance below `contact` counts as `contact`, so that a meeting has a finite cost.
        """
        apart = finite(distances, "distances")
        if (apart < 0).any() or not 0 < contact < np.inf:
            raise InputError("distances must not be negative, and contact must be positive")
        return cls(-np.log(np.maximum(apart, contact)), weight, places)

    def _term(self, players: Sequence[Player], shape: Shape) -> Term:
        places = Places(self.places, shape[1])
        given = self.matrix if sparse.issparse(self.matrix) else finite(self.matrix, "matrix")
        require_shape(given, (places.count, places.count), "the proximity matrix")
        matrix = sparse.csr_array(given, dtype=float, copy=True)
        finite(matrix.data, "the proximity matrix's data")
        if abs(matrix - matrix.T).max() > 1e-12 * abs(matrix).max():
            raise InputError("the proximity matrix must be symmetric, or there is no potential")
        return PairwiseTerm(places, matrix, _by_time(self.weight, shape))


@dataclass(frozen=True, eq=False)
class JointCost:
    """Any cost of equation (4): a function from the joint density to costs of the same shape.

    `potential` is a function of the joint density whose gradient is `cost`. Such a function
    need not exist (see `check_symmetry`); without it, the game's potential is reported as NaN.
    """

    cost: Callable[[Floats], ArrayLike]
    potential: Callable[[Floats], float] | None = None


Cost = StateCongestion | ActionCongestion | Meeting | HeadOn | Proximity | JointCost


def _by_time(weight: ArrayLike, shape: Shape) -> Floats:
    weights = finite(weight, "weight")
    require_broadcast(weights, shape[:1], "weight")
    return np.broadcast_to(weights, shape[:1])[:, None]
