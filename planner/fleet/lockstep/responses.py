"""The game's kernels: what a plan costs, the best response to the others, and following a plan.

A robot pays its regret, the time that it loses against a free run, and for every meeting the
product of the two impacts and the price there. Both pay the same, so the game has a potential.
"""

# mypy: warn-return-any=false

import numpy as np

from planner.arrays import Floats, Ints, Singles
from planner.compiled import entry, inner
from planner.fleet.lockstep.mdp import Board, Records, Scratch, Stance
from planner.fleet.lockstep.tuning import LIKELY, TOLERANCE
from planner.fleet.moves import NO_MOVE


@inner
def _node(board: Board, pose: int) -> int:
    return pose >> board.graph.heading_bits


@inner
def _stance(board: Board, robot: int, mode: int, time: int, pose: int) -> Stance:
    node = _node(board, pose)
    players, price = board.players, board.meeting[node, time]
    table, delay = players.table[robot, mode], players.delay[robot]
    return Stance(
        pose,
        time,
        table,
        players.tariff[robot, mode],
        board.tables[table, pose],
        players.urgency[robot, mode] * board.haste[time],
        players.impact[robot, mode],
        delay,
        players.pinned[robot],
        price,
        delay * price * board.on_node[node, time],
    )


@inner
def _regret(board: Board, at: Stance, move: int) -> float:
    head, cost = board.graph.head[move], board.costs[at.tariff, move]
    if head == at.pose:
        return at.urgency * cost if at.to_go > 0 else 0.0
    if at.pinned:
        return np.inf
    return at.urgency * max(board.tables[at.table, head] - at.to_go + cost, 0.0)


@inner
def _meetings(board: Board, at: Stance, move: int) -> float:
    head, time = _node(board, board.graph.head[move]), at.time
    price = board.meeting[head, time]
    cost = at.if_held + (1 - at.delay) * price * board.on_node[head, time]
    cost += board.head_on / 2 * (at.price + price) * board.against[move, time]
    return at.impact * cost


@inner
def _place(board: Board, robot: int, sign: float) -> None:
    """Put a robot's plan on the board, or take it off."""
    graph, delay = board.graph, board.players.delay[robot]
    for choice in board.plans[robot, : board.lengths[robot]]:
        time, move = choice["time"], choice["move"]
        impact = sign * choice["mass"] * board.players.impact[robot, choice["mode"]]
        board.on_node[_node(board, graph.head[move]), time] += impact * (1 - delay)
        board.on_node[_node(board, graph.tail[move]), time] += impact * delay
        if graph.opposite[move] != NO_MOVE:
            board.against[graph.opposite[move], time] += impact


@inner
def _plan_cost(board: Board, robot: int) -> float:
    total = 0.0
    for choice in board.plans[robot, : board.lengths[robot]]:
        move = choice["move"]
        at = _stance(board, robot, choice["mode"], choice["time"], board.graph.tail[move])
        total += choice["mass"] * (_regret(board, at, move) + _meetings(board, at, move))
    return total


@inner
def _may_conflict(board: Board, robot: int) -> bool:
    """A quick look, with the plan left on the board. It errs toward yes."""
    impact, made = board.players.impact[robot], 1 - board.players.delay[robot]
    for choice in board.plans[robot, : board.lengths[robot]]:
        time, move = choice["time"], choice["move"]
        own = choice["mass"] * made * impact[choice["mode"]]
        head = _node(board, board.graph.head[move])
        others = max(board.on_node[head, time] - own, board.against[move, time])
        if others > LIKELY * impact[0]:
            return True
    return False


@inner
def _surge(board: Board, robot: int, surge: Floats) -> bool:
    """Raise the price wherever the robot's plan is in conflict, and say whether it is."""
    conflict, likely = False, LIKELY * board.players.impact[robot, 0]
    for choice in board.plans[robot, : board.lengths[robot]]:
        time, move = choice["time"], choice["move"]
        head = _node(board, board.graph.head[move])
        if choice["mass"] > 0.5:
            head_on = board.against[move, time] > likely
            if head_on:
                board.meeting[_node(board, board.graph.tail[move]), time] += surge[time]
            if head_on or board.on_node[head, time] > likely:
                board.meeting[head, time] += surge[time]
                conflict = True
    return conflict


@inner
def _state(s: Scratch, time: int, place: int) -> int:
    """The state of a place in the newest layer, added if it is not there yet."""
    number = s.state_at[place]
    if not (s.layer[time] <= number < s.layer[time + 1] and s.states[number]["place"] == place):
        number = s.state_at[place] = s.layer[time + 1]
        s.layer[time + 1] += 1
        state = s.states[number]
        state["place"], state["cheapest"], state["value"], state["mass"] = place, np.inf, 0, 0
    return number


