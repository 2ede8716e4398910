"""The paper's scenario, and robots that follow a solver's policies with no network between."""

import networkx as nx
import numpy as np

from planner.maps import Warehouse
from planner.shuttle import Shuttle
from planner.solver import NO_GOAL, Situation


def grid(rows, columns):
    graph = nx.grid_2d_graph(rows, columns)
    nx.set_node_attributes(graph, {node: node[::-1] for node in graph}, "pos")
    return Warehouse(graph)


FLOOR = grid(5, 10)
SHUTTLES = [
    Shuttle(drop, 40 + pick, drop, impact, np.exp(-0.5))
    for pick, drop, impact in [(8, 4, 0.5), (7, 5, 1.0), (2, 8, 1.5)]
]


def situation(warehouse, positions, goals, *, pinned=(), closed=()):
    count = len(positions)
    open_lanes = warehouse.open_to(None)[None].copy()
    open_lanes[0, list(closed)] = False
    return Situation(
        positions=np.array(positions, np.int32),
        goals=np.array(goals, np.int32),
        next_goals=np.full(count, NO_GOAL, np.int32),
        delays=np.zeros(count),
        impacts=np.ones(count),
        pinned=np.isin(range(count), pinned),
        access=np.zeros(count, np.int32),
        open_lanes=open_lanes,
    )


def choices(plan, robot, node, time=0, mode=0):
    rows = plan.rows[plan.first[robot] : plan.first[robot + 1]]
    rows = rows[(rows["time"] == time) & (rows["mode"] == mode) & (rows["node"] == node)]
    return dict(zip(rows["target"].tolist(), rows["probability"].tolist(), strict=True))


def neighbourhood(warehouse, node):
    lanes = warehouse.lanes
    return [node, *lanes.head[lanes.first[node] : lanes.first[node + 1]].tolist()]


def drive(solver, warehouse, shuttles, slip, steps, seed):
    """Deliveries, meetings on a node, and swaps, for the whole fleet."""
    random = np.random.default_rng(seed)
    at, goals = [s.start for s in shuttles], [s.pick for s in shuttles]
    deliveries = meetings = swaps = 0
    for _ in range(steps):
        plan, before = solver.replan(situation(warehouse, at, goals)), list(at)
        for robot, shuttle in enumerate(shuttles):
            targets, chances = zip(*choices(plan, robot, at[robot]).items(), strict=True)
            target = random.choice(targets, p=np.divide(chances, sum(chances)))
            astray = [node for node in neighbourhood(warehouse, at[robot]) if node != target]
            at[robot] = int(random.choice(astray) if random.random() < slip else target)
            if at[robot] == goals[robot] == shuttle.drop:
                goals[robot], deliveries = shuttle.pick, deliveries + 1
            elif at[robot] == goals[robot] and random.random() < shuttle.arrival:
                goals[robot] = shuttle.drop
        for i, j in zip(*np.triu_indices(len(at), 1), strict=True):
            meetings += at[i] == at[j]
            swaps += before[j] == at[i] != at[j] == before[i]
    return deliveries, meetings, swaps
