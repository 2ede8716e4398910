"""What differs between the stacks that vehicles run. docs/vda5050.md gives each one's reasons."""

from typing import Literal, NamedTuple

from msgspec import Struct

from msgs.bridges.robot import Understood
from msgs.fields import Text

Version = Literal["2.0", "2.1", "3.0"]
DeviationKey = Literal["allowedDeviationXY", "allowedDeviationXy"]
ActionsKey = Literal["actions", "instantActions"]
Preset = Literal[
    "inorbit", "inorbit-v1", "isaac", "libvda5050pp", "tum", "vda-5050-lib", "vda5050-core"
]


class Dialect(NamedTuple):
    """How one vehicle is spoken to. None: as the vehicle turns out to want it."""

    version: Version | None = None
    topic: str = "{interface}/v{major}/{manufacturer}/{serial}"
    instant_topic: str = "instantActions"
    horizon: bool = False
    updates: bool = True
    requests: bool = True
    factsheet_request: bool = True
    loads: bool = True
    text_parameters: bool = False
    deviation_key: DeviationKey | None = None
    actions_key: ActionsKey | None = None
    understands: Understood | None = None
    instant_stops: bool = False

    @property
    def major(self) -> int:
        return 3 if self.version == "3.0" else 2


class DialectKeys(Struct, kw_only=True, forbid_unknown_fields=True):
    """The keys that both [vda5050] and one of its vehicles may have."""

    preset: Preset | None = None
    version: Version | None = None
    topic: Text | None = None
    instant_topic: Text | None = None
    horizon: bool | None = None
    updates: bool | None = None
    requests: bool | None = None
    factsheet_request: bool | None = None
    loads: bool | None = None
    text_parameters: bool | None = None
    deviation_key: DeviationKey | None = None
    actions_key: ActionsKey | None = None
    understands: Understood | None = None
    instant_stops: bool | None = None

    def over(self, dialect: Dialect) -> Dialect:
        """These keys, over their preset if they name one, and else over the given dialect."""
        given = {key: getattr(self, key) for key in Dialect._fields}
        base = PRESETS[self.preset] if self.preset else dialect
        return base._replace(**{key: value for key, value in given.items() if value is not None})


_INORBIT = Dialect(
    "2.0",
    factsheet_request=False,
    deviation_key="allowedDeviationXY",
    actions_key="actions",
    understands=(),
)
# These fill a ROS message from the JSON, and raise on a key or a type that it lacks.
_ROS_MESSAGE = Dialect(
    "2.0",
    requests=False,
    text_parameters=True,
    deviation_key="allowedDeviationXY",
    actions_key="instantActions",
    understands=(),
)

PRESETS: dict[Preset, Dialect] = {
    "inorbit": _INORBIT,
    "inorbit-v1": _INORBIT._replace(topic="{interface}/v1/{manufacturer}/{serial}"),
    "isaac": _ROS_MESSAGE._replace(updates=False, loads=False),
    "libvda5050pp": Dialect(horizon=True, deviation_key="allowedDeviationXY"),
    "tum": _ROS_MESSAGE._replace(topic="qa/{serial}", instant_topic="instantAction"),
    "vda-5050-lib": Dialect(
        "2.0", horizon=True, deviation_key="allowedDeviationXy", actions_key="instantActions"
    ),
    "vda5050-core": Dialect(
        updates=False, actions_key="actions", understands=(), instant_stops=True
    ),
}
