"""One ROS robot between its poses and the planner, with no socket and no clock."""

import logging
import math

import msgspec

from msgs.bridges.layout import Fix, Layout
from msgs.bridges.robot import MOVED_METRES, BridgedRobot, stop_id
from msgs.bridges.ros2 import paths
from msgs.bridges.ros2.frames import Pose
from msgs.bridges.ros2.sensing import Sensing
from msgs.bridges.ros2.settings import Ros2Table
from msgs.bridges.ros2.speeds import Limit, Speeds
from msgs.bridges.tries import Tries
from msgs.driving import HOLDING_POINTS, Stop
from msgs.ways import turn

log = logging.getLogger(__name__)

REST_SECONDS = 1.0  # without stirring for this long, a robot stands
SETTLE_SECONDS = 2.0  # standing for this long off its route, it is not on its way back
REPEAT_GOAL_SECONDS = 5.0
REPEAT_SECONDS = 1.0
STALL_SECONDS = 15.0
ANSWER_SECONDS = 60.0  # after which the status says that a stop is still unanswered
HEADING_RADIANS = 0.3  # covers the yaw_goal_tolerance of Nav2's sample parameters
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
    speed_limit: Limit | None = None
    request: str | None = None
    charge: bool | None = None


class Follower:
    """Feed it and its `sensing` the robot's messages; call `step` often, and do what it returns."""

    def __init__(self, robot: BridgedRobot, table: Ros2Table, layout: Layout) -> None:
        own = next(identity for identity in table.identities() if identity.name == robot.name)
        self.sensing, self.speeds = Sensing(table), Speeds(own.speed)
        self._robot = robot
        self._table = table
        self._floor = layout
        self._understands = own.understands
        self._by_path = bool(table.follow_path)
        self._following = False  # a FollowPath goal is under way
        self._failure: str | None = None  # of the last one
        self._found_at = NOWHERE
        self._release: list[int] = []
        self._goal: int | None = None
        self._old_goal: int | None = None
        self._end_yaw: float | None = None  # where it is other than the robot's as it arrives
        self._tries = Tries(REPEAT_SECONDS)  # of its goal, since it last moved
        self._goal_since = self._goal_sent = NEVER
        self._limit: float | None = None
        self._charge: bool | None = None
        self._stop: Stop | None = None
        self._inherited: Stop | None = None
        self._stop_since = self._stop_sent = NEVER
        self._remark: str | None = None
        robot.introduce(speed=own.speed)

    @property
    def _layout(self) -> Layout:
        return self._floor.of(self._robot.vehicle)

    def hear_twist(self, speed: float, turn_rate: float, now: float) -> None:
        self.sensing.hear_twist(speed, turn_rate, now)
        self.speeds.hear_speed(self.sensing.speed or 0.0)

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
        self._remark = None
        if not robot.released:  # on a curve, it keeps the room that it was given
            usual = ("curves",) * self._by_path + (HOLDING_POINTS,)
            robot.introduce(understands=usual if self._understands is None else self._understands)
        if robot.policy and robot.policy.paused:
            self._tries.renew()
        absence = sensing.absence(now) or self._deafness(takes_goals, takes_paths)
        if absence or fix is None:
            hindrance, self._goal_sent = absence, NEVER
            self._cancel(commands)
        elif robot.policy and self._follow(fix, now):
            self._found_at = NOWHERE
            if self._table.pause and robot.policy.paused:
                hindrance = self._pause(fix, commands)
            else:
                hindrance = self._lead(fix, now, commands)
            hindrance = self._handle(fix, now, commands) or hindrance
        else:
            hindrance = self._recover(fix, now, commands)
        if (held := robot.held if robot.policy else []) != self._release:
            yaw = sensing.pose.yaw if sensing.pose else 0.0
            self._release = held
            commands.release = paths.waypoints(self._layout, held, yaw) if held else []
        is_docked = self._stands(now) and not self._following and fix and self._faces_stop(fix)
        is_settled = bool(self._charge or is_docked)
        if robot.policy and (charge := robot.should_charge and is_settled) != self._charge:
            self._charge = commands.charge = charge
        found = fix is not None and abs(fix.spot - self._found_at) <= MOVED_METRES
        robot.update(hindrance, located=found and not absence, present=False)
        note = "; ".join(filter(None, (hindrance, self._failure, self._remark)))
        robot.describe(
            note, loaded=sensing.loaded, battery=sensing.battery, charging=sensing.charging
        )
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

    def _follow(self, fix: Fix, now: float) -> bool:
        robot, goal = self._robot, self._goal
        is_there = self._is_at(goal, fix)
        rests_at = goal if is_there and (not self._following or self._stands(now)) else None
        # The lane beyond its goal may lie on top of the one before it, where the robot reverses.
        held, up_to = robot.held, None
        if goal in held[1:-1] and not rests_at:
            before, after = held[held.index(goal) - 1], held[held.index(goal) + 1]
            ways = self._layout.path(before, goal), self._layout.path(goal, after)
            if abs(turn(ways[0].directions[1], ways[1].directions[0])) > 0.75 * math.pi:
                up_to = before
        return robot.follow(fix, self._floor, up_to=up_to, rests_at=rests_at)

    def _heading_for_stop(self) -> float | None:
        stop = self._robot.stop or self._robot.docking
        return self._layout.stand(stop.node).heading if stop else None

    def _faces_stop(self, fix: Fix) -> bool:
        needed = self._heading_for_stop()
        return needed is None or abs(turn(fix.heading or 0.0, needed)) <= HEADING_RADIANS

    def _lead(self, fix: Fix, now: float, commands: Commands) -> str | None:
        """Keep the robot's goal at the next place where it must stop or turn."""
        robot, sensing, layout = self._robot, self.sensing, self._layout
        held, stop = robot.held, robot.stop or robot.docking
        leg = layout.smooth(held) if self._by_path else layout.straight(held)
        goal, yaw = leg[-1], None
        stops_here = stop is not None and stop.node == goal and leg == held
        if stops_here:
            yaw = self._heading_for_stop()
        elif self._by_path and leg != held:
            yaw = layout.path(goal, held[len(leg)]).poses[0].heading
        is_there = self._is_at(goal, fix) and (not stops_here or self._faces_stop(fix))
        if self._goal is None and stops_here and not held[1:]:
            # An earlier bridge's: the robot may be handling a package.
            self._goal, self._inherited = goal, stop
        if is_there and goal == self._goal and (yaw is None or stops_here):
            self._end_yaw = yaw
        if (goal, yaw) != (self._goal, self._end_yaw):
            self._old_goal, self._goal, self._end_yaw = self._goal, goal, yaw
            self._goal_since, self._goal_sent = now, NEVER
        elif is_there or (stop and stop == self._stop):  # at work, a robot may move as it must
            return None
        # Nav2 gives up a goal_pose without a word, and loses one that comes as it arrives.
        is_lost = not self._following if self._by_path else self._is_at(self._old_goal, fix)
        patience = REPEAT_SECONDS if is_lost else REPEAT_GOAL_SECONDS
        self._tries.aim_at((self._goal_since, sensing.moved_at))
        is_due = now > max(self._goal_sent, sensing.stirred_at) + patience
        if self._goal_sent == NEVER or (is_due and self._tries.is_due(now)):
            self._goal_sent = now
            self._tries.spend(now)
            self._send(leg, Pose(fix.spot, fix.heading or 0.0), commands)
        if self._by_path:
            self._limit_speed(leg, fix, now, commands)
        if now <= max(self._goal_since, sensing.moved_at) + STALL_SECONDS:
            return None
        is_turning = self._is_at(goal, fix)
        trouble = "turn to its station's heading" if is_turning else "move toward its goal"
        return self._tries.explain(f"it does not {trouble}")

    def _limit_speed(self, leg: list[int], fix: Fix, now: float, commands: Commands) -> None:
        limit = paths.speed_limit(self._layout, leg, fix.spot)
        if self._limit and paths.is_before(self._layout, leg, fix.spot):
            limit = min(self._limit, limit or math.inf)  # it is still on the lane before
        self._limit, commands.speed_limit = limit, self.speeds.to_send(limit, now)
        if limit and fix.speed is None and not self.speeds.is_stated:
            self._remark = "it gives no odometry, so lanes' limits are sent only if speed is set"

    def _send(self, leg: list[int], pose: Pose, commands: Commands) -> None:
        end = paths.waypoints(self._layout, leg, pose.yaw)[-1]
        yaw = end.yaw if self._end_yaw is None else self._end_yaw
        if self._by_path:
            self._following, commands.follow = True, paths.dense_path(self._layout, leg, pose, yaw)
        else:
            commands.goal = Pose(end.spot, yaw)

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
            robot.stands_at(fix, self._floor, self._table.tolerance)
        return "it is off its route" if robot.policy else None

    def _handle(self, fix: Fix, now: float, commands: Commands) -> str | None:
        """Returns a reason to halt."""
        robot, stop = self._robot, self._robot.stop
        if stop is None:
            return None
        onto_load = robot.would_pick_onto_load(stop, self.sensing.loaded)
        # The load of a robot that an earlier bridge left on the station may be this very one.
        if onto_load and stop not in (self._stop, self._inherited):
            return robot.turn_down(stop)
        if robot.held != [stop.node] or not self._is_at(stop.node, fix):
            return None
        if stop != self._stop:
            is_early = not self._stands(now) or now < self._goal_sent + REST_SECONDS
            if is_early or not self._faces_stop(fix):
                return None
            if self._following:  # a controller that has not finished may yet move the robot
                if now > self.sensing.stirred_at + REPEAT_GOAL_SECONDS:
                    self._cancel(commands)
                return None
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
        if dwell is None and now > self._stop_since + ANSWER_SECONDS:
            self._remark = f"nothing on wardrop/outcome has answered its {stop.action} yet"
        return None
