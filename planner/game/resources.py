"""What players compete for: places, state-action pairs, or moves between places.

Each is a linear map from a player's density to its load on each resource at each time, with
the transpose of that map, which turns the prices of resources into costs of actions.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msgs.errors import InputError
from planner.arrays import Floats, Ints
from planner.compiled import kernel
from planner.game.player import Player
from planner.game.transitions import Indices, Transitions, rows_at

NOWHERE = -1


class Resources(Protocol):
    def load(self, player: Player, density: Floats) -> Floats:
        """The player's term of the congestion distribution y, equation (13)."""

    def charge(self, player: Player, price: Floats, cost: Floats) -> None:
        """Add to `cost` the expected price of each action, times the player's impact."""


class Choices:
    """Each state-action pair is a resource."""

    def load(self, player: Player, density: Floats) -> Floats:
        return player.impact * density

    def charge(self, player: Player, price: Floats, cost: Floats) -> None:
        cost += player.impact * price


class Places:
    """Each group of states is a resource, such as one cell in both modes."""

    def __init__(self, places: ArrayLike | None, states: int) -> None:
        numbers = np.arange(states) if places is None else np.asarray(places)
        if numbers.shape != (states,) or numbers.dtype.kind not in "iu":
            raise InputError(f"places must be {states} whole numbers, one for each state")
        if numbers.min() < NOWHERE or not 0 <= numbers.max() < states:
            raise InputError(f"places must be numbered from 0 to {states - 1}, or -1 for none")
        self.of_state: Ints = numbers.astype(np.int32)
        self.count = int(numbers.max()) + 1

    def load(self, player: Player, density: Floats) -> Floats:
        load = np.zeros((len(density), self.count))
        _load_places(self.of_state, player.impact, density, load)
        return load

    def charge(self, player: Player, price: Floats, cost: Floats) -> None:
        _charge_places(self.of_state, player.impact, price, cost)


class Moves:
    """Each ordered pair of places that a player can cross in one step is a resource."""

    def __init__(self, places: Places, players: Sequence[Player]) -> None:
        dynamics = {player.transitions for player in players}
        codes = {transitions: _move_codes(places, transitions) for transitions in dynamics}
        made = np.unique(np.concatenate(list(codes.values())))
        tail, head = np.divmod(made[made != NOWHERE], places.count)
        # Only a move whose opposite can be made too is worth counting.
        known = np.intersect1d(made, head * places.count + tail)
        tail, head = np.divmod(known, places.count)
        self.count = len(known)
        self.opposite = np.searchsorted(known, head * places.count + tail)
        self._of_entry = {
            transitions: np.where(np.isin(code, known), np.searchsorted(known, code), NOWHERE)
            for transitions, code in codes.items()
        }

    def load(self, player: Player, density: Floats) -> Floats:
        load = np.zeros((len(density), self.count))
        _load_moves(*self._entries(player), density.reshape(len(density), -1), load)
        return player.impact * load

    def charge(self, player: Player, price: Floats, cost: Floats) -> None:
        _charge_moves(*self._entries(player), player.impact * price, cost.reshape(len(cost), -1))

    def _entries(self, player: Player) -> tuple[Indices, NDArray[np.int64], Floats]:
        transitions = player.transitions
        return transitions.rows, self._of_entry[transitions], transitions.probabilities


def _move_codes(places: Places, transitions: Transitions) -> NDArray[np.int64]:
    """For each stored transition, tail * places + head, or NOWHERE if it crosses nothing."""
    rows = np.repeat(np.arange(len(transitions.rows) - 1), np.diff(transitions.rows))
    tail = places.of_state[rows // transitions.actions % transitions.states].astype(np.int64)
    head = places.of_state[transitions.successors]
    crosses = (tail != head) & (tail != NOWHERE) & (head != NOWHERE)
    return np.where(crosses, tail * places.count + head, NOWHERE)


@kernel
def _load_places(places: Ints, impact: float, density: Floats, load: Floats) -> None:
    times, states, actions = density.shape
    for time in range(times):
        for state in range(states):
            if places[state] >= 0:
                mass = 0.0
                for action in range(actions):
                    mass += density[time, state, action]
                load[time, places[state]] += impact * mass


@kernel
def _charge_places(places: Ints, impact: float, price: Floats, cost: Floats) -> None:
    times, states, actions = cost.shape
    for time in range(times):
        for state in range(states):
            if places[state] >= 0:
                charge = impact * price[time, places[state]]
                for action in range(actions):
                    cost[time, state, action] += charge


@kernel
def _load_moves(
    rows: Indices, moves: NDArray[np.int64], chances: Floats, mass: Floats, load: Floats
) -> None:
    times, choices = mass.shape
    for time in range(times - 1):
        first = rows_at(rows, time, choices)
        for choice in range(choices):
            if mass[time, choice] != 0:
                for entry in range(first[choice], first[choice + 1]):
                    if moves[entry] >= 0:
                        load[time, moves[entry]] += chances[entry] * mass[time, choice]


@kernel
def _charge_moves(
    rows: Indices, moves: NDArray[np.int64], chances: Floats, price: Floats, cost: Floats
) -> None:
    times, choices = cost.shape
    for time in range(times - 1):
        first = rows_at(rows, time, choices)
        for choice in range(choices):
            charge = 0.0
            for entry in range(first[choice], first[choice + 1]):
                if moves[entry] >= 0:
                    charge += chances[entry] * price[time, moves[entry]]
            cost[time, choice] += charge
