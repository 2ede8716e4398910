"""The costs and the potential at one joint density, in time linear in the players."""

import numpy as np

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game.curves import evaluate
from planner.game.game import Game
from planner.game.validation import first_where

# An overflow is reported once, by name, where it reaches a cost.
_QUIETLY = np.errstate(over="ignore", invalid="ignore", divide="ignore")


class Loads:
    """A joint density, which it does not copy, with the loads and prices that follow from it."""

    def __init__(self, game: Game, density: Floats) -> None:
        self.game = game
        self.density = density
        self._loads = [
            list(map(term.resources.load, game.players, density)) for term in game._terms
        ]
        self._totals = [sum(loads[1:], loads[0]) for loads in self._loads]
        self._set_prices()

    def move(self, number: int, density: Floats) -> None:
        """Change one player's density."""
        self.density[number] = density
        for index, term in enumerate(self.game._terms):
            others = np.maximum(self._totals[index] - self._loads[index][number], 0)
            self._loads[index][number] = term.resources.load(self.game.players[number], density)
            self._totals[index] = others + self._loads[index][number]
        self._set_prices()

    def cost(self, number: int) -> Floats:
        """One player's costs ℓⁱ, equation (14), in a new array."""
        cost = self.unchecked_cost(number)
        if not np.isfinite(cost).all():
            time, state, action = place = first_where(~np.isfinite(cost))
            raise InputError(
                f"player {number}'s cost at time {time}, state {state}, action {action} is "
                f"{cost[place]}: a cost overflows or is undefined at this load"
            )
        return cost

    @_QUIETLY
    def unchecked_cost(self, number: int) -> Floats:
        game, player = self.game, self.game.players[number]
        cost = np.ascontiguousarray(player.objective(self.density[number]))
        cost[-1] += player.terminal[:, None]
        for term, price, loads in zip(game._terms, self._pricings, self._loads, strict=True):
            term.resources.charge(player, price(loads[number]), cost)
        for joint in self._joint:
            cost += joint[number]
        if game.discount != 1:
            cost *= game._weights[:, None, None]
        return cost

    @_QUIETLY
    def potential(self) -> float:
        """F, equation (15), with half of each pairwise cost."""
        game = self.game
        by_time = np.zeros(game.horizon + 1)
        for player, density in zip(game.players, self.density, strict=True):
            by_time += player.objective.area(density)
            by_time[-1] += np.sum(player.terminal[:, None] * density[-1])
        for term, total, loads in zip(game._terms, self._totals, self._loads, strict=True):
            by_time += term.potential(total, loads)
        potential = float(np.sum(game._weights * by_time))
        known = [joint.potential for joint in game._joint_costs if joint.potential]
        potential += sum(float(function(self.density)) for function in known)
        if not np.isfinite(potential):
            raise InputError(
                f"the potential is {potential}: a cost overflows or is undefined at this load"
            )
        return potential if len(known) == len(game._joint_costs) else np.nan

    @_QUIETLY
    def _set_prices(self) -> None:
        terms = zip(self.game._terms, self._totals, strict=True)
        self._pricings = [term.pricing(total) for term, total in terms]
        self._joint = [evaluate(joint.cost, self.density) for joint in self.game._joint_costs]
