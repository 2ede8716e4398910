import numpy as np
import pytest

from planner.game import (
    Affine,
    Exponential,
    Game,
    JointCost,
    Meeting,
    Player,
    Power,
    StateCongestion,
    check_positive_definite,
    check_symmetry,
)
from planner.shuttle import ShuttleModel
from tests.game.scenarios import FLOOR, SHUTTLES


def game(cost, slope=0.1, horizon=2):
    player = Player(np.tile(np.eye(2), (2, 1, 1)), [1, 0], objective=Affine(slope=slope))
    return Game([player, player], horizon, [cost])


@pytest.mark.parametrize("horizon", [2, 60])
@pytest.mark.parametrize(
    ("cost", "slope", "definite"),
    [
        (StateCongestion(Exponential()), 0.1, True),  # Corollary 1
        (StateCongestion(Power(1, 1.5)), 0.001, True),
        (StateCongestion(Exponential()), 0, False),  # Remark 4: h must rise
        (StateCongestion(Exponential(-1)), 0.1, False),  # the sign as printed
        (Meeting(), 0.1, False),
    ],
)
def test_ready_costs(cost, slope, definite, horizon):
    assert bool(check_positive_definite(game(cost, slope, horizon))) == definite
    assert check_symmetry(game(cost, slope, horizon))


def test_the_measure_is_the_least_eigenvalue():
    assert check_positive_definite(game(Meeting())).measure == pytest.approx(0.1 - 2)


def test_positive_definite_does_not_mean_symmetric():
    chase = game(JointCost(lambda x: np.array([x[1], -x[0]])))
    assert check_positive_definite(chase)
    assert not check_symmetry(chase)


def test_a_slight_asymmetry_shows():
    assert not check_symmetry(game(JointCost(lambda x: np.array([x[1], 1.001 * x[0]]))))


@pytest.mark.slow
def test_the_papers_game_meets_both():
    paper = ShuttleModel(FLOOR, SHUTTLES, cost="congestion", slip=0.02)
    definite = check_positive_definite(paper.game(2))
    assert definite
    assert definite.measure == pytest.approx(1e-3, rel=0.05)  # ε
    assert check_symmetry(paper.game(120))
