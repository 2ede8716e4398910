"""Layer 2, the game over the horizon, solved by best responses."""

# mypy: warn-return-any=false

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.fleet.floor import Floor
from planner.fleet.lean import Singles, entry, inner

IDLE_MOVE = 0.1
TOLERANCE = 1e-3


class Players(NamedTuple):
    position: Ints
    goal: Ints
    table: Ints  # (robots, 2)
    access: Ints
    delay: Floats
    impact: Floats
    pinned: Flags


class Strategies(NamedTuple):
    size: Ints
    time: Ints
    mode: Ints
    move: Ints
    mass: Singles


class Game(NamedTuple):
    floor: Floor
    players: Players
    plans: Strategies
    costs: Singles
    tables: Singles
    meeting: Floats
    on_node: Singles
    on_move: Singles


class Scratch(NamedTuple):
    state_of: Ints
    place: Ints
    cheapest: Floats
    value: Floats
    mass: Floats
    choice: Ints
    first_option: Ints
    layer: Ints
    move: Ints
    successor: Ints
    cost: Floats


def new_scratch(floor: Floor, horizon: int) -> Scratch:
    places = 2 * (len(floor.first) - 1)
    states, options = places * (horizon + 1) + 1, 2 * len(floor.head) * horizon
    i, f = np.int32, np.float64
    return Scratch(
        np.zeros(places, i), np.zeros(states, i), np.zeros(states, f), np.zeros(states, f),
        np.zeros(states, f), np.zeros(states, i), np.zeros(states, i), np.zeros(horizon + 2, i),
        np.zeros(options, i), np.zeros(options, i), np.zeros(options, f),
    )  # fmt: skip


@inner
def _regret(game: Game, robot: int, mode: int, node: int, move: int) -> float:
    players, head = game.players, game.floor.head[move]
    table, cost = players.table[robot, mode], game.costs[players.access[robot], move]
    if head == node:
        return cost if game.tables[table, node] > 0 else 0.0
    if players.pinned[robot]:
        return np.inf
    if table == 0:
        return IDLE_MOVE * cost
    return max(0.0, cost + game.tables[table, head] - game.tables[table, node])


@inner
def _landing(game: Game, robot: int, mode: int, node: int) -> int:
    onward = game.tables[game.players.table[robot, 1], node] < np.inf
    return 2 * node + (mode | (node == game.players.goal[robot] and onward))


@inner
def _place(game: Game, robot: int, sign: float) -> None:
    floor, plans, delay = game.floor, game.plans, game.players.delay[robot]
    for k in range(plans.size[robot]):
        time, move = plans.time[robot, k], plans.move[robot, k]
        weight = sign * game.players.impact[robot] * plans.mass[robot, k] * game.meeting[time]
        game.on_node[floor.head[move], time] += weight * (1 - delay)
        game.on_node[floor.tail[move], time] += weight * delay
        if floor.opposite[move] >= 0:
            game.on_move[floor.opposite[move], time] += weight


@inner
def _price(game: Game, robot: int, time: int, node: int, move: int) -> float:
    delay = game.players.delay[robot]
    meetings = (1 - delay) * game.on_node[game.floor.head[move], time]
    meetings += delay * game.on_node[node, time] + game.on_move[move, time]
    return game.players.impact[robot] * max(meetings, 0.0)


@inner
def _plan_cost(game: Game, robot: int) -> float:
    plans, total = game.plans, 0.0
    for k in range(plans.size[robot]):
        move = plans.move[robot, k]
        node = game.floor.tail[move]
        cost = _regret(game, robot, plans.mode[robot, k], node, move)
        total += plans.mass[robot, k] * (
            cost + _price(game, robot, plans.time[robot, k], node, move)
        )
    return total


@inner
def _state(s: Scratch, time: int, place: int) -> int:
    state = s.state_of[place]
    if not (s.layer[time] <= state < s.layer[time + 1] and s.place[state] == place):
        state = s.layer[time + 1]
        s.layer[time + 1] += 1
        s.state_of[place], s.place[state] = state, place
        s.cheapest[state], s.value[state], s.mass[state] = np.inf, 0.0, 0.0
    return state


@inner
def _respond(game: Game, robot: int, s: Scratch) -> float:
    floor, horizon, delay = game.floor, len(game.meeting), game.players.delay[robot]
    s.layer[0] = s.layer[1] = options = 0
    _state(s, 0, 2 * game.players.position[robot])
    for time in range(horizon):
        s.layer[time + 2] = s.layer[time + 1]
        for state in range(s.layer[time], s.layer[time + 1]):
            node, mode = s.place[state] >> 1, s.place[state] & 1
            s.first_option[state] = options
            for move in range(floor.first[node], floor.first[node + 1]):
                cost = _regret(game, robot, mode, node, move)
                if cost < np.inf:
                    s.move[options] = move
                    s.cost[options] = cost + _price(game, robot, time, node, move)
                    landing = _landing(game, robot, mode, floor.head[move])
                    s.successor[options] = _state(s, time + 1, landing)
                    options += 1
    s.first_option[s.layer[horizon]] = options
    for state in range(s.layer[horizon] - 1, -1, -1):
        held, s.value[state] = s.value[s.successor[s.first_option[state]]], np.inf
        for option in range(s.first_option[state], s.first_option[state + 1]):
            value = s.cost[option] + delay * held + (1 - delay) * s.value[s.successor[option]]
            if value < s.value[state]:
                s.value[state], s.choice[state] = value, option
    return s.value[0]


@inner
def _adopt(game: Game, robot: int, s: Scratch) -> None:
    plans, delay, k = game.plans, game.players.delay[robot], 0
    s.mass[0] = 1.0
    for time in range(len(game.meeting)):
        for state in range(s.layer[time], s.layer[time + 1]):
            mass, option = s.mass[state], s.choice[state]
            if mass > 0 and k < plans.move.shape[1]:
                plans.time[robot, k], plans.mode[robot, k] = time, s.place[state] & 1
                plans.move[robot, k], plans.mass[robot, k] = s.move[option], mass
                s.mass[s.successor[option]] += mass * (1 - delay)
                s.mass[s.successor[s.first_option[state]]] += mass * delay
                k += 1
    plans.size[robot] = k


@entry
def sweep(game: Game, order: Ints, adopt: bool, s: Scratch) -> float:
    """Let each robot respond to the others, and return the sum of what they stood to gain."""
    gains = 0.0
    for robot in order:
        _place(game, robot, -1.0)
        gain = _plan_cost(game, robot) - _respond(game, robot, s)
        if adopt and (gain > TOLERANCE or game.plans.size[robot] == 0):
            _adopt(game, robot, s)
        gains += max(gain, 0.0)
        _place(game, robot, 1.0)
    return gains


@entry
def value_moves(game: Game, values: Singles) -> None:
    """What each move from each robot's node costs it. Its plan's own move comes first."""
    for robot in range(len(game.players.position)):
        node = game.players.position[robot]
        for move in range(game.floor.first[node], game.floor.first[node + 1]):
            values[move] = _regret(game, robot, 0, node, move)
        values[game.plans.move[robot, 0]] = -1.0
