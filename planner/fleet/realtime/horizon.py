"""How far to look and how early to release, from the map and the robots."""

import numpy as np

from msgs.motion import Motion
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tuning import (
    HORIZON_BEATS,
    LEAD_BEATS,
    LEAD_LANES,
    LEAST_ROOM,
    LONGEST_HORIZON,
    MOST_ROOM,
    STRETCHES,
    beat,
)


def horizon_for(network: Network, motion: Motion) -> float:
    """In seconds. A ride in a lift is a stretch with no place to pass, like any other."""
    stretch = network.longest_stretch / motion.speed + network.moves["ride"].max(initial=0)
    horizon = HORIZON_BEATS * beat(motion) + STRETCHES * stretch
    return float(min(horizon, LONGEST_HORIZON * beat(motion)))


def lead_for(network: Network, motion: Motion) -> float:
    """The seconds by which a lane is released before it is needed."""
    return min(LEAD_LANES * _usual_length(network) / motion.speed, LEAD_BEATS * beat(motion))


def room_for_plans(network: Network, metres: float) -> tuple[int, int]:
    """The waypoints and the claims of a plan that is about so long."""
    waypoints = LEAST_ROOM + int(min(metres / _usual_length(network), MOST_ROOM))
    claims = network.moves["end_cover"] - network.moves["first_cover"]
    usual = claims[claims > 0].mean() if claims.any() else 1
    return waypoints, int(waypoints * usual + 4 * claims.max(initial=1)) + LEAST_ROOM


def _usual_length(network: Network) -> float:
    lengths = network.roadmap.warehouse.lanes.length
    return max(float(np.median(lengths)) if len(lengths) else 0, 0.1)
