"""Choose a few robots that are in each other's way, to respond together."""

import numpy as np

from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.realtime.kernels.board import ALREADY, IDLE, NOTHING, Board, Scratch, first_on
from planner.fleet.realtime.kernels.claims import needed, next_claim
from planner.fleet.realtime.kernels.costs import by_move, may_drive
from planner.fleet.realtime.kernels.motion import arrive, drive
from planner.fleet.realtime.kernels.tuning import (
    GRACE,
    HOLD_BEATS,
    JOINING,
    LARGEST_TEAM,
    LATER,
    LOOKS,
    OBSTACLES,
    SMALL_TEAMS,
    URGENT,
)


@inner
def chance(outlook: Record) -> float:
    """A number from 0 up to 1. The board has its own, so that a seed means the same anywhere."""
    outlook.random = outlook.random * np.uint64(6364136223846793005) + np.uint64(1)
    return float(outlook.random >> np.uint64(32)) / 2**32


@inner
def last_kept(board: Board, robot: int, time: float) -> int:
    """The last waypoint of a plan that is released, is escorted or starts before a time."""
    player = board.players[robot]
    kept: int = max(player.released, player.escorted)
    while kept < player.last and board.plans[robot, kept + 1].start < time:
        kept += 1
    return kept


@inner
def form_team(board: Board, scratch: Scratch) -> tuple[int, float]:
    """Add to the team's first robot. Returns the team's size, and from when it is to replan."""
    outlook, team, size = board.outlook, scratch.team, 1
    wanted = 2 + int(chance(outlook) ** SMALL_TEAMS * (LARGEST_TEAM - 1))
    time = chance(outlook) * outlook.horizon if chance(outlook) < LATER else 0.0
    if board.players[team[0].robot].weight > URGENT and chance(outlook) < 0.5:
        size, time = _add_neighbours(board, scratch, wanted + 2), 0.0
    else:
        for _ in range(LOOKS):
            if size < wanted:
                robot = team[int(chance(outlook) * size)].robot
                size = _add_obstacles(board, scratch, robot, time, size, wanted)
    first = int(chance(outlook) < 0.5)  # half of the time, the first stays first
    for place in range(size - 1, first, -1):
        other = first + int(chance(outlook) * (place + 1 - first))
        team[place].robot, team[other].robot = team[other].robot, team[place].robot
    return size, time


@inner
def _add_obstacles(
    board: Board, scratch: Scratch, robot: int, time: float, size: int, wanted: int
) -> int:
    """Add some of the first few robots that it would meet on a good route from a time on."""
    outlook, seen, met = board.outlook, board.seen[robot], 0
    scratch.waypoints[0] = board.plans[robot, last_kept(board, robot, time)]
    state, waypoint = scratch.waypoints[0], scratch.waypoints[1]
    slack = HOLD_BEATS * outlook.beat + chance(outlook) * chance(outlook) * GRACE * outlook.horizon
    noise = outlook.beat * (chance(outlook) if chance(outlook) < 0.5 else 0.003)
    last_met = NOTHING
    for _ in range(board.plans.shape[1]):
        if state.ready >= outlook.horizon or size >= wanted or met >= OBSTACLES:
            break
        best, least = NOTHING, np.inf
        for number in range(board.poses[state.pose].first, board.poses[state.pose].end):
            if state.mode != IDLE and may_drive(board, robot, state.mode, number):
                drive(seen, state, board.moves[number], 0.0, waypoint)
                cost = waypoint.arrive + by_move(board, robot, state.mode, number)
                cost += noise * chance(outlook)
                if cost < least:
                    best, least = number, cost
        if best == NOTHING:
            break
        move, outlook.effort = board.moves[best], outlook.effort + 1
        drive(seen, state, move, 0.0, waypoint)
        arrive(seen, board.players[robot].stops, state, move, waypoint)
        for k in range(move.first_passed, move.end_passed + 1):
            other = next_claim(board, robot, board.first_claim[needed(board, move, k)])
            while other != NOTHING and board.claims[other].start < waypoint.ready + slack:
                claim = board.claims[other]
                if claim.end > waypoint.start and claim.robot != last_met and size < wanted:
                    last_met, met = claim.robot, met + 1
                    if chance(outlook) < JOINING:
                        size = _add(board, scratch, claim.robot, size)
                other = next_claim(board, robot, claim.after)
        scratch.waypoints[0] = waypoint
    return size


@inner
def _add_neighbours(board: Board, scratch: Scratch, wanted: int) -> int:
    """Add the robots nearest to the first, which hold the places that it could back into."""
    robot, around, size, found = scratch.team[0].robot, scratch.queue, 1, 1
    around[0].item = board.plans[robot, board.players[robot].released].pose
    for k in range(3 * wanted):
        if k == found:
            break
        pose = board.poses[around[k].item]
        other = first_on(board, around[k].item)
        while other != NOTHING and board.claims[other].start == ALREADY and size < wanted:
            size = _add(board, scratch, board.claims[other].robot, size)
            other = board.claims[other].after
        for move in range(pose.first, pose.end):
            is_new = found < 3 * wanted
            for known in range(found):
                is_new &= around[known].item != board.moves[move].head
            if is_new:
                around[found].item, found = board.moves[move].head, found + 1
    return size


@inner
def _add(board: Board, scratch: Scratch, robot: int, size: int) -> int:
    for place in range(size):
        if scratch.team[place].robot == robot:
            return size
    scratch.team[size].robot = robot
    return size + int(not board.seen[robot].pinned)
