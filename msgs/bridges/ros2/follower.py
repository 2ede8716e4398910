"""One ROS robot between its poses and the planner, with no socket and no clock."""

import cmath
import logging
import math
from itertools import pairwise
from typing import NamedTuple

import msgspec

from msgs.bridges.common import MOVED_METRES, BridgedRobot, Layout, stop_id
from msgs.bridges.ros2.settings import Ros2Table
from msgs.driving import SNAP_METRES, Stop

log = logging.getLogger(__name__)

STILL_METRES = 0.03  # less than this is noise
STRAIGHT_METRES = 0.02
ARRIVAL_SECONDS = 0.5  # standing for this long on a station, a robot has come to rest
SETTLE_SECONDS = 2.0  # standing for this long off its route, it is not on its way back
REPEAT_GOAL_SECONDS = 5.0
REPEAT_STOP_SECONDS = 1.0
STALL_SECONDS = 15.0
NEVER = -math.inf
NOWHERE = complex(math.inf)


class Pose(NamedTuple):
    spot: complex
    yaw: float


class Request(msgspec.Struct):
    """On `wardrop/stop`: do this once, however often it comes."""

    id: str
    action: str
    task: str
    node: str


class Answer(msgspec.Struct):
    """On `wardrop/outcome`."""

    id: str
    ok: bool


class Commands(msgspec.Struct):
    """What to publish."""

    path: list[Pose] | None = None
    goal: Pose | None = None
    request: str | None = None


