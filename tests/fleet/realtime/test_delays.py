"""Hold-ups are learnt by place, priced, forgotten, and forecast truly."""

import math
import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from planner import Warehouse
from planner.fleet.realtime.delays import Delays
from planner.journal import Journal
from tests.control.sites import Site, grid, kill_planner, scenario
from tests.fleet.realtime.floor import TICK, Floor


def two_aisles():
    """From end to end along row 0, or a little further by row 3."""
    graph = grid(4, 25).graph
    graph.remove_nodes_from([(r, c) for r in range(1, 3) for c in range(1, 24)])
    return Warehouse(graph)


def test_a_busy_place_is_driven_round_and_used_again_within_ten_minutes_of_clearing():
    floor, rng = (
        Floor(two_aisles(), [(0, 0)], [[(0, 24), (0, 0)] * 99], halts=0.01),
        random.Random(0),
    )
    [robot], there = floor.robots, []

    def drive(is_busy):
        there.append(abs(robot.chassis.spot - 12) < 2)
        if is_busy and there[-1] and robot.chassis.speed and rng.random() < 0.8 * TICK:
            robot.chassis.held_for = rng.expovariate(1 / 6)

    floor.run(900, lambda: drive(is_busy=True))
    visits = sum(after > before for before, after in pairwise(there))
    assert visits <= len(robot.stops) / 2
    floor.run(600, lambda: drive(is_busy=False))
    stops, there[:] = len(robot.stops), []
    floor.run(150, lambda: drive(is_busy=False))
    assert sum(there) * TICK > 3 * (len(robot.stops) - stops - 1) > 0


def test_evidence_is_shared_with_neighbours_and_one_hold_up_changes_little():
    warehouse = grid(9, 9)
    delays, lane = Delays(warehouse, 3.0), warehouse.lane(40, 41)
    for halts in range(1, 6):
        delays.note_drive(lane, 2.0)
        delays.note_halt(lane, 5.0)
        delays.revise(halts, restart=0.5)
        assert delays.slowing[lane] < 0.1 if halts == 1 else halts < 4 or delays.slowing[lane] > 1
    assert delays.slowing[warehouse.lane(31, 32)] > 0.5
    assert delays.slowing[warehouse.lane(0, 1)] == 0


def test_what_was_learnt_outlasts_the_planner(tmp_path):
    site = Site(grid(1, 12), ["0,0"], Journal(tmp_path / "journal"))
    site.submit("a", "0,11", "0,0")
    for _ in range(6):
        site.run_seconds(0.7 if site.now else 5.2)
        site.world.hold_up("r0", 4)
        site.run_seconds(4)
    site.run_seconds(10)
    before = site.dispatcher.control.delays.slowing.copy()
    kill_planner(site, scenario(grid(1, 12), ["0,0"]), tmp_path / "journal")
    site.run_seconds(1)
    after = site.dispatcher.control.delays.slowing
    assert after[before.argmax()] > 1 < before.max()


@pytest.mark.parametrize("poses", [True, False])
def test_a_robot_passes_one_that_is_much_slower_than_it_says(poses):
    floor = Floor(grid(2, 24), [(0, 2), (0, 0)], [[(0, 23)], [(0, 22)]], poses=poses)
    slow = floor.robots[0].chassis
    slow.motion = slow.motion._replace(speed=1 / 7)
    assert floor.run(45, lambda: floor.robots[1].stops)


def chance_of_being_behind(rows, step, node):
    """By a policy's table: that after a step the robot has not yet been sent to a node."""
    chances = {int(rows["node"][0]): 1.0}
    for time in range(step + 1):
        now, before, chances = rows[rows["time"] == time], chances, {}
        for _, _, here, target, probability in now.tolist():
            chances[target] = chances.get(target, 0) + before[here] * probability
    assert sum(chances.values()) == pytest.approx(1, abs=1e-5)
    return sum(chance for place, chance in chances.items() if place < node)


@pytest.mark.slow
def test_the_published_probabilities_and_arrivals_come_true():
    """Two robots follow each other round a ring, and are often held up."""
    graph = nx.cycle_graph(60, nx.DiGraph)
    spots = {
        n: (9.55 * math.cos(n * math.tau / 60), 9.55 * math.sin(n * math.tau / 60)) for n in graph
    }
    nx.set_node_attributes(graph, spots, "pos")
    floor = Floor(Warehouse(graph), [3, 0], [[30, 59] * 99, [28, 57] * 99], halts=0.05, teams=False)
    robot, said, came, inside = floor.robots[1], [], [], []
    floor.run(400)
    while floor.now < 1600:
        end = (robot.released or [robot.node])[-1]
        if end % 30 > 18:
            floor.run(1)
            continue
        said.append(chance_of_being_behind(floor.control._traffic.game.policy(1), 5, end + 4))
        early, _, late = floor.control.arrivals[1]
        inside.append((early, late, len(robot.stops)))
        floor.run(6)
        came.append((robot.released or [robot.node])[-1] < end + 4)
    said, came = np.array(said), np.array(came)
    for half in (said < np.median(said), said >= np.median(said)):
        assert came[half].mean() == pytest.approx(said[half].mean(), abs=0.1)
    assert 0.1 < said.mean() < 0.6
    judged = [(early, robot.stops[k], late) for early, late, k in inside if k < len(robot.stops)]
    assert 0.7 < np.mean([early <= at - TICK <= late for early, at, late in judged]) < 0.9


def test_the_forecast_knows_the_queue_for_a_deep_dead_end():
    """Only the first two fit in the horizon. The others wait their turns beyond it."""
    graph = grid(3, 24).graph
    graph.remove_nodes_from([(r, c) for r in (1, 2) for c in range(6, 24)])
    starts = [(r, c) for r in (1, 2) for c in (0, 2, 4)]
    floor = Floor(Warehouse(graph), starts, [[(0, 23), start] for start in starts], handling=5.0)
    floor.run(10)
    said = sorted(likely for _, likely, _ in floor.control.arrivals)
    assert floor.run(600)
    assert said == pytest.approx(sorted(robot.arrivals[0] for robot in floor.robots), rel=0.15)


def test_a_robot_that_stalls_on_the_only_route_is_expected_to_go_on_for_a_while():
    floor = Floor(grid(1, 30), [(0, 10), (0, 0)], [[(0, 29)], [(0, 28)]])
    floor.run(3)
    floor.robots[0].chassis.held_for = 1000
    assert floor.run(60, lambda: 1 in floor.control.stuck)
    floor.run(20)
    assert floor.now + 15 < floor.control.arrivals[1][1] < floor.now + 100
    floor.run(120)
    assert floor.control.arrivals[1][0] == math.inf


def test_a_robot_whose_new_goal_lies_behind_a_stalled_one_has_a_forecast_too():
    goals = [[(0, 29)], [(0, 5), (0, 0)] * 4 + [(0, 28)]]
    floor = Floor(grid(1, 30), [(0, 10), (0, 0)], goals)
    floor.run(3)
    floor.robots[0].chassis.held_for = 1000
    assert floor.run(90, lambda: 1 in floor.control.stuck)
    assert floor.now < floor.control.arrivals[1][1] < floor.now + 60
