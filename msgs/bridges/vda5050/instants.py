"""The instant actions for one vehicle: which are due, and how it wants them spelt."""

import math
from collections import defaultdict
from typing import Any

from msgs.bridges.tries import USUAL_TRIES, Tries
from msgs.bridges.vda5050.dialects import ActionsKey, Dialect
from msgs.bridges.vda5050.elements import Elements
from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.ids import kind_of
from msgs.bridges.vda5050.reports import ActionState, State
from msgs.bridges.vda5050.wire import Publication, Wire
from msgs.driving import Stop

REPEAT_SECONDS = 2.0
FACTSHEET_TRIES = 2  # one in each spelling
LISTED_ACTIONS = 20  # in version 3, ended ones stay in the state until they are cleared
MAX_POLLED_ACTIONS = 100  # in version 2, each request lengthens the state until the next order
STANDING_SECONDS = 3.0  # after a cancel, for a vehicle that goes on listing its nodes
RETRY_SECONDS = 60.0  # for a person to see to an action that can be tried again


class Instants:
    """Each method asks for something, and may be called until the state shows that it is done."""

    def __init__(
        self,
        dialect: Dialect,
        abilities: Abilities,
        elements: Elements,
        wire: Wire,
        outbox: list[Publication],
    ) -> None:
        self._dialect = dialect
        self._abilities = abilities
        self._elements = elements
        self._wire = wire
        self._outbox = outbox
        self._key = dialect.actions_key
        self._keys: tuple[ActionsKey, ...] = "actions", "instantActions"
        self._tries: dict[str, Tries] = defaultdict(lambda: Tries(REPEAT_SECONDS))
        self._requests, self._requested_at = 0, -math.inf  # for its state
        self._last_sent: dict[str, tuple[str, ActionsKey]] = {}
        self._has_paused = False
        self._standing: tuple[State, float] | None = None  # since a cancel that has finished
        self._drives_on = False  # it has done so after saying that a cancel had finished
        self._retriable: tuple[str, float] | None = None

    def note(self, state: State) -> None:
        self._requests = 0
        if not state.version:  # Isaac's client, which raises on the other key
            self._keys = ("instantActions",)
        elif self._wire.spellings_vary and any(
            "instantActions" in e.subjects for e in state.errors
        ):
            self._keys = "instantActions", "actions"  # it has refused the one that is tried first
        for action_id, key in self._last_sent.values():
            if state.action(action_id):
                self._key = key

    def note_order(self) -> None:
        self._requested_at = -math.inf

    def renew(self) -> None:
        """Whatever was given up may be asked for again."""
        for tries in self._tries.values():
            if tries.are_many:
                tries.renew()

    def request_state(self, now: float, action_id: str | None = None) -> None:
        pause = max(REPEAT_SECONDS, self._abilities.limits.timing.min_state_interval)
        is_due = now >= self._requested_at + pause or (action_id and not self._is_last(action_id))
        if self._dialect.requests and self._wire.version and is_due:
            self.send("stateRequest", self._requests, action_id)
            self._requests, self._requested_at = self._requests + 1, now

    def poll(self, state: State, now: float) -> None:
        """Some vehicles report only by the clock, and others nothing between two nodes."""
        # Two places are left for a stop and a cancel.
        most = min(MAX_POLLED_ACTIONS, self._abilities.limits.most(self._list) - 2)
        listed = state.instant_action_states or state.action_states
        if not state.hindrance() and len(listed) < most:
            self.request_state(now)

    def request_factsheet(self, now: float) -> bool:
        """True for as long as one may yet come."""
        tries = self._tries["factsheetRequest"]
        if not (self._dialect.requests and self._dialect.factsheet_request):
            return False
        if tries.count < FACTSHEET_TRIES:
            self.ask("factsheetRequest", None, now)
        return tries.count < FACTSHEET_TRIES or not tries.is_due(now)

    def clear_ended(self, state: State, now: float) -> None:
        ended = [action for action in state.instant_action_states if action.ended]
        if len(ended) > min(LISTED_ACTIONS, max(self._abilities.limits.most(self._list) / 2, 1)):
            self.ask("clearInstantActions", ended[0].action_id, now)

    def cancel(self, state: State, now: float) -> str | None:
        """Says so if it is in vain. One that may have been lost keeps its id, and none follows one
        that has brought the vehicle to rest: a second can crash an idle vehicle.
        """
        earlier, tries = self._cancels(state), self._tries["cancelOrder"]
        tries.aim_at(state.order_id)
        if state.driving and not earlier:  # it may be leaving its release, so this has no bound
            tries.count %= 2
        if all(action.ended for action in earlier) and not self._standing:
            action_id = self._abilities.ids.of_cancel(state.order_id, len(earlier))
            self.ask("cancelOrder", state.order_id, now, action_id=action_id)
        return tries.explain("it does not cancel its order") if tries.are_many else None

    def is_cancelled(self, state: State, now: float) -> bool:
        """Call with each state. The vehicle has stopped for good, even if it still lists nodes.

        One that says so and then passes a node is not believed again.
        """
        if not any(action.action_status == "FINISHED" for action in self._cancels(state)):
            self._standing = None
            return False
        first, since = self._standing or (state, now)
        has_passed = state.last_node_id != first.last_node_id
        has_slid = (
            state.fix and first.fix and abs(state.fix.spot - first.fix.spot) > state.fix.error
        )
        has_moved = state.driving or has_passed or has_slid
        self._drives_on |= has_passed and state.automatic
        self._standing = None if has_moved else (first, now if state.hindrance() else since)
        return not (has_moved or self._drives_on) and now >= since + STANDING_SECONDS

    def is_braking(self, state: State) -> bool:
        return state.driving and bool(self._cancels(state))

    def pause(self, state: State, paused: bool, now: float) -> bool:
        """True while the bridge has the vehicle paused. One that a person paused is left so."""
        own = state.own_actions("startPause", "stopPause")
        last = own[-1] if own and own[-1].action_status != "FAILED" else None
        # Some vehicles never say that they are paused, and some soon forget an instant action.
        listed = last is not None and kind_of(last.action_id) == "startPause"
        holds = listed or (self._has_paused and state.paused)
        self._tries["stopPause" if paused else "startPause"].renew()
        if paused and not holds and not state.paused and (state.node_states or state.acting):
            self._has_paused = True
            self.ask("startPause", None, now)
        elif not paused and holds and not (last and not listed and not last.ended):
            self.ask("stopPause", None, now)
        elif not paused:
            self._has_paused = holds
        return holds

    def start_charging(self, state: State, now: float) -> str | None:
        """Says so if it does not start. Docking can take a while, and nothing is asked then."""
        tries = self._tries["startCharging"]
        self._tries["stopCharging"].renew()
        if state.charging:
            return None
        if not self.is_docking(state):
            self.ask("startCharging", None, now)
        return tries.explain("it does not start charging") if tries.are_many else None

    def stop_charging(self, state: State, now: float) -> bool:
        """True once it may be sent on. One that charges regardless will stop as it drives off."""
        tries = self._tries["stopCharging"]
        self._tries["startCharging"].renew()
        if self.is_docking(state):
            return False
        if not state.charging:
            tries.renew()
        elif (
            tries.count < USUAL_TRIES
            and self._abilities.can("stopCharging", "INSTANT") is not False
        ):
            self.ask("stopCharging", None, now)
            return False
        return True

    def is_docking(self, state: State) -> bool:
        own = state.own_actions("startCharging", "stopCharging")
        return any(not a.ended and a.action_status != "RETRIABLE" for a in own)

    def skip_retry(self, state: State, now: float) -> None:
        """Have a stop fail if nobody sees to it, so that the planner's own tries go on."""
        if (action := state.retriable) is None:
            self._retriable = None
        elif not self._retriable or self._retriable[0] != action.action_id:
            self._retriable = action.action_id, now
        elif now >= self._retriable[1] + RETRY_SECONDS:
            named = self._abilities.ids.for_vehicle({"actionId": action.action_id})
            self.ask("skipRetry", action.action_id, now, parameters=named)

    def send_stop(self, stop: Stop) -> None:
        action = self._elements.stop(stop)
        if self._dialect.major == 3:  # which allows no other for an instant action
            action = {
                k: v for k, v in action.items() if k not in ("blockingType", "actionDescription")
            }
        self._outbox.append(self._wire.instant_action(action, self._key or self._keys[0]))

    def ask(
        self,
        kind: str,
        aim: object,
        now: float,
        *,
        action_id: str | None = None,
        parameters: dict[str, Any] | None = None,
    ) -> Tries:
        """Send it if a try is due. The tries count anew for a new `aim`."""
        tries = self._tries[kind]
        tries.aim_at(aim)
        if self._wire.version and tries.is_due(now):
            self.send(kind, tries.count, action_id, parameters)
            tries.spend(now)
        return tries

    @property
    def _list(self) -> str:
        return "state.instantActionStates" if self._dialect.major == 3 else "state.actionStates"

    def _is_last(self, action_id: str) -> bool:
        return self._last_sent.get("stateRequest", ("",))[0] == action_id

    def send(
        self, kind: str, tried: int, action_id: str | None, parameters: dict[str, Any] | None = None
    ) -> None:
        keys = self._keys if self._wire.spellings_vary else self._keys[:1]
        key = self._key or keys[tried % len(keys)]
        action_id = action_id or self._abilities.ids.new(kind)
        self._last_sent[kind] = action_id, key
        action = self._elements.action(kind, action_id, parameters or {})
        self._outbox.append(self._wire.instant_action(action, key))

    def _cancels(self, state: State) -> list[ActionState]:
        prefix = self._abilities.ids.of_cancel(state.order_id, 0)[:-1]
        return [action for action in state.actions if action.action_id.startswith(prefix)]
