"""The joint plan as robots and people are shown it."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.fleet.realtime.board import Board
from planner.fleet.realtime.tuning import POLICY_ROWS
from planner.solver import POLICY_ROW


def policy(board: Board, robot: int, step_seconds: float) -> NDArray[np.void]:
    """A robot's plan from the end of its release on, with a row for each step of the horizon."""
    player = board.players[robot]
    waypoints = board.plans[robot, player["released"] : player["last"] + 1]
    count = np.arange(len(waypoints) - 1)
    # A row holds one move, so moves that come quicker than steps fall behind their times.
    leaves = np.maximum.accumulate(waypoints["start"][1:] // step_seconds - count) + count
    times = np.arange(min(int(board.outlook["horizon"] / step_seconds) + 1, POLICY_ROWS))
    place, onward = np.searchsorted(leaves, times), np.searchsorted(leaves, times, "right")
    stops = np.cumsum(waypoints["resting"]) - waypoints["resting"][0]
    rows = np.empty(len(times), POLICY_ROW)
    rows["time"], rows["mode"], rows["probability"] = times, stops[place] % 2, 1.0
    rows["node"], rows["target"] = board.poses["node"][waypoints["pose"][[place, onward]]]
    return rows


def next_nodes(board: Board) -> Ints:
    """Where each robot is to go after its release; the end of that, if it is to stay."""
    players = board.players
    onward = np.minimum(players["released"] + 1, players["last"])
    return np.asarray(board.poses["node"][board.plans["pose"][np.arange(len(players)), onward]])


def upcoming(board: Board, lanes: Collection[int]) -> list[tuple[int, int, float]]:
    """The moves on some lanes that are not yet released, the soonest first: robot, lane, start."""
    numbers, players = np.arange(board.plans.shape[1]), board.players
    planned = (numbers > players["released"][:, None]) & (numbers <= players["last"][:, None])
    robots, moves = np.nonzero(planned)[0], board.plans[["move", "start"]][planned]
    on = board.moves["lane"][moves["move"]]
    found = (part[np.isin(on, [*lanes])].tolist() for part in (robots, on, moves["start"]))
    return sorted(zip(*found, strict=True), key=lambda move: move[2])


def congestion(board: Board, nodes: int) -> Floats:
    """For each node, the share of the horizon for which it is claimed."""
    horizon, shares = board.outlook["horizon"], np.zeros(nodes)
    laid = np.arange(board.outlook["room"]) < board.players["claims"][:, None]
    claims = board.claims[laid.ravel()]
    seconds = claims["end"].clip(0, horizon) - claims["start"].clip(0, horizon)
    claimed = np.bincount(claims["resource"], seconds, len(board.first_claim))
    np.maximum.at(shares, board.poses["node"], claimed[board.poses["resource"]] / horizon)
    return shares.clip(max=1)
