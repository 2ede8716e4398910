"""The search, the claims and the retiming, each against a check that shares no code with it."""

import math
import random
from collections import defaultdict
from itertools import combinations, pairwise

import networkx as nx
import pytest

from msgs.motion import Motion
from planner import Warehouse
from planner.tuning import Tuning
from tests.fleet.realtime.table import Table

SLACK = 1e-3


def uneven_grid(rng, rows, columns):
    """Some lanes are missing, and their lengths differ."""
    graph = nx.grid_2d_graph(rows, columns)
    for lane in rng.sample(list(graph.edges), 3):
        graph.remove_edge(*lane)
        if not nx.is_connected(graph):
            graph.add_edge(*lane)
    nx.set_node_attributes(graph, {(r, c): (c, -r) for r, c in graph}, "pos")
    nx.set_edge_attributes(graph, {lane: rng.uniform(1, 3) for lane in graph.edges}, "length")
    return graph


def earliest_arrival(warehouse, start, goal, taken):
    """Try every walk of up to ten lanes, and every moment at which a lane's head comes free."""

    def is_free(node, since, until):
        return all(end <= since + SLACK or begin >= until - SLACK for begin, end in taken[node])

    lanes, best = warehouse.lanes, math.inf
    stack = [(start, 0.0, 0)]
    while stack:
        node, time, depth = stack.pop()
        if node == goal:
            best = min(best, time)
        for lane in range(lanes.first[node], lanes.first[node + 1]) if depth < 10 else ():
            head = lanes.head[lane]
            for leave in {time, *(end for _, end in taken[head] if time < end < math.inf)}:
                arrive = leave + lanes.length[lane]
                if arrive < best and is_free(node, time, arrive) and is_free(head, leave, arrive):
                    stack.append((head, arrive, depth + 1))
    return best


@pytest.mark.parametrize("seed", range(40))
def test_a_best_response_arrives_as_early_as_brute_force_can(seed):
    rng = random.Random(seed)
    graph = uneven_grid(rng, 3, 3)
    graph.add_node("start", pos=(-1, 0))
    graph.add_node("goal", pos=(3, -2))
    graph.add_edges_from([("start", (0, 0)), ((2, 2), "goal")])
    warehouse = Warehouse(graph)
    start, goal = warehouse.index["start"], warehouse.index["goal"]
    tuning = Tuning(horizon=80, sweeps=0, tolls=False)
    table = Table(warehouse, [start, *rng.sample(range(9), 3)], tuning=tuning)
    table.plan(replan=False)
    for other, node in enumerate(rng.sample(range(1, 8), 3), 1):
        table.send(other, node)
    table.plan(replan=False)
    table.send(0, goal)
    table.plan(replan=False)

    taken = defaultdict(list)
    for node, *times in (visit for other in (1, 2, 3) for visit in table.visits(other)):
        taken[node].append(times)
    own = table.waypoints(0)
    arrival = min(own["arrive"][own["pose"] == goal], default=math.inf)
    assert arrival == pytest.approx(earliest_arrival(warehouse, start, goal, taken), abs=0.01)


def passing_orders(table):
    """For each node, the robots in the order in which they have it."""
    visits = defaultdict(list)
    for robot in range(len(table.trackers)):
        for node, start, end in table.visits(robot):
            visits[node].append((start, end, robot))
    return {node: sorted(some) for node, some in visits.items()}


def can_all_finish(table, orders):
    """Drive the plans one move at a time, with no clock: each robot waits for its turn."""
    queues = {node: [robot for *_, robot in visits] for node, visits in orders.items()}
    routes = {r: [node for node, *_ in table.visits(r)] for r in range(len(table.trackers))}
    while movers := [r for r, way in routes.items() if way[1:] and queues[way[1]][0] == r]:
        queues[routes[movers[0]].pop(0)].remove(movers[0])
    return all(len(way) == 1 for way in routes.values())


@pytest.mark.parametrize("seed", range(12))
def test_passing_orders_never_overlap_or_deadlock_however_late_robots_are(seed):
    rng = random.Random(seed)
    warehouse, robots = Warehouse(uneven_grid(rng, 4, 4)), range(7)
    table = Table(warehouse, rng.sample(range(16), 7), motion=Motion(1.0, 1.0, 1.0), seed=seed)
    lanes_driven = 0
    for _ in range(80):
        for robot, tracker in zip(robots, table.trackers, strict=True):
            if tracker.moves and rng.random() < 0.4:
                tracker.reach(1, table.now)
                lanes_driven += 1
            if not tracker.moves and (tracker.aim.parks or tracker.pose == tracker.aim.goal):
                table.send(robot, rng.randrange(16))
        table.plan()
        orders = passing_orders(table)
        for visits in orders.values():
            for (_, end, one), (start, _, other) in combinations(visits, 2):
                assert one == other or end <= start + SLACK
        assert can_all_finish(table, orders)
        table.release()
        table.now += 1
    assert lanes_driven > 40


@pytest.mark.parametrize("seed", range(12))
def test_retiming_after_a_delay_keeps_every_order_and_leaves_no_slack(seed):
    rng = random.Random(seed)
    table = Table(Warehouse(uneven_grid(rng, 4, 4)), rng.sample(range(16), 6), seed=seed)
    for robot, goal in enumerate(rng.sample(range(16), 6)):
        table.send(robot, goal)
    table.plan()
    before = passing_orders(table)
    table.trackers[0].habits.pace = 3.0
    table.game.observe(table.now)

    after = passing_orders(table)
    assert after != before or len(table.visits(0)) == 1
    assert {n: [r for *_, r in v] for n, v in after.items()} == {
        n: [r for *_, r in v] for n, v in before.items()
    }
    for robot in range(6):
        ready = table.waypoints(robot)["ready"].tolist()
        for (_, (node, start, _)), time in zip(pairwise(table.visits(robot)), ready, strict=False):
            ahead = [end for begin, end, other in after[node] if begin < start and other != robot]
            assert start == pytest.approx(max([time, *ahead]), abs=0.01)


@pytest.mark.parametrize(("robots", "times"), [(200, 1), (700, 2), (1100, 5)])
def test_a_large_fleet_is_replanned_less_often_and_still_drives(robots, times):
    floor = Warehouse(nx.grid_2d_graph(50, 50))
    few, many = (Table(floor, range(0, 2 * count, 2)) for count in (2, robots))
    many.send(0, 51)
    many.plan()
    many.release()
    assert many.trackers[0].moves
    assert many.game.replan_seconds == pytest.approx(times * few.game.replan_seconds)
