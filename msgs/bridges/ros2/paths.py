"""A release as Nav2 takes it: poses, and a speed limit."""

import math
from itertools import pairwise

from msgs.bridges.layout import Layout, nearest_on
from msgs.bridges.ros2.frames import Pose

SPACING_METRES = 0.05  # as Nav2's planners give; its controllers look only at the poses near by
MAX_POSES = 20_000
BRAKING_METRES = 1.5  # a lane's speed limit holds from this far before it
NO_LIMIT = 0.0


def waypoints(layout: Layout, route: list[int], yaw: float) -> list[Pose]:
    """Each faces along the lane that leads to it."""
    yaws = [yaw, *(layout.heading(*lane) for lane in pairwise(route))]
    return [Pose(layout.spots[node], yaw) for node, yaw in zip(route, yaws, strict=True)]


def dense_path(layout: Layout, route: list[int], pose: Pose, end_yaw: float) -> list[Pose]:
    """Along a route from beside the robot. A controller would not find its way from far behind."""
    poses = waypoints(layout, route, pose.yaw)
    start = nearest_on(pose.spot, poses[0].spot, poses[1].spot) if route[1:] else pose.spot
    poses = [Pose(start, pose.yaw), *poses[1:]] if route[1:] else [pose, *poses]
    metres = sum(abs(end.spot - start.spot) for start, end in pairwise(poses))
    spacing, path = max(SPACING_METRES, metres / MAX_POSES), []
    for (start, _), (end, yaw) in pairwise(poses):
        steps = max(math.ceil(abs(end - start) / spacing), 1)
        path += [Pose(start + (end - start) * step / steps, yaw) for step in range(steps)]
    return [*path, Pose(poses[-1].spot, end_yaw)]


def speed_limit(layout: Layout, route: list[int], spot: complex, top_speed: float) -> float:
    """The lowest limit here and just ahead. Nav2 would speed up to one above its top speed."""
    limits, metres = [], 0.0
    for tail, head in pairwise(route):
        if (limit := layout.speed_limit(tail, head)) is not None:
            limits.append(min(limit, top_speed))
        metres, spot = metres + abs(layout.spots[head] - spot), layout.spots[head]
        if metres > BRAKING_METRES:
            break
    return min(limits, default=NO_LIMIT)


def is_before(layout: Layout, route: list[int], spot: complex) -> bool:
    """A robot that stopped within its tolerance has yet to get to the first node."""
    start = layout.spots[route[0]]
    return not route[1:] or nearest_on(spot, start, layout.spots[route[1]]) == start
