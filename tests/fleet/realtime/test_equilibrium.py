"""The guiding game is the paper's: stated in `planner.game`, it has the same solution and gap."""

import networkx as nx
import numpy as np
import pytest

from msgs.motion import Motion
from planner import Warehouse
from planner.fleet.realtime.tracking import Aim
from planner.fleet.realtime.tuning import CROWDING, SATURATION
from planner.game import Game, JointCost, Player, frank_wolfe, nash_gap, retrieve_density
from tests.fleet.realtime.table import Table

IMPACTS = 0.5, 1.0, 1.5
HELD_UP = 0.2  # the chance that a try at the lane from x to n fails
BARRED = 1e3  # the cost of an action that a state does not have
STEPS = 22


def two_routes():
    """Three robots come to `x`, and go on to `z` by `n` or by `s`."""
    spots = {"a": (-9, 1), "b": (-9, 0), "c": (-9, -1), "x": (0, 0), "n": (8, 1), "s": (8, -1.4)}
    graph = nx.DiGraph(["ax", "bx", "cx", "xn", "xs", "nz", "sz"])
    nx.set_node_attributes(graph, spots | {"z": (16, 0)}, "pos")
    return Warehouse(graph)


def solved(iterations):
    warehouse = two_routes()
    table = Table(warehouse, [*map(warehouse.find, "abc")], motion=Motion(1.0, 1.0, 1.0))
    for tracker, impact in zip(table.trackers, IMPACTS, strict=True):
        tracker.head_for(Aim(warehouse.find("z"), leg=1, weight=impact), 0.0)
    table.plan(replan=False)
    guide, board = table.game._guide, table.game.board
    board.moves["slowing"][warehouse.lane(*map(warehouse.find, "xn"))] = HELD_UP / (1 - HELD_UP)
    guide.reprice()

    def iterate():
        guide.tables.build(guide._trips[0][0], ())
        guide.iterate(board, table.trackers)

    for _ in range(iterations):
        iterate()
    return warehouse, guide, iterate


def stated(warehouse, guide):
    """The same game from the map alone. A state is a lane just driven, a start, being held up
    on the way to `n`, or the end.
    """
    lanes, equilibrium = warehouse.lanes, guide.equilibrium
    count, end = len(lanes.head), len(lanes.head) + 4
    taken, seconds = np.full((end + 1, 2), -1), np.full((end + 1, 2), BARRED)
    transitions = np.zeros((end + 1, 2, end + 1))
    transitions[..., end], seconds[end] = 1, 0
    for state, node in enumerate([*lanes.head, *map(warehouse.find, "abcx")]):
        seconds[state, 0] = BARRED * (node != warehouse.find("z"))
        for action, lane in enumerate(range(lanes.first[node], lanes.first[node + 1])):
            fails = HELD_UP * (lane == warehouse.lane(*map(warehouse.find, "xn")))
            if state == end - 1 and not fails:
                continue
            taken[state, action], seconds[state, action] = lane, lanes.length[lane]
            transitions[state, action, [end, end - 1, lane]] = 0, fails, 1 - fails
    impacts, driving = np.array(IMPACTS)[:, None, None, None], seconds * (taken >= 0)

    def loads(x):
        on_lanes = np.bincount(taken.ravel() + 1, ((impacts * x).sum((0, 1)) * driving).ravel())
        return equilibrium.scale * on_lanes[1 : count + 1] + equilibrium.fixed

    def cost(x):
        entering = np.bincount(lanes.head, load := loads(x))[lanes.head]
        tolls = CROWDING * entering + SATURATION * np.minimum(entering, 1) ** 3
        tolls += equilibrium.opposing * np.append(load, 0)[lanes.opposite]
        return np.broadcast_to(impacts * (seconds + driving * tolls[taken]), x.shape)

    starts = np.eye(end + 1)[count : end - 1]
    players = [
        Player(transitions, start, impact=i) for start, i in zip(starts, IMPACTS, strict=True)
    ]
    return Game(players, horizon=STEPS, costs=[JointCost(cost)]), taken, loads


def test_algorithm_1_of_the_library_finds_the_same_loads():
    warehouse, guide, _ = solved(300)
    game, _, loads = stated(warehouse, guide)
    theirs, by = loads(frank_wolfe(game, iterations=300).density), warehouse.find("x")
    assert guide.equilibrium.loads == pytest.approx(theirs, abs=0.005)
    assert guide.equilibrium.gap < 0.02
    assert theirs[warehouse.lanes.tail == by].min() > 0.02  # both routes are used


@pytest.mark.parametrize("iterations", [1, 2, 5])
def test_the_library_measures_the_same_gap(iterations):
    warehouse, guide, iterate = solved(iterations)
    game, taken, _ = stated(warehouse, guide)
    density = []
    for player, own in zip(game.players, guide.equilibrium.players.values(), strict=True):
        used = np.zeros(len(warehouse.lanes.head) + 1)
        for route, share in zip(own.routes, own.shares, strict=True):
            used[guide.tables.lane[route]] += share
        policy = (used[taken] + 1e-12) * (taken >= 0)
        policy[policy.sum(axis=1) == 0, 0] = 1
        policy /= policy.sum(axis=1, keepdims=True)
        density.append(retrieve_density(player, np.tile(policy, (STEPS + 1, 1, 1))))
    theirs = nash_gap(game, np.array(density))
    iterate()
    assert guide.equilibrium.gap == pytest.approx(theirs, rel=0.01) != 0
