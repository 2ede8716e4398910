"""What operators tell the planner to do. A node is its name."""

from typing import Literal

from msgspec import Struct

from msgs.fields import (
    Message,
    Name,
    Person,
    Text,
)


class Command(Message, kw_only=True):
    """A request that changes something. Its events say who made it, and why."""

    by: Person | None = None
    reason: Text | None = None


class BackUp(Message):
    """Copy the journal to a file beside it, which has `label` in its name."""

    label: Name


class BackedUp(Message):
    """Where the copy is, on the planner's machine."""

    file: str


class Closure(Struct, frozen=True):
    """A node, or the lanes both ways between it and `to`, closed to all robots or to one."""

    node: Text
    to: Text | None = None
    robot: Name | None = None


class SetClosure(Command):
    """Close or reopen."""

    closure: Closure
    closed: bool


class SetPaused(Command):
    """Stop releasing, or start again."""

    paused: bool


class SetAlarm(Command):
    """Have the robots get clear and wait, or let work go on."""

    on: bool


class DirectRobot(Command):
    """Send a robot to a `place`, hold it, have it charge, or let it resume its work."""

    robot: Name
    what: Literal["send", "hold", "charge", "resume"]
    place: Text | None = None


class SetEnabled(Command):
    """Take a robot out of service, or put it back."""

    robot: Name
    enabled: bool


class RemoveRobot(Command):
    """A robot that is out of service has been taken off the floor: free its space."""

    robot: Name


class Done(Message):
    """The request is journalled and in force."""
