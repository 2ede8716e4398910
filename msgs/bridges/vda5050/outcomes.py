"""Tell from a vehicle's state what became of a pick or drop, so that none is done twice."""

import math
from dataclasses import dataclass

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot, stop_id
from msgs.bridges.tries import USUAL_TRIES
from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.instants import Instants
from msgs.bridges.vda5050.reports import State
from msgs.driving import SNAP_METRES, Stop

UNLISTED_SECONDS = 60.0  # for which the loads of a vehicle may yet show a stop that it omits
GRACE_SECONDS = 5.0  # by which its loads may lag behind its actions


@dataclass
class Record:
    """What is known of one stop."""

    stop: Stop
    loads_before: int | None = None  # how many, when it cannot yet have begun
    is_sent: bool = False  # the vehicle has it, or may have
    was_listed: bool = False
    has_arrived: bool = False  # since it was sent
    unlisted_since: float | None = None
    expected_by: float = -math.inf  # the time by which an instant action should be listed
    lost: int = 0  # how often the vehicle forgot it


class Outcomes:
    """The record is the vehicle's action states, which it keeps until its next order.

    That order is written only once the planner has journalled the outcome. If the vehicle loses
    the record sooner, or never keeps one, its `loads` must tell. A stop is sent again only once it
    is known not to have been done.
    """

    def __init__(
        self, robot: BridgedRobot, layout: Layout, abilities: Abilities, instants: Instants
    ) -> None:
        self._robot = robot
        self._layout = layout
        self._abilities = abilities
        self._instants = instants
        self._record: Record | None = None
        self._is_new = True  # the stop of its first policy may have been sent by an earlier bridge

    @property
    def unsent(self) -> Stop | None:
        """The robot's stop, if it may be ordered."""
        record = self._record
        is_due = record and record.stop == self._robot.stop and not record.is_sent
        return self._robot.stop if is_due else None

    @property
    def is_awaited(self) -> bool:
        """The vehicle may be at work on a stop that it does not list."""
        return self._record is not None and self._record.unlisted_since is not None

    def note_sent(self, stop: Stop, *, sent: bool = True) -> None:
        """With False, the vehicle has refused it."""
        if self._record and self._record.stop == stop:
            self._record.is_sent, self._record.has_arrived = sent, False

    def send_at_once(self, state: State, now: float) -> None:
        """Send the stop as an instant action, if the vehicle stands ready for it."""
        stop, record = self.unsent, self._record
        is_busy = state.node_states or state.driving or state.acting
        if stop and record and self._robot.held == [stop.node] and not is_busy:
            record.is_sent, record.expected_by = True, now + GRACE_SECONDS
            self._instants.send_stop(stop)

    def is_foreign_load(self, state: State) -> bool:
        """The vehicle has taken on a load on its way to a pick, and must be stopped."""
        record = self._record
        if not (record and record.is_sent and record.stop == self._robot.stop):
            return False
        has_begun = any(
            a.action_status != "WAITING" and not a.ended for a in state.own_actions("stop")
        )
        is_on_way = state.node_states and not (has_begun or self._is_there(record, state))
        return bool(is_on_way) and self._robot.would_pick_onto_load(record.stop, state.loaded)

    def settle(self, state: State, now: float, *, pending: bool, must_turn: bool) -> str | None:
        """Report the stop's outcome if it has one. Returns a reason to halt."""
        robot, stop, is_new = self._robot, self._robot.stop, self._is_new
        self._is_new = False
        if stop is None:
            self._record = None
            return None
        if not self._record or self._record.stop != stop:
            is_marked = state.action(self._mark(stop)) is not None
            is_sent = is_marked or (is_new and not state.order_id)
            self._record = Record(stop, is_sent=is_sent and stop.action != "visit")
        record, onto_load = self._record, robot.would_pick_onto_load(stop, state.loaded)
        action = state.action(self._abilities.ids.of_stop(stop)) or state.action(stop_id(stop))
        if action:
            record.is_sent = record.was_listed = True
            record.unlisted_since = None
        record.has_arrived |= record.is_sent and self._is_there(record, state)
        if not record.has_arrived and state.loads is not None:
            record.loads_before = len(state.loads)

        if stop.action == "visit":
            has_heading = self._layout.of(robot.vehicle).stand(stop.node).heading is not None
            is_turning = has_heading and (must_turn or pending or state.node_states)
            if robot.node == stop.node and not is_turning:
                robot.finished(stop)
        elif action and action.ended:
            # After a failure with the load on board, another try would pick onto it.
            is_shown = record.has_arrived and self._loads_show(record, state, surely=True)
            robot.finished(stop, ok=action.action_status == "FINISHED" or is_shown)
        elif not action and record.is_sent:
            if record.has_arrived and self._loads_show(record, state, surely=pending):
                robot.finished(stop)
            elif not (pending or now < record.expected_by):
                return self._unlisted(record, state, now)
        elif not action and onto_load:
            return robot.turn_down(stop)
        return None

    def _unlisted(self, record: Record, state: State, now: float) -> str | None:
        stop, station = record.stop, self._layout.names[record.stop.node]
        is_ahead = bool(state.node_states) and state.base[-1].node_id == station
        if not (is_ahead or record.has_arrived):
            record.is_sent = False  # its order ended short of the station
            return None
        if state.order_id and state.automatic and not state.action(self._mark(stop)):
            self._instants.request_state(now, self._mark(stop))
        if is_ahead:
            return None
        record.unlisted_since = now if record.unlisted_since is None else record.unlisted_since
        waited = now - record.unlisted_since
        is_over = record.was_listed or not state.order_id or not state.automatic
        if stop.action in ("pick", "drop") and state.loads is None:
            verb = "forgot" if is_over else "does not say"
            return (
                f"it {verb} whether it did the {stop.action} of task {stop.task!r}, and reports"
                " no loads; see to the package, then remove the robot in the planner"
            )
        if not is_over:
            if waited < UNLISTED_SECONDS:
                return None
            return (
                f"it took the {stop.action} of task {stop.task!r}, and nothing shows it done;"
                " see to the vehicle, or abort the task"
            )
        if state.order_id and waited < GRACE_SECONDS:
            return None
        # Of another action nothing can tell, so it counts as a failed try.
        if stop.action not in ("pick", "drop") or record.lost + 1 >= USUAL_TRIES:
            self._robot.finished(stop, ok=False)
        else:
            self._record = Record(stop, len(state.loads or ()), lost=record.lost + 1)
        return None

    def _mark(self, stop: Stop) -> str:
        """The id of a request whose listing tells a later bridge that the stop was sent."""
        return self._abilities.ids.new("stateRequest", stop_id(stop))

    def _is_there(self, record: Record, state: State) -> bool:
        node = record.stop.node
        if state.last_node_id == self._layout.names[node]:
            return True
        if state.fix is None:
            return self._robot.node == node
        return abs(state.fix.spot - self._layout.spots[node]) <= SNAP_METRES

    def _loads_show(self, record: Record, state: State, *, surely: bool) -> bool:
        """Whether they show the stop as done. Some stacks always report none."""
        action, before = record.stop.action, record.loads_before
        if state.loads is None or action not in ("pick", "drop"):
            return False
        if action == "pick":
            return len(state.loads) > (before or 0)
        return len(state.loads) < before if before else not (state.loads or surely)
