"""Offer a vehicle each order until its state shows that it has taken it, or the tries are spent."""

import math
from dataclasses import dataclass

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.tries import USUAL_TRIES, Tries
from msgs.bridges.vda5050.dialects import DeviationKey, Dialect
from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.orders import Order, OrderWriter
from msgs.bridges.vda5050.outcomes import Outcomes
from msgs.bridges.vda5050.reports import UNTIMELY, Error, State
from msgs.bridges.vda5050.wire import Json, Publication, Wire

ECHO_SECONDS = 0.25  # a vehicle that reports each event has echoed an order by then
RESEND_SECONDS = 1.0
PATIENCE_SECONDS = 10.0


@dataclass
class Pending:
    """An order that the vehicle's state has yet to echo.

    It may be on its way however long ago it was sent. So it is kept through any break, and sent
    again for as long as the planner holds its base.
    """

    order: Order
    written_from: State
    since: float
    sent_at: float = -math.inf
    rejection: Error | None = None  # of its newest sending

    def is_echoed_by(self, state: State) -> bool:
        old = self.written_from
        if (state.order_id, state.order_update_id) != (old.order_id, old.order_update_id):
            return True
        # Some vehicles never count their updates.
        longer = state.base[-1].sequence_id > self.order.message["nodes"][0]["sequenceId"]
        return bool(self.order.update_id) and longer


