"""One vehicle between its topics and the planner, with no socket and no clock."""

import logging
import math

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.vda5050.delivery import PATIENCE_SECONDS, Delivery
from msgs.bridges.vda5050.instants import REPEAT_SECONDS, Instants, is_cancelled
from msgs.bridges.vda5050.locating import Locator
from msgs.bridges.vda5050.orders import OrderWriter
from msgs.bridges.vda5050.outcomes import Outcomes
from msgs.bridges.vda5050.reports import (
    OWN,
    Connection,
    Factsheet,
    PhysicalParameters,
    State,
    Visualization,
)
from msgs.bridges.vda5050.settings import Identity, Vda5050Table
from msgs.bridges.vda5050.wire import Publication, Wire
from msgs.errors import InputError

log = logging.getLogger(__name__)

TOPICS = ("factsheet", "connection", "state", "visualization")
UNHEARD = "it has not reported yet"
STRAYED = "it has left its lane"


class Vehicle:
    """Feed it the vehicle's messages; call `step` after any news, and publish what it returns."""

    def __init__(
        self, robot: BridgedRobot, identity: Identity, table: Vda5050Table, layout: Layout
    ) -> None:
        self._robot = robot
        self._layout = layout
        self._table = table
        self._dialect = dialect = identity.dialect
        self._outbox: list[Publication] = []
        self._wire = Wire(identity)
        writer = OrderWriter(dialect, table, layout)
        self._outcomes = Outcomes(robot, layout)
        self._instants = Instants(dialect, self._wire, self._outbox)
        self._delivery = Delivery(robot, dialect, layout, writer, self._outcomes, self._wire)
        self._locator = Locator(robot, layout, writer.map_id, table.tolerance)
        self._state: State | None = None
        self._body: PhysicalParameters | None = None
        self._absence = UNHEARD
        self._ask_from = math.inf  # when a vehicle that has no state may be asked for one
        self._heard_at = self._ordered_at = -math.inf
        self._fit_since = math.inf
        self._located = False
        self._had_policy = False

    def hear(self, topic: str, payload: bytes, now: float) -> None:
        """Take in a message from one of `TOPICS`."""
        try:
            if topic == "state":
                self._hear_state(self._wire.read(payload, State), now)
            elif not payload:  # it only clears what the broker retains
                return
            elif topic == "connection":
                self._hear_connection(self._wire.read(payload, Connection), now)
            elif topic == "visualization":
                self._hear_position(self._wire.read(payload, Visualization))
            else:
                self._body = self._wire.read(payload, Factsheet).physical_parameters
        except InputError as error:
            trouble = f"its {topic} message cannot be read: {str(error)[:200]!r}"
            if topic == "factsheet":
                log.warning("%s: %s", self._robot.name, trouble)
            elif topic != "visualization":
                self.lose(trouble)

    def lose(self, why: str) -> None:
        """Nothing is known of the vehicle until its next state. It may drive on in its base."""
        self._state, self._absence = None, why

    def step(self, now: float) -> list[Publication]:
        robot = self._robot
        if self._state and now - self._heard_at > self._table.silence:
            self.lose(f"it has not reported for {self._table.silence:g} s")
        if robot.policy and not self._had_policy:
            self._outcomes.note_offered()
        self._located = False
        hindrance = self._decide(now)
        self._had_policy = robot.policy is not None
        if self._body and self._located:
            robot.state_motion(*self._body.motion)
        robot.update(hindrance, located=self._located, present=self._state is not None)
        self._describe(hindrance)
        publications, self._outbox[:] = self._outbox[:], []
        return publications

    def _hear_state(self, state: State, now: float) -> None:
        self._wire.note_version(state.version)
        if is_cancelled(state):
            state.node_states = []
        if not self._dialect.loads:
            state.loads = None
        known = self._state.errors if self._state else ()
        errors = [error for error in state.errors if error not in known]
        for error in errors:
            log.warning("%s reports %s", self._robot.name, error)
        self._instants.note(state)
        self._delivery.note(state, errors)
        self._state = state
        self._heard_at = self._ask_from = now

    def _hear_position(self, message: Visualization) -> None:
        if self._state and message.agv_position:
            self._state.agv_position, self._state.velocity = message.agv_position, message.velocity

    def _hear_connection(self, connection: Connection, now: float) -> None:
        # Only a state brings a vehicle back: a retained message may be old either way.
        self._wire.note_version(connection.version)
        if connection.connection_state == "HIBERNATING":
            self.lose("it hibernates")
            self._ask_from = math.inf
            return
        self._ask_from = min(self._ask_from, now + REPEAT_SECONDS)  # most speak up by themselves
        if connection.connection_state != "ONLINE":
            self.lose("it is offline")
        elif self._state is None:
            self.lose(UNHEARD)

    def _decide(self, now: float) -> str | None:
        """Send the vehicle what it needs, and return why it is halted."""
        state, robot, delivery = self._state, self._robot, self._delivery
        fit_since, self._fit_since = min(self._fit_since, now), math.inf
        if state is None:
            if now >= self._ask_from:
                self._instants.request_state(now)
            return self._absence
        pending = delivery.pending
        start = pending.base[0] if pending and not pending.is_update else None
        unplaced = self._locator.locate(state, now, order_starts_at=start)
        self._located = unplaced is None
        paused = state.automatic and self._keep_in_touch(state, now)
        if reason := self._reason_to_cancel(state):
            delivery.give_up(state)
            # After a fatal error it may be idle in spite of its nodes, and it cannot drive.
            if state.automatic and (state.driving or not state.error("FATAL")):
                self._instants.cancel(state, now)
            return state.hindrance() or reason
        # One that charges anywhere else does so by someone else's will, and is left to it.
        at_charger = robot.node in self._layout.floor.chargers
        hindrance = (
            paused or state.hindrance(may_charge=at_charger) or unplaced or self._too_large()
        )
        if robot.policy is None:
            return hindrance
        delivery.drop_if_unreleased()
        doubt = self._outcomes.settle(state, order_pending=delivery.pending is not None)
        if hindrance or doubt or self._locator.strays:
            return hindrance or doubt or (None if state.acting else STRAYED)
        if at_charger and not (state.node_states or state.driving):
            self._instants.charge(state, robot.should_charge, now)
        if state.charging or self._instants.is_docking(state):
            return None
        if self._table.pause and robot.policy.paused:
            return None
        if self._locator.falls_short and now < self._ordered_at + PATIENCE_SECONDS:
            return None  # it would only say at once that it is there
        self._fit_since = fit_since
        hindrance, order = delivery.offer(state, self._heard_at, fit_since, now)
        if order:
            self._outbox.append(order)
            self._ordered_at = now
            self._instants.note_order()
        elif delivery.needs_state(self._heard_at, now):
            self._instants.request_state(now)
        return hindrance

    def _keep_in_touch(self, state: State, now: float) -> str | None:
        """Send the instant actions that are due. Says so if they hold the vehicle paused."""
        instants, policy = self._instants, self._robot.policy
        if self._body is None:
            instants.request_factsheet(now)
        if now > self._heard_at + REPEAT_SECONDS:
            instants.poll(state, now)
        if policy and self._table.pause and instants.pause(state, policy.paused, now):
            return "it is paused with the fleet"
        instants.clear_ended(state, now)
        return None

    def _reason_to_cancel(self, state: State) -> str | None:
        """The vehicle has an order that it cannot finish, or that leads out of its release."""
        if not state.node_states:
            return None
        if self._locator.strays:
            return STRAYED
        if critical := state.error("CRITICAL"):
            return f"it reports {critical}"
        is_own = state.order_id.startswith(OWN) and state.order_id != self._delivery.void_order
        sound = is_own and state.automatic and self._holds_base(state)
        return None if sound else "its order is being cancelled"

    def _holds_base(self, state: State) -> bool:
        robot = self._robot
        base = [self._layout.numbers.get(node.node_id, -1) for node in state.base]
        if robot.policy is None:
            is_lost = robot.refusal and robot.refusal.code in ("occupied", "off_graph")
            return -1 not in base and not is_lost
        held = robot.held
        return base[0] in held and held[held.index(base[0]) :][: len(base)] == base

    def _too_large(self) -> str | None:
        body, radius = self._body, self._layout.floor.radius
        return self._size() if body and min(body.width, body.length) > 2 * radius else None

    def _size(self) -> str | None:
        body, radius = self._body, self._layout.floor.radius
        if body is None or not (body.width or body.length):
            return None
        needed = math.hypot(body.width, body.length) / 2 + self._table.tolerance
        if round(needed, 2) <= radius:
            return None
        return f"by its factsheet it needs a radius of {needed:.2f} m, not {radius:g} m"

    def _describe(self, hindrance: str | None) -> None:
        state = self._state
        if state is None:
            self._robot.describe(self._absence)
            return
        fix, tolerance = state.fix, self._table.tolerance
        is_vague = fix and state.agv_position and state.agv_position.deviation_range >= tolerance
        remarks = [
            hindrance,
            fix and is_vague and f"its position is only known to {fix.error:g} m",
            self._locator.falls_short and f"it stops over {tolerance:g} m short of its node",
            self._size(),
            *(f"it reports {e}" for e in state.errors[-2:] if str(e) not in (hindrance or "")),
        ]
        self._robot.describe(
            "; ".join(dict.fromkeys(remark for remark in remarks if isinstance(remark, str))),
            loaded=None if state.loads is None else bool(state.loads),
            battery=state.battery_state.charge if state.battery_state else None,
            charging=state.charging,
        )
