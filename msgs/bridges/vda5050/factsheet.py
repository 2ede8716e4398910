"""A vehicle's factsheet, under the names of version 2.1, and what it allows a bridge to send."""

import math
from typing import Annotated

from msgspec import Meta, field

from msgs.bridges.layout import Layout
from msgs.bridges.vda5050.dialects import Dialect
from msgs.bridges.vda5050.ids import Ids
from msgs.bridges.vda5050.reports import Error, Number, Part
from msgs.driving import HOLDING_POINTS
from msgs.ways import Curve

Seconds = Annotated[float, Meta(ge=-3600, le=3600)]

# The optional fields of an order that the bridge may send, by what a vehicle must understand.
_NEEDS = {
    "trajectory": "curves",
    "orientation": "orientations",
    "orientationtype": "orientations",
    "rotationallowed": "orientations",
}
_IN_POSITION = "theta", "alloweddeviationxy", "alloweddeviationtheta"
_SYNONYMS = {
    "maximumspeed": "maxspeed",
    "actiondescriptor": "actiondescription",
    "reachorientationbeforeentering": "rotationallowed",
}


class TypeSpecification(Part):
    series_name: str | float = ""
    navigation_types: object = ()

    @property
    def drives_freely(self) -> bool:
        """It names no line, real or virtual, that it is guided by."""
        given = self.navigation_types
        kinds = {str(kind).upper() for kind in (given if isinstance(given, list) else [given])}
        return bool(kinds) and kinds <= {"AUTONOMOUS", "FREELY_NAVIGATING"}


class PhysicalParameters(Part):
    """Stacks send 0 for what they do not know."""

    speed_max: Number = 0.0
    angular_speed_max: Number = 0.0
    acceleration_max: Number = 0.0
    deceleration_max: Number = 0.0
    width: Number = 0.0
    length: Number = 0.0

    @property
    def motion(self) -> dict[str, float | None]:
        """As a hello has it. The acceleration is the lesser of that and the braking."""
        rates = filter(None, (abs(self.acceleration_max), abs(self.deceleration_max)))
        return {
            "speed": abs(self.speed_max) or None,
            "acceleration": min(rates, default=None),
            "turn_rate": abs(self.angular_speed_max) or None,
        }


class StringLimits(Part):
    msg_len: Number = 0
    id_len: Number = 0
    id_numerical_only: bool = False


class Timing(Part):
    min_order_interval: Seconds = 0.0
    min_state_interval: Seconds = 0.0
    default_state_interval: Seconds = 0.0


class Limits(Part):
    """0 is no limit."""

    max_string_lens: StringLimits = field(default_factory=StringLimits)
    max_array_lens: dict[str, object] = field(default_factory=dict)
    timing: Timing = field(default_factory=Timing)

    def most(self, *arrays: str) -> float:
        """The least of the limits on the lengths of these."""
        given = (self.max_array_lens.get(name) for name in arrays)
        numbers = (
            int(n) if isinstance(n, str) and n.isdecimal() and len(n) < 12 else n for n in given
        )
        return min((n for n in numbers if isinstance(n, int | float) and n > 0), default=math.inf)


class OptionalParameter(Part):
    parameter: str = ""
    support: str = ""


class ActionParameter(Part):
    key: str = ""


class Action(Part):
    action_type: str = ""
    action_scopes: tuple[str, ...] | str = ()
    action_parameters: tuple[ActionParameter, ...] = ()


class Features(Part):
    optional_parameters: tuple[OptionalParameter, ...] | None = None
    agv_actions: tuple[Action, ...] = ()


class Point(Part):
    x: Number
    y: Number


class Envelope(Part):
    set: str | float = ""
    description: str = ""
    polygon_points: tuple[Point, ...] = ()


class Geometry(Part):
    envelopes2d: tuple[Envelope, ...] = ()


class Factsheet(Part):
    type_specification: TypeSpecification = field(default_factory=TypeSpecification)
    physical_parameters: PhysicalParameters = field(default_factory=PhysicalParameters)
    protocol_limits: Limits = field(default_factory=Limits)
    protocol_features: Features = field(default_factory=Features)
    agv_geometry: Geometry = field(default_factory=Geometry)


