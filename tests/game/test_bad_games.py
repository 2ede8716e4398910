"""A badly stated game gets a message, never an answer."""

import numpy as np
import pytest
from scipy import sparse

from msgs.errors import InputError
from planner.game import (
    ActionCongestion,
    Affine,
    Exponential,
    Game,
    JointCost,
    Meeting,
    Player,
    Proximity,
    StateCongestion,
    Transitions,
    frank_wolfe,
    nash_gap,
    retrieve_density,
    sample_runs,
    value_iteration,
)
from tests.support import no_warnings

FORK = np.tile(np.eye(2), (2, 1, 1))
PLAYER = Player(FORK, [1, 0])


def game(*costs, **options):
    return Game([Player(FORK, [1, 0], **options)], 3, costs)


CASES = {
    "state 0 under action 0 sum to 0.9, not 1": lambda: Transitions(0.9 * FORK),
    "action 0 at step 1 sum to 2": lambda: Transitions([FORK, 2 * FORK]),
    "hold -1": lambda: Transitions([[[2, -1]], [[0, 1]]]),
    r"transitions\[0, 0, 0\] is nan": lambda: Transitions(FORK * np.nan),
    "hold nan": lambda: Transitions(sparse.csr_array([[np.nan]])),
    r"not \(2, 2, 3\)": lambda: Transitions(np.ones((2, 2, 3)) / 3),
    r"not \(3, 2\)": lambda: Transitions(sparse.csr_array(np.ones((3, 2)) / 2)),
    "rectangular": lambda: Transitions([[[1, 0]], [[1]]]),
    "initial sums to 2": lambda: Player(FORK, [1, 1]),
    r"initial has shape \(3,\)": lambda: Player(FORK, [1, 0, 0]),
    "impact must be a positive number": lambda: game(impact=np.nan),
    "terminal has shape": lambda: game(terminal=[1]),
    "offset is inf": lambda: game(objective=np.inf),
    "offset of player 0's objective has shape": lambda: game(objective=np.ones((3, 2, 2))),
    "one or more": lambda: Game([], 3),
    "horizon must be a whole number": lambda: Game([PLAYER], 2.5),
    "limit is 100,000,000": lambda: Game([PLAYER], 10**12),
    "player 1 has 1 states": lambda: Game([PLAYER, Player([[[1]]], [1])], 3),
    "for 2 steps, but the horizon is 3": lambda: Game([Player([FORK] * 2, [1, 0])], 3),
    "discount must be at most 1": lambda: Game([PLAYER], 3, discount=1.1),
    "its own discounting": lambda: Game([PLAYER], 3, [JointCost(abs)], discount=0.9),
    "not Affine": lambda: game(Affine()),
    "places must be 2 whole numbers": lambda: game(Meeting(places=[0, 0, 1])),
    "places must be numbered": lambda: game(Meeting(places=[0, -2])),
    "weight has shape": lambda: game(Meeting([1, 2])),
    "must be symmetric": lambda: game(Proximity([[0, 1], [2, 0]])),
    "overflows": lambda: frank_wolfe(game(StateCongestion(Exponential(rate=1000)))),
    "overflow": lambda: frank_wolfe(game(objective=1e308)),
    "undefined": lambda: nash_gap(
        game(ActionCongestion(np.log)), [retrieve_density(PLAYER, [[0, 0]] * 4)]
    ),
    r"returned shape \(\)": lambda: frank_wolfe(game(objective=np.sum)),
    "not feasible": lambda: frank_wolfe(game(), start=np.full((1, 4, 2, 2), 0.25)),
    "density has shape": lambda: nash_gap(game(), np.ones((4, 2, 2))),
    "iterations must be": lambda: frank_wolfe(game(), -1),
    "from 0 to 1": lambda: retrieve_density(PLAYER, [[0, 2]]),
    r"policy\[0, 0\] sums to 2": lambda: retrieve_density(PLAYER, np.ones((1, 2, 2))),
    "cost has shape": lambda: value_iteration(PLAYER, np.ones((4, 3, 2))),
    "trials must be at most": lambda: sample_runs(game(), np.full((1, 4, 2, 2), 0.5), 10**12),
}


@no_warnings
@pytest.mark.parametrize("message", CASES)
def test_it_is_refused(message):
    with pytest.raises(InputError, match=message):
        CASES[message]()


def test_sparse_and_dense_transitions_agree():
    dense = np.random.default_rng(0).dirichlet([1, 1], (3, 2, 2))
    matrices = [sparse.coo_matrix(step.reshape(4, 2)) for step in dense]
    first, second = (retrieve_density(Player(p, [1, 0]), [[0, 1]] * 4) for p in (dense, matrices))
    assert np.array_equal(first, second)
