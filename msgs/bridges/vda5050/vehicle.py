"""One vehicle between its topics and the planner, with no socket and no clock."""

import logging
import math
from dataclasses import dataclass

import msgspec

from msgs.bridges.common import MOVED_METRES, BridgedRobot, Layout
from msgs.bridges.vda5050.orders import OWN_ORDER, Json, Publication, Writer
from msgs.bridges.vda5050.reports import Connection, Error, State
from msgs.bridges.vda5050.settings import Identity, Vda5050Table
from msgs.bridges.vda5050.stops import Stops
from msgs.codec import explain
from msgs.driving import Stop

log = logging.getLogger(__name__)

MAX_MESSAGE_BYTES = 2**20
RESEND_SECONDS = 1.0
PATIENCE_SECONDS = 10.0


@dataclass
class _Pending:
    """An order that the vehicle's state has yet to echo.

    An update may be on its way, and a new order would then be refused. So it is kept through any
    break, and sent again for as long as the planner holds its base.
    """

    order: Json
    written_from: State
    base: list[int]
    stop: Stop | None
    since: float
    resend_at: float = -math.inf
    rejection: Error | None = None

    @property
    def is_update(self) -> bool:
        return bool(self.order["orderUpdateId"])

    def is_released_to(self, robot: BridgedRobot) -> bool:
        return set(self.base) <= set(robot.held) and self.stop in (None, robot.stop)


