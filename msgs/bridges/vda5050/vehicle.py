"""One vehicle between its topics and the planner, with no socket and no clock."""

import logging
import math
from itertools import pairwise

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.tries import USUAL_TRIES
from msgs.bridges.vda5050.body import Body
from msgs.bridges.vda5050.delivery import PATIENCE_SECONDS, Delivery
from msgs.bridges.vda5050.elements import Elements
from msgs.bridges.vda5050.factsheet import Abilities, Factsheet
from msgs.bridges.vda5050.instants import REPEAT_SECONDS, Instants
from msgs.bridges.vda5050.levels import Levels
from msgs.bridges.vda5050.locating import Locator
from msgs.bridges.vda5050.orders import OrderWriter
from msgs.bridges.vda5050.outcomes import Outcomes
from msgs.bridges.vda5050.reports import UNREACHABLE, Connection, State, Visualization
from msgs.bridges.vda5050.settings import Identity, Vda5050Table
from msgs.bridges.vda5050.wire import Publication, Wire
from msgs.driving import HOLDING_POINTS
from msgs.errors import InputError

log = logging.getLogger(__name__)

TOPICS = ("factsheet", "connection", "state", "visualization")
UNHEARD = "it has not reported yet"
STRAYED = "it has left its lane"
FACTSHEET_SECONDS = 1.0  # for which the first order waits for the limits that it must keep to
LATE_SECONDS = 5.0  # by which a state may miss the interval of its factsheet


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
        self._manufacturer = identity.manufacturer
        self._named_type = robot.vehicle
        self._abilities = abilities = Abilities(dialect, layout)
        self._wire = wire = Wire(identity, abilities)
        map_id = None if layout.floor.levels else table.map_id or layout.floor.map_id
        elements = Elements(dialect, table, abilities)
        self._writer = writer = OrderWriter(
            robot, layout, dialect, abilities, elements, wire, map_id
        )
        self._instants = instants = Instants(dialect, abilities, elements, wire, self._outbox)
        self._outcomes = Outcomes(robot, layout, abilities, instants)
        self._delivery = Delivery(robot, layout, dialect, abilities, writer, self._outcomes, wire)
        parts = elements, instants, writer, self._delivery, self._outbox
        self._levels = Levels(robot, layout, dialect, abilities, *parts)
        self._locator = Locator(robot, layout, map_id, table.tolerance)
        self._state: State | None = None
        self._loaded: bool | None = None  # as it last said
        self._body: Body | None = None
        self._introduced: object = None  # what the robot's hello was made from
        self._first_heard_at = math.inf
        self._awaits_factsheet = True
        self._charges_on_the_way = self._was_held = self._senses_load = False
        self._gives_positions = False
        self._remark: str | None = None
        self._absence = UNHEARD
        self._ask_from = math.inf  # when a vehicle that has no state may be asked for one
        self._heard_at = -math.inf
        self._fit_since = math.inf
        self._located = False
        self._introduce()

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
                sheet = self._wire.read(payload, Factsheet)
                self._abilities.note(sheet)
                self._body, self._awaits_factsheet = Body(sheet, self._manufacturer), False
        except InputError as error:
            trouble = f"its {topic} message cannot be read: {str(error)[:200]!r}"
            if topic == "factsheet":
                log.warning("%s: %s", self._robot.name, trouble)
            elif topic != "visualization":
                self.lose(trouble)

    def lose(self, why: str) -> None:
        """Nothing is known of the vehicle until its next state. It may drive on in its base."""
        self._state, self._absence = None, why
        self._renew()

    def step(self, now: float) -> list[Publication]:
        robot = self._robot
        timing = self._abilities.limits.timing
        interval = max(timing.default_state_interval, timing.min_state_interval)
        silence = max(self._table.silence, interval + LATE_SECONDS if interval > 30 else 0)
        if self._state and now - self._heard_at > silence:
            self.lose(f"it has not reported for {silence:g} s")
        self._located, self._remark = False, None
        had_points = self._layout.holding_points and HOLDING_POINTS in robot.understands
        if had_points and not self._abilities.takes_points():
            robot.drop_release()
            self._introduce()
        hindrance = self._decide(now)
        if self._located or not robot.has_place:
            self._introduce()
        robot.update(hindrance, located=self._located, present=self._state is not None)
        self._describe(hindrance)
        publications, self._outbox[:] = self._outbox[:], []
        return publications

    def _hear_state(self, state: State, now: float) -> None:
        self._wire.note_version(state.version)
        self._take_own_ids(state)
        if self._instants.is_cancelled(state, now):
            state.node_states = []
        if not self._dialect.loads:
            state.loads = None
        known = self._state.errors if self._state else ()
        errors = [error for error in state.errors if error not in known]
        for error in errors:
            log.warning("%s reports %s", self._robot.name, error)
            self._abilities.note_refusal(error)
        if self._state and self._state.order_id and not state.order_id:  # it has restarted
            self._renew()
        self._charges_on_the_way |= state.charging and state.driving and not state.hindrance()
        self._instants.note(state)
        self._delivery.note(state, errors)
        # Stacks of 2.0 that cannot sense a load send an empty list, so they must show one first.
        self._senses_load |= bool(state.loads) or not self._wire.spellings_vary
        self._state, self._loaded = state, state.loaded if self._senses_load else None
        self._gives_positions |= state.fix is not None
        self._heard_at = self._ask_from = now
        self._first_heard_at = min(self._first_heard_at, now)

    def _take_own_ids(self, state: State) -> None:
        ids = self._abilities.ids
        state.order_id = ids.from_vehicle(state.order_id)
        state.last_node_id = ids.node_name(state.last_node_id)
        for node in state.node_states:
            node.node_id = ids.node_name(node.node_id)
        for action in state.actions:
            action.action_id = ids.from_vehicle(action.action_id)
        for reference in (r for error in state.errors for r in error.error_references):
            reference.reference_value = ids.from_vehicle(str(reference.reference_value))

    def _renew(self) -> None:
        """Something has changed, or someone has seen to it, so what failed may now succeed."""
        self._delivery.tries.renew()
        self._instants.renew()

    def _introduce(self) -> None:
        """Tell the planner what the vehicle is. It does not join while its factsheet may tell."""
        robot, body, layout = self._robot, self._body, self._layout
        # A new bridge must not give up the holding points of a base that is being driven.
        may_be_on_points = layout.holding_points and self._state and self._state.automatic
        must_know = (layout.types and not self._named_type) or may_be_on_points
        robot.may_join = not (self._awaits_factsheet and must_know)
        points = (HOLDING_POINTS,) * (self._gives_positions and self._abilities.takes_points())
        source = body, layout.floor.digest, self._abilities.refusals, points
        if source != self._introduced:
            self._introduced = source
            vehicle = self._named_type or (body.type_among(layout.types) if body else None)
            robot.introduce(
                vehicle=vehicle,
                footprint=body.footprint if body else None,
                understands=self._abilities.understands(layout.of(vehicle)) + points,
                **(body.physical.motion if body else {}),
            )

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
        order = delivery.pending and delivery.pending.order
        start = order.base[0] if order and not order.update_id else None
        unplaced = self._locator.locate(state, now, order_starts_at=start)
        self._located = unplaced is None
        paused = self._keep_in_touch(state, now)
        is_held = state.paused or not state.automatic or bool(robot.policy and robot.policy.paused)
        if self._was_held and not is_held:
            self._renew()
        self._was_held = is_held
        if reason := self._reason_to_cancel(state):
            delivery.give_up(state, now)
            # After a fatal error it may be idle in spite of its nodes, and it cannot drive.
            if state.takes_cancels and (state.driving or not state.error("FATAL")):
                reason = self._instants.cancel(state, now) or reason
            return state.hindrance() or reason
        misfit, is_too_large = self._misfit()
        hindrance = paused or state.hindrance() or unplaced or (misfit if is_too_large else None)
        if robot.policy is None:
            return hindrance
        self._levels.relocate(state, now)
        delivery.drop_if_unreleased()
        must_turn = bool(robot.stop and self._writer.must_turn(robot.stop, state))
        is_pending = delivery.pending is not None
        doubt = self._outcomes.settle(state, now, pending=is_pending, must_turn=must_turn)
        delivery.drop_if_unreleased()
        if hindrance or doubt or self._locator.strays:
            return hindrance or doubt or (None if state.acting else STRAYED)
        if state.charging and state.base[1:] and not (state.driving or self._charges_on_the_way):
            return "it is charging"
        if not self._may_be_sent_on(state, now):
            return None
        if self._goes_round(state):
            return "it cannot reach a node, and asks for a way round"
        self._fit_since = fit_since
        if self._dialect.instant_stops and not (must_turn or delivery.pending):
            self._outcomes.send_at_once(state, now)
        held, trouble = self._levels.drivable(state, now)
        hindrance, publication = delivery.offer(state, held, self._heard_at, fit_since, now)
        if publication:
            self._outbox.append(publication)
            self._instants.note_order()
        elif delivery.needs_state(self._heard_at, now):
            self._instants.request_state(now)
        return trouble or hindrance

    def _goes_round(self, state: State) -> bool:
        """Give the release back once the vehicle has said again that it cannot drive it."""
        robot, delivery, fix = self._robot, self._delivery, state.fix
        error = next((e for e in state.errors if e.error_type in UNREACHABLE), None)
        is_idle = not (state.node_states or state.driving or state.acting)
        # An order that it has not answered may yet be driven.
        is_settled = delivery.pending is None or delivery.pending.rejection
        has_tried = delivery.tries.count > USUAL_TRIES + 1
        if not (error and fix and is_idle and is_settled and has_tried and robot.released):
            return False
        named = (node for node in robot.released if self._layout.names[node] in error.subjects)
        node = next(named, robot.released[0])
        if gave_back := robot.give_back(node, fix, self._layout, self._table.tolerance):
            delivery.pending = None
            delivery.tries.renew()
        return gave_back

    def _may_be_sent_on(self, state: State, now: float) -> bool:
        robot, instants = self._robot, self._instants
        if not (state.node_states or state.driving):
            if docking := robot.docking:
                if self._writer.must_turn(docking, state) or self._delivery.pending:
                    return True
                self._remark = instants.start_charging(state, now)
                return False
            # Elsewhere than at a charger it may charge until it has something else to do.
            is_wanted = robot.released or robot.stop or robot.node in self._layout.floor.chargers
            if is_wanted and not instants.stop_charging(state, now):
                return False
        if self._awaits_factsheet and now < self._first_heard_at + FACTSHEET_SECONDS:
            return False
        if instants.is_braking(state) or (
            self._table.pause and robot.policy and robot.policy.paused
        ):
            return False
        # One that falls short would only say at once that it is there.
        return not self._locator.falls_short or now >= self._delivery.ordered_at + PATIENCE_SECONDS

    def _keep_in_touch(self, state: State, now: float) -> str | None:
        """Send the instant actions that are due. Says so if they hold the vehicle paused."""
        instants, policy = self._instants, self._robot.policy
        if not state.automatic:
            return None
        self._awaits_factsheet = self._body is None and instants.request_factsheet(now)
        is_at_work = state.driving or state.base[1:] or state.acting or self._outcomes.is_awaited
        if now > self._heard_at + REPEAT_SECONDS and (is_at_work or instants.is_docking(state)):
            instants.poll(state, now)
        if policy and self._table.pause and instants.pause(state, policy.paused, now):
            return "it is paused with the fleet"
        instants.clear_ended(state, now)
        instants.skip_retry(state, now)
        return None

    def _reason_to_cancel(self, state: State) -> str | None:
        """The vehicle has an order that it cannot finish, or that leads out of its release."""
        if not state.node_states:
            return None
        if self._locator.strays:
            return STRAYED
        if critical := state.error("CRITICAL"):
            return f"it reports {critical}"
        if self._outcomes.is_foreign_load(state):
            return "it has taken on a load on its way to a pick"
        is_own = state.is_own and state.order_id != self._delivery.void_order
        sound = is_own and state.takes_cancels and self._holds_base(state)
        return None if sound else "its order is being cancelled"

    def _holds_base(self, state: State) -> bool:
        robot = self._robot
        base = [self._layout.numbers.get(node.node_id, -1) for node in state.base]
        if robot.policy is None:
            is_lost = robot.refusal and robot.refusal.code in ("occupied", "off_graph")
            return -1 not in base and not is_lost
        held = robot.held
        return base[0] in held and held[held.index(base[0]) :][: len(base)] == base

    def _misfit(self) -> tuple[str | None, bool]:
        layout = self._layout.of(self._robot.vehicle)
        return self._body.misfit(layout, self._table.tolerance) if self._body else (None, False)

    def _describe(self, hindrance: str | None) -> None:
        state, body, robot = self._state, self._body, self._robot
        if state is None:
            robot.describe(self._absence, loaded=self._loaded)
            return
        fix, tolerance = state.fix, self._table.tolerance
        is_vague = fix and state.agv_position and state.agv_position.deviation_range >= tolerance
        is_stranger = body and body.series and self._layout.types and not robot.vehicle
        is_unlimited = not self._abilities.takes("maxSpeed") and any(
            self._layout.of(robot.vehicle).speed_limit(*lane) for lane in pairwise(robot.held)
        )
        remarks = [
            hindrance,
            self._remark,
            self._instants.is_docking(state) and "it is docking or undocking",
            not all(a.ended for a in state.own_actions("initPosition")) and "it is changing maps",
            fix and is_vague and f"its position is only known to {fix.error:g} m",
            self._locator.falls_short and f"it stops over {tolerance:g} m short of its node",
            self._misfit()[0],
            body and body.trouble,
            body and is_stranger and f"its series {body.series[:80]!r} is none of the site's types",
            is_unlimited and "it takes no speed limit, and its lane has one",
            *(f"it reports {e}" for e in state.errors[-2:] if str(e) not in (hindrance or "")),
        ]
        robot.describe(
            "; ".join(dict.fromkeys(map(str, filter(None, remarks)))),
            loaded=self._loaded,
            battery=state.battery_state.charge if state.battery_state else None,
            charging=state.charging,
        )
