"""Offer a vehicle each order until its state shows that it has taken it."""

import math
from dataclasses import dataclass

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.vda5050.dialects import DeviationKey, Dialect
from msgs.bridges.vda5050.orders import OrderWriter
from msgs.bridges.vda5050.outcomes import Outcomes
from msgs.bridges.vda5050.reports import Error, State
from msgs.bridges.vda5050.wire import Json, Publication, Wire
from msgs.driving import Stop

ECHO_SECONDS = 0.25  # a vehicle that reports each event has echoed an order by then
RESEND_SECONDS = 1.0
PATIENCE_SECONDS = 10.0


@dataclass
class Pending:
    """An order that the vehicle's state has yet to echo.

    It may be on its way however long ago it was sent. So it is kept through any break, and sent
    again for as long as the planner holds its base.
    """

    order: Json
    written_from: State
    base: list[int]
    stop: Stop | None
    since: float
    sent_at: float = -math.inf
    resend_at: float = -math.inf
    rejection: Error | None = None

    @property
    def is_update(self) -> bool:
        return bool(self.order["orderUpdateId"])

    def is_echoed_by(self, state: State) -> bool:
        old = self.written_from
        if (state.order_id, state.order_update_id) != (old.order_id, old.order_update_id):
            return True
        # Some vehicles never count their updates.
        longer = state.base[-1].sequence_id > self.order["nodes"][0]["sequenceId"]
        return self.is_update and longer


class Delivery:
    """At most one order is under way, and a new one never overtakes an update."""

    def __init__(
        self,
        robot: BridgedRobot,
        dialect: Dialect,
        layout: Layout,
        writer: OrderWriter,
        outcomes: Outcomes,
        wire: Wire,
    ) -> None:
        self.pending: Pending | None = None
        self.void_order: str | None = None  # the id of one that must be cancelled
        self._robot = robot
        self._layout = layout
        self._writer = writer
        self._outcomes = outcomes
        self._wire = wire
        self._may_respell = dialect.deviation_key is None
        self._key: DeviationKey = dialect.deviation_key or "allowedDeviationXY"

    def note(self, state: State, new_errors: list[Error]) -> None:
        self._writer.note(state)
        pending = self.pending
        if pending and pending.is_echoed_by(state):
            self.pending = None
        elif pending:
            rejections = (e for e in new_errors if e.rejects(pending.order["orderId"]))
            pending.rejection = next(rejections, pending.rejection)

    def give_up(self, state: State) -> None:
        self.void_order, self.pending = state.order_id, None

    def drop_if_unreleased(self) -> None:
        pending, robot = self.pending, self._robot
        if pending and (
            set(pending.base) - set(robot.held) or pending.stop not in (None, robot.stop)
        ):
            self.pending = None

    def needs_state(self, heard_at: float, now: float) -> bool:
        if (pending := self.pending) is None:
            return False
        return now >= pending.resend_at or heard_at <= pending.sent_at <= now - ECHO_SECONDS

    def offer(
        self, state: State, heard_at: float, fit_since: float, now: float
    ) -> tuple[str | None, Publication | None]:
        """Why the vehicle is halted, and the order to send now."""
        pending = self.pending = self.pending or self._write(state, now)
        if pending is None:
            return None, None
        if state.driving and pending.is_update:  # some take an update only once they stand
            pending.since = now
        waited, hindrance = heard_at - max(pending.since, fit_since), None
        if pending.rejection:
            hindrance = f"it rejected its order with {pending.rejection}"
        elif waited > PATIENCE_SECONDS:
            hindrance = "it does not take its order"
        if hindrance and pending.is_update:
            self.give_up(state)  # a fresh order may do where an update did not
            return hindrance, None
        # Some vehicles do an order again if it comes again, so only a state proves it lost.
        if now < pending.resend_at or heard_at < pending.sent_at + RESEND_SECONDS / 2:
            return hindrance, None
        if hindrance:
            pending = self._rewrite(pending, state)
        pending.sent_at = now
        pending.resend_at = now + min(max(waited, RESEND_SECONDS), PATIENCE_SECONDS)
        return hindrance, self._wire.order(pending.order, self._key)

    def _write(self, state: State, now: float) -> Pending | None:
        order = None if state.acting else self._writer.next_order(self._robot, state)
        if order is None:
            return None
        stop = self._robot.stop if order["nodes"][-1]["actions"] else None
        if stop:
            self._outcomes.note_offered()
        base = [self._layout.numbers[node["nodeId"]] for node in order["nodes"] if node["released"]]
        return Pending(order, state, base, stop, now)

    def _rewrite(self, refused: Pending, state: State) -> Pending:
        """The vehicle may have moved since, or may not have found the first node's deviation."""
        self.pending = self._write(state, refused.since) or refused
        self.pending.rejection = refused.rejection
        start = self._layout.spots[refused.base[0]]
        needs_deviation = state.fix and abs(state.fix.spot - start) > state.fix.error
        if needs_deviation and self._may_respell and self._wire.spellings_vary:
            is_usual = self._key == "allowedDeviationXY"
            self._key = "allowedDeviationXy" if is_usual else "allowedDeviationXY"
        return self.pending
