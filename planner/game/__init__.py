"""MDP congestion games, after Li et al. (arXiv 2203.12133).

Equations, algorithms and assumptions are numbered as in that paper. See docs/game.md.
"""

from planner.game.assumptions import Check, check_positive_definite, check_symmetry
from planner.game.costs import (
    ActionCongestion,
    HeadOn,
    JointCost,
    Meeting,
    Proximity,
    StateCongestion,
)
from planner.game.curves import Affine, Exponential, Function, Power
from planner.game.dynamic_programming import Values, policy_of, retrieve_density, value_iteration
from planner.game.equilibrium import nash_gap, player_costs, potential, q_values
from planner.game.game import Game
from planner.game.player import Player
from planner.game.sampling import sample_runs
from planner.game.solution import History, Solution
from planner.game.solvers import best_response_sweeps, frank_wolfe, frank_wolfe_line_search
from planner.game.transitions import Transitions

__all__ = [
    "ActionCongestion",
    "Affine",
    "Check",
    "Exponential",
    "Function",
    "Game",
    "HeadOn",
    "History",
    "JointCost",
    "Meeting",
    "Player",
    "Power",
    "Proximity",
    "Solution",
    "StateCongestion",
    "Transitions",
    "Values",
    "best_response_sweeps",
    "check_positive_definite",
    "check_symmetry",
    "frank_wolfe",
    "frank_wolfe_line_search",
    "nash_gap",
    "player_costs",
    "policy_of",
    "potential",
    "q_values",
    "retrieve_density",
    "sample_runs",
    "value_iteration",
]
