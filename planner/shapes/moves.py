"""Find the poses that a profile can take, and the moves between them.

A pose is a node and a heading. It has a spread where the heading is not one angle: at a station,
where the vehicle may have turned as the station asks, and wherever any heading will do or none is
known. A move is a turn on the spot, if one is needed and allowed, and then a lane.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from msgs.motion import SHARP_BEND
from planner.arrays import Floats, Ints, Records, expand, record
from planner.shapes.view import LANE, MapView

TICKS = 7200  # in a full turn; headings within one tick are the same
ANY = TICKS  # in place of a heading's ticks
EITHER_WAY = math.pi - SHARP_BEND  # a turn of more than this may go either way round

POSE = record(
    node=np.int32,
    heading=float,
    spread=float,  # anticlockwise from that heading, or clockwise if negative
    is_any=bool,  # it stands for every heading: none is known, or none matters
    can_stop=bool,  # it has, or can take, the heading that a stop there needs
    is_main=bool,  # one of the largest set of poses that all lead to each other
    area=np.int32,
)
# Its tail and head are poses.
MOVE = record(
    **{field: LANE[field] for field in LANE.names or ()},
    turn_area=np.int32,  # with no turn, that of its tail
    start_area=np.int32,  # of its outline once it has turned
    lane_area=np.int32,
)


def find_poses(view: MapView) -> Records:
    """They are sorted by node, and each node's last pose is for any heading."""
    count = len(view.points)
    nodes, heading = np.array(sorted([*_headings(view), *((n, ANY) for n in range(count))])).T
    poses, may_turn = np.zeros(len(nodes), POSE), view.may_turn[nodes]
    poses["node"], poses["is_any"] = nodes, heading == ANY
    poses["heading"] = radians(heading % TICKS)
    needed = np.full(count, np.nan)
    needed[[*view.stands]] = [stand.heading for stand in view.stands.values()]
    angle = wrapped(needed[nodes] - poses["heading"])
    is_near = (abs(angle) <= SHARP_BEND) & ~poses["is_any"]
    poses["can_stop"] = np.isnan(angle) | may_turn | is_near
    poses["spread"] = np.where(poses["can_stop"], np.nan_to_num(angle), 0)
    poses["spread"][poses["is_any"] | (abs(poses["spread"]) > EITHER_WAY)] = math.tau
    return poses


def find_moves(view: MapView, poses: Records) -> Records:
    """They are sorted by tail, and have no areas yet."""
    first = np.searchsorted(view.lanes["tail"], np.arange(len(view.points) + 1))
    tails, lanes = expand(first, poses["node"])
    moves, before = np.zeros(len(tails), MOVE), poses[tails]
    moves[list(LANE.names or ())] = view.lanes[lanes]
    is_ride, is_any = moves["is_ride"], before["is_any"]
    moves["entry"][is_ride] = moves["exit"][is_ride] = before["heading"][is_ride]
    turns = (before["heading"] + share * before["spread"] - moves["entry"] for share in (0, 1))
    is_straight = np.all([abs(wrapped(turn)) <= SHARP_BEND for turn in turns], axis=0)
    is_allowed = np.where(is_any, view.profile.is_vague, is_straight)
    # Where the head has no pose for that heading, the next in the order is its pose for any.
    known = _keys(poses["node"], np.where(poses["is_any"], ANY, ticks(poses["heading"])))
    wanted = _keys(moves["head"], np.where(is_ride & is_any, ANY, ticks(moves["exit"])))
    moves["tail"], moves["head"] = tails, np.searchsorted(known, wanted)
    return moves[is_allowed | view.may_turn[before["node"]]]


def ticks(headings: ArrayLike) -> Ints:
    return np.asarray(np.rint(np.multiply(headings, TICKS / math.tau)) % TICKS, np.int32)


def radians(angles: ArrayLike) -> Floats:
    return np.asarray(np.multiply(angles, math.tau / TICKS))


def wrapped(angles: Floats) -> Floats:
    """The same turns, by the shorter way."""
    return (angles + math.pi) % math.tau - math.pi


def _headings(view: MapView) -> set[tuple[int, int]]:
    """The nodes and ticks with which lanes begin and end, and where rides take those."""
    lanes, rides = view.lanes[~view.lanes["is_ride"]], view.lanes[view.lanes["is_ride"]]
    nodes = np.concatenate([lanes["tail"], lanes["head"]])
    headings = ticks(np.concatenate([lanes["entry"], lanes["exit"]]))
    matters = ~(view.may_turn[nodes] & view.profile.is_round)
    known = set(zip(nodes[matters].tolist(), headings[matters].tolist(), strict=True))
    cabins = set(rides["tail"].tolist())
    fresh = [pose for pose in known if pose[0] in cabins]
    for node, heading in fresh:
        onward = {(head, heading) for head in rides["head"][rides["tail"] == node].tolist()}
        fresh += onward - known
        known |= onward
    return known


def _keys(nodes: Ints, headings: Ints) -> Records:
    return nodes.astype(np.int64) * (ANY + 1) + headings