class Delivery:
    """At most one order is under way, and a new one never overtakes an update.

    If an order with a stop is refused, its lanes and its stop are sent apart. So a stop that the
    vehicle will not do fails, and only lanes that it will not drive halt it.
    """

    def __init__(
        self,
        robot: BridgedRobot,
        layout: Layout,
        dialect: Dialect,
        abilities: Abilities,
        writer: OrderWriter,
        outcomes: Outcomes,
        wire: Wire,
    ) -> None:
        self.pending: Pending | None = None
        self.void_order: str | None = None  # the id of one that must be cancelled
        self.tries = Tries(RESEND_SECONDS)  # of new orders, since the vehicle last reached a node
        self.ordered_at = -math.inf
        self._robot = robot
        self._layout = layout
        self._abilities = abilities
        self._writer = writer
        self._outcomes = outcomes
        self._wire = wire
        self._may_respell = dialect.deviation_key is None
        self._key: DeviationKey = dialect.deviation_key or "allowedDeviationXY"
        self._apart: tuple[str, int] | None = None  # a task and a node
        self._setback: str | None = None  # what became of the last try

    def note(self, state: State, new_errors: list[Error]) -> None:
        self._writer.note(state)
        pending = self.pending
        if pending and pending.is_echoed_by(state):
            self._writer.turned_for = None if pending.order.base[1:] else pending.order.stop
            self.pending = self._setback = None
        elif pending:
            pending.rejection = _rejection(pending.order, new_errors) or pending.rejection

    def give_up(self, state: State, now: float) -> None:
        critical = state.error("CRITICAL")
        if critical and self.void_order != state.order_id:
            self._setback = f"it reports {critical}"
            self.tries.spend(now, USUAL_TRIES)  # the vehicle has had tries of its own
        self.void_order, self.pending = state.order_id, None

    def drop_if_unreleased(self) -> None:
        order, robot = self.pending and self.pending.order, self._robot
        stops = None, robot.stop, robot.docking
        if order and (set(order.base) - set(robot.held) or order.stop not in stops):
            self.pending = None

    def needs_state(self, heard_at: float, now: float) -> bool:
        if (pending := self.pending) is None or pending.sent_at == -math.inf:
            return False
        if heard_at <= pending.sent_at:
            return now >= pending.sent_at + ECHO_SECONDS
        return heard_at < pending.sent_at + RESEND_SECONDS / 2 and now >= heard_at + RESEND_SECONDS

    def may_send(self, now: float) -> bool:
        return now >= self.ordered_at + self._abilities.limits.timing.min_order_interval

    def send(self, message: Json, now: float) -> Publication:
        self.ordered_at = now
        return self._wire.order(message, self._key)

    def offer(
        self, state: State, held: list[int], heard_at: float, fit_since: float, now: float
    ) -> tuple[str | None, Publication | None]:
        """Why the vehicle is halted, and the order to send now, for this much of its release."""
        robot, tries = self._robot, self.tries
        tries.aim_at((robot.session, robot.node))
        if pending := self.pending:
            if state.driving and pending.order.update_id:  # some take one only once they stand
                pending.since = now
            self._judge(pending, state, heard_at - max(pending.since, fit_since), now)
        if state.order_id == self.void_order and state.node_states:
            return self._setback, None
        if not tries.count and not self.pending:
            self._setback = None
        order = self._next(state, held, heard_at, now) if self.may_send(now) else None
        hindrance = None
        if not state.driving and held[1:] and (self._setback or tries.are_many):
            hindrance = tries.explain(self._setback or "its orders get it no further")
        elif (pending := self.pending) and heard_at > pending.sent_at and not held[1:]:
            error = _rejection(pending.order, state.errors)
            hindrance = f"it rejected its order with {error}" if error else None
        return hindrance, order and self.send(order.message, now)

    def _judge(self, pending: Pending, state: State, waited: float, now: float) -> None:
        order, rejection = pending.order, pending.rejection
        if not rejection and waited <= PATIENCE_SECONDS:
            return
        # An error stays until an order is taken, so a second one like it does not show.
        error = rejection or _rejection(order, state.errors)
        why = f"it rejected its order with {error}" if error else "it does not take its order"
        is_untimely = error is not None and error.error_type in UNTIMELY
        if rejection and rejection.error_type == "INSUFFICIENT_MEMORY":
            self._writer.most_nodes = len(order.message["nodes"]) // 2
        pending.rejection = None
        if order.stop and not order.base[1:]:
            if waited > USUAL_TRIES * PATIENCE_SECONDS or (error and not is_untimely):
                if order.stop == self._robot.stop:
                    self._robot.finished(order.stop, ok=False)
                self._writer.turned_for = order.stop
                self._withdraw(pending, is_dead=rejection is not None)
                self._respell(order, state)
        elif order.stop and not is_untimely and (rejection or not order.update_id):
            self._apart = order.stop.task, order.stop.node
            self._withdraw(pending, is_dead=rejection is not None)
        else:
            self._setback = why
            if order.update_id:
                self._apart = (order.stop.task, order.stop.node) if order.stop else None
                self.give_up(state, now)  # a fresh order may do where an update did not

    def _withdraw(self, pending: Pending, *, is_dead: bool) -> None:
        self.pending = None
        if pending.order.stop:
            self._outcomes.note_sent(pending.order.stop, sent=False)
        if is_dead:  # under a new id, the next rejection can be told from this one
            self._writer.change_id()

    def _next(self, state: State, held: list[int], heard_at: float, now: float) -> Order | None:
        pending, tries = self.pending, self.tries
        if pending:
            # Some vehicles do an order again if it comes again, so only a state proves it lost.
            is_lost = heard_at >= pending.sent_at + RESEND_SECONDS / 2
            is_counted = not pending.order.update_id and pending.order.base[1:]
            pause = min(max(now - pending.since, RESEND_SECONDS), 2 * PATIENCE_SECONDS) / 2
            is_due = tries.is_due(now) if is_counted else now >= pending.sent_at + max(pause, 1)
            if not (is_lost and is_due):
                return None
            if self._setback:  # the vehicle may have moved since, or named a field
                self._respell(pending.order, state)
                self._withdraw(pending, is_dead=False)
                fresh = self._write(state, held)
                pending.order = fresh or pending.order
        elif order := self._write(state, held):
            if not order.update_id and order.base[1:] and tries.count > 1 and not tries.is_due(now):
                return None
            pending = Pending(order, state, now)
        else:
            return None
        self.pending, pending.sent_at, order = pending, now, pending.order
        if not order.update_id and order.base[1:]:
            tries.spend(now)
        if order.stop and self._writer.carries(order.stop):
            self._outcomes.note_sent(order.stop)
        return order

    def _write(self, state: State, held: list[int]) -> Order | None:
        if state.acting or self._outcomes.is_awaited:
            return None
        stop = self._outcomes.unsent or self._robot.docking
        apart = stop is not None and (stop.task, stop.node) == self._apart
        return self._writer.next_order(state, held, stop, apart=apart)

    def _respell(self, refused: Order, state: State) -> None:
        """The vehicle may not have found the first node's deviation."""
        start = self._layout.spots[refused.base[0]]
        needs_deviation = state.fix and abs(state.fix.spot - start) > state.fix.error
        if needs_deviation and self._may_respell and self._wire.spellings_vary:
            is_usual = self._key == "allowedDeviationXY"
            self._key = "allowedDeviationXy" if is_usual else "allowedDeviationXY"


def _rejection(order: Order, errors: list[Error] | tuple[Error, ...]) -> Error | None:
    return next((error for error in errors if error.rejects(order.id, order.update_id)), None)
