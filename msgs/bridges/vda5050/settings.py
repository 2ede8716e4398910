"""The [vda5050] table of a launch file."""

import re
from typing import Annotated, NamedTuple, Self

from msgspec import Meta

from msgs.bridges.vda5050.dialects import Dialect, DialectKeys
from msgs.driving import SNAP_METRES, Actions
from msgs.fields import Name, Text

Parameters = dict[str, str | bool | int | Annotated[float, Meta(ge=-1e18, le=1e18)]]

_URL = re.compile(r"mqtt(s?)://((?:[\w-]{1,63}\.)*[\w-]{1,63})(?::(\d{1,5}))?/?", re.ASCII)


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool

    @classmethod
    def parse(cls, url: str) -> Self:
        match = _URL.fullmatch(url)
        if not match or not 0 < int(match[3] or 1) < 2**16:
            # The text is not repeated, since it may hold a password.
            raise ValueError("broker must be mqtt://HOST[:PORT] or mqtts://HOST[:PORT], no more")
        return cls(match[2], int(match[3] or (8883 if match[1] else 1883)), bool(match[1]))

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class VehicleTable(DialectKeys):
    """One vehicle. What it leaves out is the fleet's."""

    serial: str
    manufacturer: Text | None = None
    name: Name | None = None
    vehicle: Text | None = None
    actions: Actions | None = None


class Identity(NamedTuple):
    """A vehicle to the planner (`name`, `vehicle`) and on the broker."""

    name: str
    vehicle: str | None
    manufacturer: str
    serial: str
    topic: str
    dialect: Dialect
    actions: Actions = ()


class Vda5050Table(DialectKeys):
    """[vda5050]"""

    robots: Annotated[list[str | VehicleTable], Meta(min_length=1, max_length=1000)]
    manufacturer: Text | None = None
    interface: Text = "uagv"
    map_id: Text | None = None
    pick: Parameters = {}  # noqa: RUF012 (msgspec copies it)
    drop: Parameters = {}  # noqa: RUF012
    actions: Actions = ()
    tolerance: Annotated[float, Meta(gt=0, le=SNAP_METRES)] = 0.25
    silence: Annotated[float, Meta(ge=1, le=3600)] = 35.0
    pause: bool = False

    broker: Text = "mqtt://127.0.0.1:1883"
    username: Text | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        tls = BrokerAddress.parse(self.broker).tls
        if not tls and (self.ca_file or self.cert_file):
            raise ValueError("ca_file and cert_file need a broker at mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        _check_level("interface", self.interface)
        identities = self.identities()
        for key in ("topic", "name"):
            values = [getattr(identity, key) for identity in identities]
            if len(set(values)) < len(values):
                raise ValueError(f"two robots have the {key} {max(values, key=values.count)!r}")

    def identities(self) -> list[Identity]:
        tables = [VehicleTable(entry) if isinstance(entry, str) else entry for entry in self.robots]
        return [self._identify(table) for table in tables]

    def _identify(self, table: VehicleTable) -> Identity:
        serial, maker = table.serial, table.manufacturer or self.manufacturer
        if not re.fullmatch(r"[A-Za-z0-9_.:-]{1,64}", serial):
            raise ValueError(f"serial {serial[:80]!r} must be 1 to 64 of A-Z a-z 0-9 _ . : -")
        if maker is None:
            raise ValueError(f"robot {serial} needs a manufacturer")
        _check_level("manufacturer", maker)
        dialect = table.over(self.over(Dialect()))
        if dialect.horizon and not dialect.updates:
            raise ValueError(f"robot {serial} takes no updates, so it cannot have a horizon")
        _check_level("instant_topic", dialect.instant_topic)
        is_renamed = dialect.major == 3 and self.interface == "uagv"
        parts = {
            "interface": "vda5050" if is_renamed else self.interface,
            "major": str(dialect.major),
            "manufacturer": maker,
            "serial": serial,
        }
        topic = _fill(dialect.topic, parts)
        actions = self.actions if table.actions is None else table.actions
        return Identity(table.name or serial, table.vehicle, maker, serial, topic, dialect, actions)


def _fill(pattern: str, parts: dict[str, str]) -> str:
    def part(match: re.Match[str]) -> str:
        if match[1] not in parts:
            raise ValueError(f"topic has {match[0]!r}, which is none of {{{'}, {'.join(parts)}}}")
        return parts[match[1]]

    topic = re.sub(r"\{([^{}]*)\}", part, pattern)
    for level in topic.removeprefix("/").split("/"):
        _check_level("topic level", level)
    return topic


def _check_level(key: str, text: str) -> None:
    if not text or not text.isprintable() or set(text) & set("/+#$"):
        raise ValueError(f"{key} {text!r} must be printable text without / + # $")
