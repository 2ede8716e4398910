import random

import networkx as nx
import pytest

from planner import Controller, InputError, Warehouse
from tests.control.sites import grid, sketch
from tests.fleet.realtime.floor import Floor

CROSSING = {"w": (-3, 0), "x": (0, 0), "e": (3, 0), "n": (0, 3), "s": (0, -3)}
# A short way from a to z, and a longer one
TWO_WAYS = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "z": (12, 0), "p": (2, 3), "q": (10, 3)}


def busy_grid(seed, **options):
    rng, warehouse = random.Random(seed), grid(5, 6)
    goals = [rng.sample(warehouse.nodes, 6) for _ in range(8)]
    return Floor(warehouse, rng.sample(warehouse.nodes, 8), goals, halts=0.03, seed=seed, **options)


@pytest.mark.parametrize("poses", [True, False])
def test_a_busy_floor_does_all_its_work_and_the_same_for_a_seed(poses):
    floors = [busy_grid(1, poses=poses, handling=2.0) for _ in range(2)]
    assert all(floor.run(400) for floor in floors)
    assert floors[0].state() == floors[1].state()


def test_reading_the_nash_gap_and_the_arrivals_changes_no_plan():
    watched, unwatched, gaps = busy_grid(2), busy_grid(2), []
    control = watched.control
    watched.run(30, lambda: control.arrivals and gaps.append(control.nash_gap))
    unwatched.run(30)
    assert watched.state() == unwatched.state()
    assert min(gaps) == 0 < max(gaps)


def test_a_crossing_is_not_held_from_afar():
    site = sketch(CROSSING | {"a": (-40, 0), "w": (-20, 0)}, "aw wx xe nx xs")
    floor = Floor(site, "an", [["e"], []])
    floor.run(3)
    floor.robots[1].goals = ["s"]
    assert floor.run(7, lambda: floor.robots[1].stops)


@pytest.mark.parametrize(("poses", "seconds"), [(True, 8), (False, 65)])
def test_a_pose_frees_the_junction_behind_a_long_lane(poses, seconds):
    floor = Floor(sketch(CROSSING | {"e": (60, 0)}, "xe nx xs"), "xn", ["e", ""], poses=poses)
    floor.run(0.5)
    floor.robots[1].goals = ["s"]
    floor.run(100, lambda: floor.robots[1].stops)
    assert floor.now == pytest.approx(seconds, abs=2)


def test_a_junction_of_two_close_nodes_is_freed_as_soon():
    nodes = CROSSING | {"e": (60, 0), "y": (0.3, 0), "s": (0.3, -3)}
    floor = Floor(sketch(nodes, "xe nx xy ys"), "xn", ["e", ""])
    floor.run(0.5)
    floor.robots[1].goals = ["s"]
    assert floor.run(15, lambda: floor.robots[1].stops)


def test_close_waypoints_do_not_make_a_way_look_long():
    aisle = {str(n): (0.7 * n, 0) for n in range(10)}
    lanes = " ".join(f"{n}{n + 1}" for n in range(9))
    floor = Floor(sketch(aisle | {"p": (0, 7), "q": (7, 7)}, f"{lanes} 0p pq q9"), "0", ["9"])
    assert floor.run(10)


def test_a_speed_limit_makes_the_longer_way_the_quicker():
    graph = sketch(TWO_WAYS, "ab bc cz ap pq qz").graph
    graph.edges["b", "c"]["speed_limit"] = 0.2
    floor = Floor(Warehouse(graph), "a", ["z"])
    assert floor.run(10, lambda: floor.robots[0].node == "p")
    assert floor.run(20)


def test_a_robot_that_turns_slowly_takes_the_way_with_fewer_bends():
    control, trail = Controller(grid(4, 4), turn_rate=0.2), [(0, 0)]
    for second in range(100):
        trail += control.update(second, trail[-1:], None, [[(3, 3)]])[0][:1]
    assert trail[3] in [(0, 3), (3, 0)]
    assert trail[6:] == [(3, 3)]


@pytest.mark.parametrize("weighty", [0, 1])
def test_the_robot_with_more_impact_crosses_first(weighty):
    impact = [5 if robot == weighty else 1 for robot in range(2)]
    floor = Floor(sketch(CROSSING, "wx xe nx xs"), "wn", "es", impact=impact)
    assert floor.run(20)
    assert floor.robots[weighty].stops < floor.robots[1 - weighty].stops


def test_a_robot_that_is_slower_than_it_says_is_overtaken():
    floor = Floor(grid(2, 40), [(0, 6), (0, 0)], [[(0, 38)], [(0, 39)]])
    slow = floor.robots[0].chassis
    slow.motion = slow.motion._replace(speed=0.25)
    assert floor.run(55, lambda: floor.robots[1].stops)


def test_a_stalled_robot_is_named_and_driven_round_until_it_goes_on():
    floor = Floor(sketch(TWO_WAYS, "ab bc cz ap pq qz"), "ba", ["c", ""])
    floor.robots[0].chassis.held_for = 80
    floor.run(30)
    floor.robots[1].goals = ["z"]
    assert floor.run(20, lambda: floor.robots[1].stops)
    assert floor.control.stuck == {0: "it does not drive what is released to it"}
    assert floor.run(60)
    assert not floor.control.stuck


def test_robots_join_and_leave():
    floor = Floor(grid(1, 6), [(0, 0)], [[]])
    floor.run(1, lambda: False)
    floor.add((0, 3), [])
    floor.robots[0].goals = [(0, 5)]
    assert floor.run(300, lambda: floor.now > 2 and floor.control.stuck)
    floor.robots.pop()
    assert floor.run(10)


def test_others_keep_clear_of_a_robot_that_is_off_its_route():
    control = Controller(grid(2, 3))
    nodes, goals = [(0, 0), (1, 1)], [[(0, 2)], []]
    assert control.update(0, nodes, [(0, 0, 0), (1, -0.2, 0)], goals) == [[], []]
    assert control.stuck[1] == "its pose is off its route"
    answers = [control.update(now, nodes, [(0, 0, 0), (1, -1, 0)], goals) for now in (1, 2)]
    assert answers[-1][0][:1] == [(0, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, [7], None, [[]]), "7"),
        ((0, [0], None, [[9]]), "9"),
        ((0, [0], None, [1]), "goals of robot 0 must be a list"),
        ((0, [0, 0], None, [[], []]), "in the space of robot 0"),
        ((0, [0], [(0, 0)], [[]]), "pose of robot 0"),
        ((0, [0], [(0, float("nan"), 0)], [[]]), "pose of robot 0"),
        ((0, [0, 1], None, [[]]), "2 nodes, 2 poses and 1 lists"),
        ((float("nan"), [0], None, [[]]), "now must be a time"),
    ],
)
def test_a_bad_update_says_what_is_wrong_and_the_next_one_works(arguments, message):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {node: (node, 0) for node in graph}, "pos")
    control = Controller(graph)
    with pytest.raises(InputError, match=message):
        control.update(*arguments)
    assert control.update(1, [0], None, [[1]]) == [[1]]


@pytest.mark.parametrize(
    "setting", [{"radius": -1}, {"speed": 0}, {"turn_rate": "fast"}, {"handling": float("inf")}]
)
def test_an_impossible_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Controller(grid(1, 2), **setting)
