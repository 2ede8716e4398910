"""The ids of a bridge's orders and actions. Each tells its kind, so a new bridge knows its own."""

import hashlib
import re
import secrets
from typing import Any

from msgs.bridges.layout import Layout
from msgs.bridges.robot import stop_id
from msgs.driving import Stop

OWN = "wardrop-"
USUAL_LENGTH = 40  # no id of the usual form is longer
MOST_DIGITS, FEWEST_DIGITS = 18, 6  # the first fit a signed integer of 64 bits

# A short id is this digit, then its kind's place among these, then more digits.
_MARK = "5"
_KINDS = (
    *("order", "stop", "cancelOrder", "startPause", "stopPause"),
    *("startCharging", "stopCharging", "initPosition", "other"),
)
_STOP = re.compile(r"(pick|drop|action)-[0-9a-f]{24}")
_INSTANT = re.compile(rf"{OWN}([a-zA-Z]+)-")
_NODE_KEYS = "nodeId", "startNodeId", "endNodeId", "lastNodeId"


def kind_of(text: str) -> str | None:
    """One of "order", "stop" and the types of instant action; None for an id of someone else's."""
    if _STOP.fullmatch(text):
        return "stop"
    if instant := _INSTANT.match(text):
        return instant[1]
    return "order" if text.startswith(OWN) else None


class Ids:
    """For a vehicle that takes only short or numerical ids, each ends in a number of `digits`.

    Only that number goes on the wire, and a node whose name will not do gets a number too.
    """

    def __init__(self, layout: Layout, longest: int = 0, *, numerical: bool = False) -> None:
        self._layout, self._longest, self._numerical = layout, longest or 2**31, numerical
        is_short = numerical or self._longest < USUAL_LENGTH
        self._digits = max(min(self._longest, MOST_DIGITS), FEWEST_DIGITS) if is_short else 0
        self._names: dict[str, str] = {}  # of the nodes, by what the vehicle calls them
        self._digest = ""

    def new(self, kind: str, seed: str | None = None) -> str:
        """The same for the same seed."""
        seed = secrets.token_hex(8) if seed is None else seed
        if self._digits:
            code = _KINDS.index(kind if kind in _KINDS else "other")
            return self._own(f"{_MARK}{code}{_number(seed, self._digits - 2)}")
        digest = hashlib.sha256(ascii(seed).encode()).hexdigest()
        return OWN + digest[:16] if kind == "order" else f"{OWN}{kind}-{digest[:12]}"

    def of_stop(self, stop: Stop) -> str:
        return self.new("stop", stop_id(stop)) if self._digits else stop_id(stop)

    def of_cancel(self, order_id: str, number: int) -> str:
        """Those of one order differ only in their last character."""
        stem = self.new("cancelOrder", order_id)
        return f"{stem[:-1] if self._digits else stem + '-'}{number % 10}"

    def for_vehicle(self, part: Any, key: str = "") -> Any:
        """A deep copy of a message, with the ids that the vehicle takes."""
        if isinstance(part, list):
            return [self.for_vehicle(item) for item in part]
        if isinstance(part, dict):
            return {
                name: self.for_vehicle(value, part["key"] if name == "value" else name)
                if name != "value" or part["key"] == "lastNodeId"
                else value
                for name, value in part.items()
            }
        if self._digits and key in ("orderId", "actionId"):
            return part[-self._digits :]
        return self._alias(part) if key in (*_NODE_KEYS, "edgeId") else part

    def from_vehicle(self, text: str) -> str:
        """An order's or an action's."""
        is_own = len(text) == self._digits and re.fullmatch(rf"{_MARK}[0-8][0-9]+", text)
        return self._own(text) if is_own else text

    def node_name(self, text: str) -> str:
        layout = self._layout
        if self._longest < 2**31 or self._numerical:
            if self._digest != layout.floor.digest:
                self._names = {self._alias(name): name for name in layout.names}
                self._digest = layout.floor.digest
            return self._names.get(text, text)
        return text

    def _own(self, number: str) -> str:
        kind = _KINDS[int(number[1])]
        if kind == "stop":
            return f"action-{number:0>24}"
        return OWN + number if kind == "order" else f"{OWN}{kind}-{number}"

    def _alias(self, name: str) -> str:
        fits = len(name) <= self._longest and (name.isdecimal() or not self._numerical)
        return name if fits else "1" + _number(name, (self._digits or MOST_DIGITS) - 1)


def _number(seed: str, digits: int) -> str:
    return f"{int.from_bytes(hashlib.sha256(ascii(seed).encode()).digest()) % 10**digits:0{digits}}"
