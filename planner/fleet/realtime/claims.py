"""The passing order on each resource.

A move claims its lane's head from when it needs the release, its tail until the robot is clear of
it, and all that the lane passes until it is past them. A plan claims its last node for good.
"""

from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.realtime.board import FOREVER, NOTHING, Board
from planner.fleet.realtime.costs import ending


@inner
def claim_move(board: Board, robot: int, number: int) -> None:
    """Put one waypoint of a plan on the board, after the waypoints before it."""
    before, waypoint = board.plans[robot, number - 1], board.plans[robot, number]
    player, lane = board.players[robot], board.lanes[waypoint.lane]
    escorted = player.released < number <= player.escorted
    _put(
        board, robot, board.nodes[lane.tail].resource, before.start, waypoint.clear
    ).escorted = escorted
    for k in range(lane.first_passed, lane.end_passed):
        _put(board, robot, board.passed[k], waypoint.start, waypoint.past).escorted = escorted
    board.outlook.effort += 1


@inner
def claim_end(board: Board, robot: int, number: int, hold: float) -> None:
    """End a plan with a waypoint, and keep its node for so long."""
    player, waypoint = board.players[robot], board.plans[robot, number]
    end = min(waypoint.ready + hold, FOREVER)
    claim = _put(board, robot, board.nodes[waypoint.node].resource, waypoint.start, end)
    claim.final, claim.escorted = True, False
    player.cost = ending(board, robot, waypoint)


@inner
def lift(board: Board, robot: int, number: int) -> None:
    """Take all that comes after a waypoint of a plan off the board."""
    player = board.players[robot]
    while player.claims > board.plans[robot, number].claims:
        player.claims -= 1
        claim = board.claims[robot * board.plans.shape[1] + player.claims]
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
def needed(board: Board, lane: Record, k: int) -> int:
    """A resource that must be free for a lane. `k` runs from first_passed to end_passed itself."""
    return int(board.nodes[lane.head].resource if k == lane.end_passed else board.passed[k])


@inner
def next_claim(board: Board, robot: int, number: int) -> int:
    """The first claim of another robot, from this one on."""
    while number != NOTHING and board.claims[number].robot == robot:
        number = board.claims[number].after
    return number


@inner
def _put(board: Board, robot: int, resource: int, start: float, end: float) -> Record:
    player = board.players[robot]
    number = robot * board.plans.shape[1] + player.claims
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
