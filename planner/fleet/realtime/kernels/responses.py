"""Let robots respond to the joint plan, alone or in teams. They keep what lowers the potential."""

import math

from planner.arrays import Ints
from planner.compiled import entry, inner
from planner.fleet.realtime.kernels.board import Board, Scratch
from planner.fleet.realtime.kernels.claims import claim_end, lay, lift
from planner.fleet.realtime.kernels.search import respond
from planner.fleet.realtime.kernels.teams import chance, form_team, last_kept
from planner.fleet.realtime.kernels.tuning import GRACE, HEAT, HOLD_BEATS, LEAST_GAIN

ALONE, IN_TEAMS = range(2)


@entry
def play(board: Board, scratch: Scratch, robots: Ints, how: int, effort: int) -> int:
    """Give robots their turns until the board's effort reaches a limit. Returns how many."""
    for turn in range(len(robots)):
        if board.outlook.effort >= effort:
            return turn
        scratch.team[0].robot, size, time = robots[turn], 1, 0.0
        if how == IN_TEAMS:
            size, time = form_team(board, scratch)
        if not board.seen[robots[turn]].pinned and (how != IN_TEAMS or size > 1):
            _replan(board, scratch, size, time)
    return len(robots)


@inner
def _replan(board: Board, scratch: Scratch, size: int, time: float) -> None:
    """Replan a team from a time on, one robot after another."""
    outlook, team = board.outlook, scratch.team
    # Those still to be planned keep their poses for a while, or the first would run them down.
    grace = 0.0 if size == 1 or chance(outlook) < 0.25 else chance(outlook) * chance(outlook)
    grace, uneven = grace * GRACE * outlook.horizon, grace > 0 and chance(outlook) < 0.5
    least_gain, gain = LEAST_GAIN * outlook.beat, 0.0
    if size > 1:
        # Mostly next to nothing. The single responses that follow settle what this stirs up.
        gain += HEAT * outlook.beat * chance(outlook) ** 4
    for place in range(size):
        hold = HOLD_BEATS * outlook.beat + grace * (2 * chance(outlook) if uneven else 1.0)
        gain += _set_aside(board, scratch, place, time, hold)
    for place in range(size):
        robot, kept = team[place].robot, team[place].kept
        if gain > least_gain:
            gain -= respond(board, scratch, robot, kept, gain - least_gain)
        else:
            gain = -math.inf
        if gain > 0:
            lay(board, robot, kept)
    if not gain > 0:
        for place in range(size):
            _restore(board, scratch, place)


@inner
def _set_aside(board: Board, scratch: Scratch, place: int, time: float, hold: float) -> float:
    """Take a robot's plan off the board from a time on. Returns what that part cost."""
    member = scratch.team[place]
    robot, player = member.robot, board.players[member.robot]
    member.kept, member.last = last_kept(board, robot, time), player.last
    kept = board.plans[robot, member.kept]
    cost = player.cost - kept.cost
    for number in range(member.kept + 1, member.last + 1):
        scratch.old_plans[place, number] = board.plans[robot, number]
    lift(board, robot, member.kept)
    claim_end(board, robot, member.kept, kept.ramp + hold)
    return float(cost)


@inner
def _restore(board: Board, scratch: Scratch, place: int) -> None:
    member = scratch.team[place]
    for number in range(member.kept + 1, member.last + 1):
        board.plans[member.robot, number] = scratch.old_plans[place, number]
    board.players[member.robot].last = member.last
    lay(board, member.robot, member.kept)
