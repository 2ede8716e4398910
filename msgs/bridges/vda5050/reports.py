"""The parts of a vehicle's messages that the bridge reads, under the names of version 2.1."""

import math
import re
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from msgs.bridges.layout import Fix
from msgs.driving import POSITION_ERROR
from msgs.fields import MAX_TEXT, Metres

Uint32 = Annotated[int, Meta(ge=0, lt=2**32)]
Number = Annotated[float, Meta(ge=-1e8, le=1e8)]

OWN = "wardrop-"  # starts the ids of the bridge's orders and instant actions
_OWN_WORK = re.compile(rf"(pick|drop|action)-[0-9a-f]{{24}}|{OWN}cancelOrder-.*")

REJECTIONS = (
    *("validationError", "orderError", "orderUpdateError", "noRouteError"),
    *("VALIDATION_FAILURE", "UNSUPPORTED_PARAMETER", "INVALID_ORDER_ACTION", "OTHER_ORDER_ACTIVE"),
    *("START_NODE_OUT_OF_RANGE", "NO_ROUTE_TO_TARGET", "UNKNOWN_MAP_ID", "OUTDATED_ORDER_UPDATE"),
)


class Part(Struct, rename="camel"):
    """Keys are in camel case on the wire, and unknown ones are ignored."""


class Connection(Part):
    connection_state: Literal[
        "ONLINE", "OFFLINE", "HIBERNATING", "CONNECTIONBROKEN", "CONNECTION_BROKEN"
    ]
    version: str = ""


class PhysicalParameters(Part):
    """Stacks send 0 for what they do not know."""

    speed_max: Number = 0.0
    angular_speed_max: Number = 0.0
    acceleration_max: Number = 0.0
    deceleration_max: Number = 0.0
    width: Number = 0.0
    length: Number = 0.0

    @property
    def motion(self) -> tuple[float | None, float | None, float | None]:
        """Its speed, the lesser of its acceleration and braking, and its rate of turning."""
        rates = filter(None, (abs(self.acceleration_max), abs(self.deceleration_max)))
        speed, turn_rate = abs(self.speed_max), abs(self.angular_speed_max)
        return speed or None, min(rates, default=None), turn_rate or None


class Factsheet(Part):
    physical_parameters: PhysicalParameters = field(default_factory=PhysicalParameters)


class NodeState(Part):
    node_id: str
    sequence_id: Uint32
    released: bool


class ActionState(Part):
    action_id: str
    action_status: str

    @property
    def ended(self) -> bool:
        return self.action_status in ("FINISHED", "FAILED")


class AgvPosition(Part):
    x: Metres
    y: Metres
    position_initialized: bool
    theta: Number | None = None
    map_id: str = ""
    deviation_range: Number = 0.0


class Velocity(Part):
    vx: Number = 0.0
    vy: Number = 0.0


class Reference(Part):
    reference_value: str | float = ""


class Error(Part):
    error_level: str
    error_type: str = ""
    error_description: str = ""
    error_references: tuple[Reference, ...] = ()

    def is_about(self, subject: str) -> bool:
        return any(reference.reference_value == subject for reference in self.error_references)

    def rejects(self, order_id: str) -> bool:
        if self.error_type == "SAME_ORDER_UPDATE_ID" or self.is_about("instantActions"):
            return False
        return self.error_type in REJECTIONS or self.is_about(order_id)

    def __str__(self) -> str:
        return repr(f"{self.error_type}: {self.error_description or self.error_level}"[:300])


class Safety(Part):
    e_stop: str
    field_violation: bool = False


class Battery(Part):
    battery_charge: Number = 0.0
    charging: bool = False

    @property
    def charge(self) -> float | None:
        """From 0 to 1. Stacks that know no charge send 0."""
        return min(self.battery_charge / 100, 1.0) if self.battery_charge > 0 else None


class Visualization(Part, kw_only=True):
    agv_position: AgvPosition | None = None
    velocity: Velocity | None = None

    @property
    def fix(self) -> Fix | None:
        position, velocity = self.agv_position, self.velocity
        if position is None:
            return None
        return Fix(
            complex(position.x, position.y),
            None if position.theta is None else math.remainder(position.theta, math.tau),
            math.hypot(velocity.vx, velocity.vy) if velocity else None,
            min(max(position.deviation_range, POSITION_ERROR), 100.0),
            position.map_id[:MAX_TEXT] or None,
        )


class State(Visualization):
    node_states: list[NodeState]
    action_states: list[ActionState]
    driving: bool
    operating_mode: str
    safety_state: Safety
    version: str = ""
    order_id: str = ""
    order_update_id: Uint32 = 0
    last_node_id: str = ""
    last_node_sequence_id: Uint32 = 0
    instant_action_states: tuple[ActionState, ...] = ()
    errors: tuple[Error, ...] = ()
    battery_state: Battery | None = None
    paused: bool = False
    loads: list[object] | None = None

    @property
    def automatic(self) -> bool:
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def charging(self) -> bool:
        return bool(self.battery_state and self.battery_state.charging)

    @property
    def actions(self) -> list[ActionState]:
        return [*self.action_states, *self.instant_action_states]

    @property
    def acting(self) -> bool:
        """A stop or a cancel of the bridge's is yet to end. Others' actions do not count."""
        return any(not a.ended and _OWN_WORK.fullmatch(a.action_id) for a in self.actions)

    @property
    def base(self) -> list[NodeState]:
        """The last node reached in this order, then the released nodes still to come."""
        ahead = [node for node in self.node_states if node.released]
        # Just after taking an order a vehicle lists its first node, and may name an old last one.
        if ahead and (ahead[0].sequence_id == 0 or ahead[0].node_id == self.last_node_id):
            return ahead
        return [NodeState(self.last_node_id, self.last_node_sequence_id, True), *ahead]

    @property
    def has_horizon(self) -> bool:
        return not all(node.released for node in self.node_states)

    def action(self, action_id: str) -> ActionState | None:
        return next((action for action in self.actions if action.action_id == action_id), None)

    def error(self, level: str) -> Error | None:
        return next((error for error in self.errors if error.error_level == level), None)

    def hindrance(self, *, may_charge: bool = False) -> str | None:
        """Why the vehicle says that it cannot drive."""
        fatal = self.error("FATAL")
        unplaced = self.agv_position and not self.agv_position.position_initialized
        retriable = any(action.action_status == "RETRIABLE" for action in self.action_states)
        reasons = {
            "its emergency stop is active": self.safety_state.e_stop.upper() != "NONE",
            f"it is in the mode {self.operating_mode[:20]!r}": not self.automatic,
            f"it reports {fatal}": fatal,
            "its pick or drop waits to be tried again": self.acting and retriable,
            "it is paused": self.paused,
            "its protective field is violated": self.safety_state.field_violation,
            "it is charging": self.charging and not may_charge,
            "its position is not initialised": unplaced,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
