"""The solvers against equilibria derived on paper, and against scipy."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from planner.game import (
    ActionCongestion,
    Affine,
    Exponential,
    Function,
    Game,
    JointCost,
    Meeting,
    Player,
    Power,
    StateCongestion,
    best_response_sweeps,
    frank_wolfe,
    frank_wolfe_line_search,
    nash_gap,
    player_costs,
    potential,
    q_values,
    retrieve_density,
    sample_runs,
    value_iteration,
)

SOLVERS = [frank_wolfe, frank_wolfe_line_search, best_response_sweeps]
ONE_STATE = np.ones((1, 2, 1))  # two roads from a state to itself
FORK = np.tile(np.eye(2), (2, 1, 1))  # action a leads to state a


@pytest.mark.parametrize("solve", SOLVERS)
def test_two_roads_fill_until_they_cost_the_same(solve):
    # y = 0.5 + (1 - y) gives y = 0.75, and F = 0.75²/2 + 0.5 · 0.25 + 0.25²/2.
    game = Game([Player(ONE_STATE, [1])], 0, [ActionCongestion(Affine([0, 0.5], 1))])
    solution = solve(game, 1000)
    assert solution.density.ravel() == pytest.approx([0.75, 0.25], abs=2e-3)
    assert solution.potential == pytest.approx(0.4375, abs=1e-5)


@pytest.mark.parametrize("solve", SOLVERS)
def test_the_heavier_player_gives_way(solve):
    # With shares p and q in state 0, which pays 1, and d = (2p - 1) + 2(2q - 1):
    # d + (2p - 1) = 1 and 2d + (2q - 1) = 1, so d = 1/2, p = 3/4 and q = 1/2.
    objective = Affine([[[0], [0]], [[-1], [0]]], slope=[[[1]], [[0]]])
    players = [Player(FORK, [1, 0], impact=impact, objective=objective) for impact in (1, 2)]
    solution = solve(Game(players, 1, [StateCongestion(Affine(slope=1))]), 2000)
    assert solution.density[:, 1, 0].sum(axis=-1) == pytest.approx([0.75, 0.5], abs=0.01)


@pytest.mark.parametrize(("discount", "action"), [(1, 1), (0.4, 0)])
def test_a_discount_makes_a_player_impatient(discount, action):
    player = Player(FORK, [1, 0], objective=[[[0, 1]], [[0, 0]]], terminal=[0, -2])
    solution = frank_wolfe(Game([player], 1, discount=discount), 1)
    assert solution.policy[0, 0, 0, action] == 1
    assert solution.potential == pytest.approx(min(0, 1 - 2 * discount))


def test_algorithm_1_step_by_step():
    game = Game([Player(ONE_STATE, [1])], 0, [ActionCongestion(Affine([0, 0.5], 1))])
    shares = [frank_wolfe(game, k).density[0, 0, 0, 0] for k in range(5)]
    assert shares == pytest.approx([1 / 2, 1, 1 / 3, 2 / 3, 4 / 5])
    assert frank_wolfe(game, 1, start=[[[[1, 0]]]], first_iteration=3).density[0, 0, 0, 0] == 0.5


def test_q_values_value_iteration_and_algorithm_2_by_hand():
    player = Player([[[1, 0], [0.2, 0.8]], [[0, 1], [0, 1]]], [1, 0], objective=[[1, 2], [-3, 0]])
    game = Game([player], 1)
    density = retrieve_density(player, [[1, 0], [0, 0]])
    assert density == pytest.approx(np.array([[[0, 1], [0, 0]], [[0.2, 0], [0.8, 0]]]))
    assert q_values(game, [density])[0, 0] == pytest.approx(np.array([[2, -0.2], [-6, -3]]))
    assert value_iteration(player, player_costs(game, [density])[0]).policy.tolist() == [
        [1, 0],
        [0, 0],
    ]
    assert nash_gap(game, [density]) == 0
    assert nash_gap(game, [retrieve_density(player, [[0, 0], [0, 0]])]) == pytest.approx(2.2)


class RandomGame:
    """f, g and h all active, with time-varying dynamics, and the same stated for scipy."""

    shape = (3, 4, 3, 2)
    places = np.array([0, 1, 0])

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        players, times, states, actions = self.shape
        self.dynamics = random.dirichlet([0.4] * states, (players, times - 1, states, actions))
        self.initial = random.dirichlet([1] * states, players)
        self.impacts = random.uniform(0.5, 1.5, players)
        self.f = random.uniform(0.1, 0.5, (times, 2))
        self.g = random.uniform(0.2, 1, self.shape[1:])
        self.offset, self.slope = random.normal(size=self.shape), random.uniform(1, 2, self.shape)

    def game(self, *more, discount=1.0):
        parts = zip(self.dynamics, self.initial, self.impacts, self.offset, self.slope, strict=True)
        players = [Player(p, z, impact=a, objective=Affine(c, e)) for p, z, a, c, e in parts]
        f = StateCongestion(Exponential(self.f, 0.7), self.places)
        g = ActionCongestion(Power(self.g, 2))
        return Game(players, self.shape[1] - 1, [f, g, *more], discount=discount)

    def potential(self, flat):
        x = flat.reshape(self.shape)
        y = np.tensordot(self.impacts, x, 1)
        on_place = y.sum(axis=-1) @ np.eye(2)[self.places]
        own = self.offset * x + self.slope * x**2 / 2
        return (
            (self.f * np.expm1(0.7 * on_place)).sum() / 0.7 + (self.g * y**3).sum() / 3 + own.sum()
        )

    def net_outflow(self, flat):
        x = flat.reshape(self.shape)
        outflow = x.sum(axis=-1)
        outflow[:, 1:] -= np.einsum("itsa,itsan->itn", x[:, :-1], self.dynamics)
        return outflow.ravel()

    def minimum(self):
        size, supply = np.prod(self.shape), np.zeros(self.shape[:-1])
        supply[:, 0] = self.initial
        flows = np.array([self.net_outflow(unit) for unit in np.eye(size)]).T
        return minimize(
            self.potential,
            np.full(size, 1 / 6),
            method="SLSQP",
            bounds=[(0, 1)] * size,
            constraints=LinearConstraint(flows, supply.ravel(), supply.ravel()),
            options={"ftol": 1e-12, "maxiter": 500},
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_every_solver_finds_the_minimum_that_scipy_finds(seed):
    problem = RandomGame(seed)
    best = problem.minimum()
    assert nash_gap(problem.game(), best.x.clip(0).reshape(problem.shape)) < 1e-4
    precise = frank_wolfe_line_search(problem.game(), 1000, tolerance=1e-7)
    assert precise.nash_gap <= 1e-7
    assert precise.density.ravel() == pytest.approx(best.x, abs=1e-3)
    for solve, iterations in [(frank_wolfe, 1000), (best_response_sweeps, 150)]:
        solution = solve(problem.game(), iterations)
        assert solution.potential == pytest.approx(problem.potential(solution.density))
        assert -1e-8 < solution.potential - best.fun <= min(solution.nash_gap + 1e-8, 0.02)
        assert solution.density.ravel() == pytest.approx(best.x, abs=0.03)


@pytest.mark.parametrize("discount", [1, 0.8])
def test_the_costs_are_the_gradient_of_the_potential(discount):
    game = RandomGame(0).game(Meeting([1, 2, 3, 4]), StateCongestion(np.sin), discount=discount)
    random = np.random.default_rng(0)
    density, change = random.uniform(0.1, 0.3, game.shape), 1e-5 * random.normal(size=game.shape)
    rise = potential(game, density + change) - potential(game, density - change)
    assert rise == pytest.approx(2 * np.vdot(player_costs(game, density), change), rel=1e-6)


@pytest.mark.parametrize("curve", [np.sqrt, Function(np.sqrt, lambda load: 7 + load**1.5 / 1.5)])
def test_a_users_function_matches_its_family(curve):
    own, family = (RandomGame(1).game(ActionCongestion(g)) for g in (curve, Power(1, 0.5)))
    assert frank_wolfe(own, 3).potential == pytest.approx(frank_wolfe(family, 3).potential)


def test_a_joint_cost_with_no_potential_still_has_an_equilibrium():
    # The costs of the two roads are 2y + (1 - y) and 3(1 - y), equal at y = 1/2.
    costs = JointCost(lambda x: x @ np.array([[2, 0], [1, 3]]))
    game = Game([Player(ONE_STATE, [1])], 0, [costs])
    solution = frank_wolfe_line_search(game, start=[[[[1, 0]]]])
    assert solution.density.ravel() == pytest.approx([0.5, 0.5], abs=1e-3)
    assert np.isnan(solution.potential)


def test_the_line_search_stops_at_its_tolerance_and_never_climbs():
    solution = frank_wolfe_line_search(RandomGame(2).game(), tolerance=0.05)
    assert solution.nash_gap <= 0.05 < solution.history.nash_gap[:-1].min()
    assert (np.diff(solution.history.potential) < 0).all()


def test_the_line_search_steps_short_of_an_overflow():
    wall = ActionCongestion(Exponential(rate=4000, capacity=0.7))
    solution = frank_wolfe_line_search(Game([Player(ONE_STATE, [1], objective=[0, 1])], 0, [wall]))
    assert solution.density.ravel() == pytest.approx([0.7, 0.3], abs=1e-4)


@pytest.mark.parametrize("solve", SOLVERS[:2])
def test_threads_change_nothing(solve):
    alone, together = (solve(RandomGame(3).game(), 20, threads=threads) for threads in (1, 3))
    assert np.array_equal(alone.density, together.density)


@pytest.mark.parametrize("solve", SOLVERS)
def test_the_history_holds_each_iterate(solve):
    game = RandomGame(3).game()
    history, early = solve(game, 5).history, solve(game, stop=lambda: True)
    assert early.iterations == 1
    assert history.nash_gap[1] == pytest.approx(nash_gap(game, early.density))
    assert history.potential[1] == pytest.approx(potential(game, early.density))
    assert history.norms[1] == pytest.approx([np.linalg.norm(own) for own in early.density])


def test_sampled_runs_follow_the_density():
    game = RandomGame(0).game()
    solution = frank_wolfe(game, 20)
    visits = np.eye(3)[sample_runs(game, solution.policy, 20_000)].mean(axis=0)
    assert visits == pytest.approx(solution.density.sum(axis=-1), abs=0.015)
