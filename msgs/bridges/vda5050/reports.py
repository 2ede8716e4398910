"""The parts of a vehicle's messages that the bridge reads, under the names of version 2.1."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct

from msgs.bridges.layout import Fix
from msgs.bridges.vda5050.ids import kind_of
from msgs.driving import POSITION_ERROR
from msgs.fields import MAX_TEXT, Metres

Uint32 = Annotated[int, Meta(ge=0, lt=2**32)]
Number = Annotated[float, Meta(ge=-1e8, le=1e8)]

# Rejections that say nothing about what the order holds.
UNTIMELY = "OTHER_ORDER_ACTIVE", "START_NODE_OUT_OF_RANGE", "MOBILE_ROBOT_NOT_AVAILABLE"
UNREACHABLE = "NODE_UNREACHABLE", "NO_ROUTE_TO_TARGET", "noRouteError"
REJECTIONS = (
    *("validationError", "orderError", "orderUpdateError", "noRouteError", *UNTIMELY),
    *("VALIDATION_FAILURE", "UNSUPPORTED_PARAMETER", "INVALID_ORDER_ACTION", "INSUFFICIENT_MEMORY"),
    *("NO_ROUTE_TO_TARGET", "UNKNOWN_MAP_ID", "OUTDATED_ORDER_UPDATE"),
    "ORDER_UPDATE_FOLLOWING_CANCEL",
)


class Part(Struct, rename="camel"):
    """Keys are in camel case on the wire, and unknown ones are ignored."""


class Connection(Part):
    connection_state: Literal[
        "ONLINE", "OFFLINE", "HIBERNATING", "CONNECTIONBROKEN", "CONNECTION_BROKEN"
    ]
    version: str = ""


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
    reference_key: str = ""
    reference_value: object = ""


class Map(Part):
    map_id: str = ""
    map_version: str | float = ""
    map_status: str = ""


class Error(Part):
    error_level: str
    error_type: str = ""
    error_description: str = ""
    error_references: tuple[Reference, ...] = ()

    @property
    def subjects(self) -> list[str]:
        return [str(reference.reference_value) for reference in self.error_references]

    def rejects(self, order_id: str, update_id: int) -> bool:
        """An error of the maker's own may name the order that it is driving, and reject nothing."""
        kinds = {kind_of(subject) for subject in self.subjects} - {None, "order", "stop"}
        if kinds or "instantActions" in self.subjects or self.error_type == "SAME_ORDER_UPDATE_ID":
            return False
        named = {r.reference_key: str(r.reference_value) for r in self.error_references}
        is_this_update = not update_id or named.get("orderUpdateId") == str(update_id)
        return self.error_type in REJECTIONS or (order_id in self.subjects and is_this_update)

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
    maps: tuple[Map, ...] = ()

    def __post_init__(self) -> None:
        self.node_states.sort(key=lambda node: node.sequence_id)

    @property
    def is_own(self) -> bool:
        """Its order is one of a bridge's."""
        return kind_of(self.order_id) == "order"

    @property
    def loaded(self) -> bool | None:
        return None if self.loads is None else bool(self.loads)

    @property
    def automatic(self) -> bool:
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def takes_cancels(self) -> bool:
        """While a person intervenes it keeps its order, and takes no other instant action."""
        return self.automatic or self.operating_mode == "INTERVENED"

    @property
    def charging(self) -> bool:
        return bool(self.battery_state and self.battery_state.charging)

    @property
    def actions(self) -> list[ActionState]:
        return [*self.action_states, *self.instant_action_states]

    @property
    def acting(self) -> bool:
        """A stop or a cancel of the bridge's is yet to end. Others' actions do not count."""
        work = "stop", "cancelOrder", "initPosition"
        return any(not action.ended for action in self.own_actions(*work))

    def own_actions(self, *kinds: str) -> list[ActionState]:
        return [action for action in self.actions if kind_of(action.action_id) in kinds]

    @property
    def base(self) -> list[NodeState]:
        """The last node reached in this order, then the released nodes still to come."""
        ahead = [node for node in self.node_states if node.released]
        if ahead[1:] and ahead[0].node_id == ahead[1].node_id:  # an order to turn on the spot
            del ahead[0]
        # Just after taking an order a vehicle lists its first node, and may name an old last one.
        if ahead and (ahead[0].sequence_id == 0 or ahead[0].node_id == self.last_node_id):
            return ahead
        return [NodeState(self.last_node_id, self.last_node_sequence_id, True), *ahead]

    @property
    def has_horizon(self) -> bool:
        return not all(node.released for node in self.node_states)

    @property
    def retriable(self) -> ActionState | None:
        return next((a for a in self.own_actions("stop") if a.action_status == "RETRIABLE"), None)

    def action(self, action_id: str) -> ActionState | None:
        return next((action for action in self.actions if action.action_id == action_id), None)

    def error(self, level: str) -> Error | None:
        return next((error for error in self.errors if error.error_level == level), None)

    def hindrance(self) -> str | None:
        """Why the vehicle says that it cannot drive."""
        fatal = self.error("FATAL")
        unplaced = self.agv_position and not self.agv_position.position_initialized
        reasons = {
            "its emergency stop is active": self.safety_state.e_stop.upper() != "NONE",
            f"it is in the mode {self.operating_mode[:20]!r}": not self.automatic,
            f"it reports {fatal}": fatal,
            "its pick or drop waits to be tried again": self.retriable,
            "it is paused": self.paused,
            "its protective field is violated": self.safety_state.field_violation
            and not self.driving,
            "its position is not initialised": unplaced,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
