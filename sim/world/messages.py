"""What simulated robots do to the world, and what they feel of it."""

from msgs.codec import Decoder
from msgs.fields import Action, Message


class Place(Message):
    """Put a robot on the floor, or take over the body that an earlier process left there."""

    robot: str
    node: int
    x: float
    y: float
    radius: float


class Drive(Message):
    """Under the wall clock: drive straight to a node."""

    robot: str
    node: int
    x: float
    y: float
    seconds: float


class Handle(Message):
    """Do a task's stop."""

    robot: str
    task: str
    action: Action
    seconds: float


class Body(Message):
    """The answer to Place, Drive and Handle, once the robot is at rest."""

    robot: str
    node: int
    load: str | None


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


Command = Place | Drive | Handle | Step | GetTally

decode_command: Decoder[Command] = Decoder(Command)
decode_sensation: Decoder[Body | Stepped] = Decoder(Body | Stepped)
