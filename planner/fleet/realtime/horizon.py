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
    stretch = network.longest_stretch / motion.speed + network.lanes["ride"].max(initial=0)
    horizon = HORIZON_BEATS * beat(motion) + STRETCHES * stretch
    return float(min(horizon, LONGEST_HORIZON * beat(motion)))


def lead_for(network: Network, motion: Motion) -> float:
    """The seconds by which a lane is released before it is needed."""
    return min(LEAD_LANES * _usual_length(network) / motion.speed, LEAD_BEATS * beat(motion))


def room_for_plans(network: Network, metres: float) -> int:
    """The claims of a plan that is about so long."""
    lanes = network.lanes
    moves = metres / _usual_length(network)
    claims = 1 + len(network.passed) / max(len(lanes), 1)
    most_passed = int((lanes["end_passed"] - lanes["first_passed"]).max(initial=0))
    return LEAST_ROOM + int(min(moves * claims, MOST_ROOM)) + 4 * most_passed


def _usual_length(network: Network) -> float:
    return max(float(np.median(network.lanes["length"])) if len(network.lanes) else 0, 0.1)
