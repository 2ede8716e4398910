"""Make a board, and change its plans from outside the kernels."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Singles
from planner.fleet.realtime.board import (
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
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tuning import LARGEST_TEAM, LEAST_ROOM, SEARCHED
from planner.solver import NEW


def empty_board(network: Network, tables: Singles, seed: int) -> Board:
    outlook = np.zeros(1, OUTLOOK)[0]
    outlook["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    return Board(
        outlook,
        network.nodes,
        network.lanes,
        network.passed,
        open=np.ones((1, len(network.lanes)), bool),
        tables=tables,
        seen=np.zeros(0, SIGHTING),
        players=np.zeros(0, PLAYER),
        plans=np.zeros((0, LEAST_ROOM), WAYPOINT),
        claims=np.zeros(0, CLAIM),
        first_claim=np.zeros(network.resources, np.int32),
    )


def reseated(board: Board, old_seats: Sequence[int], room: int) -> Board:
    """A board for another fleet, or with more room in each plan. It must be retimed."""
    seats, old_room = np.array(old_seats, int), board.plans.shape[1]
    seen, players = np.zeros(len(seats), SIGHTING), np.zeros(len(seats), PLAYER)
    plans = np.zeros((len(seats), max(room, old_room)), WAYPOINT)
    players["expected"], known = np.inf, seats != NEW
    seen[known], players[known] = board.seen[seats[known]], board.players[seats[known]]
    plans[known, :old_room], claims = board.plans[seats[known]], np.zeros(plans.size, CLAIM)
    return board._replace(seen=seen, players=players, plans=plans, claims=claims)


def new_scratch(board: Board) -> Scratch:
    states, team = SEARCHED, LARGEST_TEAM + 2
    return Scratch(
        waypoints=np.zeros(8 * states, WAYPOINT),
        queue=np.zeros(max(8 * states, len(board.players)), ENTRY),
        visits=np.zeros(1 << (2 * states).bit_length(), VISIT),
        team=np.zeros(team, MEMBER),
        old_plans=np.zeros((team, board.plans.shape[1]), WAYPOINT),
    )


def room_for(board: Board, lanes: Sequence[int]) -> int:
    """The claims of a plan along some lanes."""
    passed = board.lanes["end_passed"][list(lanes)] - board.lanes["first_passed"][list(lanes)]
    return int(passed.sum()) + len(lanes) + 2


def write_plan(
    board: Board, robot: int, released: Sequence[int], escorted: Sequence[tuple[int, float]] = ()
) -> None:
    """Replace a plan by a release, and then by an escort's lanes with their starts."""
    plan, player = board.plans[robot], board.players[robot]
    player["released"], last = len(released), len(released) + len(escorted)
    player["last"], player["escorted"] = last, last if escorted else 0
    plan["lane"][1 : last + 1] = [*released, *(lane for lane, _ in escorted)]
    plan["start"][len(released) + 1 : last + 1] = [start for _, start in escorted]


def drop_driven(board: Board, robot: int, count: int) -> None:
    plan, player = board.plans[robot], board.players[robot]
    last = player["last"] = player["last"] - count
    plan[1 : last + 1] = plan[1 + count : last + 1 + count]
    player["released"] -= count
    player["escorted"] = max(player["escorted"] - count, 0)
