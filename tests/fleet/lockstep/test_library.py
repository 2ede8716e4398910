"""planner.Planner, as a user and the referee call it."""

import networkx as nx
import pytest

from planner import InputError, Planner
from tests.support import refereed, shared

GRID = nx.grid_2d_graph(3, 4)


def judged(problem, *options):
    return refereed("referee.py", shared(f"data/{problem}.json"), *options)


def test_a_bare_graph_and_a_fleet_that_grows_and_shrinks():
    fleet = Planner(nx.path_graph("abcd"))
    assert fleet.step([], []) == []
    assert fleet.step(["a"], ["d"]) == ["b"]
    assert fleet.step(["b", "c"], ["c", None]) == ["c", "d"]
    assert fleet.step(["d"], ["a"]) == ["c"]
    assert fleet.step(["a"], ["a"]) == ["a"]
    assert fleet.nash_gap == 0
    assert fleet.step([], []) == []


def test_a_floor_of_one_node():
    assert Planner(nx.empty_graph(1)).step([0], [0]) == [0]


def test_a_goal_out_of_reach_is_named():
    fleet = Planner(nx.DiGraph([(0, 1), (1, 2), (3, 4)]), delay=[0.1, 0], impact=[1, 2])
    assert fleet.step([1, 3], [0, 4]) == [1, 4]
    assert fleet.stuck == {0: "no open route leads to its goal"}


@pytest.mark.parametrize(
    ("positions", "goals", "message"),
    [
        ([(0, 0)], [], "1 positions but 0 goals"),
        ([(0, 0), (9, 9)], [None, None], r"position of robot 1, \(9, 9\), is not a node"),
        ([(0, 0)], ["dock"], "goal of robot 0, 'dock', is not a node"),
        ([[0, 0]], [None], r"position of robot 0, \[0, 0\], is not a node"),
        ([None], [None], "position of robot 0, None, is not a node"),
        ([(0, 0), (1, 1), (0, 0)], [None] * 3, r"robots 0 and 2 are both on \(0, 0\)"),
    ],
)
def test_a_bad_step_is_refused_and_loses_nothing(positions, goals, message):
    fleet = Planner(GRID)
    with pytest.raises(InputError, match=message):
        fleet.step(positions, goals)
    assert fleet.step([(0, 0)], [(0, 1)]) == [(0, 1)]


@pytest.mark.parametrize(
    "setting",
    [
        {"delay": 1},
        {"delay": float("nan")},
        {"delay": "often"},
        {"delay": [0.1, 0.2]},
        {"impact": 0},
        {"seed": -1},
        {"horizon": 0},
        {"horizon": 2.5},
        {"sweeps": -1},
        {"table_megabytes": 0},
    ],
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Planner(GRID, **setting).step([(0, 0)], [None])


def test_a_path_is_not_a_warehouse():
    with pytest.raises(InputError, match="load_map"):
        Planner("floor.map")


@pytest.mark.slow
def test_dense_traffic_flows():
    assert judged("problems/warehouse_small_0_600", "--steps=120")["tasks_per_step"] > 13


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "longest"), [(0, 60), (0.1, 100)])
@pytest.mark.parametrize(
    "name", ["alcove", "crossing", "dead_end_station", "one_lane", "parked_on_goal"]
)
def test_no_task_takes_long_in_a_tight_place(name, delay, longest):
    assert (
        judged(f"tight/{name}", "--steps=600", f"--delay={delay}")["longest_task_steps"] <= longest
    )