class Abilities:
    """What one vehicle takes: by the launch file, or else by its factsheet and its refusals."""

    def __init__(self, dialect: Dialect, layout: Layout) -> None:
        self._stated, self._layout = dialect.understands, layout
        self.refusals: frozenset[str] = frozenset()
        self.note(Factsheet())

    def note(self, sheet: Factsheet) -> None:
        self.limits, features = sheet.protocol_limits, sheet.protocol_features
        self.top_speed = sheet.physical_parameters.motion["speed"]
        self._drives_freely = sheet.type_specification.drives_freely
        strings = self.limits.max_string_lens
        self.ids = Ids(
            self._layout, max(int(strings.id_len), 0), numerical=strings.id_numerical_only
        )
        self._actions = {action.action_type: action for action in features.agv_actions}
        self._is_told = features.optional_parameters is not None
        listed = features.optional_parameters or ()
        self._listed = {name for each in listed for name in _fields(each.parameter)}
        required = (each for each in listed if each.support == "REQUIRED")
        self._required = {name for each in required for name in _fields(each.parameter)}

    def note_refusal(self, error: Error) -> None:
        """A vehicle of version 3 names the fields that it cannot use."""
        if error.error_type == "UNSUPPORTED_PARAMETER":
            names = {name for subject in error.subjects for name in _fields(subject)[-1:]}
            plain = {*_IN_POSITION, *_SYNONYMS.values(), "nodeposition", "actionparameters"}
            self.refusals |= names & {*_NEEDS, *plain}

    def takes(self, key: str) -> bool:
        """An optional field of an order.

        A vehicle that lists none gets all but those for curves and orientations, since stacks
        that need positions send an empty list too. With no list at all, it may refuse them.
        """
        name = key.lower()
        if name in self.refusals or (name in _IN_POSITION and "nodeposition" in self.refusals):
            return False
        if self._stated is not None and name in _NEEDS:
            return _NEEDS[name] in self._stated
        if self._listed:
            return name in self._listed
        return not (self._is_told and name in _NEEDS)

    def refuses(self, key: str) -> bool:
        return key.lower() in self.refusals

    def requires(self, key: str) -> bool:
        return key.lower() in self._required

    def takes_curve(self, curve: Curve) -> bool:
        most = self.limits.most
        fits = len(curve.points) <= most("trajectory.controlPoints")
        return (
            fits and len(curve.knots) <= most("trajectory.knotVector") and self.takes("trajectory")
        )

    def understands(self, layout: Layout) -> tuple[str, ...]:
        """Only what it is known to follow: many stacks take a field and then ignore it."""
        ways = layout.ways.values()
        needed = {
            "curves": ["trajectory"],
            "orientations": ["orientation"]
            + ["orientationType"] * any(way.fixed for way in ways)
            + ["theta"] * any(stand.heading is not None for stand in layout.stands.values()),
        }
        if not all(self.takes_curve(way.curve) for way in ways if way.curve):
            del needed["curves"]
        is_known = self._stated is not None or self._is_told
        return tuple(
            word for word, keys in needed.items() if is_known and all(map(self.takes, keys))
        )

    def takes_points(self) -> bool:
        """Whether it drives to a node that it knows only by the position in its order."""
        if self._stated is not None:
            return HOLDING_POINTS in self._stated and not self.refuses("nodePosition")
        return self._drives_freely and self.takes("nodePosition")

    def can(self, action: str, scope: str) -> bool | None:
        """Whether it does an action as "INSTANT" or on a "NODE". None if it lists no actions."""
        if not self._actions:
            return None
        return action in self._actions and scope in self._actions[action].action_scopes

    def takes_parameter(self, action: str, key: str) -> bool:
        declared = self._actions.get(action, Action()).action_parameters
        return any(p.key == key for p in declared) if declared else self.takes("actionParameters")


def _fields(path: str) -> list[str]:
    """The names along a path such as order.edges.trajectory.degree. Makers spell them freely."""
    names = [name.removesuffix("[]") for name in path[:200].lower().split(".")]
    if names[0] in ("state", "visualization", "instantactions", "factsheet", "zoneset"):
        return []
    if "alloweddeviationxy" in names:  # its ellipse has a theta of its own
        names = names[: names.index("alloweddeviationxy") + 1]
    return [_SYNONYMS.get(name, name) for name in names]
