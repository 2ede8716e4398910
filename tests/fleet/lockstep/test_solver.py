"""What the planner node relies on: closures, policies, budgets, the memory cap, repeatability."""

import random

import networkx as nx
import numpy as np
import pytest

from planner.fleet.guidance.paths import fill_tables
from planner.fleet.lockstep import zones
from planner.fleet.moves import number_moves
from tests.fleet.harness import World, warehouse_of


def crowd(graph, robots, seed=0, **settings):
    rng, nodes = random.Random(seed), range(len(graph))
    return World(graph, rng.sample(nodes, robots), rng.sample(nodes, robots), seed=seed, **settings)


def cost_to_go(world, goal, nodes, access):
    return world.fleet.cost_to_go(goal, np.array(nodes, np.int32), np.array(access, np.int32))


@pytest.mark.parametrize("seed", range(5))
def test_tables_agree_with_networkx(seed):
    graph = number_moves(warehouse_of(nx.gnm_random_graph(60, 150, seed, directed=True)).lanes)
    costs = 10 ** np.random.default_rng(seed).uniform(-1, 2, len(graph.head)).astype(np.float32)
    tables, slots = np.zeros((2, 60), np.float32), np.arange(2, dtype=np.int32)
    fill_tables(graph, costs, slots, tables, slots)
    backward = nx.DiGraph()
    backward.add_weighted_edges_from(zip(graph.head, graph.tail, costs, strict=True))
    for goal in slots:
        known = nx.single_source_dijkstra_path_length(backward, goal)
        assert tables[goal] == pytest.approx([known.get(n, np.inf) for n in range(60)], rel=1e-5)


def test_a_closure_holds_for_its_row_until_it_is_lifted():
    world = World(nx.cycle_graph(8), [0], [2])
    world.close(set(), {(1, 2)}, {(1, 2), (3, 2)})
    world.access = {0: 2}
    world.step()
    free, round_about, none = cost_to_go(world, 2, [0, 0, 0], [0, 1, 2])
    assert 2 <= free < 6 <= round_about < none == np.inf
    assert "no open route" in str(world.plan.stuck[0])
    world.access = {0: 1}
    assert world.run(10) == 6
    world.close(set(), set(), set())
    world.step()
    assert cost_to_go(world, 2, [0], [2]) < 6


@pytest.mark.parametrize("slip", [0, 0.1])
def test_a_policy_covers_every_state_that_its_robot_can_reach(slip):
    world = crowd(nx.grid_2d_graph(5, 5), 12, delay=0.2, slip=slip, horizon=5)
    world.next_goals = {0: 3, 1: 20}
    for _ in range(10):
        starts, goals = world.positions, list(world.goals)
        world.step()
        plan = world.plan
        for robot, start in enumerate(starts):
            rows = plan.rows[plan.first[robot] : plan.first[robot + 1]].tolist()
            policy = {row[:3]: row[3] for row in rows}
            assert len(policy) == len(rows) and {row[4] for row in rows} == {1}
            assert policy[0, 0, start] == plan.targets[robot]
            for (time, mode, node), target in policy.items():
                assert target in {node, *world.graph[node]}
                for landing in {node, target, *(world.graph[node] if slip else ())}:
                    done = int(mode or landing == goals[robot])
                    assert time == 4 or (time + 1, done, landing) in policy
        world.goals = [None if r in world.arrived else g for r, g in enumerate(goals)]


def test_after_its_goal_a_robot_heads_for_the_next():
    world = World(nx.path_graph(5), [2], [3], horizon=4)
    world.next_goals = {0: 0}
    world.step()
    assert {(1, 1, 3, 2, 1), (2, 1, 2, 1, 1), (3, 1, 1, 0, 1)} <= set(world.plan.rows.tolist())
    assert world.fleet.congestion() == pytest.approx([0, 0.25, 0.5, 0.25, 0])


def test_robots_that_slipped_onto_one_node_part():
    world = World(nx.grid_2d_graph(3, 3), [4, 4], [None, 8], slip=0.1)
    assert world.run(6)
    assert len(set(world.positions)) == 2


@pytest.mark.parametrize("seed", range(12))
def test_moves_stay_safe_whatever_changes(seed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(25, rng.choice([45, 70, 300]), seed, directed=True)
    world = crowd(graph, 12, seed, delay=0.2)
    for step in range(120):
        robot, free = rng.randrange(len(world.goals)), sorted(set(graph) - set(world.positions))
        world.goals[robot] = rng.choice([*graph, None]) if step % 3 == 0 else world.goals[robot]
        world.pinned = {robot} if step % 7 == 0 else world.pinned
        if step % 17 == 0:
            world.positions[robot] = rng.choice(free)
        elif step % 31 == 0:
            world.positions, world.goals = [*world.positions, free[0]], [*world.goals, 0]
        elif step % 47 == 0:
            del world.positions[robot], world.goals[robot]
        elif step % 29 == 0:
            world.close(*(set(rng.sample(world.lanes, 4)) for _ in range(3)))
            world.access = {r: rng.randrange(3) for r in range(12)}
        world.step(budget=rng.choice([None, None, 0]))
        assert 0 <= world.plan.nash_gap < np.inf
    assert world.arrived


def test_with_no_time_at_all_robots_still_arrive():
    world = crowd(nx.grid_2d_graph(8, 8), 10)
    for _ in range(60):
        world.step(budget=0)
        world.goals = [None if r in world.arrived else g for r, g in enumerate(world.goals)]
    assert len(world.arrived) == 10


def test_everyone_arrives_with_room_for_only_a_few_tables():
    world = crowd(nx.grid_2d_graph(4, 60), 40, table_megabytes=0.01)
    assert world.fleet._tables.values.nbytes <= 0.01 * 2**20
    assert world.run(400)


def test_a_robot_near_its_goal_gets_the_room_of_one_that_can_borrow():
    world = World(
        nx.path_graph(400), [*range(0, 24, 4), 200], [*range(390, 396), None], table_megabytes=0.001
    )
    world.step()
    world.goals[6] = 205
    assert world.run(10, wanted={6}) == 5
    assert world.positions[:6] == list(range(6, 30, 4))


@pytest.mark.slow
def test_zones_planned_at_once_give_the_same_moves_each_time(monkeypatch):
    monkeypatch.setattr(zones, "ROBOTS_A_ZONE", 50)
    runs = [crowd(nx.grid_2d_graph(4, 150), 200, horizon=6) for _ in range(2)]
    for _ in range(15):
        for world in runs:
            world.step()
        assert runs[0].positions == runs[1].positions
        assert runs[0].plan.nash_gap == runs[1].plan.nash_gap


def test_one_way_streets_emerge_between_stations():
    graph = nx.cycle_graph(12)
    nx.set_node_attributes(graph, {0: "pick", 6: "drop"}, "role")
    world = World(graph, [1, 3, 8], [6, 6, 0])
    world.step()
    flow = world.fleet.standing_flow()
    assert np.minimum(flow, flow[world.warehouse.lanes.opposite]).sum() < 0.2 * flow.sum()


def test_the_standing_flow_follows_a_demand_that_the_map_does_not_mark():
    world = World(nx.path_graph(9), [0], [2])
    for _ in range(600):
        world.step()
        world.goals = [{0: 2, 2: 0}.get(world.positions[0], world.goals[0])]
    flow, lanes = world.fleet.standing_flow(), world.warehouse.lanes
    assert flow[np.maximum(lanes.tail, lanes.head) <= 2].sum() > 0.8 * flow.sum()