@inner
def _begin(board: Board, robot: int, s: Scratch) -> None:
    s.layer[0] = s.layer[1] = 0
    start = s.states[_state(s, 0, 2 * board.players.pose[robot])]
    start["cheapest"], start["mass"] = 0, 1


@inner
def _landing(board: Board, robot: int, mode: int, move: int) -> int:
    head = board.graph.head[move]
    return 2 * head + (mode | (_node(board, head) == board.players.goal[robot]))


@inner
def _explore(board: Board, robot: int, bound: float, s: Scratch) -> None:
    """List the states and options that the robot can reach for less than `bound`.

    Under delays every state also keeps its wait and its moves of no regret, so none is a dead end.
    """
    graph, horizon, delayed = board.graph, len(s.layer) - 2, board.players.delay[robot] > 0
    _begin(board, robot, s)
    count = 0
    for time in range(horizon):
        s.layer[time + 2] = s.layer[time + 1]
        for number in range(s.layer[time], s.layer[time + 1]):
            state = s.states[number]
            pose, mode, spent = state["place"] // 2, state["place"] % 2, state["cheapest"]
            state["first"], at = count, _stance(board, robot, mode, time, pose)
            for move in range(graph.first[pose], graph.first[pose + 1]):
                cost = _regret(board, at, move)
                kept = delayed and (cost < TOLERANCE or move == graph.first[pose])
                if kept or spent + cost < bound:
                    cost += _meetings(board, at, move)
                if kept or spent + cost < bound:
                    successor = _state(s, time + 1, _landing(board, robot, mode, move))
                    after, option = s.states[successor], s.options[count]
                    after["cheapest"] = min(after["cheapest"], spent + cost)
                    option["move"], option["successor"], option["cost"] = move, successor, cost
                    count += 1
    s.states[s.layer[horizon]]["first"] = count


@inner
def _respond(board: Board, robot: int, bound: float, s: Scratch) -> float:
    """The cost of the best response within `bound`, by a backward pass, or infinity."""
    _explore(board, robot, bound, s)
    if s.layer[-1] == s.layer[-2]:
        return np.inf
    delay = board.players.delay[robot]
    for number in range(s.layer[-2] - 1, -1, -1):
        state, least = s.states[number], np.inf
        for k in range(state["first"], s.states[number + 1]["first"]):
            option = s.options[k]
            value = option["cost"] + (1 - delay) * s.states[option["successor"]]["value"]
            if value < least:
                least, state["best"] = value, k
        if delay > 0:
            least += delay * s.states[s.options[state["first"]]["successor"]]["value"]
        state["value"] = least
    return s.states[0]["value"]


@inner
def _adopt(board: Board, robot: int, s: Scratch) -> None:
    """Make the policy in the scratch space the robot's plan, by a forward pass."""
    delay, length = board.players.delay[robot], 0
    for time in range(len(s.layer) - 2):
        for state in s.states[s.layer[time] : s.layer[time + 1]]:
            if state["mass"] > 0 and length < board.plans.shape[1]:
                option, choice = s.options[state["best"]], board.plans[robot, length]
                choice["time"], choice["mode"] = time, state["place"] % 2
                choice["move"], choice["mass"] = option["move"], state["mass"]
                s.states[option["successor"]]["mass"] += (1 - delay) * state["mass"]
                s.states[s.options[state["first"]]["successor"]]["mass"] += delay * state["mass"]
                length += 1
    board.lengths[robot] = length


@entry
def sweep(
    board: Board, robots: Ints, surge: Floats, everyone: bool, slack: float, s: Scratch
) -> int:
    """Let each robot in conflict, or everyone, respond. Return how many were in conflict.

    No better plan passes through a state that costs more to reach than the present plan, unless
    it does so by bad luck. So a robot that can be delayed searches further, by `slack`.
    """
    conflicts = 0
    for robot in robots:
        if not (everyone or _may_conflict(board, robot)):
            continue
        _place(board, robot, -1.0)
        conflict = _surge(board, robot, surge)
        conflicts += conflict
        to_beat = _plan_cost(board, robot) - TOLERANCE if conflict or everyone else 0.0
        bound = to_beat + slack if board.players.delay[robot] > 0 else to_beat
        if to_beat > 0 and _respond(board, robot, bound, s) < to_beat:
            _adopt(board, robot, s)
        _place(board, robot, 1.0)
    return conflicts


