"""One ROS robot between its poses and the planner, with no socket and no clock."""

import logging
import math

import msgspec

from msgs.bridges.layout import Fix, Layout
from msgs.bridges.robot import MOVED_METRES, BridgedRobot, stop_id
from msgs.bridges.ros2 import paths
from msgs.bridges.ros2.frames import Pose
from msgs.bridges.ros2.sensing import Sensing
from msgs.bridges.ros2.settings import USUAL_SPEED, Ros2Table
from msgs.driving import Stop

log = logging.getLogger(__name__)

REST_SECONDS = 1.0  # without stirring for this long, a robot stands
SETTLE_SECONDS = 2.0  # standing for this long off its route, it is not on its way back
REPEAT_GOAL_SECONDS = 5.0
REPEAT_SECONDS = 1.0
STALL_SECONDS = 15.0
NEVER = -math.inf
NOWHERE = complex(math.inf)


class Request(msgspec.Struct, omit_defaults=True):
    """On `wardrop/stop`: do this once, however often it comes."""

    id: str
    action: str
    task: str
    node: str
    parameters: dict[str, object] = {}


class Answer(msgspec.Struct):
    """On `wardrop/outcome`."""

    id: str
    ok: bool


class Commands(msgspec.Struct):
    """What to publish, or to ask of the FollowPath action."""

    release: list[Pose] | None = None
    goal: Pose | None = None
    follow: list[Pose] | None = None
    cancel: bool = False
    speed_limit: float | None = None
    request: str | None = None
    charge: bool | None = None


