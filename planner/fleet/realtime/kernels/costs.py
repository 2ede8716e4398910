"""What a robot pays: the time that it loses against an empty floor.

Others limit which plans a robot may have, but its losses rest on its own plan alone. So this is a
potential game, and the potential is the sum of all losses.
"""

import math

from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.guidance.tables import TRAP
from planner.fleet.realtime.kernels.board import IDLE, KNOWN_STOPS, Board
from planner.fleet.realtime.kernels.motion import bend, move_times
from planner.fleet.realtime.kernels.tuning import BEYOND, BLOCKING, DETOUR, FADING, IDLE_DRIVING


@inner
def may_drive(board: Board, robot: int, mode: int, move: int) -> bool:
    """Whether a move is open to a robot, and leaves it a way to its goal or, if idle, back."""
    player, ends = board.players[robot], board.moves[move]
    if not board.open[player.access, move]:
        return False
    if mode != IDLE:
        return bool(board.tables[player.tables[mode % KNOWN_STOPS], ends.head] < math.inf)
    slot = player.tables[KNOWN_STOPS]
    return bool(board.tables[slot, ends.head] - board.tables[slot, ends.tail] < TRAP)


@inner
def by_move(board: Board, robot: int, mode: int, move: int) -> float:
    """A move's toll, and the cost-to-go from its head."""
    seen, slot = board.seen[robot], board.players[robot].tables[mode % KNOWN_STOPS]
    toll = board.moves[move].toll * move_times(seen, board.moves[move])[0]
    return float(toll + seen.pace * board.tables[slot, len(board.poses) + move])


@inner
def to_go(board: Board, robot: int, state: Record) -> float:
    """The cost-to-go from a state."""
    if state.mode == IDLE:
        return 0.0
    seen, slot = board.seen[robot], board.players[robot].tables[state.mode % KNOWN_STOPS]
    if not state.resting:
        return float(seen.pace * board.tables[slot, len(board.poses) + state.move])
    least = math.inf
    for move in range(board.poses[state.pose].first, board.poses[state.pose].end):
        if board.open[board.players[robot].access, move]:
            seconds, ramp = move_times(seen, board.moves[move])
            turning = seen.pace * bend(state.heading, board.moves[move]) / seen.turn_rate
            seconds += seconds * board.moves[move].slowing + board.moves[move].ride
            least = min(least, turning + ramp + seconds + by_move(board, robot, state.mode, move))
    return least


@inner
def charge(board: Board, robot: int, before: Record, was_to_go: float, waypoint: Record) -> None:
    """Add a move's regret to the cost so far. The further off, the less it counts."""
    move, outlook = board.moves[waypoint.move], board.outlook
    waypoint.claims = before.claims + move.end_cover - move.first_cover
    waypoint.fade, waypoint.cost = fade_at(outlook, waypoint.arrive), before.cost
    took = waypoint.arrive - before.ready
    if before.mode == IDLE:
        waypoint.cost += IDLE_DRIVING * (waypoint.arrive - max(waypoint.start, 0.0))
    else:
        further = by_move(board, robot, before.mode, waypoint.move) - was_to_go
        lost = took + further + DETOUR * max(further, 0.0)
        span = FADING * outlook.horizon * (before.fade - waypoint.fade)
        if lost > 0 and lost < math.inf:  # an escort may take a move that has no cost-to-go
            waypoint.cost += _weight(board, robot, before.mode) * lost * span / max(took, 1e-9)
    if waypoint.resting:
        waypoint.fade = fade_at(outlook, waypoint.ready)


@inner
def ending(board: Board, robot: int, state: Record) -> float:
    """The cost of a plan that ends in a state: it loses what is left of the horizon."""
    outlook, cost = board.outlook, 0.0
    fading = FADING * outlook.horizon
    if state.mode != IDLE and state.ready < outlook.horizon:
        cost = _weight(board, robot, state.mode) * fading * (state.fade - math.exp(-1 / FADING))
    if (
        board.poses[state.pose].in_the_way
        and board.poses[state.pose].node != board.seen[robot].home
    ):
        cost += BLOCKING * fading
    return float(state.cost + cost)


@inner
def fade_at(outlook: Record, time: float) -> float:
    time -= (1 - BEYOND) * max(time - outlook.horizon, 0.0)
    return math.exp(-time / (FADING * outlook.horizon))


@inner
def _weight(board: Board, robot: int, mode: int) -> float:
    return float(
        board.players[robot].weight if mode < KNOWN_STOPS else board.outlook.guessed_weight
    )
