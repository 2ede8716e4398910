"""The encodings of the versions. The rest of the bridge reads and writes the names of 2.1."""

import json
import re
from collections import Counter
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

import msgspec

from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.settings import Identity
from msgs.codec import explain
from msgs.errors import InputError

MAX_MESSAGE_BYTES = 2**20

Json = dict[str, Any]
Kind = TypeVar("Kind")

_FROM_VERSION_3 = {
    "mobileRobotPosition": "agvPosition",
    "localized": "positionInitialized",
    "powerSupply": "batteryState",
    "stateOfCharge": "batteryCharge",
    "activeEmergencyStop": "eStop",
    "maximumSpeed": "speedMax",
    "maximumAngularSpeed": "angularSpeedMax",
    "maximumAcceleration": "accelerationMax",
    "maximumDeceleration": "decelerationMax",
    "mobileRobotGeometry": "agvGeometry",
    "envelope2dId": "set",
    "vertices": "polygonPoints",
    "mobileRobotActions": "agvActions",
    "maximumStringLengths": "maxStringLens",
    "maximumArrayLengths": "maxArrayLens",
    "maximumMessageLength": "msgLen",
    "maximumIdLength": "idLen",
    "minimumOrderInterval": "minOrderInterval",
    "minimumStateInterval": "minStateInterval",
}
_TO_VERSION_3 = {"maxSpeed": "maximumSpeed", "actionDescription": "actionDescriptor"}
_GONE_IN_VERSION_3 = ("startNodeId", "endNodeId")


class Publication(NamedTuple):
    topic: str
    payload: bytes


class Wire:
    """One vehicle's messages as bytes."""

    def __init__(self, identity: Identity, abilities: Abilities) -> None:
        self._abilities = abilities
        self._identity = identity
        self._dialect = identity.dialect
        self._headers: Counter[str] = Counter()
        self.version = self._dialect.version and f"{self._dialect.version}.0"

    @property
    def spellings_vary(self) -> bool:
        """The text and the schemas of 2.0 disagree, and so do its vehicles."""
        return self.version is not None and self.version.startswith("2.0.")

    def note_version(self, text: str) -> None:
        """Answer in the version that the vehicle names, unless the launch file names another."""
        if match := re.search(r"\b[vV]?([0-9])\.([0-9]{1,3})(\.[0-9]{1,3})?", text):
            major, minor, patch = match.groups(".0")
            if int(major) != self._dialect.major:
                raise InputError(f"its version is {match[0]}, not {self._dialect.major}.x")
            if self._dialect.version in (None, f"{major}.{minor}"):
                self.version = f"{major}.{minor}{patch}"
        self.version = self.version or "2.0.0"

    def read(self, payload: bytes, kind: type[Kind]) -> Kind:
        """Null and NaN count as absent, and a number may come as text."""
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"it is over {MAX_MESSAGE_BYTES} bytes")
        try:
            message = json.loads(payload, object_hook=_from_any_version, parse_constant=_nothing)
            return msgspec.convert(message, kind, strict=False)
        except (ValueError, msgspec.ValidationError, RecursionError) as error:
            raise InputError(explain(error)) from None

    def order(self, order: Json, deviation_key: str) -> Publication:
        return self._publication("order", self._encoded(order, deviation_key))

    def fits(self, order: Json) -> bool:
        """Whether an order is within the vehicle's limit on the length of a message."""
        if not (most := self._abilities.limits.max_string_lens.msg_len):
            return True
        return len(self._payload(2**31 - 1, self._encoded(order, "allowedDeviationXY"))) <= most

    def instant_action(self, action: Json, actions_key: str) -> Publication:
        body = self._abilities.ids.for_vehicle({actions_key: [{"blockingType": "NONE"} | action]})
        return self._publication(self._dialect.instant_topic, body)

    def _encoded(self, order: Json, deviation_key: str) -> Json:
        order = self._abilities.ids.for_vehicle(order)
        if self._dialect.major == 3:
            return _to_version_3(order)
        if self.spellings_vary:  # its schema lacks this key, whose default the text gives
            for edge in order["edges"]:
                if edge.get("orientationType") == "TANGENTIAL":
                    del edge["orientationType"]
        renamed: Json = _renamed(order, {"allowedDeviationXY": deviation_key})
        return renamed

    def _publication(self, topic: str, body: Json) -> Publication:
        self._headers[topic] += 1
        number = self._headers[topic] % 2**31  # some stacks read it as signed
        return Publication(f"{self._identity.topic}/{topic}", self._payload(number, body))

    def _payload(self, number: int, body: Json) -> bytes:
        header = {
            "headerId": number,
            "timestamp": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-3] + "Z",
            "version": self.version,
            "manufacturer": self._identity.manufacturer,
            "serialNumber": self._identity.serial,
        }
        return json.dumps(header | body, separators=(",", ":")).encode()


def _nothing(_: str) -> None:
    return None


def _from_any_version(part: Json) -> Json:
    return {_FROM_VERSION_3.get(k, k): value for k, value in part.items() if value is not None}


def _to_version_3(order: Json) -> Json:
    converted: Json = _renamed(order, _TO_VERSION_3)
    for node in converted["nodes"]:
        if radius := node.get("nodePosition", {}).get("allowedDeviationXY"):
            node["nodePosition"]["allowedDeviationXY"] = {"a": radius, "b": radius, "theta": 0.0}
    for edge in converted["edges"]:
        if "rotationAllowed" in edge:
            edge["reachOrientationBeforeEntering"] = not edge.pop("rotationAllowed")
        for key in _GONE_IN_VERSION_3:
            del edge[key]
    return converted


def _renamed(part: Any, names: dict[str, str]) -> Any:
    """A deep copy with other keys."""
    if isinstance(part, dict):
        # The value of an action's parameter is the user's, with keys of the user's.
        return {names.get(k, k): v if k == "value" else _renamed(v, names) for k, v in part.items()}
    return [_renamed(item, names) for item in part] if isinstance(part, list) else part
