"""Layer 3, conflict resolution: priority inheritance with backtracking (Okumura et al., 2022)."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.fleet.floor import NOBODY, Floor
from planner.fleet.lean import Singles, entry, inner

UNDECIDED = -1
SWEPT = -2  # a claim on a node that a passing robot needs empty


class Claims(NamedTuple):
    """A joint move in the making."""

    positions: Ints
    targets: Ints  # for each robot, a node or UNDECIDED
    standing: Ints  # for each node, the robot on it, or NOBODY
    entering: Ints  # for each node, the robot that will be on it, NOBODY or SWEPT
    chain: Ints  # the robots being decided, each pushed by the one before


def new_claims(floor: Floor, positions: Ints, fixed: Ints) -> Claims:
    """Start from the targets that are already fixed. Robots that share a node leave one by one."""
    robots = np.arange(len(positions), dtype=np.int32)
    standing, entering = np.full((2, len(floor.first) - 1), NOBODY, np.int32)
    standing[positions] = robots
    targets = np.where(standing[positions] == robots, fixed, positions)
    decided = targets != UNDECIDED
    entering[targets[decided]] = robots[decided]
    return Claims(positions, targets, standing, entering, np.empty_like(robots))


@inner
def _is_clear(floor: Floor, claims: Claims, move: int) -> bool:
    for k in range(floor.first_swept[move], floor.first_swept[move + 1]):
        if claims.standing[floor.swept[k]] != NOBODY or claims.entering[floor.swept[k]] >= 0:
            return False
    return True


@inner
def _take_best(floor: Floor, claims: Claims, values: Singles, depth: int, rings: bool) -> int:
    """Cross off and return the best move still possible for the last of the chain, or -1."""
    node = claims.positions[claims.chain[depth]]
    best, least = -1, np.inf
    for move in range(floor.first[node], floor.first[node + 1]):
        head = floor.head[move]
        if values[move] >= least or claims.entering[head] != NOBODY:
            continue
        closes_ring = depth > 0 and claims.standing[head] == claims.chain[0]
        if (not closes_ring or (rings and depth > 1)) and _is_clear(floor, claims, move):
            best, least = move, values[move]
    if best >= 0:
        values[best] = np.inf
    return best


@inner
def _decide(floor: Floor, claims: Claims, values: Singles, leader: int, rings: bool) -> None:
    """Give a robot its best move, pushing on whoever stands there, and they the next."""
    depth, claims.chain[0] = 0, leader
    while depth >= 0:
        robot = claims.chain[depth]
        move = _take_best(floor, claims, values, depth, rings)
        target = claims.positions[robot] if move < 0 else floor.head[move]
        claims.targets[robot], claims.entering[target] = target, robot
        if move < 0:
            depth -= 1
            continue
        for k in range(floor.first_swept[move], floor.first_swept[move + 1]):
            claims.entering[floor.swept[k]] = SWEPT
        other = claims.standing[target]
        if other == NOBODY or claims.targets[other] != UNDECIDED:
            return
        depth += 1
        claims.chain[depth] = other


@entry
def resolve(floor: Floor, claims: Claims, values: Singles, order: Ints, rings: bool) -> None:
    """Complete the joint move. `values` ranks each robot's moves, least first, and is used up."""
    for robot in order:
        if claims.targets[robot] == UNDECIDED:
            _decide(floor, claims, values, robot, rings)
