"""All that the kernels read and write. Times are seconds from the last look at the robots."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Ints, Record, Records, Singles, record
from planner.compiled import inner

FOREVER = 1e9
ALREADY = -1e9  # the start of whatever is released
NOTHING = -1  # no move, claim or waypoint
NO_STOP = -2  # unlike any goal, and unlike having none
# A robot's mode counts the stops that it has made. It knows of two, and is taken to go on to the
# same two again, so that its plan clears the second. In the last mode it only makes way.
KNOWN_STOPS = 2
IDLE = 4


OUTLOOK = record(
    now=float,
    beat=float,  # the fleet's unit of time: what a metre and a corner take
    horizon=float,
    guessed_weight=float,  # of the way to a stop that is only guessed
    effort=np.int64,  # states searched and moves laid so far
    searches=np.int64,
    room=np.int64,  # for the claims of one plan
    random=np.uint64,
)

# A resource is an area of the roadmap, or a whole door, lift or zone. A robot claims each that it
# covers, and waits only for those that it needs: its move's head, and what that move passes.
POSE = record(
    node=np.int32,
    stop=np.int32,  # the node, if a robot can make a stop there in this pose
    first=np.int32,  # the moves out of it are first up to end
    end=np.int32,
    resource=np.int32,
    first_cover=np.int32,  # it covers covers[first_cover:end_cover]
    end_cover=np.int32,
    in_the_way=bool,  # a robot that stays here cuts off a part of the floor, a station or a lift
    no_idling=bool,  # in a lift or a zone, or in front of a lift, unless it is to park there
)

COVER = record(
    resource=np.int32,
    early=bool,  # the move's tail covers it already
    metres=float,  # along the move, from which it is free for others
)

MOVE = record(
    tail=np.int32,
    head=np.int32,
    lane=np.int32,
    stop=np.int32,  # its head's
    first_passed=np.int32,  # it passes the resources passed[first_passed:end_passed] on its way
    end_passed=np.int32,
    first_cover=np.int32,  # what its tail covers, and all else that it does and its head does not
    end_cover=np.int32,
    entry=float,  # the heading at the start of its lane, ...
    exit=float,  # ... and at the end
    backward=bool,
    length=float,
    speed_limit=float,
    tail_free=float,  # metres along it from which its tail is free for others, ...
    passing=float,  # ... and from which all that it passes is
    slowing=float,  # what hold-ups add here beyond the usual, as a share of the time that it takes
    toll=float,  # as a share of the time that it takes
    opens_at=float,  # its doors and lifts, at the earliest
    recall=float,  # the seconds that its lift takes to come, once another robot is done with it
    ride=float,  # the seconds that a robot stands in the cabin before it may have this move
)


class Sighting(NamedTuple):
    """A robot as it was last seen, and what it is to do."""

    pose: int
    heading: float
    share: float  # of its first move, behind it
    speed: float
    ready: float  # when it was seen so or, if it stands, when it will be able to go on
    error: float  # of its positions; FOREVER if it reports nodes only
    top_speed: float
    acceleration: float
    turn_rate: float
    pace: float  # everything takes it this many times as long as by those three
    goals: tuple[int, int]  # nodes
    handling: tuple[float, float]
    weight: float
    home: int  # the node where it may stay when idle, whatever that blocks
    pinned: bool
    proneness: float  # it is held up this many times as often as others on the same lanes


_STORED_AS: dict[object, object] = {
    int: np.int32,
    tuple[int, int]: (np.int32, KNOWN_STOPS),
    tuple[float, float]: (float, KNOWN_STOPS),
}
SIGHTING = record(**{k: _STORED_AS.get(kind, kind) for k, kind in Sighting.__annotations__.items()})

PLAYER = record(
    access=np.int32,  # its row of the open moves
    goal_pose=np.int32,  # one in which it can stop at its first goal
    tables=(np.int32, KNOWN_STOPS + 1),  # the slots for its goals, then the one for being idle
    stops=np.int32,  # how many of its goals it can plan for
    # Its plan is waypoints 1 to `last`. They are released up to one, and escorted up to another.
    released=np.int32,
    escorted=np.int32,
    last=np.int32,
    claims=np.int32,  # how many it has on the board
    cost=float,
    weight=float,
    expected=float,  # the earliest time at which it has looked like reaching its goal
    unanswered=bool,  # its plan was made for other goals
    hopeless=bool,  # it cannot get to its goal, and had better make way
)

# A move and the state that it leads to. Waypoint 0 of a plan is a state alone.
WAYPOINT = record(
    move=np.int32,
    pose=np.int32,
    mode=np.int32,
    resting=bool,
    backward=bool,
    heading=float,
    start=float,  # when it needs the release
    seconds=float,  # that the lane takes at speed
    arrive=float,  # when it would pass the node, were it not to brake
    ramp=float,  # what braking, or speeding up, adds on this move
    ready=float,  # as `arrive` or, at rest, when it can go on
    fade=float,  # the discount at that time
    cost=float,  # of the plan so far
    claims=np.int32,  # of the plan so far
    # In a search:
    number=np.int32,  # its place in the plan
    parent=np.int32,
    next_claim=np.int32,  # the one before which it must have left the pose
)

CLAIM = record(
    start=float,
    end=float,
    robot=np.int32,
    number=np.int32,  # of the waypoint that lays it
    resource=np.int32,
    before=np.int32,  # its neighbours in the resource's passing order
    after=np.int32,
    escorted=bool,  # nobody may push in ahead of it
    final=bool,  # the end of a plan
)

MEMBER = record(robot=np.int32, kept=np.int32, last=np.int32)
ENTRY = record(key=float, item=np.int32)
VISIT = record(state=np.int64, search=np.int64)


class Board(NamedTuple):
    outlook: Record
    poses: Records
    moves: Records
    passed: Ints
    covers: Records
    open: Flags  # (access rows, moves)
    tables: Singles  # (slots, poses + moves), as `guidance.headings` has them
    seen: Records
    players: Records
    plans: Records  # (robots, waypoints)
    claims: Records  # robot r has those from r * outlook.room on
    first_claim: Ints  # of each resource


class Scratch(NamedTuple):
    waypoints: Records
    queue: Records
    visits: Records
    team: Records
    old_plans: Records


@inner
def first_on(board: Board, pose: int) -> int:
    """The first claim in a pose's passing order."""
    return int(board.first_claim[board.poses[pose].resource])
