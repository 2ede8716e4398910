from dataclasses import replace

import networkx as nx
import pytest

from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.tasks.demand import Packages, Pool, Rota
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from sim.study.limit import free_flow_deliveries
from sim.study.runs import Run, measure
from wardrop.launchfile.loading import load_launch


def carry(pick, drop):
    return [("pick", str(pick)), ("drop", str(drop))]


def on_a_line(demand, **robot):
    """One robot at the left end of eleven nodes, a metre apart."""
    graph = nx.path_graph(11)
    nx.set_node_attributes(graph, {node: (node, 0) for node in graph}, "pos")
    return Scenario("line", Warehouse(graph), [RobotSpec("r0", "0", **robot)], demand=demand)


def run(scenario, steps, saturated=False):
    return measure(Run({}, scenario, steps, saturated, ""))


@pytest.mark.parametrize("demand", [Rota([carry(5, 0)], ["r0"]), Pool([carry(5, 0)], 2)])
@pytest.mark.parametrize(
    ("robot", "steps_a_task"), [({}, 10), ({"delay": 0.5}, 20), ({"handling": 3}, 16)]
)
def test_the_limit_of_a_lone_robot_is_as_derived_by_hand(demand, robot, steps_a_task):
    scenario = on_a_line(demand, **robot)
    assert free_flow_deliveries(scenario, 7 * steps_a_task) == 7
    assert free_flow_deliveries(scenario, 7 * steps_a_task - 1) == 6


def test_a_lone_robot_reaches_its_limit():
    result = run(on_a_line(Rota([carry(5, 0)], ["r0"]), handling=3), 112)
    assert result.deliveries == 7
    assert result.deliveries_per_step == result.free_flow_limit


def test_under_the_wall_clock_a_faster_robot_has_a_higher_limit():
    scenario = on_a_line(Rota([carry(5, 0)], ["r0"]), speed=2)
    assert free_flow_deliveries(replace(scenario, settings=Settings(clock="wall")), 50) == 10


def test_the_limit_counts_handling_in_seconds():
    scenario = on_a_line(Rota([carry(5, 0)], ["r0"]), speed=2, handling_seconds=2.5)
    assert free_flow_deliveries(replace(scenario, settings=Settings("wall", speed=2)), 100) == 5


def test_tasks_that_need_no_driving_still_take_a_replan_each():
    scenario = on_a_line(Pool([[("visit", "0")]], 1))
    assert free_flow_deliveries(scenario, 5) == 5
    assert free_flow_deliveries(replace(scenario, settings=Settings("wall", rate=4)), 5) == 20


def test_the_limit_allows_for_a_planner_that_leaves_the_long_trips_open():
    assert free_flow_deliveries(on_a_line(Pool([carry(10, 0), carry(1, 0)], 6)), 10) == 5


def test_the_limit_allows_for_a_start_on_the_pickup():
    assert free_flow_deliveries(on_a_line(Pool([carry(0, 10)], 1)), 10) == 1


def test_no_more_is_delivered_than_arrives():
    result = run(on_a_line(Packages(0.02, ["2"], ["0"], seed=1)), 300)
    assert result.deliveries > 0
    assert round(300 * result.free_flow_limit) == result.deliveries + result.open_tasks


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["lockstep", "wall"])
@pytest.mark.parametrize("rate", [None, 0.1, 2.0])
def test_no_run_exceeds_its_limit(write_site, tmp_path, clock, rate):
    site = str(write_site(tmp_path, "planner.rate = 4"))
    for seed, robots in enumerate((1, 1, 2, 6)):
        options = {"clock": clock, "robots": robots, "seed": seed, "packages.rate": rate}
        scenario = load_launch(site, options | {"packages.handling": seed % 2}).scenario
        result = run(scenario, 60, saturated=rate is None)
        assert 0 < result.deliveries_per_step <= result.free_flow_limit


def test_a_saturated_floor_never_runs_out_of_work():
    scenario = on_a_line(Packages(0.001, ["5"], ["0"], seed=0))
    assert run(scenario, 100).deliveries == 0
    assert run(scenario, 100, saturated=True).deliveries >= 9
