"""The ROS 2 bridge: followers between their topics and a planner."""

import math
import os
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool, String

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.ros2.follower import Follower
from msgs.bridges.ros2.frames import Frames, Pose, Quaternion, Transform, yaw_of
from msgs.bridges.ros2.settings import Ros2Table
from msgs.errors import InputError
from msgs.link import Link

TICK_SECONDS = 0.05

RELIABLE = QoSProfile(depth=10)
# A best-effort reader matches both kinds of writer.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# AMCL is silent while its robot stands, so its last pose must be fetched.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Several nodes publish transforms, and none must crowd out another's.
TRANSFORMS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
STATIC_TRANSFORMS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class _Topics:
    """One follower's subscriptions, publishers and action."""

    def __init__(
        self, node: Node, prefix: str, follower: Follower, table: Ros2Table, shared: Frames
    ) -> None:
        self._follower, self._sensing = follower, follower.sensing
        self._frame = table.frame
        # A robot has transforms of its own, or frames of its own among the shared ones.
        self._bases = [(shared, (prefix + table.base_frame).lstrip("/"))]
        if prefix != "/":
            self._bases.insert(0, (_listen_to_frames(node, prefix), table.base_frame))
        self._goal = node.create_publisher(PoseStamped, prefix + "goal_pose", RELIABLE)
        self._release = node.create_publisher(PathMessage, prefix + "wardrop/path", LATCHED)
        self._stop = node.create_publisher(String, prefix + "wardrop/stop", RELIABLE)
        self._charge = node.create_publisher(Bool, prefix + "wardrop/charge", LATCHED)
        subscribe = node.create_subscription
        subscribe(PoseWithCovarianceStamped, prefix + "amcl_pose", self._hear_amcl, LATCHED)
        subscribe(Odometry, prefix + table.odometry, self._hear_odometry, NEWEST)
        subscribe(String, prefix + "wardrop/outcome", self._hear_outcome, RELIABLE)
        subscribe(Bool, prefix + "wardrop/loaded", self._hear_load, LATCHED)
        if find_spec("sensor_msgs"):
            from sensor_msgs.msg import BatteryState

            subscribe(BatteryState, prefix + "battery_state", self._hear_battery, NEWEST)
        self._controller = None
        if table.follow_path is not False and find_spec("nav2_msgs"):
            from msgs.bridges.ros2.nav2 import ControllerServer

            self._controller = ControllerServer(node, prefix, table, follower)

    def step(self, now: float) -> None:
        for frames, base in self._bases:
            if found := frames.pose(base, self._frame):
                self._sensing.hear_pose(found[0], self._frame, "tf", min(found[1], now))
                break
        controller = self._controller
        commands = self._follower.step(
            now,
            takes_goals=self._goal.get_subscription_count() > 0,
            takes_paths=controller is not None and controller.is_ready,
        )
        if commands.charge is not None:
            self._charge.publish(Bool(data=commands.charge))
        if commands.release is not None:
            self._release.publish(self._path(commands.release))
        if commands.goal:
            self._goal.publish(self._stamped(commands.goal))
        if controller and commands.speed_limit is not None:
            controller.limit_speed(commands.speed_limit)
        if controller and commands.follow:
            controller.follow(self._path(commands.follow))
        if controller and commands.cancel:
            controller.cancel()
        if commands.request:
            self._stop.publish(String(data=commands.request))

    def _hear_amcl(self, message: Any) -> None:
        self._sensing.hear_pose(_pose(message), message.header.frame_id, "amcl", time.monotonic())

    def _hear_odometry(self, message: Any) -> None:
        now, twist = time.monotonic(), message.twist.twist
        self._sensing.hear_pose(_pose(message), message.header.frame_id, "odometry", now)
        self._follower.hear_twist(math.hypot(twist.linear.x, twist.linear.y), twist.angular.z, now)

    def _hear_battery(self, message: Any) -> None:
        charging = message.power_supply_status == message.POWER_SUPPLY_STATUS_CHARGING
        self._sensing.hear_battery(message.percentage, charging)

    def _hear_load(self, message: Bool) -> None:
        self._sensing.loaded = message.data

    def _hear_outcome(self, message: String) -> None:
        self._follower.hear_outcome(message.data)

    def _path(self, poses: list[Pose]) -> PathMessage:
        path = PathMessage(poses=[self._stamped(pose) for pose in poses])
        path.header.frame_id = self._frame
        return path

    def _stamped(self, pose: Pose) -> PoseStamped:
        # The stamp stays zero, which means "the latest" under real and simulated time alike.
        message = PoseStamped()
        message.header.frame_id = self._frame
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = pose.spot.real, pose.spot.imag
        orientation.z, orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        return message


def _listen_to_frames(node: Node, prefix: str) -> Frames:
    frames = Frames()

    def hear(message: Any, when: float) -> None:
        for stamped in message.transforms:
            shift, rotation = stamped.transform.translation, _quaternion(stamped.transform.rotation)
            link = Transform(stamped.header.frame_id, (shift.x, shift.y, shift.z), rotation, when)
            frames.hear(stamped.child_frame_id, link)

    if find_spec("tf2_msgs"):
        from tf2_msgs.msg import TFMessage

        subscribe = node.create_subscription
        subscribe(TFMessage, prefix + "tf", lambda m: hear(m, time.monotonic()), TRANSFORMS)
        subscribe(TFMessage, prefix + "tf_static", lambda m: hear(m, math.inf), STATIC_TRANSFORMS)
    return frames


def _pose(message: Any) -> Pose:
    pose = message.pose.pose
    return Pose(complex(pose.position.x, pose.position.y), yaw_of(_quaternion(pose.orientation)))


def _quaternion(rotation: Any) -> Quaternion:
    return rotation.x, rotation.y, rotation.z, rotation.w


def run(table: Ros2Table, vehicle_type: str | None, planner: str, keys: Path | None) -> NoReturn:
    identities = table.identities()
    robots = [
        BridgedRobot(own.name, vehicle=own.vehicle or vehicle_type, actions=own.actions)
        for own in identities
    ]
    with Link(robots, planner, keys=keys) as link:
        if link.floor.levels:
            raise InputError(
                f"{link.floor.name} has several levels, and this bridge changes no maps"
            )
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            node, executor = Node(f"wardrop_bridge_{os.getpid()}"), SingleThreadedExecutor()
            executor.add_node(node)
            layout, shared = Layout(link.floor), _listen_to_frames(node, "/")
            fleet = [
                _Topics(node, own.prefix, Follower(robot, table, layout), table, shared)
                for robot, own in zip(robots, identities, strict=True)
            ]
            while True:
                tick = time.monotonic() + TICK_SECONDS
                while time.monotonic() < tick:
                    # With another timeout rclpy starts over, and a busy topic starves the rest.
                    executor.spin_once(timeout_sec=TICK_SECONDS / 5)
                link.exchange(0)
                layout.refresh()
                for topics in fleet:
                    topics.step(time.monotonic())
        finally:
            rclpy.try_shutdown()
