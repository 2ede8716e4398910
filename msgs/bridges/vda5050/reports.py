"""The parts of a vehicle's `state` and `connection` messages that the bridge reads."""

from typing import Annotated, Literal

from msgspec import Meta, Raw, Struct

from msgs.fields import Metres

Version = Annotated[str, Meta(pattern=r"^2\.[0-9]{1,3}(\.[0-9]{1,3})?\Z")]
Uint32 = Annotated[int, Meta(ge=0, lt=2**32)]

REJECTIONS = ("validationError", "orderError", "orderUpdateError", "noRouteError")


class Part(Struct, rename="camel", frozen=True):
    """Keys are in camel case on the wire, and unknown ones are ignored."""


class Connection(Part, frozen=True):
    version: Version
    connection_state: Literal["ONLINE", "OFFLINE", "CONNECTIONBROKEN"]


class NodeState(Part, frozen=True):
    node_id: str
    sequence_id: Uint32
    released: bool


class ActionState(Part, frozen=True):
    action_id: str
    action_status: str

    @property
    def ended(self) -> bool:
        return self.action_status in ("FINISHED", "FAILED")


class Position(Part, frozen=True):
    x: Metres
    y: Metres
    map_id: str
    position_initialized: bool


class Reference(Part, frozen=True):
    reference_value: str


class Error(Part, frozen=True):
    error_type: str
    error_level: str
    error_description: str | None = None
    error_references: tuple[Reference, ...] | None = None

    def rejects(self, order_id: str) -> bool:
        references = self.error_references or ()
        return self.error_type in REJECTIONS or Reference(order_id) in references

    def __str__(self) -> str:
        return repr(f"{self.error_type}: {self.error_description or self.error_level}"[:300])


class Safety(Part, frozen=True):
    e_stop: str
    field_violation: bool


class Battery(Part, frozen=True):
    charging: bool


class State(Part, frozen=True):
    version: Version
    order_id: str
    order_update_id: Uint32
    last_node_id: str
    last_node_sequence_id: Uint32
    node_states: list[NodeState]
    action_states: list[ActionState]
    driving: bool
    operating_mode: str
    errors: list[Error]
    safety_state: Safety
    battery_state: Battery
    paused: bool | None = None
    agv_position: Position | None = None
    loads: list[Raw] | None = None

    @property
    def automatic(self) -> bool:
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def acting(self) -> bool:
        return not all(action.ended for action in self.action_states)

    @property
    def spot(self) -> complex | None:
        return complex(self.agv_position.x, self.agv_position.y) if self.agv_position else None

    @property
    def base(self) -> list[NodeState]:
        """The last node reached in this order, then the released nodes still to come."""
        ahead = [node for node in self.node_states if node.released]
        # Just after taking an order a vehicle lists its first node, and may name an old last one.
        if ahead and ahead[0].sequence_id in (0, self.last_node_sequence_id):
            return ahead
        return [NodeState(self.last_node_id, self.last_node_sequence_id, True), *ahead]

    @property
    def has_horizon(self) -> bool:
        return not all(node.released for node in self.node_states)

    def action(self, action_id: str) -> ActionState | None:
        return next((a for a in self.action_states if a.action_id == action_id), None)

    def hindrance(self) -> str | None:
        """Why the vehicle says that it cannot drive."""
        fatal = next((error for error in self.errors if error.error_level == "FATAL"), None)
        unplaced = self.agv_position and not self.agv_position.position_initialized
        reasons = {
            "its emergency stop is active": self.safety_state.e_stop != "NONE",
            f"it is in the mode {self.operating_mode[:20]!r}": not self.automatic,
            f"it reports {fatal}": fatal,
            "it is paused": self.paused,
            "its protective field is violated": self.safety_state.field_violation,
            "it is charging": self.battery_state.charging,
            "its position is not initialised": unplaced,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
