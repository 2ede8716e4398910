"""Keep every passing order, and make each move as early as the orders allow.

So a delay spreads to just those behind it, and every plan finishes however late any robot is.
"""

import math

from planner.arrays import Ints, Records
from planner.compiled import entry, inner
from planner.fleet.guidance.tables import NO_TABLE
from planner.fleet.realtime.kernels.board import ALREADY, FOREVER, IDLE, KNOWN_STOPS, NOTHING, Board
from planner.fleet.realtime.kernels.claims import (
    claim_end,
    claim_move,
    has_room,
    lift,
    needed,
    next_claim,
)
from planner.fleet.realtime.kernels.costs import charge, fade_at, may_drive, to_go
from planner.fleet.realtime.kernels.motion import arrive, drive, drive_released
from planner.fleet.realtime.kernels.queue import pop, push
from planner.fleet.realtime.kernels.tuning import LATE_BEATS, LATEST, LEAD_METRES
from planner.solver import NO_GOAL


@entry
def retime(board: Board, queue: Records) -> None:
    """Lay all plans afresh from where the robots were seen. Only the order of their starts counts.

    A plan is cut at a move that can no longer be made. Its robot then stays where it is, which
    in turn cuts the plans of those that would have come after it.
    """
    for resource in range(len(board.first_claim)):
        board.first_claim[resource] = NOTHING
    room, waiting = board.plans.shape[1], 0
    for robot in range(len(board.players)):
        _review_goals(board, robot)
        _lay_release(board, robot)
        number = board.players[robot].released + 1
        if number <= board.players[robot].last:
            waiting = push(queue, waiting, board.plans[robot, number].start, robot * room + number)
    while waiting:
        item, waiting = pop(queue, waiting)
        robot, number = item // room, item % room
        player = board.players[robot]
        if not _lay_move(board, robot, number):
            player.last, player.escorted = number - 1, min(player.escorted, number - 1)
        elif number < player.last:
            waiting = push(queue, waiting, board.plans[robot, number + 1].start, item + 1)


@entry
def count_due(board: Board, period: float, lead: float, counts: Ints) -> None:
    """For each robot, how many more moves it needs before the next look, and is the first on."""
    for robot in range(len(board.players)):
        player, counts[robot] = board.players[robot], 0
        if player.unanswered:
            continue
        for number in range(player.released + 1, player.last + 1):
            # Nothing is released beyond a stop until the robot has done its work there.
            has_work = board.plans[robot, number - 1].mode != 0 and player.stops > 0
            waypoint, seen = board.plans[robot, number], board.seen[robot]
            speed = min(
                seen.top_speed, board.moves[board.plans[robot, max(number - 1, 1)].move].speed_limit
            )
            if has_work or waypoint.start > period + max(
                lead, min(seen.error, LEAD_METRES) / speed
            ):
                break
            if _comes_after(board, robot, number) != NOTHING:
                break
            counts[robot] += 1


@inner
def _comes_after(board: Board, robot: int, number: int) -> int:
    """A robot that has yet to be released where a move leads, and is ahead in the order there."""
    waypoint = board.plans[robot, number]
    move = board.moves[waypoint.move]
    for k in range(move.first_passed, move.end_passed + 1):
        other = next_claim(board, robot, board.first_claim[needed(board, move, k)])
        while other != NOTHING and board.claims[other].start < waypoint.start:
            if board.claims[other].start != ALREADY:
                return int(board.claims[other].robot)
            other = next_claim(board, robot, board.claims[other].after)
    return NOTHING


@inner
def _review_goals(board: Board, robot: int) -> None:
    """Count the goals that it has a way to. The later it is, the more it weighs."""
    seen, player, outlook = board.seen[robot], board.players[robot], board.outlook
    pose = (
        board.moves[board.plans[robot, player.released].move].head if player.released else seen.pose
    )
    player.stops = 0
    for stop in range(0 if player.hopeless else KNOWN_STOPS):
        goal, slot = seen.goals[stop], player.tables[stop]
        if goal == NO_GOAL or slot == NO_TABLE or board.tables[slot, pose] == math.inf:
            break
        if stop and goal == seen.goals[0]:
            break
        pose, player.stops = player.goal_pose, stop + 1
    if not player.stops and seen.goals[0] != NO_GOAL and not player.hopeless:
        # With no way to its goal, it waits where it is.
        seen.home = NOTHING if board.poses[pose].no_idling else board.poses[pose].node
    player.weight = seen.weight
    arrival = outlook.now + seen.pace * board.tables[player.tables[0], seen.pose]
    if player.stops and arrival < math.inf:
        player.expected = min(player.expected, arrival)
        late = (arrival - player.expected) / (LATE_BEATS * outlook.beat)
        player.weight *= min(1 + late**2, LATEST)


@inner
def _lay_release(board: Board, robot: int) -> None:
    seen, player, state = board.seen[robot], board.players[robot], board.plans[robot, 0]
    state.move, state.pose, state.heading, state.start = NOTHING, seen.pose, seen.heading, ALREADY
    state.resting = seen.speed == 0 or not player.released
    state.backward = player.released > 0 and board.moves[board.plans[robot, 1].move].backward
    state.ready, state.fade = seen.ready, fade_at(board.outlook, max(seen.ready, 0.0))
    state.mode, state.ramp, state.cost, state.claims = 0 if player.stops else IDLE, 0.0, 0.0, 0
    if player.stops and not player.released and board.poses[seen.pose].stop == seen.goals[0]:
        state.mode = 1 if player.stops == KNOWN_STOPS else IDLE
    player.claims = 0
    for number in range(1, player.released + 1):
        before, waypoint = board.plans[robot, number - 1], board.plans[robot, number]
        move = board.moves[waypoint.move]
        drive_released(seen, before, move, number == 1, waypoint)
        arrive(seen, player.stops, before, move, waypoint)
        waypoint.fade, waypoint.cost = fade_at(board.outlook, waypoint.ready), 0.0
        claim_move(board, robot, number)
        waypoint.claims = player.claims
    claim_end(board, robot, player.released, FOREVER)


@inner
def _lay_move(board: Board, robot: int, number: int) -> bool:
    """Put a move after all that is on the board, unless it cannot be made."""
    seen, player = board.seen[robot], board.players[robot]
    before, waypoint = board.plans[robot, number - 1], board.plans[robot, number]
    move, free = board.moves[waypoint.move], 0.0
    for k in range(move.first_passed, move.end_passed + 1):
        other = next_claim(board, robot, board.first_claim[needed(board, move, k)])
        while other != NOTHING:
            free = max(free, board.claims[other].end)
            other = next_claim(board, robot, board.claims[other].after)
    if number <= player.escorted:
        allowed = board.open[player.access, waypoint.move]
    else:
        allowed = may_drive(board, robot, before.mode, waypoint.move)
    if seen.pinned or free >= FOREVER or not allowed or move.tail != before.pose:
        return False
    if not has_room(board, before, move):
        return False
    drive(seen, before, move, free, waypoint)
    arrive(seen, player.stops, before, move, waypoint)
    charge(board, robot, before, to_go(board, robot, before), waypoint)
    lift(board, robot, number - 1)
    claim_move(board, robot, number)
    claim_end(board, robot, number, FOREVER)
    return True
