"""What simulated robots do to the world, and what they feel of it."""

from typing import NamedTuple

from msgspec import field

from msgs.codec import Decoder
from msgs.devices import DeviceRequest, Mode
from msgs.driving import Floor
from msgs.fields import Delay, Message
from msgs.motion import Motion
from msgs.ways import PLAIN_WAY, Way
from sim.world.people import People


class Place(Message):
    """Put a robot on the floor, or take over the body that an earlier process left there."""

    robot: str
    node: int
    x: float
    y: float
    radius: float  # of its disc, or of one that covers its footprint
    motion: Motion
    delay: Delay = 0.0  # under the wall clock, the share of its driving that hold-ups take
    seed: int = 0
    battery: tuple[float, float] | None = None  # the seconds that it drives, and takes to fill
    vehicle: str | None = None
    footprint: tuple[tuple[float, float], ...] = ()
    heading: float = 0.0
    may_turn: bool = True  # on this node
    people: tuple[People, ...] = ()


class Waypoint(NamedTuple):
    """A node, and how this robot drives the lane that leads to it."""

    node: int
    x: float
    y: float
    speed_limit: float
    way: Way = PLAIN_WAY
    may_turn: bool = True  # on the node
    may_drive: bool = True  # the lane, with the load that it has


class Drive(Message):
    """Under the wall clock: add to the route that a robot drives."""

    robot: str
    route: list[Waypoint]


class Face(Message):
    """Turn on the spot, by the shorter way."""

    robot: str
    heading: float


class Handle(Message):
    """Do a task's stop."""

    robot: str
    task: str
    action: str
    seconds: float


class Plug(Message):
    """Start or stop charging."""

    robot: str
    charging: bool


class Body(Message):
    """A robot once it is placed, at each node, after each stop, and now and then as it moves."""

    robot: str
    node: int  # the last one reached
    load: str | None
    x: float
    y: float
    heading: float
    speed: float
    busy: bool  # with a route, a turn or a stop
    battery: float | None = None
    charging: bool = False
    loaded: bool | None = None  # by its load sensor, if it has one


class Room(NamedTuple):
    """A door, a lift or an exclusive zone. Its lanes are pairs of nodes."""

    kind: str
    name: str
    nodes: list[int]
    lanes: list[tuple[int, int]]


class Furnish(Message):
    """Tell the world the level of each node, and what robots must keep to. The first word holds."""

    levels: tuple[str, ...]
    rooms: list[Room]

    @classmethod
    def of(cls, floor: Floor) -> "Furnish":
        rooms = [
            Room(s.kind, s.name, s.nodes, [(floor.tails[n], floor.heads[n]) for n in s.lanes])
            for s in floor.shared
        ]
        return cls(floor.levels, rooms)


class Operate(Message):
    """Have a door or a lift open at a level, or shut; with None, go on as it is."""

    device: str
    open: bool | None = None
    level: str | None = None

    @classmethod
    def following(cls, device: str, request: DeviceRequest | None) -> "Operate":
        return cls(device, request.id is not None, request.level) if request else cls(device)


class Reading(Message):
    """The answer to an `Operate`."""

    device: str
    open: bool
    level: str | None
    mode: Mode


class Step(Message):
    """In lockstep: where a crew's robots head, and which of them are late."""

    robots: list[str]
    targets: list[int]
    late: list[bool]


class Stepped(Message):
    """Where they ended up, once every robot has stepped."""

    nodes: list[int]


class GetTally(Message):
    """Ask for the tally."""


class Tally(Message):
    """What really happened."""

    moves: int
    collisions: int
    delivered: int
    repeats: int  # picks and drops of a task that had been done before
    nodes: dict[str, int]  # by robot
    loaded: list[str]
    visits: list[tuple[int, int]]  # node, count
    stranded: int = 0  # robots whose batteries are flat
    lift_rides: int = 0
    breaches: int = 0  # of a door, a lift or a zone, or by a forbidden turn or lane
    delivered_by_type: dict[str, int] = field(default_factory=dict)
    headings: dict[str, float] = field(default_factory=dict)  # by robot
    spots: dict[str, tuple[float, float]] = field(default_factory=dict)  # not kept up in lockstep


Command = Place | Drive | Face | Handle | Plug | Furnish | Operate | Step | GetTally

decode_command: Decoder[Command] = Decoder(Command)
decode_sensation: Decoder[Body | Stepped] = Decoder(Body | Stepped)
