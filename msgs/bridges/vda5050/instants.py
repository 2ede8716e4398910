"""The instant actions for one vehicle: which are due, and how it wants them spelt."""

import hashlib
import math
import secrets
from collections import Counter

from msgs.bridges.vda5050.dialects import ActionsKey, Dialect
from msgs.bridges.vda5050.reports import OWN, ActionState, State
from msgs.bridges.vda5050.wire import Publication, Wire

REPEAT_SECONDS = 2.0
FACTSHEET_TRIES = 2  # one in each spelling
LISTED_ACTIONS = 20  # in version 3, ended ones stay in the state until they are cleared
MAX_POLLED_ACTIONS = 100  # in version 2, each request lengthens the state until the next order

_START_PAUSE, _STOP_PAUSE = f"{OWN}startPause-", f"{OWN}stopPause-"


class Instants:
    """Each method asks for something, and may be called until the state shows that it is done."""

    def __init__(self, dialect: Dialect, wire: Wire, outbox: list[Publication]) -> None:
        self._dialect = dialect
        self._wire = wire
        self._outbox = outbox
        self._key = dialect.actions_key
        self._keys: tuple[ActionsKey, ...] = "actions", "instantActions"
        self._asked_at: dict[str, float] = {}
        self._tries: Counter[str] = Counter()
        self._last_sent: dict[str, tuple[str, ActionsKey]] = {}
        self._has_paused = False

    def note(self, state: State) -> None:
        self._tries["stateRequest"] = 0
        if not state.version:  # Isaac's client, which raises on the other key
            self._keys = ("instantActions",)
        elif self._wire.spellings_vary and any(e.is_about("instantActions") for e in state.errors):
            self._keys = "instantActions", "actions"  # it has refused the one that is tried first
        for action_id, key in self._last_sent.values():
            if state.action(action_id):
                self._key = key

    def note_order(self) -> None:
        self._asked_at.pop("stateRequest", None)

    def request_state(self, now: float) -> None:
        if self._dialect.requests:
            self._ask("stateRequest", now)

    def poll(self, state: State, now: float) -> None:
        """Some vehicles report only by the clock, and others nothing between two nodes."""
        is_at_work = state.driving or state.base[1:] or state.acting or self.is_docking(state)
        if is_at_work and not state.hindrance() and len(state.actions) < MAX_POLLED_ACTIONS:
            self.request_state(now)

    def request_factsheet(self, now: float) -> None:
        may_ask = self._dialect.requests and self._dialect.factsheet_request
        if may_ask and self._tries["factsheetRequest"] < FACTSHEET_TRIES:
            self._ask("factsheetRequest", now)

    def clear_ended(self, state: State, now: float) -> None:
        if sum(action.ended for action in state.instant_action_states) > LISTED_ACTIONS:
            self._ask("clearInstantActions", now)

    def cancel(self, state: State, now: float) -> None:
        """A cancel that may have been lost keeps its id: a second one can crash an idle vehicle."""
        earlier = _cancels(state)
        if all(action.ended for action in earlier):
            self._ask("cancelOrder", now, f"{_cancel_prefix(state)}{len(earlier)}")

    def pause(self, state: State, paused: bool, now: float) -> bool:
        """True while the bridge has the vehicle paused. One that a person paused is left so."""
        own = [a for a in state.actions if a.action_id.startswith((_START_PAUSE, _STOP_PAUSE))]
        last = own[-1] if own and own[-1].action_status != "FAILED" else None
        # Some vehicles never say that they are paused, and some soon forget an instant action.
        listed = last is not None and last.action_id.startswith(_START_PAUSE)
        holds = listed or (self._has_paused and state.paused)
        if paused and not holds and not state.paused and (state.node_states or state.acting):
            self._has_paused = True
            self._ask("startPause", now)
        elif not paused and holds and not (last and not listed and not last.ended):
            self._ask("stopPause", now)
        elif not paused:
            self._has_paused = holds
        return holds

    def charge(self, state: State, wanted: bool, now: float) -> None:
        """Docking can take a while, so nothing is asked until the last request has ended."""
        kind = "startCharging" if wanted else "stopCharging"
        under_way = (a for a in state.actions if a.action_id.startswith(OWN + kind) and not a.ended)
        if state.charging != wanted and not any(under_way):
            self._ask(kind, now)

    def is_docking(self, state: State) -> bool:
        kinds = f"{OWN}startCharging", f"{OWN}stopCharging"
        return any(a.action_id.startswith(kinds) and not a.ended for a in state.actions)

    def _ask(self, kind: str, now: float, action_id: str | None = None) -> None:
        if self._wire.version is None or now < self._asked_at.get(kind, -math.inf) + REPEAT_SECONDS:
            return
        keys = self._keys if self._wire.spellings_vary else self._keys[:1]
        key = self._key or keys[self._tries[kind] % len(keys)]
        action_id = action_id or f"{OWN}{kind}-{secrets.token_hex(6)}"
        self._asked_at[kind], self._last_sent[kind] = now, (action_id, key)
        self._tries[kind] += 1
        self._outbox.append(self._wire.instant_action(kind, action_id, key))


def is_cancelled(state: State) -> bool:
    """The vehicle has stopped on a cancel of its order, even if it still lists the nodes."""
    return not state.driving and any(a.action_status == "FINISHED" for a in _cancels(state))


def _cancels(state: State) -> list[ActionState]:
    prefix = _cancel_prefix(state)
    return [action for action in state.actions if action.action_id.startswith(prefix)]


def _cancel_prefix(state: State) -> str:
    return f"{OWN}cancelOrder-{hashlib.sha256(ascii(state.order_id).encode()).hexdigest()[:12]}-"
