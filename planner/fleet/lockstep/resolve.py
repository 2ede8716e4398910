"""Layer 3, conflict resolution: priority inheritance with backtracking (Okumura et al., 2022)."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Ints, Singles
from planner.compiled import entry, inner
from planner.fleet.moves import NO_MOVE, NOBODY, MoveGraph

KEPT_CLEAR = -2  # a claim on a node by an escort


class Claims(NamedTuple):
    """A joint move in the making."""

    poses: Ints
    moves: Ints  # for each robot, its move, or NO_MOVE while that is undecided
    standing: Ints  # for each node, the robot on it, or NOBODY
    entering: Ints  # for each node, the robot that will be on it, NOBODY or KEPT_CLEAR
    chain: Ints  # the robots being decided, each pushed by the one before


def new_claims(graph: MoveGraph, poses: Ints, fixed: Ints, reserved: list[int]) -> Claims:
    """Start from the moves already fixed. Of robots that share a node, one may leave at a time."""
    positions = poses >> graph.heading_bits
    robots, free = np.arange(len(positions), dtype=np.int32), fixed == NO_MOVE
    standing, entering = np.full((2, graph.floor_nodes), NOBODY, np.int32)
    standing[positions] = robots
    standing[positions[free]] = robots[free]
    moves = np.where(free & (standing[positions] != robots), graph.first[poses], fixed)
    decided = moves != NO_MOVE
    entering[reserved] = KEPT_CLEAR
    entering[graph.head[moves[decided]] >> graph.heading_bits] = robots[decided]
    return Claims(poses, moves, standing, entering, np.empty_like(robots))


@inner
def _take_best(graph: MoveGraph, claims: Claims, ranks: Singles, depth: int) -> int:
    """Cross off and return the best move still possible for the last of the chain."""
    pose = claims.poses[claims.chain[depth]]
    best, least = NO_MOVE, np.inf
    for move in range(graph.first[pose], graph.first[pose + 1]):
        head = graph.head[move] >> graph.heading_bits
        if ranks[move] >= least or claims.entering[head] != NOBODY:
            continue
        swaps = depth == 1 and claims.standing[head] == claims.chain[0]
        if not swaps:
            best, least = move, ranks[move]
    if best != NO_MOVE:
        ranks[best] = np.inf
    return best


@inner
def _stay(graph: MoveGraph, ranks: Singles, pose: int) -> int:
    """The best move for a robot that cannot leave its node: a wait, or a turn."""
    best = int(graph.first[pose])
    for move in range(graph.first[pose] + 1, graph.first[pose + 1]):
        stays = graph.head[move] >> graph.heading_bits == pose >> graph.heading_bits
        if stays and ranks[move] < ranks[best]:
            best = move
    return best


@inner
def _decide(graph: MoveGraph, claims: Claims, ranks: Singles, leader: int) -> None:
    """Give a robot its best move, pushing on whoever stands there, and they the next."""
    depth, claims.chain[0] = 0, leader
    while depth >= 0:
        robot = claims.chain[depth]
        move = _take_best(graph, claims, ranks, depth)
        claims.moves[robot] = _stay(graph, ranks, claims.poses[robot]) if move == NO_MOVE else move
        target = graph.head[claims.moves[robot]] >> graph.heading_bits
        claims.entering[target] = robot
        if move == NO_MOVE:
            depth -= 1
            continue
        other = claims.standing[target]
        if other == NOBODY or claims.moves[other] != NO_MOVE:
            return
        depth += 1
        claims.chain[depth] = other


@entry
def resolve(graph: MoveGraph, claims: Claims, ranks: Singles, order: Ints) -> None:
    """Complete the joint move.

    Each robot tries its moves by rank, least first; `ranks` is used up.
    """
    for robot in order:
        if claims.moves[robot] == NO_MOVE:
            _decide(graph, claims, ranks, robot)
