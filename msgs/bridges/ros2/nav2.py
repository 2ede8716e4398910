"""Nav2's FollowPath action and speed limit. Only this module needs `nav2_msgs`."""

import time
from typing import Any

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from rclpy.action import ActionClient
from rclpy.node import Node

from msgs.bridges.ros2.follower import Follower
from msgs.bridges.ros2.settings import Ros2Table
from msgs.bridges.ros2.speeds import Limit

OWN_FRAME = "wardrop"  # marks the bridge's own speed limits; Nav2 does not read their header


class ControllerServer:
    """One robot's controller server. A new path takes over from the last without a stop."""

    def __init__(self, node: Node, prefix: str, table: Ros2Table, follower: Follower) -> None:
        self._client = ActionClient(node, FollowPath, prefix + "follow_path")
        self._limits = node.create_publisher(SpeedLimit, prefix + "speed_limit", 10)
        self._plugins = {"controller_id": table.controller, "goal_checker_id": table.goal_checker}
        if table.progress_checker:
            self._plugins["progress_checker_id"] = table.progress_checker
        node.create_subscription(SpeedLimit, prefix + "speed_limit", self._hear_limit, 10)
        self._on_result, self._speeds = follower.hear_result, follower.speeds
        self._newest: Any = None  # the future of the goal whose result counts

    @property
    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def follow(self, path: Any) -> None:
        self._newest = self._client.send_goal_async(FollowPath.Goal(path=path, **self._plugins))
        self._newest.add_done_callback(self._hear_answer)

    def cancel(self) -> None:
        """Also a goal that the server has yet to accept."""
        sent, self._newest = self._newest, None
        if sent is not None:
            sent.add_done_callback(_cancel)

    def limit_speed(self, limit: Limit) -> None:
        message = SpeedLimit(percentage=limit.percentage, speed_limit=float(limit.speed))
        message.header.frame_id = OWN_FRAME
        self._limits.publish(message)

    def _hear_limit(self, message: Any) -> None:
        if message.header.frame_id != OWN_FRAME:
            self._speeds.hear_site(Limit(message.speed_limit, message.percentage), time.monotonic())

    def _hear_answer(self, sent: Any) -> None:
        if sent.result().accepted:
            ended = sent.result().get_result_async()
            ended.add_done_callback(lambda _: self._end(sent, _failure(ended.result())))
        else:
            self._end(sent, "its controller rejected the path")

    def _end(self, sent: Any, failure: str | None) -> None:
        if sent is self._newest:
            self._newest = None
            self._on_result(failure)


def _cancel(sent: Any) -> None:
    if sent.result().accepted:
        sent.result().cancel_goal_async()


def _failure(response: Any) -> str | None:
    if response.status == GoalStatus.STATUS_SUCCEEDED:
        return None
    return f"its controller gave up the path with error code {response.result.error_code}"
