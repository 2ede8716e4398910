"""What doors and lifts tell the planner, and what it asks of them."""

from typing import Literal

from msgs.fields import Count, Message, Text

HEARTBEAT = 0.25  # seconds; a robot waits about so long for the news that a door is open

Mode = Literal["normal", "offline", "fire", "emergency"]
Condition = Literal[Mode, "silent", "stalled"]  # as the planner sees it


class DeviceState(Message):
    """All that the planner needs to know of a door or a lift, so that any one may be lost.

    The nonce is new each time that the device starts, and `seq` grows from there.
    """

    device: Text
    nonce: Text
    seq: Count
    request: Text | None = None  # the id of the one that it has taken last
    open: bool = False  # fully
    level: Text | None = None  # at which a lift stands
    mode: Mode = "normal"


class DeviceRequest(Message):
    """The answer to a state: open, at this level if it is a lift, and stay so until told otherwise.

    With no id nobody needs the device.
    """

    device: str
    nonce: str
    seq: int
    heartbeat: float
    id: str | None = None
    robot: str | None = None
    level: str | None = None
