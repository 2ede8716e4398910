"""The ROS 2 bridge: followers between their topics and a planner."""

import math
import os
import time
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
from std_msgs.msg import String

from msgs.bridges.common import BridgedRobot, Layout
from msgs.bridges.ros2.follower import Follower, Pose
from msgs.bridges.ros2.settings import Ros2Table
from msgs.link import Link

TICK_SECONDS = 0.05

RELIABLE = QoSProfile(depth=10)
# A best-effort reader matches both kinds of writer.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# AMCL is silent while its robot stands, so its last pose must be fetched.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class _Topics:
    """One follower's subscriptions and publishers."""

    def __init__(self, node: Node, prefix: str, follower: Follower, table: Ros2Table) -> None:
        self._follower = follower
        self._frame = table.frame
        self._goal = node.create_publisher(PoseStamped, prefix + "goal_pose", RELIABLE)
        self._path = node.create_publisher(PathMessage, prefix + "wardrop/path", LATCHED)
        self._stop = node.create_publisher(String, prefix + "wardrop/stop", RELIABLE)
        subscribe = node.create_subscription
        subscribe(PoseWithCovarianceStamped, prefix + "amcl_pose", self._hear_pose, LATCHED)
        subscribe(Odometry, prefix + table.odometry, self._hear_pose, NEWEST)
        subscribe(String, prefix + "wardrop/outcome", self._hear_outcome, RELIABLE)

    def step(self, now: float) -> None:
        commands = self._follower.step(now, listening=self._goal.get_subscription_count() > 0)
        if commands.path is not None:
            path = PathMessage(poses=[self._stamped(pose) for pose in commands.path])
            path.header.frame_id = self._frame
            self._path.publish(path)
        if commands.goal:
            self._goal.publish(self._stamped(commands.goal))
        if commands.request:
            self._stop.publish(String(data=commands.request))

    def _hear_pose(self, message: Any) -> None:
        position, q = message.pose.pose.position, message.pose.pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
        pose, frame = Pose(complex(position.x, position.y), yaw), message.header.frame_id
        self._follower.hear_pose(
            pose, frame, time.monotonic(), odometry=isinstance(message, Odometry)
        )

    def _hear_outcome(self, message: String) -> None:
        self._follower.hear_outcome(message.data)

    def _stamped(self, pose: Pose) -> PoseStamped:
        # The stamp stays zero, which means "the latest" under real and simulated time alike.
        message = PoseStamped()
        message.header.frame_id = self._frame
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = pose.spot.real, pose.spot.imag
        orientation.z, orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        return message


def run(table: Ros2Table, vehicle_type: str | None, planner: str, keys: Path | None) -> NoReturn:
    identities = table.identities()
    robots = [BridgedRobot(own.name, vehicle=own.vehicle or vehicle_type) for own in identities]
    with Link(robots, planner, keys=keys) as link:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            node, executor = Node(f"wardrop_bridge_{os.getpid()}"), SingleThreadedExecutor()
            executor.add_node(node)
            layout = Layout(link.floor)
            fleet = [
                _Topics(node, identity.prefix, Follower(robot, table, layout), table)
                for robot, identity in zip(robots, identities, strict=True)
            ]
            while True:
                tick = time.monotonic() + TICK_SECONDS
                while (left := tick - time.monotonic()) > 0:
                    executor.spin_once(timeout_sec=left)
                link.exchange(0)
                for topics in fleet:
                    topics.step(time.monotonic())
        finally:
            rclpy.try_shutdown()