class Follower:
    """Feed it and its `sensing` the robot's messages; call `step` often, and do what it returns."""

    def __init__(self, robot: BridgedRobot, table: Ros2Table, layout: Layout) -> None:
        self.sensing = Sensing(table)
        self._robot = robot
        self._table = table
        self._layout = layout
        self._has_limits = any(limit is not None for limit in layout.floor.speed_limits)
        self._by_path = bool(table.follow_path)
        self._following = False  # a FollowPath goal is under way
        self._failure: str | None = None  # of the last one
        self._found_at = NOWHERE
        self._release: list[int] = []
        self._goal: int | None = None
        self._old_goal: int | None = None
        self._next: list[int] = []  # the node after the goal, which the robot turns to face
        self._goal_since = self._goal_sent = NEVER
        self._limit: float | None = None
        self._charge: bool | None = None
        self._stop: Stop | None = None
        self._stop_since = self._stop_sent = NEVER
        robot.state_motion(table.speed)

    def hear_result(self, failure: str | None) -> None:
        """The newest FollowPath goal has ended."""
        self._following, self._failure = False, failure

    def hear_outcome(self, text: str) -> None:
        try:
            answer = msgspec.json.decode(text, type=Answer)
        except (msgspec.DecodeError, RecursionError) as error:
            log.warning("%s's outcome cannot be read: %r", self._robot.name, str(error)[:200])
            return
        if (stop := self._robot.stop) and answer.id == stop_id(stop):
            self._robot.finished(stop, ok=answer.ok)

    def step(self, now: float, *, takes_goals: bool, takes_paths: bool) -> Commands:
        """The last two say whether the robot reads `goal_pose`, and serves `follow_path`."""
        commands, robot, sensing = Commands(), self._robot, self.sensing
        fix = sensing.fix
        # A path would preempt the one that Nav2 itself follows to a goal, and start its recoveries.
        if takes_paths and self._table.follow_path is None and fix and self._is_done(fix):
            self._by_path = True
        absence = sensing.absence(now) or self._deafness(takes_goals, takes_paths)
        if absence or fix is None:
            hindrance, self._goal_sent = absence, NEVER
            self._cancel(commands)
        elif robot.policy and robot.follow(fix, self._layout, rests_at=self._arrival(fix, now)):
            self._found_at = NOWHERE
            if self._table.pause and robot.policy.paused:
                hindrance = self._pause(fix, commands)
            else:
                hindrance = self._lead(fix, now, commands)
            self._handle(fix, now, commands)
        else:
            hindrance = self._recover(fix, now, commands)
        if (held := robot.held if robot.policy else []) != self._release:
            yaw = sensing.pose.yaw if sensing.pose else 0.0
            self._release = held
            commands.release = paths.waypoints(self._layout, held, yaw) if held else []
        is_settled = self._charge or (self._stands(now) and not self._following)
        if robot.policy and (charge := robot.should_charge and is_settled) != self._charge:
            self._charge = commands.charge = charge
        found = fix is not None and abs(fix.spot - self._found_at) <= MOVED_METRES
        robot.update(hindrance, located=found and not absence, present=False)
        note = "; ".join(filter(None, (hindrance, self._failure)))
        robot.describe(note, battery=sensing.battery, charging=sensing.charging)
        return commands

    def _deafness(self, takes_goals: bool, takes_paths: bool) -> str | None:
        if self._by_path:
            return None if takes_paths else "nothing serves its follow_path"
        return None if takes_goals else "nothing subscribes to its goal_pose"

    def _is_at(self, node: int | None, fix: Fix) -> bool:
        return (
            node is not None and abs(fix.spot - self._layout.spots[node]) <= self._table.tolerance
        )

    def _is_done(self, fix: Fix) -> bool:
        return self._goal is None or self._is_at(self._goal, fix)

    def _stands(self, now: float) -> bool:
        return now - self.sensing.stirred_at >= REST_SECONDS

    def _arrival(self, fix: Fix, now: float) -> int | None:
        has_ended = not self._following or self._stands(now)
        return self._goal if has_ended and self._is_at(self._goal, fix) else None

    def _lead(self, fix: Fix, now: float, commands: Commands) -> str | None:
        """Keep the robot's goal at the next place where it must stop or turn."""
        held, stop, sensing = self._robot.held, self._robot.stop, self.sensing
        leg = self._layout.smooth(held) if self._by_path else self._layout.straight(held)
        goal, beyond = leg[-1], held[len(leg) :][:1] if self._by_path else []
        if self._goal is None and stop and held == [stop.node]:
            self._goal = goal  # an earlier bridge's: the robot may be handling a package
        if (goal, beyond) != (self._goal, self._next):
            self._old_goal, self._goal, self._next = self._goal, goal, beyond
            self._goal_since, self._goal_sent = now, NEVER
        elif self._is_at(goal, fix):
            return None
        # Nav2 gives up a goal_pose without a word, and loses one that comes as it arrives.
        is_lost = not self._following if self._by_path else self._is_at(self._old_goal, fix)
        patience = REPEAT_SECONDS if is_lost else REPEAT_GOAL_SECONDS
        if self._goal_sent == NEVER or now > max(self._goal_sent, sensing.stirred_at) + patience:
            self._goal_sent = now
            self._send(leg, Pose(fix.spot, fix.heading or 0.0), commands)
        if self._by_path and self._has_limits:
            top_speed = self._table.speed or USUAL_SPEED
            limit = paths.speed_limit(self._layout, leg, fix.spot, top_speed)
            if self._limit and paths.is_before(self._layout, leg, fix.spot):
                limit = min(self._limit, limit or math.inf)  # it is still on the lane before
            if limit != self._limit or commands.follow:
                self._limit = commands.speed_limit = limit
        stalled = now > max(self._goal_since, sensing.moved_at) + STALL_SECONDS
        return "it does not move toward its goal" if stalled else None

    def _send(self, leg: list[int], pose: Pose, commands: Commands) -> None:
        end = paths.waypoints(self._layout, leg, pose.yaw)[-1]
        if self._by_path:
            yaw = self._layout.heading(leg[-1], *self._next) if self._next else end.yaw
            self._following, commands.follow = True, paths.dense_path(self._layout, leg, pose, yaw)
        else:
            commands.goal = end

    def _cancel(self, commands: Commands) -> None:
        commands.cancel, self._following = self._following, False

    def _stop_driving(self, fix: Fix, commands: Commands) -> None:
        """A goal_pose cannot be cancelled, only replaced."""
        self._cancel(commands)
        if not self._by_path and not self._is_done(fix):
            commands.goal = Pose(fix.spot, fix.heading or 0.0)
        self._goal = None

    def _pause(self, fix: Fix, commands: Commands) -> str:
        if not self._is_done(fix):
            self._stop_driving(fix, commands)
        return "it is paused with the fleet"

    def _recover(self, fix: Fix, now: float, commands: Commands) -> str | None:
        """Off its route, or new to the planner: say where it is once it has no goal to go to."""
        robot, sensing = self._robot, self.sensing
        settled = now - max(sensing.moved_at, self._goal_since) >= SETTLE_SECONDS
        has_strayed = self._by_path and robot.policy is not None
        if not self._is_done(fix) and (settled or has_strayed):
            self._stop_driving(fix, commands)
            sensing.moved_at = now
        elif settled and abs(fix.spot - self._found_at) > MOVED_METRES:
            self._goal, self._found_at = None, fix.spot
            robot.stands_at(fix, self._layout, self._table.tolerance)
        return "it is off its route" if robot.policy else None

    def _handle(self, fix: Fix, now: float, commands: Commands) -> None:
        robot, stop = self._robot, self._robot.stop
        if stop is None or robot.held != [stop.node] or not self._is_at(stop.node, fix):
            return
        if stop != self._stop:
            if not self._stands(now) or now < self._goal_sent + REST_SECONDS:
                return
            if self._following:  # a controller that has not finished may yet move the robot
                if now > self.sensing.stirred_at + REPEAT_GOAL_SECONDS:
                    self._cancel(commands)
                return
            self._stop, self._stop_since, self._stop_sent = stop, now, NEVER
        dwell = None if stop.action in robot.actions else self._table.dwell
        dwell = 0.0 if stop.action == "visit" else dwell
        if dwell is not None:
            if now >= self._stop_since + dwell:
                robot.finished(stop)
        elif now >= self._stop_sent + REPEAT_SECONDS:
            node = self._layout.names[stop.node]
            request = Request(stop_id(stop), stop.action, stop.task, node, stop.parameters)
            self._stop_sent, commands.request = now, msgspec.json.encode(request).decode()
