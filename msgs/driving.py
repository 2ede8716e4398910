"""What robots and the planner tell each other. A node is its place in the floor's lists."""

import struct
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from msgs.fields import ActionName, Clock, Count, Delay, Impact, Message, Metres, Name, Rate, Text
from msgs.vehicles import MAX_CORNERS, Vehicle
from msgs.ways import OTHER_TYPE, Rules

MAX_REPORTS = 1000
# How far from a node or from its route the planner still takes a pose to be on it.
SNAP_METRES = 0.5
POSITION_ERROR = 0.1  # metres, for a robot that does not say
SHAFT_METRES = 1.0  # a lane between levels that goes less far across is a lift's, not a ramp
POLICY_ROW = struct.Struct("<HHIIf")  # time, mode, node, target, probability

Actions = Annotated[tuple[ActionName, ...], Meta(max_length=100)]  # that a robot can do
Footprint = Annotated[tuple[tuple[Metres, Metres], ...], Meta(max_length=MAX_CORNERS + 1)]
# What a robot can follow. "orientations" are those of lanes and of stations.
HOLDING_POINTS = "holding_points"
UNDERSTOOD = "curves", "orientations", HOLDING_POINTS


class GetFloor(Message):
    """Ask for the floor, and for its occupancy map if `walls`. Only with either flag does it have
    its holding points, since whoever draws the walls also draws the robots that use those.
    """

    walls: bool = False
    holding_points: bool = False


class Walls(Struct):
    """An occupancy map. `cells` has a byte for each pixel, row by row, compressed by zlib."""

    cells: bytes
    columns: int
    resolution: float
    origin: tuple[float, float, float]


class Shared(Struct, frozen=True):
    """A door, a lift or an exclusive zone that the planner keeps to, with its nodes and lanes."""

    kind: Literal["door", "lift", "exclusive_zone"]
    name: str
    nodes: list[int]
    lanes: list[int]


class Floor(Message):
    """The warehouse as robots see it: a list for each property of its nodes and of its lanes."""

    digest: str
    name: str
    map_id: str | None
    radius: float
    nodes: list[str]
    x: list[float]
    y: list[float]
    roles: list[str | None]
    tails: list[int]
    heads: list[int]
    lane_ids: list[str | None]
    speed_limits: list[float | None]
    chargers: tuple[int, ...] = ()
    levels: tuple[str, ...] = ()  # of each node, if there are several
    shared: tuple[Shared, ...] = ()
    walls: Walls | None = None  # only if they were asked for
    places: tuple[tuple[str, int], ...] = ()  # other names of nodes
    vehicles: tuple[Vehicle, ...] = ()  # the site's types
    rules: tuple[Rules, ...] = ()
    holding_points: tuple[int, ...] = ()  # the nodes that are not the map's own
    pieces: tuple[tuple[int, tuple[int, ...]], ...] = ()  # of each lane that has such nodes

    def rules_for(self, vehicle: str | None) -> Rules:
        named = {rules.vehicle: rules for rules in self.rules}
        return named.get(vehicle or None) or named.get(OTHER_TYPE) or Rules()

    def level(self, node: int) -> str | None:
        """None on a floor that has only one."""
        return self.levels[node] if self.levels else None


class Hello(Message):
    """Ask to join. The nonce is new for each attempt, and the same when the attempt is resent."""

    robot: Name
    nonce: Text
    vehicle: Text | None = None
    radius: Annotated[float, Meta(ge=0, le=100)] = 0.0
    impact: Impact = 1.0
    delay: Delay = 0.0
    speed: Rate | None = None
    acceleration: Rate | None = None
    turn_rate: Rate | None = None
    actions: Actions = ()
    footprint: Footprint | None = None
    understands: Annotated[tuple[Text, ...], Meta(max_length=16)] = ()


class Welcome(Message):
    """A robot has joined. It reports at least every `heartbeat` seconds."""

    robot: str
    nonce: str
    session: str
    clock: Clock
    floor: str
    heartbeat: float


