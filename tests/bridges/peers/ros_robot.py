"""A node with Nav2's topics and action: python ros_robot.py NAMESPACE KIND X Y DIARY

own_tf     Serves FollowPath, and has `tf` topics of its own. It localises as seldom as stock AMCL.
shared_tf  Serves FollowPath with a slow last approach. Its only pose is in the global `/tf`.
amcl       Takes only `goal_pose`, and gives `amcl_pose` after each move.
odom       Takes only `goal_pose`, and gives best-effort odometry in the map's frame.
"""

import cmath
import json
import math
import os
import sys
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as Route
from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from tests.bridges.nav2 import Base

TICK_SECONDS, SPEED, CRAWL = 0.05, 1.5, 0.04
ZONE_SPEED = 1.0
ODOMETRY_YAW, ODOMETRY_SCALE = 1.0, 1.03  # its frame is turned against the map's, and it drifts
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Robot(Node):
    """Takes `goal_pose`, and does each stop once."""

    def __init__(self, namespace, kind, x, y, diary):
        super().__init__("robot", namespace=namespace)
        self.kind, self.diary = kind, Path(diary)
        self.start = complex(float(x), float(y))
        self.base = Base(self.start, SPEED, CRAWL if kind == "shared_tf" else None)
        self.loaded, self.done, self.noted = False, set(), None
        self.amcl = self.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self.odom = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self.outcome = self.create_publisher(String, "wardrop/outcome", 10)
        battery = self.create_publisher(BatteryState, "battery_state", 10)
        self.create_subscription(PoseStamped, "goal_pose", self.hear_goal, 10)
        self.create_subscription(Route, "wardrop/path", self.hear_release, LATCHED)
        self.create_subscription(String, "wardrop/stop", self.hear_stop, 10)
        self.create_timer(TICK_SECONDS, self.tick)
        self.create_timer(1, lambda: battery.publish(BatteryState(percentage=0.75)))

    def write(self, **entry):
        with self.diary.open("a") as file:
            print(json.dumps(entry), file=file)

    def hear_goal(self, goal):
        assert goal.header.frame_id == "map"
        self.base.follow([spot_of(goal)], yaw_of(goal))
        self.write(goal=True)

    def hear_release(self, path):
        self.write(release=len(path.poses))

    def hear_stop(self, message):
        stop, base = json.loads(message.data), self.base
        if stop["id"] not in self.done:
            self.done.add(stop["id"])
            self.loaded = stop["action"] == "pick"
            self.write(stop=stop, at=(base.spot.real, base.spot.imag), moving=bool(base.path))
        self.outcome.publish(String(data=json.dumps({"id": stop["id"], "ok": True})))

    def tick(self):
        base = self.base
        base.tick(TICK_SECONDS)
        has_changed, self.noted = self.noted != (base.spot, self.loaded), (base.spot, self.loaded)
        if has_changed:
            x, y = base.spot.real, base.spot.imag
            self.write(time=time.monotonic(), x=x, y=y, loaded=self.loaded, speed=base.speed)
        if has_changed and self.kind == "amcl":
            self.give_amcl_pose()
        frame, pose = ("map", self.pose()) if self.kind == "odom" else ("odom", self.odometry())
        odometry = placed(Odometry(), frame, *pose)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = base.speed, base.turn_rate
        self.odom.publish(odometry)

    def pose(self):
        return self.base.spot, self.base.yaw

    def odometry(self):
        way = (self.base.spot - self.start) * cmath.rect(ODOMETRY_SCALE, -ODOMETRY_YAW)
        return way, self.base.yaw - ODOMETRY_YAW

    def give_amcl_pose(self):
        self.amcl.publish(placed(PoseWithCovarianceStamped(), "map", *self.pose()))


class Nav2Robot(Robot):
    """As in Nav2's controller server, a new path aborts the goal before it, with no stop."""

    def __init__(self, namespace, kind, *arguments):
        from nav2_msgs.action import FollowPath
        from nav2_msgs.msg import SpeedLimit
        from tf2_msgs.msg import TFMessage

        super().__init__(namespace, kind, *arguments)
        self.result, self.transforms, self.goal = FollowPath.Result, TFMessage, None
        topics, self.prefix = ("", "") if kind == "own_tf" else ("/", f"{namespace}/")
        self.tf = self.create_publisher(TFMessage, f"{topics}tf", 100)
        static = self.create_publisher(TFMessage, f"{topics}tf_static", LATCHED)
        static.publish(self.link("base_footprint", "base_link", 0j, 0.0))
        self.create_subscription(SpeedLimit, "speed_limit", self.hear_limit, 10)
        # A speed zone of the site's own, as Nav2's SpeedFilter states one: once, on entering.
        zones = self.create_publisher(SpeedLimit, "speed_limit", 10)
        self.enter_zone = lambda: zones.publish(SpeedLimit(speed_limit=ZONE_SPEED))
        self.zone_from = float(os.environ.get("ZONE_FROM_X", "inf"))
        accept = {"cancel_callback": lambda _: CancelResponse.ACCEPT}
        ActionServer(self, FollowPath, "follow_path", self.follow, **accept)

    def hear_limit(self, limit):
        self.base.limit = limit.speed_limit

    async def follow(self, goal):
        path = goal.request.path
        assert path.header.frame_id == "map"
        self.end(lambda old: old.abort())
        checker = goal.request.progress_checker_id
        self.write(follow=len(path.poses), speed=self.base.speed, checker=checker)
        self.base.follow(map(spot_of, path.poses), yaw_of(path.poses[-1]))
        self.goal, self.ended = goal, Future(executor=self.executor)
        await self.ended
        return self.result()

    def end(self, how):
        if self.goal:
            how(self.goal)
            self.goal = None
            self.ended.set_result(True)

    def tick(self):
        if self.goal and self.goal.is_cancel_requested:
            self.base.path = []
            self.write(cancelled=True)
            self.end(lambda goal: goal.canceled())
        super().tick()
        if self.base.spot.real > self.zone_from:
            self.zone_from = math.inf
            self.enter_zone()
        if not self.base.path:
            self.end(lambda goal: goal.succeed())
        way, yaw = self.odometry()
        if self.base.localises():
            self.origin = self.base.spot - way * cmath.rect(1, ODOMETRY_YAW)
            if self.kind == "own_tf":
                self.give_amcl_pose()
        self.tf.publish(self.link("map", "odom", self.origin, ODOMETRY_YAW))
        self.tf.publish(self.link("odom", "base_footprint", way, yaw))

    def link(self, parent, child, spot, yaw):
        link = TransformStamped(child_frame_id=self.prefix + child)
        link.header.frame_id = parent if parent == "map" else self.prefix + parent
        fill(link.transform.translation, link.transform.rotation, spot, yaw)
        return self.transforms(transforms=[link])


def fill(position, orientation, spot, yaw):
    position.x, position.y = spot.real, spot.imag
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def placed(message, frame, spot, yaw):
    message.header.frame_id = frame
    fill(message.pose.pose.position, message.pose.pose.orientation, spot, yaw)
    return message


def spot_of(stamped):
    return complex(stamped.pose.position.x, stamped.pose.position.y)


def yaw_of(stamped):
    return 2 * math.atan2(stamped.pose.orientation.z, stamped.pose.orientation.w)


rclpy.init(args=[])
rclpy.spin((Nav2Robot if sys.argv[2].endswith("tf") else Robot)(*sys.argv[1:]))