class Follower:
    """Feed it the robot's messages; call `step` often, and publish what it returns."""

    def __init__(self, robot: BridgedRobot, table: Ros2Table, layout: Layout) -> None:
        self._robot = robot
        self._table = table
        self._layout = layout
        self._pose: Pose | None = None
        self._odometry_has_pose = False
        self._odometry_at: float | None = None
        self._rest = NOWHERE  # where it has stood since `_moved_at`
        self._moved_at = 0.0
        self._found_at = NOWHERE
        self._path: list[int] = []
        self._goal: int | None = None
        self._goal_since = self._goal_sent = NEVER
        self._stop: Stop | None = None
        self._stop_since = self._stop_sent = NEVER

    def hear_pose(self, pose: Pose, frame: str, now: float, *, odometry: bool = False) -> None:
        """Odometry in another frame is only a sign of life. In the map's, it overrules AMCL."""
        if odometry:
            self._odometry_at = now
        usable = abs(pose.spot.real) + abs(pose.spot.imag) < 1e9 and math.isfinite(pose.yaw)
        if frame.lstrip("/") != self._table.frame or not usable:
            return
        self._odometry_has_pose |= odometry
        if odometry or not self._odometry_has_pose:
            self._pose = pose
            if abs(pose.spot - self._rest) > STILL_METRES:
                self._rest, self._moved_at = pose.spot, now

    def hear_outcome(self, text: str) -> None:
        try:
            answer = msgspec.json.decode(text, type=Answer)
        except (msgspec.DecodeError, RecursionError) as error:
            log.warning("%s's outcome cannot be read: %r", self._robot.name, str(error)[:200])
            return
        if (stop := self._robot.stop) and answer.id == stop_id(stop):
            self._robot.finished(stop, ok=answer.ok)

    def step(self, now: float, *, listening: bool = True) -> Commands:
        """`listening` says that something subscribes to the robot's goals."""
        commands, pose = Commands(), self._pose
        absence = self._absence(now, listening)
        if absence or pose is None:
            hindrance, self._goal_sent = absence, NEVER
        elif self._robot.policy and self._track(pose.spot):
            self._found_at = NOWHERE
            hindrance = self._lead(pose, now, commands)
            self._handle(pose.spot, now, commands)
        else:
            hindrance = self._recover(pose, now, commands)
        if (held := self._robot.held if self._robot.policy else []) != self._path:
            self._path, commands.path = held, self._poses(held, pose.yaw if pose else 0.0)
        found = pose is not None and abs(pose.spot - self._found_at) <= MOVED_METRES
        self._robot.update(hindrance, located=found and not absence)
        return commands

    def _absence(self, now: float, listening: bool) -> str | None:
        if self._pose is None:
            return f"it has given no pose in the frame {self._table.frame!r}"
        if self._odometry_at is not None and now - self._odometry_at > self._table.silence:
            return f"its odometry has been silent for {self._table.silence:g} s"
        return None if listening else "nothing subscribes to its goal_pose"

    def _track(self, spot: complex) -> bool:
        """Report the nodes that the robot has passed. False if it is off its route."""
        held, spots = self._robot.held, self._layout.spots
        lanes = list(pairwise(held)) or [(held[0], held[0])]
        gaps = [_distance(spot, spots[tail], spots[head]) for tail, head in lanes]
        if min(gaps) > SNAP_METRES + 1e-6:
            return False
        tail, head = lanes[gaps.index(min(gaps))]
        node = head if self._is_at(head, spot) else tail
        if node != held[0]:
            self._robot.reached(node)
        return True

    def _lead(self, pose: Pose, now: float, commands: Commands) -> str | None:
        """Keep the robot's goal at the end of the straight that it is on."""
        held = self._robot.held
        straight = self._straight(held)
        goal, stop = straight[-1], self._robot.stop
        if self._goal is None and stop and held == [stop.node]:
            self._goal = goal  # an earlier bridge's: the robot may be handling a package
        if goal != self._goal:
            self._goal, self._goal_since, self._goal_sent = goal, now, NEVER
        elif self._is_at(goal, pose.spot):
            return None
        # Nav2 answers no goal on this topic, and gives one up without a word.
        repeat_at = max(self._goal_sent, self._moved_at) + REPEAT_GOAL_SECONDS
        if self._goal_sent == NEVER or now > repeat_at:
            self._goal_sent, commands.goal = now, self._poses(straight, pose.yaw)[-1]
        stalled = now > max(self._goal_since, self._moved_at) + STALL_SECONDS
        return "it does not move toward its goal" if stalled else None

    def _recover(self, pose: Pose, now: float, commands: Commands) -> str | None:
        """Off its route, or new to the planner: say where it is once it has no goal to go to."""
        robot, goal = self._robot, self._goal
        settled = now - self._moved_at >= SETTLE_SECONDS
        if goal is not None and not self._is_at(goal, pose.spot) and settled:
            self._goal, self._moved_at, commands.goal = None, now, pose
        elif settled and abs(pose.spot - self._found_at) > MOVED_METRES:
            self._goal, self._found_at = None, pose.spot
            robot.stands_at(pose.spot, self._layout, self._table.tolerance)
        return "it is off its route" if robot.policy else None

    def _is_at(self, node: int, spot: complex) -> bool:
        return abs(spot - self._layout.spots[node]) <= self._table.tolerance

    def _handle(self, spot: complex, now: float, commands: Commands) -> None:
        robot, stop = self._robot, self._robot.stop
        if stop is None or robot.held != [stop.node] or not self._is_at(stop.node, spot):
            return
        if stop != self._stop:
            if now - self._moved_at < ARRIVAL_SECONDS:
                return
            self._stop, self._stop_since, self._stop_sent = stop, now, NEVER
        dwell = 0.0 if stop.action == "visit" else self._table.dwell
        if dwell is not None:
            if now >= self._stop_since + dwell:
                robot.finished(stop)
        elif now >= self._stop_sent + REPEAT_STOP_SECONDS:
            request = Request(stop_id(stop), stop.action, stop.task, self._layout.names[stop.node])
            self._stop_sent, commands.request = now, msgspec.json.encode(request).decode()

    def _straight(self, held: list[int]) -> list[int]:
        """The start of a route, up to its first bend. A goal beyond would let Nav2 cut that."""
        spots = [self._layout.spots[node] for node in held]
        for end in range(2, len(held)):
            if any(_distance(s, spots[0], spots[end]) > STRAIGHT_METRES for s in spots[1:end]):
                return held[:end]
        return held

    def _poses(self, route: list[int], yaw: float) -> list[Pose]:
        """Each faces along the lane that leads to it."""
        spots = [self._layout.spots[node] for node in route]
        yaws = [yaw, *(cmath.phase(end - start) for start, end in pairwise(spots))]
        return list(map(Pose, spots, yaws))


def _distance(spot: complex, start: complex, end: complex) -> float:
    share = ((spot - start) / (end - start)).real if end != start else 0.0
    return abs(start + min(max(share, 0.0), 1.0) * (end - start) - spot)
