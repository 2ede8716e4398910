"""The passing order on each resource.

A robot claims what a pose covers from when it needs the release that leads there, and each resource
until its next move is clear of it. A plan claims what its last pose covers for good.
"""

from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.realtime.kernels.board import ALREADY, FOREVER, NOTHING, Board
from planner.fleet.realtime.kernels.costs import ending
from planner.fleet.realtime.kernels.motion import clear_at, past_at, share_to


@inner
def claim_move(board: Board, robot: int, number: int) -> None:
    """Put one waypoint of a plan on the board, after the waypoints before it."""
    before, waypoint = board.plans[robot, number - 1], board.plans[robot, number]
    player, move = board.players[robot], board.moves[waypoint.move]
    escorted = player.released < number <= player.escorted
    seen = board.seen[robot]
    driven = seen.share if number == 1 and player.released else 0.0
    for k in range(move.first_cover, move.end_cover):
        cover = board.covers[k]
        share = share_to(seen, move, cover.metres)
        if cover.early:
            start, end = before.start, clear_at(waypoint, share)
        else:
            start, end = waypoint.start, past_at(waypoint, share)
        is_behind = driven >= share and (share < 1 or cover.early)
        claim = _put(board, robot, cover.resource, start, ALREADY if is_behind else max(end, 0.0))
        claim.escorted, claim.number = escorted, number
    board.outlook.effort += 1


@inner
def claim_end(board: Board, robot: int, number: int, hold: float) -> None:
    """End a plan with a waypoint, and keep its pose for so long."""
    player, waypoint = board.players[robot], board.plans[robot, number]
    end = min(waypoint.ready + hold, FOREVER)
    for k in range(board.poses[waypoint.pose].first_cover, board.poses[waypoint.pose].end_cover):
        claim = _put(board, robot, board.covers[k].resource, waypoint.start, end)
        claim.final, claim.escorted, claim.number = True, False, number
    player.cost = ending(board, robot, waypoint)


@inner
def lift(board: Board, robot: int, number: int) -> None:
    """Take all that comes after a waypoint of a plan off the board."""
    player = board.players[robot]
    while player.claims > board.plans[robot, number].claims:
        player.claims -= 1
        claim = board.claims[robot * board.outlook.room + player.claims]
        if claim.before == NOTHING:
            board.first_claim[claim.resource] = claim.after
        else:
            board.claims[claim.before].after = claim.after
        if claim.after != NOTHING:
            board.claims[claim.after].before = claim.before


@inner
def lay(board: Board, robot: int, kept: int) -> None:
    """Put a plan on the board in place of what came after a waypoint."""
    lift(board, robot, kept)
    last = board.players[robot].last
    for number in range(kept + 1, last + 1):
        claim_move(board, robot, number)
    claim_end(board, robot, last, FOREVER)


@inner
def needed(board: Board, move: Record, k: int) -> int:
    """A resource that must be free for a move. `k` runs from first_passed to end_passed itself."""
    return int(board.poses[move.head].resource if k == move.end_passed else board.passed[k])


@inner
def next_claim(board: Board, robot: int, number: int) -> int:
    """The first claim of another robot, from this one on."""
    while number != NOTHING and board.claims[number].robot == robot:
        number = board.claims[number].after
    return number


@inner
def _put(board: Board, robot: int, resource: int, start: float, end: float) -> Record:
    player = board.players[robot]
    number = robot * board.outlook.room + player.claims
    before, after = NOTHING, board.first_claim[resource]
    while after != NOTHING and board.claims[after].start < start:
        before, after = after, board.claims[after].after
    claim = board.claims[number]
    claim.start, claim.end, claim.robot, claim.resource = start, end, robot, resource
    claim.before, claim.after, claim.final = before, after, False
    player.claims += 1
    if before == NOTHING:
        board.first_claim[resource] = number
    else:
        board.claims[before].after = number
    if after != NOTHING:
        board.claims[after].before = number
    return claim


@inner
def has_room(board: Board, state: Record, move: Record) -> bool:
    """Whether the claims of a plan fit on the board, if it ends with a move from a state."""
    head = board.poses[move.head]
    claims = move.end_cover - move.first_cover + head.end_cover - head.first_cover
    return bool(state.claims + claims <= board.outlook.room)