class Vehicle:
    """Feed it the vehicle's messages; call `step` after any news, and publish what it returns."""

    def __init__(
        self, robot: BridgedRobot, identity: Identity, table: Vda5050Table, layout: Layout
    ) -> None:
        self._robot = robot
        self._layout = layout
        self._table = table
        self._writer = Writer(identity, table, layout)
        self._stops = Stops(robot, layout)
        self._state: State | None = None
        self._absence = "it has not reported yet"
        self._heard_at = -math.inf
        self._could_send_since = math.inf
        self._asked_at: dict[str, float] = {}
        self._located = False
        self._found_at: complex | None = None  # the pose last told to the planner
        self._pending: _Pending | None = None
        self._void_order: str | None = None
        self._had_policy = False

    def hear(self, topic: str, payload: bytes, now: float) -> None:
        """Take in a message from the topic `state` or `connection`."""
        if len(payload) > MAX_MESSAGE_BYTES:
            self.lose(f"its {topic} message is over {MAX_MESSAGE_BYTES} bytes")
            return
        try:
            if topic == "state":
                self._hear_state(msgspec.json.decode(payload, type=State), now)
            elif payload:  # an empty one only clears what the broker retains
                self._hear_connection(msgspec.json.decode(payload, type=Connection))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            cause = "its version is not 2.x" if "$.version" in str(error) else explain(error)
            self.lose(f"its {topic} message cannot be read: {cause[:200]!r}")

    def lose(self, why: str) -> None:
        """Nothing is known of the vehicle until its next state. It may drive on in its base."""
        self._state, self._absence = None, why
        if self._pending and not self._pending.is_update:
            self._pending = None

    def step(self, now: float) -> Publication | None:
        if self._state and now - self._heard_at > self._table.silence:
            self.lose(f"it has not reported for {self._table.silence:g} s")
        if self._robot.policy and not self._had_policy:
            self._stops.note_offered()
        self._located = False
        hindrance, publication = self._decide(now)
        self._had_policy = self._robot.policy is not None
        self._robot.update(hindrance, located=self._located)
        return publication

    def _hear_state(self, state: State, now: float) -> None:
        known = self._state.errors if self._state else []
        pending = self._pending
        for error in state.errors:
            if error not in known:
                log.warning("%s reports %s", self._robot.name, error)
                if pending and error.rejects(pending.order["orderId"]):
                    pending.rejection = error
        if pending and _stage(state) != _stage(pending.written_from):
            self._pending = None
        self._state, self._heard_at = state, now
        self._writer.note(state)

    def _hear_connection(self, connection: Connection) -> None:
        # Only a state brings a vehicle back: a retained message may be old either way.
        self._writer.version = connection.version
        online = connection.connection_state == "ONLINE"
        self.lose("it has not reported yet" if online else "it is offline")

    def _decide(self, now: float) -> tuple[str | None, Publication | None]:
        """Why the robot is halted, and what to send to the vehicle."""
        state, robot = self._state, self._robot
        could_send_since, self._could_send_since = min(self._could_send_since, now), math.inf
        if state is None:
            return self._absence, self._ask("stateRequest", now)
        if self._must_cancel(state):
            self._void_order, self._pending = state.order_id, None
            cancelling = any(
                action.action_id.startswith("cancelOrder") and not action.ended
                for action in state.action_states
            )
            cancel = self._ask("cancelOrder", now) if state.automatic and not cancelling else None
            return state.hindrance() or "its order is being cancelled", cancel
        unplaced = self._locate(state)
        self._located = unplaced is None
        if robot.policy is None:
            return state.hindrance() or unplaced, None
        if self._pending and not self._pending.is_released_to(robot):
            self._pending = None
        doubt = self._stops.settle(state, order_pending=self._pending is not None)
        if hindrance := state.hindrance() or unplaced or doubt:
            return hindrance, None
        self._could_send_since = could_send_since
        return self._send_order(state, now)

    def _must_cancel(self, state: State) -> bool:
        """The vehicle has an order that may take it where it has no release."""
        if not state.node_states:
            return False
        if not state.order_id.startswith(OWN_ORDER) or state.order_id == self._void_order:
            return True
        base = [self._layout.numbers.get(node.node_id, -1) for node in state.base]
        if not state.automatic or -1 in base:
            return True
        if self._robot.policy is None:
            return False
        held = self._robot.held
        return base[0] not in held or held[held.index(base[0]) :][: len(base)] != base

    def _locate(self, state: State) -> str | None:
        """Tell the planner where the vehicle is, or return why that is not known."""
        position, map_id, spot = state.agv_position, self._writer.map_id, state.spot
        if position and not position.position_initialized:
            return "its position is not initialised"
        if position and map_id and position.map_id != map_id:
            return f"it is on the map {position.map_id[:80]!r}, not {map_id!r}"
        node = self._layout.numbers.get(state.base[0].node_id)
        busy = state.node_states or (state.automatic and (state.driving or state.acting))
        under_way = busy and state.order_id.startswith(OWN_ORDER)
        if node is not None and (
            under_way
            or spot is None
            or abs(spot - self._layout.spots[node]) <= self._table.tolerance
        ):
            self._found_at = None
            if node != self._robot.node:
                self._robot.reached(node)
        elif spot is None:
            return f"it has no position, and the map has no node {state.last_node_id[:80]!r}"
        elif self._found_at is None or abs(spot - self._found_at) > MOVED_METRES:
            self._found_at = spot
            self._robot.stands_at(spot, self._layout, MOVED_METRES)
        return None

    def _send_order(self, state: State, now: float) -> tuple[str | None, Publication | None]:
        pending = self._pending = self._pending or self._write_order(state, now)
        if pending is None:
            return None, None
        waited, hindrance = now - max(pending.since, self._could_send_since), None
        if pending.rejection:
            hindrance = f"it rejected its order with {pending.rejection}"
        elif waited > PATIENCE_SECONDS:
            hindrance = "it does not take its order"
        if hindrance and pending.is_update:
            # A fresh order may do where an update did not.
            self._void_order, self._pending = state.order_id, None
            return hindrance, None
        if now < pending.resend_at:
            return hindrance, None
        pending.resend_at = now + min(max(waited, RESEND_SECONDS), PATIENCE_SECONDS)
        return hindrance, self._writer.order(pending.order)

    def _write_order(self, state: State, now: float) -> _Pending | None:
        order = None if state.acting else self._writer.next_order(self._robot, state)
        if order is None:
            return None
        stop = self._robot.stop if order["nodes"][-1]["actions"] else None
        if stop:
            self._stops.note_offered()
        base = [self._layout.numbers[node["nodeId"]] for node in order["nodes"] if node["released"]]
        return _Pending(order, state, base, stop, now)

    def _ask(self, action: str, now: float) -> Publication | None:
        due = self._asked_at.get(action, -math.inf) + 2 * RESEND_SECONDS
        if self._writer.version is None or now < due:
            return None
        self._asked_at[action] = now
        return self._writer.instant_action(action)


def _stage(state: State) -> tuple[str, int]:
    return state.order_id, state.order_update_id
