"""A release as Nav2 takes it: poses, and a speed limit. Each layout is that of a robot's type."""

import math
from itertools import pairwise

from msgs.bridges.layout import Layout
from msgs.bridges.ros2.frames import Pose

SPACING_METRES = 0.05  # as Nav2's planners give; its controllers look only at the poses near by
MAX_POSES = 20_000
BRAKING_METRES = 1.5  # a lane's speed limit holds from this far before it


def waypoints(layout: Layout, route: list[int], yaw: float) -> list[Pose]:
    """Each faces as the robot arrives."""
    yaws = [yaw, *(layout.path(*lane).poses[-1].heading for lane in pairwise(route))]
    return [Pose(layout.spots[node], yaw) for node, yaw in zip(route, yaws, strict=True)]


def dense_path(layout: Layout, route: list[int], pose: Pose, end_yaw: float) -> list[Pose]:
    """Along a route from beside the robot. A controller would not find its way from far behind."""
    lanes = [layout.path(*lane) for lane in pairwise(route)]
    end = layout.spots[route[-1]]
    if not lanes:
        steps = max(math.ceil(abs(end - pose.spot) / SPACING_METRES), 1)
        way = [Pose(pose.spot + (end - pose.spot) * k / steps, end_yaw) for k in range(steps)]
        return [*way, Pose(end, end_yaw)]
    spacing = max(SPACING_METRES, sum(lane.length for lane in lanes) / MAX_POSES)
    path, start = [], lanes[0].nearest(pose.spot)[0]
    for lane in lanes:
        metres = lane.length - start
        steps = max(math.ceil(metres / spacing), 1)
        path += [Pose(*lane.pose(start + metres * step / steps)) for step in range(steps)]
        start = 0.0
    return [*path, Pose(end, end_yaw)]


def speed_limit(layout: Layout, route: list[int], spot: complex) -> float | None:
    """The lowest limit here and just ahead."""
    limits = []
    metres = -layout.path(*route[:2]).nearest(spot)[0] if route[1:] else 0.0
    for lane in pairwise(route):
        limits.append(layout.speed_limit(*lane))
        metres += layout.path(*lane).length
        if metres > BRAKING_METRES:
            break
    return min(filter(None, limits), default=None)


def is_before(layout: Layout, route: list[int], spot: complex) -> bool:
    """A robot that stopped within its tolerance has yet to get to the first node."""
    return not route[1:] or layout.path(*route[:2]).nearest(spot)[0] == 0
