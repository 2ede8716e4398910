"""No robot that could arrive is left waiting, and one that cannot is named."""

import random

import networkx as nx
import pytest

from planner.holdups import Holdup
from tests.fleet.harness import TIGHT_PLACES, World, can_arrive, drawn, random_graph, random_grid


@pytest.mark.parametrize("seed", range(180))
def test_every_robot_that_can_arrive_does_and_the_rest_are_named(seed):
    rng = random.Random(seed)
    one_way, delay = seed % 3 == 0, rng.choice([0, 0.3])
    turning = seed >= 120
    floor = (random_grid if turning else random_graph)(rng, one_way)
    graph = nx.convert_node_labels_to_integers(floor)
    positions = rng.sample(list(graph), rng.randint(2, len(graph) - 1))
    goals = [rng.choice([*graph, None]) for _ in positions]
    working = {robot for robot, goal in enumerate(goals) if goal is not None}
    able = {r for r in working if can_arrive(graph, positions, r, goals[r])}
    world = World(floor, positions, goals, delay=delay, seed=seed, turning=turning)

    assert world.run(1500, able, keep_goals=rng.random() < 0.3)
    unable = working - able - world.arrived
    for _ in range(300):
        if unable <= world.plan.stuck.keys():
            break
        world.step()
    assert unable <= world.plan.stuck.keys() <= working - able


@pytest.mark.parametrize("turning", [False, True])
@pytest.mark.parametrize("place", TIGHT_PLACES)
def test_tight_places(place, turning):
    picture, starts, goals = TIGHT_PLACES[place]
    graph, at = drawn(picture)
    world = World(graph, map(at.get, starts), map(at.get, goals), delay=0.1, turning=turning)
    assert world.run(800 if turning else 400)


@pytest.mark.slow
def test_a_queue_that_drains_through_a_doorway_gets_no_escort():
    graph = nx.grid_2d_graph(9, 29)
    graph.remove_nodes_from((row, 14) for row in range(9) if row != 4)
    left, right = ([n for n, (_, c) in enumerate(graph) if side * (c - 14) > 0] for side in (-1, 1))
    world = World(graph, left[:110], right[:110])
    longest_stall = 0
    for _ in range(100):
        world.step()
        world.goals = [None if r in world.arrived else g for r, g in enumerate(world.goals)]
        longest_stall = max(longest_stall, world.fleet._progress.stall.max())
        assert not world.fleet._jams.escorts
    assert longest_stall > 40


def test_a_deadlock_beside_moving_traffic_is_cleared_all_the_same():
    graph, at = drawn("......########### ............a...b ......########### ......###########")
    rng, room = random.Random(0), [n for n, (_, column) in enumerate(graph) if column < 6]
    world = World(graph, [at["a"], at["b"], *room[:12]], [at["b"], at["a"], *room[12:]], sweeps=0)
    for _ in range(400):
        world.step()
        for robot, goal in enumerate(world.goals):
            if world.positions[robot] == goal:
                world.goals[robot] = rng.choice(room)
    assert {0, 1} <= world.arrived


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_tree_keeps_serving_every_robot(seed):
    rng = random.Random(seed)
    graph = nx.balanced_tree(3, 3)
    world = World(graph, rng.sample(list(graph), 14), rng.choices(list(graph), k=14), seed=seed)
    for _ in range(600):
        world.step()
        for robot, goal in enumerate(world.goals):
            world.goals[robot] = rng.choice(list(graph)) if world.positions[robot] == goal else goal
        if len(world.arrived) == 14:
            break
    assert len(world.arrived) == 14


def test_an_escort_survives_a_long_hold():
    graph, at = drawn("#########.## a..........b")
    world = World(graph, [at["a"], at["b"]], [at["b"], at["a"]], horizon=2)
    for step in range(600):
        world.step(held={step // 40 % 2} if step % 40 > 5 else ())
        world.goals = [None if r in world.arrived else g for r, g in enumerate(world.goals)]
    assert world.arrived == {0, 1}


def test_robots_that_cannot_pass_are_named_and_the_rest_work_on():
    graph = nx.disjoint_union(nx.path_graph(5), nx.cycle_graph(6))
    world = World(graph, [0, 4, 5], [4, 0, 8])
    assert world.run(40) is None
    assert world.arrived == {2}
    assert world.plan.stuck == dict.fromkeys([0, 1], Holdup("no_room"))


def test_a_robot_goes_the_long_way_round_one_that_cannot_move():
    world = World(nx.cycle_graph(60), [0, 2], [4, None])
    world.pinned = {1}
    assert world.run(100)


def test_a_robot_walled_in_is_named_until_the_way_clears():
    world = World(nx.path_graph(6), [0, 2], [4, None])
    world.pinned = {1}
    assert world.run(40) is None
    assert "cannot move" in str(world.plan.stuck[0])
    world.pinned = set()
    assert world.run(10)
    assert not world.plan.stuck


def test_an_idle_robot_is_not_pushed_down_a_one_way_dead_end():
    graph = nx.DiGraph(nx.path_graph(5))
    graph.add_edge(2, 5)
    world = World(graph, [0, 2], [3, None])
    assert world.run(10)
    assert world.positions == [3, 4]


def test_a_pinned_robot_elsewhere_does_not_take_the_blame():
    world = World(nx.disjoint_union(nx.path_graph(5), nx.path_graph(2)), [0, 4, 5], [4, 0, None])
    world.pinned = {2}
    world.run(40)
    assert "no room" in str(world.plan.stuck[0])


def test_a_queue_for_a_dead_end_station_that_takes_time():
    graph, at = drawn("abcdef ...... ##.### ##.### ##S###")
    world = World(graph, map(at.get, "abcdef"), [at["S"]] * 6, delay=0.1)
    served = dict.fromkeys(range(6), 0)
    for _ in range(600):
        world.step()
        world.pinned = {r for r in world.arrived if served[r] < 10}
        for robot in world.arrived:
            served[robot] += 1
            world.goals[robot] = at["S"] if robot in world.pinned else None
    assert min(served.values()) > 10
