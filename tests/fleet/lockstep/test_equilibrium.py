"""The windowed solver against the general library, which solves the same game on every state."""

import random

import networkx as nx
import numpy as np
import pytest

from planner import game as dense
from planner.fleet.lockstep import responses
from planner.fleet.lockstep.tuning import FREE_TURNS, HEAD_ON
from tests.fleet.harness import World

HORIZON = 5


def dense_player(board, robot):
    """State 2 * node + mode. Action k is a node's k-th move; a spare action repeats the wait."""
    graph, players = board.graph, board.players
    states, actions = 2 * graph.nodes, int(np.diff(graph.first).max())
    moves, costs = np.zeros((states, actions, states)), np.zeros((HORIZON + 1, states, actions))
    for state, action in np.ndindex(states, actions):
        node, mode = divmod(state, 2)
        move = graph.first[node] + action * (action <= len(graph.lanes_from(node)))
        head, table = graph.head[move], board.tables[players.table[robot, mode]]
        for landing, chance in ((node, players.delay[robot]), (head, 1 - players.delay[robot])):
            moves[state, action, 2 * landing + (mode or landing == players.goal[robot])] += chance
        regret = table[head] - table[node] + board.costs[players.tariff[robot, mode], move]
        regret *= head != node or table[node] > 0
        costs[:HORIZON, state, action] = players.urgency[robot, mode] * max(regret, 0)
    start = np.eye(states)[2 * players.pose[robot]]
    return dense.Player(moves, start, impact=players.impact[robot, 0], objective=costs)


def dense_policy(board, robot):
    policy = np.zeros((HORIZON + 1, 2 * board.graph.nodes), int)
    for time, mode, move, _ in board.plans[robot, : board.lengths[robot]].tolist():
        node = board.graph.tail[move]
        policy[time, 2 * node + mode] = move - board.graph.first[node]
    return policy


def both_gaps(seed, delay, sweeps):
    """The general library has one price for all nodes, so both are asked at the base price."""
    rng, graph = random.Random(seed), nx.grid_2d_graph(3, 3)
    nodes = rng.sample(range(9), 8)
    world = World(graph, nodes[:4], nodes[4:], delay=delay, horizon=HORIZON, sweeps=sweeps)
    world.next_goals = dict(enumerate(nodes[:4]))
    world.impacts = {robot: rng.uniform(0.7, 1.3) for robot in range(4)}
    world.step()
    board = world.fleet._game.board
    base = FREE_TURNS.meeting * FREE_TURNS.discount ** np.arange(HORIZON)
    board.meeting[:] = base
    for _ in range(20 if sweeps else 0):  # with no surge
        robots, scratch = np.arange(4, dtype=np.int32), world.fleet._game._scratch[0]
        responses.sweep(board, robots, 0 * base, True, np.inf, scratch)

    players, places = [dense_player(board, robot) for robot in range(4)], np.arange(18) // 2
    # The general library weighs a head-on meeting by the chance that both moves are made.
    head_on = np.append(base, 0) * HEAD_ON / (1 - delay) ** 2
    costs = [dense.Meeting(np.append(0, base), places), dense.HeadOn(head_on, places)]
    density = [dense.retrieve_density(p, dense_policy(board, r)) for r, p in enumerate(players)]
    return world.fleet.nash_gap(), dense.nash_gap(dense.Game(players, HORIZON, costs), density)


@pytest.mark.parametrize("delay", [0, 0.2])
def test_the_nash_gap_is_that_of_the_whole_game(delay):
    ours, theirs = np.transpose([both_gaps(seed, delay, sweeps=0) for seed in range(10)])
    assert theirs.max() > 1
    assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("delay", [0, 0.2])
def test_best_responses_end_in_an_equilibrium_of_the_whole_game(delay):
    assert max(both_gaps(seed, delay, sweeps=8)[1] for seed in range(10)) < 0.005
