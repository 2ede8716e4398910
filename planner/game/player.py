"""A player: its own dynamics, start, impact and objective."""

from typing import Any

from numpy.typing import ArrayLike

from planner.game.curves import CurveLike, as_curve
from planner.game.transitions import Transitions
from planner.game.validation import distributions, finite, require_positive, require_shape


class Player:
    """One player's Markov decision process.

    `transitions` is P, as `Transitions` or anything that it accepts, and `initial` is z₀, the
    probability of starting in each state. `impact` is α of equation (13). `objective` is h of
    equation (14): a curve, a function, or constant costs that broadcast to
    (horizon + 1, states, actions). `terminal` is a further cost for the state at the last time.
    """

    def __init__(
        self,
        transitions: Transitions | Any,
        initial: ArrayLike,
        *,
        impact: float = 1.0,
        objective: CurveLike = 0.0,
        terminal: ArrayLike | None = None,
    ) -> None:
        ready = isinstance(transitions, Transitions)
        self.transitions: Transitions = transitions if ready else Transitions(transitions)
        states = (self.transitions.states,)
        self.initial = distributions(initial, "initial")
        require_shape(self.initial, states, "initial")
        require_positive(impact, "impact")
        self.impact = float(impact)
        self.objective = as_curve(objective)
        self.terminal = 0 * self.initial if terminal is None else finite(terminal, "terminal")
        require_shape(self.terminal, states, "terminal")
