"""A heterogeneous MDP congestion game, Section III of the paper."""

import math
from collections.abc import Iterable

import numpy as np

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game.costs import Cost, JointCost
from planner.game.player import Player
from planner.game.validation import require_count, require_positive

MAX_ENTRIES = 10**8  # of a joint density: 800 MB


class Game:
    """Players that share states and actions over the times 0 to `horizon`.

    A player pays its own objective and every one of `costs`. With a `discount` γ, all that it
    pays at time t is multiplied by γᵗ. `shape` is that of a joint density x, equation (3):
    (players, horizon + 1, states, actions).
    """

    def __init__(
        self,
        players: Iterable[Player],
        horizon: int,
        costs: Iterable[Cost] = (),
        *,
        discount: float = 1.0,
    ) -> None:
        self.players = tuple(players)
        self.horizon = horizon
        self.costs = tuple(costs)
        self.discount = discount
        self._require_parts()
        dynamics = self.players[0].transitions
        self.shape = (len(self.players), int(horizon) + 1, dynamics.states, dynamics.actions)
        require_room(self.shape)
        for number, player in enumerate(self.players):
            self._require_fit(player, f"player {number}")
        self._weights: Floats = np.power(discount, np.arange(horizon + 1), dtype=float)
        self._joint_costs = [cost for cost in self.costs if isinstance(cost, JointCost)]
        self._terms = [
            cost._term(self.players, self.shape[1:])
            for cost in self.costs
            if not isinstance(cost, JointCost)
        ]
        if self._joint_costs and discount != 1:
            raise InputError("a JointCost may span times, so it must do its own discounting")

    def _require_parts(self) -> None:
        if not self.players or not all(isinstance(player, Player) for player in self.players):
            raise InputError("players must be one or more of Player")
        for cost in self.costs:
            if not isinstance(cost, Cost):
                raise InputError(
                    f"costs must be such as StateCongestion or Meeting, not {type(cost).__name__}"
                )
        require_count(self.horizon, "horizon")
        require_positive(self.discount, "discount")
        if self.discount > 1:
            raise InputError(f"discount must be at most 1, not {self.discount}")

    def _require_fit(self, player: Player, name: str) -> None:
        dynamics = player.transitions
        if (dynamics.states, dynamics.actions) != self.shape[2:]:
            raise InputError(
                f"{name} has {dynamics.states} states and {dynamics.actions} actions, "
                f"but player 0 has {self.shape[2]} and {self.shape[3]}"
            )
        if dynamics.steps not in (1, self.horizon):
            raise InputError(
                f"{name} has transitions for {dynamics.steps} steps, "
                f"but the horizon is {self.horizon}"
            )
        player.objective.require_fit(self.shape[1:], f"{name}'s objective")


def require_room(shape: tuple[int, ...]) -> None:
    """Refuse a game whose joint density is too large to hold."""
    if math.prod(shape) > MAX_ENTRIES:
        raise InputError(
            f"the game is too large: players × times × states × actions is "
            f"{' × '.join(map(str, shape))}, and the limit is {MAX_ENTRIES:,}"
        )
