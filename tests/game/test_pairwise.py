"""Pairwise costs against a count over every pair of outcomes."""

from itertools import combinations, product

import numpy as np
import pytest

from planner.game import (
    Game,
    HeadOn,
    Meeting,
    Player,
    Proximity,
    best_response_sweeps,
    nash_gap,
    potential,
    retrieve_density,
)

HORIZON, STATES, ACTIONS = 3, 5, 2
PLACES = np.array([0, 1, 2, 1, -1])
WEIGHT = 3 * 0.8 ** np.arange(HORIZON + 1)


def random_players(random):
    dynamics = random.dirichlet(np.full(STATES, 0.3), (3, HORIZON, STATES, ACTIONS))
    players = [
        Player(
            own,
            random.dirichlet(np.ones(STATES)),
            impact=random.uniform(0.5, 2),
            terminal=random.random(STATES),
        )
        for own in dynamics
    ]
    return players, dynamics


def random_density(player, random):
    return retrieve_density(player, random.dirichlet(np.ones(ACTIONS), (HORIZON + 1, STATES)))


@pytest.mark.parametrize("seed", range(3))
def test_the_potential_is_the_expected_cost_of_meetings_and_swaps(seed):
    random = np.random.default_rng(seed)
    players, dynamics = random_players(random)
    game = Game(players, HORIZON, [Meeting(WEIGHT, PLACES), HeadOn(2 * WEIGHT, PLACES)])
    density = np.array([random_density(player, random) for player in players])
    at = density.sum(axis=-1)
    crossing = np.einsum("itsa,itsan->itsn", density[:, :-1], dynamics)
    expected = sum(player.terminal @ own[-1] for player, own in zip(players, at, strict=True))
    for i, j in combinations(range(3), 2):
        impacts = players[i].impact * players[j].impact
        for a, b in product(range(4), repeat=2):
            expected += impacts * (PLACES[a] == PLACES[b]) * WEIGHT @ (at[i, :, a] * at[j, :, b])
        for a, b, c, d in product(range(4), repeat=4):
            if PLACES[a] == PLACES[d] != PLACES[b] == PLACES[c]:
                expected += (
                    impacts * 2 * WEIGHT[:-1] @ (crossing[i, :, a, b] * crossing[j, :, c, d])
                )
    assert potential(game, density) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_sweeps_lower_the_potential_until_nobody_gains_alone(seed):
    random = np.random.default_rng(seed)
    players, _ = random_players(random)
    game = Game(players, HORIZON, [Meeting(WEIGHT, PLACES), HeadOn(WEIGHT, PLACES)])
    solution = best_response_sweeps(game)
    assert solution.nash_gap < 1e-9
    assert (np.diff(solution.history.potential) < 0).all()
    for number in [0, 1, 2] * 20:
        deviation = solution.density.copy()
        deviation[number] = random_density(players[number], random)
        loss = potential(game, deviation) - solution.potential
        assert 0 < loss <= nash_gap(game, deviation) + 1e-9


def test_the_log_barrier_sends_two_players_to_opposite_ends():
    go_anywhere = np.tile(np.eye(4), (4, 1, 1))
    players = [Player(go_anywhere, np.eye(4)[start]) for start in (1, 2)]
    distances = abs(np.subtract.outer(range(4), range(4)))
    solution = best_response_sweeps(
        Game(players, 1, [Proximity.log_barrier(distances, contact=0.1)])
    )
    assert sorted(solution.density[:, 1].sum(axis=-1).argmax(axis=-1)) == [0, 3]
    assert solution.potential == pytest.approx(-np.log(3))


def test_one_way_traffic_never_meets_head_on():
    ring = np.roll(np.eye(3), 1, axis=1)[:, None]
    game = Game([Player(ring, start) for start in np.eye(3)], 4, [HeadOn()])
    assert best_response_sweeps(game).potential == 0
