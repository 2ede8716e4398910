"""Make a board, and read and change its plans from outside the kernels."""

from collections.abc import Collection, Sequence

import numpy as np

from planner.arrays import Ints, Singles
from planner.fleet.realtime.kernels.board import (
    CLAIM,
    ENTRY,
    MEMBER,
    OUTLOOK,
    PLAYER,
    SIGHTING,
    VISIT,
    WAYPOINT,
    Board,
    Scratch,
)
from planner.fleet.realtime.kernels.tuning import LARGEST_TEAM, SEARCHED
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tuning import LEAST_ROOM
from planner.solver import NEW


def empty_board(network: Network, tables: Singles, seed: int) -> Board:
    outlook = np.zeros(1, OUTLOOK)[0]
    outlook["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    return Board(
        outlook,
        network.poses,
        network.moves,
        network.passed,
        network.covers,
        open=np.ones((1, len(network.moves)), bool),
        tables=tables,
        seen=np.zeros(0, SIGHTING),
        players=np.zeros(0, PLAYER),
        plans=np.zeros((0, LEAST_ROOM), WAYPOINT),
        claims=np.zeros(0, CLAIM),
        first_claim=np.zeros(network.resources, np.int32),
    )


def reseated(board: Board, old_seats: Sequence[int], waypoints: int, claims: int) -> Board:
    """A board for another fleet, or with more room in each plan. It must be retimed."""
    seats, known_room = np.array(old_seats, int), board.plans.shape[1]
    seen, players = np.zeros(len(seats), SIGHTING), np.zeros(len(seats), PLAYER)
    plans = np.zeros((len(seats), max(waypoints, known_room)), WAYPOINT)
    players["expected"], known = np.inf, seats != NEW
    seen[known], players[known] = board.seen[seats[known]], board.players[seats[known]]
    plans[known, :known_room] = board.plans[seats[known]]
    room = board.outlook["room"] = max(claims, board.outlook["room"])
    return board._replace(
        seen=seen, players=players, plans=plans, claims=np.zeros(len(seats) * room, CLAIM)
    )


def new_scratch(board: Board) -> Scratch:
    states, team = SEARCHED, LARGEST_TEAM + 2
    return Scratch(
        waypoints=np.zeros(8 * states, WAYPOINT),
        queue=np.zeros(max(8 * states, len(board.players)), ENTRY),
        visits=np.zeros(1 << (2 * states).bit_length(), VISIT),
        team=np.zeros(team, MEMBER),
        old_plans=np.zeros((team, board.plans.shape[1]), WAYPOINT),
    )


def room_for(board: Board, moves: Sequence[int], *, most: bool = False) -> tuple[int, int]:
    """The waypoints and claims of a plan with these moves; or at `most`, with any so many."""
    claims = board.moves["end_cover"] - board.moves["first_cover"]
    at_rest = (board.poses["end_cover"] - board.poses["first_cover"]).max()
    moving = len(moves) * claims.max(initial=0) if most else claims[list(moves)].sum()
    return len(moves) + 2, int(moving + at_rest)


def write_plan(
    board: Board, robot: int, released: Sequence[int], escorted: Sequence[tuple[int, float]] = ()
) -> None:
    """Replace a plan by a release, and then by an escort's moves with their starts."""
    plan, player = board.plans[robot], board.players[robot]
    player["released"], last = len(released), len(released) + len(escorted)
    player["last"], player["escorted"] = last, last if escorted else 0
    plan["move"][1 : last + 1] = [*released, *(move for move, _ in escorted)]
    plan["start"][len(released) + 1 : last + 1] = [start for _, start in escorted]


def drop_driven(board: Board, robot: int, count: int) -> None:
    # As plain bytes, since numpy copies records one field at a time.
    plan, player = board.plans[robot].view(f"V{board.plans.itemsize}"), board.players[robot]
    last = player["last"] = player["last"] - count
    plan[1 : last + 1] = plan[1 + count : last + 1 + count]
    player["released"] -= count
    player["escorted"] = max(player["escorted"] - count, 0)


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
    wanted = np.isin(on, [*lanes])
    found = (part[wanted].tolist() for part in (robots, on, moves["start"]))
    return sorted(zip(*found, strict=True), key=lambda move: move[2])
