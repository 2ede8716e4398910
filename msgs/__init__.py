"""What crosses a wire: messages, sockets, and the clients that speak them.

The messages are in `driving`, `operating` and `devices`. Their clients are `robot` (with `link`
and `driver`), `operator` and `device`.
"""

from msgs.device import Device
from msgs.driver import Waypoint, drive
from msgs.errors import InputError, NoAnswerError, RefusedError, WardropError
from msgs.link import Link
from msgs.operating import Step
from msgs.operator import Operator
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
