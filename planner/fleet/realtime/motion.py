"""How long a move takes. A robot rests and turns at a sharp bend, and keeps its speed otherwise."""

import math

from msgs.motion import SHARP_BEND
from planner.arrays import Record
from planner.compiled import inner
from planner.fleet.realtime.board import ALREADY, IDLE, KNOWN_STOPS, NOTHING

INSTANT = 1e-6  # keeps a robot's moves in their order


@inner
def bend(heading: float, lane: Record) -> float:
    angle: float = abs(lane.heading - heading)
    return min(angle, 2 * math.pi - angle)


@inner
def lane_times(robot: Record, lane: Record) -> tuple[float, float]:
    """The seconds that a lane takes at speed, and what speeding up or braking adds."""
    speed = min(robot.top_speed, lane.speed_limit)
    return robot.pace * lane.length / speed, robot.pace * speed / (2 * robot.acceleration)


@inner
def drive(robot: Record, before: Record, lane: Record, free: float, waypoint: Record) -> None:
    """Time a move from a state, given when all that it needs is `free`."""
    seconds, waypoint.ramp = lane_times(robot, lane)
    angle, free = bend(before.heading, lane), free + lane.recall if free > 0 else 0.0
    free = max(free, before.start + INSTANT, lane.opens_at)
    if lane.ride and before.lane != NOTHING:
        free = max(free, before.ready + before.ramp + lane.ride)
    if before.resting or angle > SHARP_BEND:
        waypoint.start = max(before.ready + (0.0 if before.resting else before.ramp), free)
        leaves = waypoint.start + robot.pace * angle / robot.turn_rate + waypoint.ramp
    else:
        # Released so long after it began to brake, it loses a square of that until it stands.
        waypoint.start = max(before.ready - before.ramp, free)
        late = waypoint.start - before.ready + before.ramp
        leaves = before.ready + (late**2 / (2 * before.ramp) if late < 2 * before.ramp else late)
    passing = _share(robot, lane, lane.passing)
    waypoint.clear = leaves + seconds * _share(robot, lane, lane.tail_free)
    waypoint.arrive = leaves + seconds
    waypoint.past = leaves + seconds * passing if passing < 1 else waypoint.arrive + waypoint.ramp


@inner
def drive_released(
    robot: Record, before: Record, lane: Record, first: bool, waypoint: Record
) -> None:
    """Time a move that waits for nobody. The `first` goes on from where the robot was seen."""
    seconds, waypoint.ramp = lane_times(robot, lane)
    angle, share = bend(before.heading, lane), robot.share if first else 0.0
    leaves = before.ready - share * seconds
    if before.resting or angle > SHARP_BEND:
        braking = 0.0 if before.resting else before.ramp
        leaves += braking + robot.pace * angle / robot.turn_rate + waypoint.ramp
    elif first:
        slowness = 1 - robot.pace * robot.speed / min(robot.top_speed, lane.speed_limit)
        leaves += waypoint.ramp * max(slowness, 0.0) ** 2
    held, passing = _share(robot, lane, lane.tail_free), _share(robot, lane, lane.passing)
    waypoint.start, waypoint.arrive = ALREADY, max(leaves + seconds, 0.0)
    waypoint.clear = max(leaves + seconds * held, 0.0) if share < held else ALREADY
    if passing < 1:
        waypoint.past = max(leaves + seconds * passing, 0.0) if share < passing else ALREADY
    else:
        waypoint.past = waypoint.arrive + waypoint.ramp


@inner
def arrive(robot: Record, stops: int, before: Record, lane: Record, waypoint: Record) -> None:
    """The state that a timed move leads to."""
    waypoint.node, waypoint.heading, waypoint.mode = lane.head, lane.heading, before.mode
    waypoint.resting = before.mode != IDLE and lane.head == robot.goals[before.mode % KNOWN_STOPS]
    waypoint.ready = waypoint.arrive
    if waypoint.resting:
        waypoint.ready += waypoint.ramp + robot.handling[before.mode % KNOWN_STOPS]
        waypoint.mode = before.mode + 1 if stops == KNOWN_STOPS else IDLE


@inner
def _share(robot: Record, lane: Record, metres: float) -> float:
    """How much of a lane a robot drives before its report shows it so far along."""
    needed = metres + robot.error
    return needed / lane.length if needed < lane.length else 1.0
