"""A robot's best response: a search through the times that others leave free, cheapest first."""

import math

from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.realtime.kernels.board import FOREVER, IDLE, NOTHING, Board, Scratch, first_on
from planner.fleet.realtime.kernels.claims import has_room, next_claim
from planner.fleet.realtime.kernels.costs import charge, ending, may_drive, to_go
from planner.fleet.realtime.kernels.motion import arrive, clear_at, drive, past_at, share_to
from planner.fleet.realtime.kernels.queue import pop, push
from planner.fleet.realtime.kernels.tuning import SEARCHED

DEPTH_FIRST = 1e-5  # of two states that cost the same, the later is nearer to a whole plan


@inner
def respond(board: Board, scratch: Scratch, robot: int, kept: int, bound: float) -> float:
    """Go on from a waypoint of a robot's plan in the best way, if one costs less than `bound` more.

    Returns what it costs more, or infinity. The new waypoints are not yet on the board.
    """
    waypoints, outlook = scratch.waypoints, board.outlook
    waypoints[0] = board.plans[robot, kept]
    root, outlook.searches = waypoints[0], outlook.searches + 1
    root.number = kept
    root.parent, root.next_claim = NOTHING, _first_after(board, robot, waypoints[0])
    best, least, found, waiting = NOTHING, root.cost + bound, 1, push(scratch.queue, 0, 0.0, 0)
    for _ in range(SEARCHED):
        if not waiting:
            break
        number, waiting = pop(scratch.queue, waiting)
        state = waypoints[number]
        if state.cost >= least:
            break
        if not _is_new(scratch, state, outlook.searches):
            continue
        outlook.effort += 1
        if state.next_claim == NOTHING:
            cost = ending(board, robot, state)
            if cost < least:
                best, least = number, cost
            if state.ready >= outlook.horizon and not board.poses[state.pose].in_the_way:
                continue
        if state.number + 1 == board.plans.shape[1]:
            continue
        first_new, found = found, _branch(board, scratch, robot, number, found, least)
        for new in range(first_new, found):
            key = waypoints[new].cost - DEPTH_FIRST * waypoints[new].ready
            waiting = push(scratch.queue, waiting, key, new)
    if best == NOTHING:
        return math.inf
    _write_plan(board, scratch, robot, kept, best)
    return float(least - root.cost)


@inner
def _branch(
    board: Board, scratch: Scratch, robot: int, parent: int, found: int, bound: float
) -> int:
    """Add the moves from a state, one for each move and each free time on its head."""
    state, seen, stops = scratch.waypoints[parent], board.seen[robot], board.players[robot].stops
    leave_by = FOREVER if state.next_claim == NOTHING else board.claims[state.next_claim].start
    was_to_go = to_go(board, robot, state)
    for number in range(board.poses[state.pose].first, board.poses[state.pose].end):
        move = board.moves[number]
        if not has_room(board, state, move) or not may_drive(board, robot, state.mode, number):
            continue
        free = _end_of_escorts(board, robot, move.head)
        other = next_claim(board, robot, first_on(board, move.head))
        while free < leave_by and found < len(scratch.waypoints):
            taken = FOREVER if other == NOTHING else board.claims[other].start
            if taken > max(free, state.ready):
                waypoint = scratch.waypoints[found]
                _drive_when_clear(board, robot, state, move, free, waypoint)
                if clear_at(waypoint, share_to(seen, move, move.tail_free)) > leave_by:
                    break
                arrive(seen, stops, state, move, waypoint)
                if waypoint.ready < taken:
                    waypoint.move, waypoint.parent, waypoint.next_claim = number, parent, other
                    waypoint.number = state.number + 1
                    charge(board, robot, state, was_to_go, waypoint)
                    if waypoint.cost >= bound:
                        break
                    found += 1
            if other == NOTHING:
                break
            free = max(free, board.claims[other].end)
            other = next_claim(board, robot, board.claims[other].after)
    return found


@inner
def _drive_when_clear(
    board: Board, robot: int, state: Record, move: Record, free: float, waypoint: Record
) -> None:
    """Time a move for the first moment from `free` on at which all that it passes is free too."""
    while True:
        drive(board.seen[robot], state, move, free, waypoint)
        past = past_at(waypoint, share_to(board.seen[robot], move, move.passing))
        for k in range(move.first_passed, move.end_passed):
            other = next_claim(board, robot, board.first_claim[board.passed[k]])
            while other != NOTHING:
                claim = board.claims[other]
                if claim.escorted or claim.start < past:
                    free = max(free, claim.end)
                other = next_claim(board, robot, claim.after)
        if free <= waypoint.start:
            return


@inner
def _end_of_escorts(board: Board, robot: int, pose: int) -> float:
    free, other = 0.0, next_claim(board, robot, first_on(board, pose))
    while other != NOTHING:
        if board.claims[other].escorted:
            free = max(free, board.claims[other].end)
        other = next_claim(board, robot, board.claims[other].after)
    return free


@inner
def _first_after(board: Board, robot: int, state: Record) -> int:
    """The claim that comes to a robot's pose after it."""
    other = next_claim(board, robot, first_on(board, state.pose))
    while other != NOTHING and board.claims[other].start <= state.start:
        other = next_claim(board, robot, board.claims[other].after)
    return other


@inner
def _is_new(scratch: Scratch, waypoint: Record, search: int) -> bool:
    """Note a visit to a move, in a mode and a free time. The first is the cheapest."""
    state = ((waypoint.next_claim + 1) << 32) + (waypoint.move + 1) * (IDLE + 1) + waypoint.mode
    slot = (state + (state >> 32) * 40_503) * 40_503 >> 3
    while True:
        visit = scratch.visits[slot & (len(scratch.visits) - 1)]
        if visit.search != search:
            visit.state, visit.search = state, search
            return True
        if visit.state == state:
            return False
        slot += 1


@inner
def _write_plan(board: Board, scratch: Scratch, robot: int, kept: int, end: int) -> None:
    board.players[robot].last = last = scratch.waypoints[end].number
    for place in range(last, kept, -1):
        board.plans[robot, place] = scratch.waypoints[end]
        end = scratch.waypoints[end].parent
