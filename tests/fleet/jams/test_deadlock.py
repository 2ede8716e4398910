"""No robot that could arrive is left waiting, and one that cannot is named."""

import random

import networkx as nx
import pytest

from tests.fleet.harness import World, can_arrive, drawn


def random_graph(rng, one_way):
    """A tree with up to two more lanes. Where some are one-way, it stays strongly connected."""
    size = rng.randint(4, 10)
    graph = nx.empty_graph(size)
    graph.add_edges_from((node, rng.randrange(max(0, node - 3), node)) for node in range(1, size))
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(rng.randint(one_way, 2)))
    graph = nx.DiGraph(graph)
    for lane in rng.sample(list(graph.edges), len(graph.edges)) if one_way else []:
        graph.remove_edge(*lane)
        if not nx.is_strongly_connected(graph):
            graph.add_edge(*lane)
    return graph


def random_sweeps(rng, graph):
    swept = {}
    for u, v in rng.sample(list(graph.edges), 2):
        swept[u, v] = swept[v, u] = [rng.choice([node for node in graph if node not in (u, v)])]
    return swept


@pytest.mark.parametrize("seed", range(120))
def test_every_robot_that_can_arrive_does_and_the_rest_are_named(seed):
    rng = random.Random(seed)
    one_way, rings, delay = seed % 3 == 0, rng.random() < 0.5, rng.choice([0, 0.3])
    graph = random_graph(rng, one_way)
    swept = random_sweeps(rng, graph) if seed % 3 == 1 else {}
    positions = rng.sample(list(graph), rng.randint(2, len(graph) - 1))
    goals = [rng.choice([*graph, None]) for _ in positions]
    working = {robot for robot, goal in enumerate(goals) if goal is not None}
    able = {r for r in working if can_arrive(graph, positions, r, goals[r], rings, swept)}
    world = World(graph, positions, goals, delay=delay, rings=rings, swept=swept, seed=seed)

    assert world.run(1500, able, keep_goals=rng.random() < 0.3)
    unable = working - able - world.arrived
    for _ in range(300):
        if unable <= world.plan.stuck.keys():
            break
        world.step()
    assert unable <= world.plan.stuck.keys() <= working - able


@pytest.mark.parametrize("rings", [True, False])
@pytest.mark.parametrize(
    ("picture", "starts", "goals"),
    [
        ("###############.######## a......................b", "ab", "ba"),
        ("ab.......... cd.######### ##.######### ..........AB", "abcd", "ABBA"),
        ("....####### ...abcdefgh ....#######", "abcdefgh", "h-------"),
        ("a.b#######e.f .....g.h..... c.d#######i.j", "abcdefghij", "jifedcabba"),
        ("###a### ###.### b.....c ###.### ###d###", "abcd", "dcba"),
    ],
    ids=["far alcove", "two dead ends", "dead end full of idlers", "one lane", "crossing"],
)
def test_tight_places(picture, starts, goals, rings):
    graph, at = drawn(picture)
    world = World(graph, map(at.get, starts), map(at.get, goals), rings=rings, delay=0.1)
    assert world.run(400)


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
    assert world.plan.stuck == dict.fromkeys(
        [0, 1], "there is no room to get past the other robots"
    )


def test_a_robot_goes_the_long_way_round_one_that_cannot_move():
    world = World(nx.cycle_graph(60), [0, 2], [4, None])
    world.pinned = {1}
    assert world.run(100)


def test_a_robot_walled_in_is_named_until_the_way_clears():
    world = World(nx.path_graph(6), [0, 2], [4, None])
    world.pinned = {1}
    assert world.run(40) is None
    assert "cannot move" in world.plan.stuck[0]
    world.pinned = set()
    assert world.run(10)
    assert not world.plan.stuck


def test_an_idle_robot_is_not_pushed_down_a_one_way_dead_end():
    graph = nx.DiGraph(nx.path_graph(5))
    graph.add_edge(2, 5)
    world = World(graph, [0, 2], [3, None])
    assert world.run(10)
    assert world.positions == [3, 4]


def test_an_idle_robot_moves_off_a_node_that_a_lane_sweeps():
    graph = nx.Graph([(0, 1), (1, 2), (3, 4)])
    world = World(graph, [0, 3], [2, None], swept={(1, 2): [3]}, rings=False)
    assert world.run(6)


def test_a_pinned_robot_elsewhere_does_not_take_the_blame():
    world = World(nx.disjoint_union(nx.path_graph(5), nx.path_graph(2)), [0, 4, 5], [4, 0, None])
    world.pinned = {2}
    world.run(40)
    assert "no room" in world.plan.stuck[0]


@pytest.mark.parametrize("rings", [True, False])
def test_a_queue_for_a_dead_end_station_that_takes_time(rings):
    graph, at = drawn("abcdef ...... ##.### ##.### ##S###")
    world = World(graph, map(at.get, "abcdef"), [at["S"]] * 6, rings=rings, delay=0.1)
    served = dict.fromkeys(range(6), 0)
    for _ in range(600):
        world.step()
        world.pinned = {r for r in world.arrived if served[r] < 10}
        for robot in world.arrived:
            served[robot] += 1
            world.goals[robot] = at["S"] if robot in world.pinned else None
    assert min(served.values()) > 10