@entry
def nash_gap(board: Board, robots: Ints, search: bool, s: Scratch) -> float:
    """The sum of what robots could gain by any other policy. Without `search`, an upper bound."""
    gap = 0.0
    for robot in robots:
        _place(board, robot, -1.0)
        cost = _plan_cost(board, robot)
        if search and cost > 0:
            cost -= _respond(board, robot, np.inf if board.players.delay[robot] > 0 else cost, s)
        gap += max(cost, 0.0)
        _place(board, robot, 1.0)
    return gap


@inner
def _usual_move(board: Board, robot: int, time: int, place: int, s: Scratch) -> int:
    """The plan's move at a place if it has one that is still open, or else the cheapest.

    The only move in a pinned robot's plan is one that an escort has ordered.
    """
    at, best, least = _stance(board, robot, place % 2, time, place // 2), s.habit[place], np.inf
    if best != NO_MOVE and (at.pinned or _regret(board, at, best) < np.inf):
        return best
    for move in range(board.graph.first[at.pose], board.graph.first[at.pose + 1]):
        cost = _regret(board, at, move) + _meetings(board, at, move)
        if cost < least:
            best, least = np.int32(move), cost
    return best


@inner
def _follow(board: Board, robot: int, shift: int, held: bool, slips: bool, s: Scratch) -> None:
    """Spell out the robot's plan, made `shift` steps ago, as a policy from where it is now.

    State k gets option 2k, being held back, and option 2k + 1, its move. A robot that is behind
    its plan takes the plan's lanes later and skips its waits.
    """
    graph, plan, read = board.graph, board.plans[robot, : board.lengths[robot]], 0
    _begin(board, robot, s)
    for time in range(len(s.layer) - 2):
        s.layer[time + 2] = s.layer[time + 1]
        while read < len(plan) and plan[read]["time"] <= time + shift:
            s.habit[2 * graph.tail[plan[read]["move"]] + plan[read]["mode"]] = plan[read]["move"]
            read += 1
        for number in range(s.layer[time], s.layer[time + 1]):
            state, wait, option = s.states[number], s.options[2 * number], s.options[2 * number + 1]
            pose, mode = state["place"] // 2, state["place"] % 2
            move = _usual_move(board, robot, time, state["place"], s)
            if move == graph.first[pose]:
                s.habit[state["place"]] = NO_MOVE
            state["first"], state["best"], option["move"] = 2 * number, 2 * number + 1, move
            option["successor"] = _state(s, time + 1, _landing(board, robot, mode, move))
            wait["successor"] = option["successor"]
            if held:
                wait["successor"] = _state(
                    s, time + 1, _landing(board, robot, mode, graph.first[pose])
                )
            for astray in range(graph.first[pose], graph.first[pose + 1] if slips else 0):
                _state(s, time + 1, _landing(board, robot, mode, astray))
    for choice in plan:
        s.habit[2 * graph.tail[choice["move"]] + choice["mode"]] = NO_MOVE


@entry
def carry_over(board: Board, robots: Ints, s: Scratch) -> None:
    """Put each robot's last plan, one step on, on the board."""
    for robot in robots:
        _follow(board, robot, 1, board.players.delay[robot] > 0, False, s)
        _adopt(board, robot, s)
        _place(board, robot, 1.0)


@entry
def weigh_moves(board: Board, robots: Ints, regrets: Singles, meetings: Singles) -> None:
    """For each move from these robots' nodes, the two parts of what it would cost now."""
    for robot in robots:
        at = _stance(board, robot, 0, 0, board.players.pose[robot])
        for move in range(board.graph.first[at.pose], board.graph.first[at.pose + 1]):
            regrets[move], meetings[move] = _regret(board, at, move), _meetings(board, at, move)


@entry
def write_policies(
    board: Board, targets: Ints, slips: bool, s: Scratch, rows: Records, first: Ints
) -> bool:
    """Fill in a row for each state that a robot can reach. Say whether there was room.

    Rows have no heading, so for robots that must turn they cover only the plan with no delay.
    """
    graph, count = board.graph, 0
    for robot in range(len(board.lengths)):
        _follow(board, robot, 0, graph.heading_bits == 0, slips, s)
        if count + s.layer[-2] > len(rows):
            return False
        for time in range(len(s.layer) - 2):
            for state in s.states[s.layer[time] : s.layer[time + 1]]:
                row, move = rows[count], s.options[state["best"]]["move"]
                row["time"], row["mode"], row["probability"] = time, state["place"] % 2, 1
                row["node"], row["target"] = _node(board, graph.tail[move]), targets[move]
                count += 1
        first[robot + 1] = count
    return True
