"""Robots that drive only forwards, and take a step for each quarter turn."""

import math
import random

import networkx as nx
import pytest

from planner import InputError, Planner
from planner.solver import NO_GOAL
from tests.fleet.harness import World
from tests.fleet.lockstep.test_library import judged

GRID = nx.grid_2d_graph(3, 3)
EAST, NORTH, WEST, SOUTH = (turns * math.pi / 2 for turns in range(4))


@pytest.mark.parametrize(
    ("heading", "target"), [(EAST, (1, 2)), (NORTH, (0, 1)), (NORTH - math.tau + 1e-4, (0, 1))]
)
def test_of_two_shortest_ways_a_robot_takes_the_one_that_it_faces(heading, target):
    assert Planner(GRID).step([(1, 1)], [(0, 2)], headings=[heading]) == [target]


@pytest.mark.parametrize(("start", "goal", "steps"), [(0, 2, 2), (2, 0, 4), (0, 8, 5), (8, 0, 6)])
def test_a_lone_robot_makes_no_needless_turn(start, goal, steps):
    assert World(GRID, [start], [goal], turning=True).run(20) == steps


def test_a_robot_turns_round_in_a_corridor():
    assert World(nx.grid_2d_graph(1, 4), [2], [0], turning=True).run(20) == 4


def test_calls_with_and_without_headings_may_alternate():
    fleet = Planner(GRID)
    for _ in range(2):
        assert fleet.step([(0, 0), (0, 1)], [(0, 1), (0, 2)]) == [(0, 1), (0, 2)]
        targets = fleet.step([(0, 0), (0, 1)], [(0, 1), (0, 2)], headings=[EAST, NORTH])
        assert targets == [(0, 0), (0, 2)]  # the one in front has to turn first
        assert 0 <= fleet.nash_gap < math.inf
    assert fleet.step([], [], headings=[]) == []


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ([0.7], "the heading of robot 0, 0.7, is not a multiple of pi / 2"),
        ([math.nan], "the heading of robot 0, nan,"),
        ([0, 0], "1 robots but 2 values of headings"),
        (["east"], "headings must be a number"),
    ],
)
def test_bad_headings_are_named(headings, message):
    with pytest.raises(InputError, match=message):
        Planner(GRID).step([(0, 0)], [None], headings=headings)


@pytest.mark.parametrize(("far", "fault"), [((1, 1), "does not"), ((0, 2), "runs the same way")])
def test_a_floor_that_is_no_grid_is_refused_and_can_still_be_planned_without_headings(far, fault):
    graph = nx.Graph(GRID)
    graph.add_edge((0, 0), far)
    fleet = Planner(graph)
    with pytest.raises(InputError, match=f"turning needs a grid.* from 0,0 to .* {fault}"):
        fleet.step([(0, 0)], [far], headings=[EAST])
    assert fleet.step([(0, 0)], [far]) == [far]


@pytest.mark.parametrize("seed", range(8))
def test_moves_stay_safe_whatever_changes(seed):
    rng, nodes = random.Random(seed), range(30)
    starts, goals = rng.sample(nodes, 18), rng.sample(nodes, 18)
    world = World(nx.grid_2d_graph(5, 6), starts, goals, delay=seed % 2 * 0.2, turning=True)
    for step in range(120):
        robot = rng.randrange(18)
        world.goals[robot] = rng.choice([*nodes, None]) if step % 3 == 0 else world.goals[robot]
        world.pinned = {robot} if step % 7 == 0 else world.pinned
        if step % 17 == 0:
            world.headings[robot] = rng.randrange(4)
        elif step % 29 == 0:
            world.close(*(set(rng.sample(world.lanes, 6)) for _ in range(2)))
            world.access = {r: rng.randrange(2) for r in range(18)}
        world.step(budget=rng.choice([None, None, 0]))
        rows = world.plan.rows[: world.plan.first[1]]
        assert rows["time"].tolist() == list(range(len(rows)))
    assert len(world.arrived) > 6


def test_everyone_arrives_with_room_for_only_a_few_tables():
    rng, nodes = random.Random(0), range(240)
    starts, goals = rng.sample(nodes, 40), rng.sample(nodes, 40)
    world = World(nx.grid_2d_graph(4, 60), starts, goals, table_megabytes=0.04, turning=True)
    assert world.run(600)


def test_on_a_full_floor_the_surplus_rests_and_everyone_gets_a_turn():
    rng, nodes = random.Random(0), range(36)
    starts = rng.sample(nodes, 24)
    world = World(nx.grid_2d_graph(6, 6), starts, starts[1:] + starts[:1], turning=True)
    world.step()
    assert (world.fleet._game.board.players.goal != NO_GOAL).sum() == 18
    assert world.run(300)


@pytest.mark.slow
def test_under_the_leagues_rules():
    assert judged("league/MR23-I-03", "--turning")["tasks"] >= 2950
