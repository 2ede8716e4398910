"""What a robot pays: the time that it loses against an empty floor, and a price for meetings.

A robot's losses rest on its own plan alone, and both robots pay the same for a meeting. So this
is a potential game, and the potential is the sum of all losses and of each meeting once.
"""

import math

from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.guidance.tables import TRAP
from planner.fleet.realtime.board import IDLE, KNOWN_STOPS, NOTHING, Board, first_on
from planner.fleet.realtime.motion import bend, lane_times
from planner.fleet.realtime.tuning import BEYOND, BLOCKING, FADING, IDLE_DRIVING


@inner
def may_drive(board: Board, robot: int, mode: int, lane: int) -> bool:
    """Whether a lane is open to a robot, and leaves it a way to its goal or, if idle, back."""
    player, ends = board.players[robot], board.lanes[lane]
    if not board.open[player.access, lane]:
        return False
    if mode != IDLE:
        return bool(board.tables[player.tables[mode % KNOWN_STOPS], ends.head] < math.inf)
    slot = player.tables[KNOWN_STOPS]
    return bool(board.tables[slot, ends.head] - board.tables[slot, ends.tail] < TRAP)


@inner
def by_lane(board: Board, robot: int, mode: int, lane: int) -> float:
    """A lane's toll, and the cost-to-go from its head."""
    seen, slot = board.seen[robot], board.players[robot].tables[mode % KNOWN_STOPS]
    toll = board.lanes[lane].toll * lane_times(seen, board.lanes[lane])[0]
    return float(toll + seen.pace * board.tables[slot, len(board.nodes) + lane])


@inner
def to_go(board: Board, robot: int, state: Record) -> float:
    """The cost-to-go from a state."""
    if state.mode == IDLE:
        return 0.0
    seen, slot = board.seen[robot], board.players[robot].tables[state.mode % KNOWN_STOPS]
    if not state.resting:
        return float(seen.pace * board.tables[slot, len(board.nodes) + state.lane])
    least = math.inf
    for lane in range(board.nodes[state.node].first, board.nodes[state.node].end):
        if board.open[board.players[robot].access, lane]:
            seconds, ramp = lane_times(seen, board.lanes[lane])
            turning = seen.pace * bend(state.heading, board.lanes[lane]) / seen.turn_rate
            seconds += board.lanes[lane].ride
            least = min(least, turning + ramp + seconds + by_lane(board, robot, state.mode, lane))
    return least


@inner
def charge(board: Board, robot: int, before: Record, was_to_go: float, step: Record) -> None:
    """Add a move's regret to the cost so far. The further off, the less it counts."""
    lane, outlook = board.lanes[step.lane], board.outlook
    step.claims = before.claims + 1 + lane.end_passed - lane.first_passed
    step.fade, step.cost = fade_at(outlook, step.arrive), before.cost
    took = step.arrive - before.ready
    if before.mode == IDLE:
        step.cost += IDLE_DRIVING * (step.arrive - max(step.start, 0.0))
    else:
        lost = took + by_lane(board, robot, before.mode, step.lane) - was_to_go
        span = FADING * outlook.horizon * (before.fade - step.fade)
        if lost > 0 and lost < math.inf:  # an escort may take a lane that has no cost-to-go
            step.cost += _weight(board, robot, before.mode) * lost * span / max(took, 1e-9)
    if step.resting:
        step.fade = fade_at(outlook, step.ready)


@inner
def ending(board: Board, robot: int, state: Record) -> float:
    """The cost of a plan that ends in a state: it loses what is left of the horizon."""
    outlook, cost = board.outlook, 0.0
    fading = FADING * outlook.horizon
    if state.mode != IDLE and state.ready < outlook.horizon:
        cost = _weight(board, robot, state.mode) * fading * (state.fade - math.exp(-1 / FADING))
    if board.nodes[state.node].blocks and state.node != board.seen[robot].home:
        cost += BLOCKING * fading
    return float(state.cost + cost)


@inner
def meetings(board: Board, robot: int, before: Record, step: Record) -> float:
    """The wait to expect on a node that a robot leaves, should it or one before it be held up.

    The longer a robot has a node, the likelier it is to be held up there. The more time lies
    between two robots, the less likely it is that the second meets the first.
    """
    outlook, price = board.outlook, 0.0
    if outlook.meeting_price == 0:
        return price
    start, number = max(before.start, 0.0), first_on(board, before.node)
    while number != NOTHING:
        claim = board.claims[number]
        if claim.robot != robot and not claim.final:
            if claim.start < before.start:
                between, held, when = (
                    start - claim.end,
                    claim.end - max(claim.start, 0.0),
                    claim.end,
                )
            else:
                between, held, when = claim.start - step.clear, step.clear - start, step.clear
            likelihood = max(1 - max(between, 0.0) / (2 * outlook.halt), 0.0) ** 2
            price += likelihood * min(held, outlook.halt) * max(1 - when / outlook.horizon, 0.0)
        number = claim.after
    return float(outlook.meeting_price * price)


@inner
def fade_at(outlook: Record, time: float) -> float:
    time -= (1 - BEYOND) * max(time - outlook.horizon, 0.0)
    return math.exp(-time / (FADING * outlook.horizon))


@inner
def _weight(board: Board, robot: int, mode: int) -> float:
    return float(
        board.players[robot].weight if mode < KNOWN_STOPS else board.outlook.guessed_weight
    )
