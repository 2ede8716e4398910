"""A robot that drives straight to its goal: python ros_robot.py NAMESPACE amcl|odom X Y DIARY

As `amcl` it gives its pose as AMCL does, only after moving, and its odometry has a frame of its
own. As `odom` it gives best-effort odometry in the map's frame.
"""

import json
import sys
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as Route
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import String

TICK_SECONDS, METRES_A_TICK = 0.025, 0.06
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Robot(Node):
    def __init__(self, namespace, source, x, y, diary):
        super().__init__("robot", namespace=namespace)
        self.source, self.diary = source, Path(diary)
        self.start = self.spot = self.goal = complex(float(x), float(y))
        self.loaded, self.done = False, set()
        self.amcl = self.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self.odom = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self.outcome = self.create_publisher(String, "wardrop/outcome", 10)
        self.create_subscription(PoseStamped, "goal_pose", self.hear_goal, 10)
        self.create_subscription(Route, "wardrop/path", self.hear_path, LATCHED)
        self.create_subscription(String, "wardrop/stop", self.hear_stop, 10)
        self.create_timer(TICK_SECONDS, self.tick)
        self.moved()

    def write(self, **entry):
        with self.diary.open("a") as file:
            print(json.dumps(entry), file=file)

    def hear_goal(self, goal):
        if goal.header.frame_id == "map":
            self.goal = complex(goal.pose.position.x, goal.pose.position.y)

    def hear_path(self, path):
        self.write(path=[(p.pose.position.x, p.pose.position.y) for p in path.poses])

    def hear_stop(self, message):
        stop = json.loads(message.data)
        if stop["id"] not in self.done:
            self.done.add(stop["id"])
            self.loaded = stop["action"] == "pick"
            self.write(stop=stop, at=(self.spot.real, self.spot.imag))
            self.moved()
        self.outcome.publish(String(data=json.dumps({"id": stop["id"], "ok": True})))

    def tick(self):
        if way := self.goal - self.spot:
            near = abs(way) <= METRES_A_TICK
            self.spot = self.goal if near else self.spot + way / abs(way) * METRES_A_TICK
            self.moved()
        if self.source == "odom":
            self.odom.publish(placed(Odometry(), "map", self.spot))
        else:
            self.odom.publish(placed(Odometry(), "odom", self.spot - self.start))

    def moved(self):
        self.write(time=time.monotonic(), x=self.spot.real, y=self.spot.imag, loaded=self.loaded)
        if self.source == "amcl":
            self.amcl.publish(placed(PoseWithCovarianceStamped(), "map", self.spot))


def placed(message, frame, spot):
    message.header.frame_id = frame
    message.pose.pose.position.x, message.pose.pose.position.y = spot.real, spot.imag
    return message


rclpy.init(args=[])
rclpy.spin(Robot(*sys.argv[1:]))
