"""How long a move takes. A robot rests at a sharp bend, where it turns, and before it reverses."""

import math

from msgs.motion import SHARP_BEND
from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.realtime.kernels.board import ALREADY, IDLE, KNOWN_STOPS, NOTHING

INSTANT = 1e-6  # keeps a robot's moves in their order


@inner
def bend(heading: float, move: Record) -> float:
    angle: float = abs(move.entry - heading)
    return abs(min(angle, 2 * math.pi - angle))


@inner
def rests_before(state: Record, move: Record) -> bool:
    is_sharp = bend(state.heading, move) > SHARP_BEND or state.backward != move.backward
    return bool(state.resting or is_sharp)


@inner
def move_times(robot: Record, move: Record) -> tuple[float, float]:
    """The seconds that a move's lane takes at speed, and what speeding up or braking adds."""
    speed = min(robot.top_speed, move.speed_limit)
    return robot.pace * move.length / speed, robot.pace * speed / (2 * robot.acceleration)


@inner
def drive(robot: Record, before: Record, move: Record, free: float, waypoint: Record) -> None:
    """Time a move from a state, given when all that it needs is `free`."""
    seconds, waypoint.ramp = move_times(robot, move)
    angle, free = bend(before.heading, move), free + move.recall if free > 0 else 0.0
    free = max(free, before.start + INSTANT, move.opens_at)
    if move.ride and before.move != NOTHING:
        free = max(free, before.ready + before.ramp + move.ride)
    if rests_before(before, move):
        waypoint.start = max(before.ready + (0.0 if before.resting else before.ramp), free)
        leaves = waypoint.start + robot.pace * angle / robot.turn_rate + waypoint.ramp
    else:
        # Released so long after it began to brake, it loses a square of that until it stands.
        waypoint.start = max(before.ready - before.ramp, free)
        late = waypoint.start - before.ready + before.ramp
        leaves = before.ready + (late**2 / (2 * before.ramp) if late < 2 * before.ramp else late)
    waypoint.seconds = seconds * (1 + move.slowing)
    waypoint.arrive = leaves + waypoint.seconds


@inner
def drive_released(
    robot: Record, before: Record, move: Record, first: bool, waypoint: Record
) -> None:
    """Time a move that waits for nobody. The `first` goes on from where the robot was seen.

    It is timed with no hold-up, or the next release would come late whenever there is none.
    """
    seconds, waypoint.ramp = move_times(robot, move)
    angle, share = bend(before.heading, move), robot.share if first else 0.0
    leaves = before.ready - share * seconds
    if rests_before(before, move):
        braking = 0.0 if before.resting else before.ramp
        leaves += braking + robot.pace * angle / robot.turn_rate + waypoint.ramp
    elif first:
        slowness = 1 - robot.pace * robot.speed / min(robot.top_speed, move.speed_limit)
        leaves += waypoint.ramp * max(slowness, 0.0) ** 2
    waypoint.start, waypoint.seconds, waypoint.arrive = ALREADY, seconds, max(leaves + seconds, 0.0)


@inner
def arrive(robot: Record, stops: int, before: Record, move: Record, waypoint: Record) -> None:
    """The state that a timed move leads to."""
    waypoint.pose, waypoint.heading, waypoint.mode = move.head, move.exit, before.mode
    waypoint.backward = move.backward
    waypoint.resting = before.mode != IDLE and move.stop == robot.goals[before.mode % KNOWN_STOPS]
    waypoint.ready = waypoint.arrive
    if waypoint.resting:
        waypoint.ready += waypoint.ramp + robot.handling[before.mode % KNOWN_STOPS]
        waypoint.mode = before.mode + 1 if stops == KNOWN_STOPS else IDLE


@inner
def share_to(robot: Record, move: Record, metres: float) -> float:
    """How much of a lane a robot drives before its report shows it so far along."""
    needed = metres + robot.error
    return needed / move.length if needed < move.length else 1.0


@inner
def clear_at(waypoint: Record, share: float) -> float:
    """When a robot has driven a share of a timed move."""
    return float(waypoint.arrive - waypoint.seconds * (1 - share))


@inner
def past_at(waypoint: Record, share: float) -> float:
    """The same, but at the very end it is given the time to brake."""
    return clear_at(waypoint, share) if share < 1 else float(waypoint.arrive + waypoint.ramp)
