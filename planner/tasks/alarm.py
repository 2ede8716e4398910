"""Whether the alarm is on, and who has raised it: an operator, some devices, or both."""

import math
from collections.abc import Sequence

from msgspec import Struct

from msgs.devices import HEARTBEAT, Condition, DeviceRequest, DeviceState
from msgs.errors import RefusedError
from planner.journal import Journal
from planner.tasks.book import TaskBook

ALARMING = ("fire", "emergency")


class Raised(Struct):
    """As the journal keeps it. `by` and `reason` are those of whoever was first."""

    since: float
    by: str
    reason: str | None
    by_operator: bool = False
    by_devices: set[str] = set()
    was_clear: bool = False


class Alarm:
    """It ends once all who raised it have taken it back. A silent device takes back nothing."""

    def __init__(
        self, book: TaskBook, journal: Journal, devices: Sequence[str], silence: float
    ) -> None:
        self._book, self._journal, self._silence = book, journal, silence
        self.devices = tuple(devices)  # that may raise it
        self.raised = journal.get("floor", "alarm", Raised)
        self._heard: dict[str, tuple[DeviceState, float]] = {}

    @property
    def is_on(self) -> bool:
        return self.raised is not None

    def condition(self, device: str, now: float) -> Condition:
        state, heard_at = self._heard.get(device, (None, -math.inf))
        return state.mode if state and now - heard_at <= self._silence else "silent"

    def set(self, on: bool, now: float) -> None:
        """An operator's word, which overrules every device but one that still says so."""
        if on:
            self._raise().by_operator = True
            self._save()
            return
        for device in self.devices:
            if (mode := self.condition(device, now)) in ALARMING:
                raise RefusedError("conflict", f"{device} still reports {mode!r}: reset it first")
        self._end()

    def hear(self, state: DeviceState, now: float) -> DeviceRequest | None:
        """The answer to one of the alarm's devices, which asks nothing of it."""
        if state.device not in self.devices:
            return None
        last, _ = self._heard.get(state.device, (None, 0.0))
        if not last or last.nonce != state.nonce or last.seq < state.seq:
            self._heard[state.device] = state, now
            self._follow(state)
        return DeviceRequest(state.device, state.nonce, state.seq, HEARTBEAT)

    def _follow(self, state: DeviceState) -> None:
        name = state.device
        has_raised = self.raised is not None and name in self.raised.by_devices
        with self._book.events.caused(name):
            if state.mode in ALARMING and not has_raised:
                self._raise(name, f"it reports {state.mode}").by_devices.add(name)
                self._save()
            elif state.mode == "normal" and has_raised and self.raised:
                self.raised.by_devices.remove(name)
                self._save()
                if not (self.raised.by_devices or self.raised.by_operator):
                    self._end(name)

    def go_on_from(self, earlier: "Alarm", now: float) -> None:
        """Devices that were heard until a reload are not silent for it."""
        for device, (state, _) in earlier._heard.items():
            if earlier.condition(device, earlier._book.now) != "silent":
                self._heard[device] = state, now

    def note_clear(self) -> None:
        """Every robot is clear. That is told once in an alarm."""
        if self.raised and not self.raised.was_clear:
            self.raised.was_clear = True
            self._book.events.add("alarm.all_clear")
            self._save()

    def _raise(self, device: str | None = None, note: str = "") -> Raised:
        if not self.raised:
            self.raised = Raised(self._book.time_of_day, *self._book.events.cause)
            self._book.events.add("alarm.on", note, device=device)
        return self.raised

    def _end(self, device: str | None = None) -> None:
        if self.raised:
            self.raised = None
            self._book.events.add("alarm.off", device=device)
            self._journal.delete("floor", "alarm")

    def _save(self) -> None:
        self._journal.put("floor", "alarm", self.raised)