class Stop(Struct, frozen=True, omit_defaults=True):
    """Something to do on a node. A task's `turn` grows with each stop and each new try."""

    task: str
    turn: int
    node: int
    action: str  # "pick", "drop", "visit", or one of the actions that the robot named in its hello
    parameters: dict[str, Any] = {}  # the station's, and over them the task's

    def __hash__(self) -> int:
        return hash((self.task, self.turn))


class Outcome(Struct, frozen=True):
    """How a stop ended."""

    task: Text
    turn: Count
    ok: bool = True


class Position(Struct, frozen=True, omit_defaults=True, gc=False):
    """Where a robot has been since it reached its last node, to within `error` metres."""

    x: Metres
    y: Metres
    heading: Annotated[float, Meta(ge=-1e9, le=1e9)] | None = None
    speed: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    error: Annotated[float, Meta(ge=0, le=100)] = POSITION_ERROR


class Report(Struct, omit_defaults=True, gc=False):
    """All that the planner needs to know of a robot, so that any one report may be lost."""

    robot: Text
    session: Text
    seq: Count
    seen: Count
    node: Count | None = None
    pose: tuple[Metres, Metres] | None = None
    outcome: Outcome | None = None
    halted: bool = False
    position: Position | None = None
    note: Text = ""  # what keeps it from work, for people to read
    loaded: bool | None = None
    battery: float | None = None  # as `msgs.battery.read_charge` reads it
    charging: bool = False
    level: Text | None = None  # of its pose
    unreachable: Count | None = None  # a node of its release, which it gives back: it stands still


class Reports(Message):
    """The reports of the robots that share a connection."""

    reports: Annotated[list[Report], Meta(max_length=MAX_REPORTS)]


class Leave(Message):
    """A robot is off the floor, and its space is free."""

    robot: Text
    session: Text


class Policy(Message):
    """A robot's whole instructions: each policy replaces the one before."""

    robot: str
    session: str
    seq: int
    heard: int
    expires_in: float
    released: list[int]
    goal: int | None
    stop: Stop | None
    table: bytes
    paused: bool = False
    charge: bool = False  # the robot stands at a charger, and is to charge while this is set

    def choices(self, time: int, node: int, mode: int = 0) -> dict[int, float]:
        """The probability of heading for each target from a state, `time` steps on."""
        choices = {}
        for row_time, row_mode, row_node, target, probability in POLICY_ROW.iter_unpack(self.table):
            if row_time > time:
                break
            if row_time == time and row_mode == mode and row_node == node:
                choices[target] = probability
        return choices

    def likeliest_route(self) -> list[int]:
        """Where the robot will probably drive after its release, up to its goal."""
        node, time = None, 0
        states: dict[tuple[int, int], dict[int, float]] = {}
        for when, mode, here, target, probability in POLICY_ROW.iter_unpack(self.table):
            if mode == 0:
                states.setdefault((when, here), {})[target] = probability
                node = here if when == 0 else node
        route = [] if node is None else [node]
        while route and route[-1] != self.goal and (move := _way_on(states, time, route[-1])):
            time = move[0]
            route.append(move[1])
        route = list(dict.fromkeys(route))
        end = self.released[-1] if self.released else None
        return route[route.index(end) + 1 :] if end in route else []


def _way_on(
    states: dict[tuple[int, int], dict[int, float]], time: int, node: int
) -> tuple[int, int] | None:
    """The likeliest time and place at which a robot is next on another node, if it probably leaves.

    It may do so though at every single step it is more likely to stay.
    """
    staying, moves = 1.0, []
    while staying and (choices := states.get((time, node))):
        time += 1
        moves += [(staying * p, time, target) for target, p in choices.items() if target != node]
        staying *= choices.get(node, 0.0)
    return max(moves)[1:] if moves and staying <= 0.5 else None
