"""What crosses a wire: messages, sockets, and the clients that speak them.

A robot's messages are in `driving`, and its client in `robot`, `link` and `driver`. An operator's
are in `ordering`, `operating`, `watching`, `events` and `reloading`, and its client in `operator`.
A door's or a lift's are in `devices`, and its client in `device`.
"""

from msgs.device import Device
from msgs.driver import Waypoint, drive
from msgs.errors import InputError, NoAnswerError, RefusedError, WardropError
from msgs.link import Link
from msgs.operator import Operator
from msgs.ordering import Step
from msgs.robot import Robot

__all__ = [
    "Device",
    "InputError",
    "Link",
    "NoAnswerError",
    "Operator",
    "RefusedError",
    "Robot",
    "Step",
    "WardropError",
    "Waypoint",
    "drive",
]
