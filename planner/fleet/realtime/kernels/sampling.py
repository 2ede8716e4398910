"""Drive the passing orders many times over, with hold-ups drawn as they have been learnt."""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints, Record, Records, Singles
from planner.compiled import entry, inner
from planner.fleet.realtime.kernels.board import NOTHING, Board
from planner.fleet.realtime.kernels.claims import needed, next_claim
from planner.fleet.realtime.kernels.motion import move_times, rests_before
from planner.fleet.realtime.kernels.queue import pop, push
from planner.fleet.realtime.kernels.teams import chance


class Runs(NamedTuple):
    """Waypoint k of robot r has the row first[r] + k, and each run has a column."""

    first: Ints
    starts: Singles  # when the move that leads to it begins
    lateness: Singles  # of its arrival, against the plan


class Luck(NamedTuple):
    source: Record  # of chance
    rates: Singles  # for each lane, the hold-ups in a second of driving ...
    lengths: Singles  # ... and the seconds that they last
    handling: float  # a stop takes up to this share more or less than it usually does


@entry
def sample_runs(board: Board, queue: Records, luck: Luck, runs: Runs) -> None:
    room, waiting = board.plans.shape[1], 0
    for robot in range(len(board.players)):
        _sample_sighting(board, luck, runs, robot)
        player = board.players[robot]
        for number in range(1, player.released + 1):
            _sample_move(board, luck, runs, robot, number)
        first = player.released + 1
        if first <= player.last:
            waiting = push(queue, waiting, board.plans[robot, first].start, robot * room + first)
    while waiting:
        item, waiting = pop(queue, waiting)
        robot, number = item // room, item % room
        _sample_move(board, luck, runs, robot, number)
        if number < board.players[robot].last:
            waiting = push(queue, waiting, board.plans[robot, number + 1].start, item + 1)


@inner
def _sample_sighting(board: Board, luck: Luck, runs: Runs, robot: int) -> None:
    """A robot that stands is held up or at work, and it is not known for how much longer."""
    left, row = max(board.seen[robot].ready, 0.0), runs.first[robot]
    for run in range(runs.starts.shape[1]):
        share = _exponential(luck) if board.players[robot].released else 2 * chance(luck.source)
        runs.starts[row, run], runs.lateness[row, run] = -math.inf, left * (share - 1)


@inner
def _sample_move(board: Board, luck: Luck, runs: Runs, robot: int, number: int) -> None:
    before, waypoint = board.plans[robot, number - 1], board.plans[robot, number]
    seen, move, row = board.seen[robot], board.moves[waypoint.move], runs.first[robot] + number
    count, seconds = runs.starts.shape[1], move_times(seen, move)[0]
    late, was_late = runs.lateness[row], runs.lateness[row - 1]
    handling = before.ready - before.arrive - before.ramp if number > 1 and before.resting else 0.0
    for run in range(count):
        late[run] = was_late[run]
        if handling > 0:
            late[run] += handling * luck.handling * (2 * chance(luck.source) - 1)
    if number > board.players[robot].released:
        _wait_for_others(board, runs, robot, number)
    for run in range(count):
        runs.starts[row, run] = waypoint.start + late[run]
        late[run] -= waypoint.seconds - seconds

    # The runs lie end to end, and hold-ups fall on them as a Poisson process.
    ahead = 1 - seen.share if number == 1 and board.players[robot].released else 1.0
    expected = luck.rates[move.lane] * seen.proneness * seconds * ahead
    place = _exponential(luck) / max(expected, 1e-9)
    while place < count:
        late[int(place)] += luck.lengths[move.lane] * _exponential(luck) + waypoint.ramp
        place += _exponential(luck) / expected


@inner
def _wait_for_others(board: Board, runs: Runs, robot: int, number: int) -> None:
    """Turn a robot's own lateness into that of its move's start."""
    before, waypoint = board.plans[robot, number - 1], board.plans[robot, number]
    move, late = board.moves[waypoint.move], runs.lateness[runs.first[robot] + number]
    ramp = 0.0 if before.resting else before.ramp if rests_before(before, move) else -before.ramp
    waits = max(waypoint.start - before.ready - ramp, 0.0)
    for run in range(len(late)):
        late[run] = max(late[run] - waits, max(move.opens_at, 0.0) - waypoint.start)
    for k in range(move.first_passed, move.end_passed + 1):
        other = next_claim(board, robot, board.first_claim[needed(board, move, k)])
        while other != NOTHING and board.claims[other].start < waypoint.start:
            claim = board.claims[other]
            if claim.end >= 0 and not claim.final:
                theirs = runs.lateness[runs.first[claim.robot] + claim.number]
                slack = np.float32(max(waypoint.start - claim.end - move.recall, 0.0))
                for run in range(len(late)):
                    late[run] = max(late[run], theirs[run] - slack)
            other = next_claim(board, robot, claim.after)


@inner
def _exponential(luck: Luck) -> float:
    return -math.log(1 - chance(luck.source))


@entry
def count_choices(
    board: Board, runs: Runs, robot: int, step: float, places: Ints, rows: Records
) -> int:
    """Write a robot's policy from the end of its release, for as many steps as there is room.

    A row holds one move, so moves that come quicker than steps fall behind their times. `places`
    is scratch space, one for each run. Returns the number of rows.
    """
    if not len(places):
        return 0
    player, count = board.players[robot], 0
    for run in range(len(places)):
        places[run] = player.released
    for time in range(int(board.outlook.horizon / step) + 1):
        first = count
        for run in range(len(places)):
            here, mode = places[run], 0
            if (
                here < player.last
                and runs.starts[runs.first[robot] + here + 1, run] < (time + 1) * step
            ):
                places[run] += 1
            for number in range(player.released + 1, here + 1):
                mode ^= board.plans[robot, number].resting
            node = board.poses[board.plans[robot, here].pose].node
            target = board.poses[board.plans[robot, places[run]].pose].node
            k = first
            while k < count and (rows[k].mode, rows[k].node, rows[k].target) != (
                mode,
                node,
                target,
            ):
                k += 1
            if k == len(rows):
                return first
            if k == count:
                rows[k].time, rows[k].mode, rows[k].node, rows[k].target = time, mode, node, target
                rows[k].probability, count = 0.0, count + 1
            rows[k].probability += 1
        _share_out(rows, first, count)
    return count


@inner
def _share_out(rows: Records, first: int, end: int) -> None:
    """Turn the counts of one step into each choice's probability, given its state."""
    for k in range(first, end):
        if rows[k].probability > 0:
            total = 0.0
            for j in range(k, end):
                total += rows[j].probability * (
                    rows[j].mode == rows[k].mode and rows[j].node == rows[k].node
                )
            for j in range(k, end):
                if rows[j].mode == rows[k].mode and rows[j].node == rows[k].node:
                    rows[j].probability /= -total  # the sign marks it as done
    for k in range(first, end):
        rows[k].probability *= -1
