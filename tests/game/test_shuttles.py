"""The paper's warehouse as a game, and its solver over a receding horizon."""

from dataclasses import replace

import numpy as np
import pytest

from msgs.errors import InputError
from planner.game import retrieve_density
from planner.shuttle import Shuttle, ShuttleModel
from planner.shuttle.solver import ShuttleSolver, _policy_rows
from planner.shuttle.steering import Steering
from tests.game.scenarios import FLOOR, SHUTTLES, choices, drive, grid, neighbourhood, situation

STARTS, PICKS = [s.start for s in SHUTTLES], [s.pick for s in SHUTTLES]


def test_a_corner_follows_equations_18_and_19():
    landings = Steering(FLOOR, FLOOR.open_to(None), 0.02, 0).landings.toarray()
    near = neighbourhood(FLOOR, 0)
    assert landings[:3, near] == pytest.approx(0.01 + 0.97 * np.eye(3))
    assert landings[3:5, near] == pytest.approx(1 / 3)


def test_published_rows_move_a_robot_as_the_game_planned():
    slip, delay, random = 0.1, 0.2, np.random.default_rng(0)
    steering = Steering(FLOOR, FLOOR.open_to(None), slip, delay)
    policy = random.dirichlet(np.ones(5), 50)  # infeasible actions included
    planned = np.einsum("na,nam->nm", policy, steering.landings.toarray().reshape(50, 5, 50))
    driven = delay * np.eye(50)
    for _, _, node, target, chance in _policy_rows(steering, policy.reshape(1, 1, -1)).tolist():
        others = [near for near in neighbourhood(FLOOR, node) if near != target]
        driven[node, target] += (1 - delay) * chance * (1 - slip)
        driven[node, others] += (1 - delay) * chance * slip / len(others)
    assert driven == pytest.approx(planned, abs=1e-6)


def test_modes_change_at_the_stations():
    model = ShuttleModel(grid(1, 2), [Shuttle(0, 1, 0, arrival=0.6)], cost="congestion", slip=0)
    density = retrieve_density(model.game(2).players[0], [[1, 0, 0, 1]] * 3).sum(axis=-1)
    assert density[1:] == pytest.approx(np.array([[0, 0.4, 0, 0.6], [0.6, 0.16, 0, 0.24]]))


@pytest.mark.parametrize("cost", ["congestion", "pairwise"])
def test_every_state_that_a_robot_can_reach_has_a_policy(cost):
    solver = ShuttleSolver(FLOOR, SHUTTLES, cost=cost, slip=0.02)
    plan = solver.replan(situation(FLOOR, [14, 47, 8], [4, 47, 42]))
    assert plan.targets is None
    for robot, node, time, mode in [(0, 14, 0, 0), (0, 4, 1, 1), (0, 15, 1, 0), (1, 47, 1, 1)]:
        assert sum(choices(plan, robot, node, time, mode).values()) == pytest.approx(1)
    assert solver.congestion().sum() == pytest.approx(3)


@pytest.mark.parametrize("horizon", [1, 3, 10, 25])
def test_a_lone_robot_never_dawdles_whatever_the_horizon(horizon):
    shuttles = [Shuttle(4, 48, 4)]
    solver = ShuttleSolver(FLOOR, shuttles, cost="pairwise", slip=0, horizon=horizon)
    assert drive(solver, FLOOR, shuttles, 0, 48, seed=0) == (3, 0, 0)


def test_two_robots_pass_each_other():
    floor, shuttles = grid(2, 6), [Shuttle(0, 5, 0), Shuttle(5, 0, 5)]
    solver = ShuttleSolver(floor, shuttles, cost="pairwise", slip=0)
    deliveries, meetings, swaps = drive(solver, floor, shuttles, 0, 60, seed=0)
    assert (meetings, swaps) == (0, 0)
    assert deliveries >= 9


@pytest.mark.slow
def test_the_papers_cost_keeps_robots_at_work():
    solver = ShuttleSolver(FLOOR, SHUTTLES, cost="congestion", slip=0.02)
    assert drive(solver, FLOOR, SHUTTLES, 0.02, 42, seed=0)[0] >= 5  # 7 with no slip or wait


def test_closed_lanes_and_pinned_robots():
    solver = ShuttleSolver(FLOOR, SHUTTLES, cost="pairwise", slip=0)
    closed = [FLOOR.lane(4, head) for head in (3, 5, 14)] + [FLOOR.lane(5, 15), FLOOR.lane(5, 6)]
    plan = solver.replan(situation(FLOOR, STARTS, PICKS, pinned=[2], closed=closed))
    assert choices(plan, 0, 4) == {4: 1}
    assert choices(plan, 2, 8) == {8: 1}
    assert str(plan.stuck[0]) == "no open lanes lead from 0,4 to 4,8"
    assert solver.cost_to_go(48, np.array([4, 8]), np.zeros(2, int)).tolist() == [np.inf, 4]


def test_with_no_time_there_is_still_a_plan():
    hurried, calm = (
        ShuttleSolver(FLOOR, SHUTTLES, cost="congestion", slip=0.02).replan(
            situation(FLOOR, STARTS, PICKS), budget
        )
        for budget in (0, None)
    )
    assert choices(hurried, 0, 4)
    assert hurried.nash_gap > 10 * calm.nash_gap


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pick": 50}, "no such node"),
        ({"pick": 4}, "both 0,4"),
        ({"arrival": 0}, "above 0"),
        ({"arrival": 1}, "rewards only waiting"),
        ({"impact": -1}, "impact"),
    ],
)
def test_a_bad_shuttle_is_refused(change, message):
    with pytest.raises(InputError, match=f"robot 0: .*{message}"):
        ShuttleSolver(FLOOR, [replace(SHUTTLES[0], **change)], cost="congestion", slip=0)
