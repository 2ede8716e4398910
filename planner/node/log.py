"""The planner's log, which is its events as lines."""

import logging
import queue
import threading

from msgs.events import Event
from planner.tasks.demand import ID_PREFIX

log = logging.getLogger(__name__)

MAX_WAITING = 10_000  # lines
LAST_WORDS_SECONDS = 1.0

# These are in the events all the same, and would bury the rest of a log.
_CHATTER = ("task.assigned", "task.waiting", "task.started", "task.step_done")
_START_UP = ("planner.started", "robot.joined", "device.in_service")


class Log:
    """A reader of events. A thread writes, so a terminal or pipe that blocks holds up no robot.

    brief: for a run with a set end, whose start is no news to the person who watches it.
    """

    def __init__(self, *, brief: bool) -> None:
        self._left_out = _CHATTER + _START_UP * brief
        self._lines: queue.Queue[str | None] = queue.Queue()
        self._lost = 0
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        log.setLevel(logging.INFO)

    def __call__(self, event: Event) -> None:
        is_simulated = (event.task or "").startswith(ID_PREFIX) and event.by == "planner"
        if event.kind in self._left_out or (is_simulated and not event.note):
            return
        if self._lines.qsize() >= MAX_WAITING:
            self._lost += 1
            return
        if self._lost:
            self._lines.put(f"{self._lost} lines could not be written; `wardrop events` has them")
            self._lost = 0
        self._lines.put(str(event))

    def close(self) -> None:
        self._lines.put(None)
        self._writer.join(LAST_WORDS_SECONDS)

    def _write(self) -> None:
        for line in iter(self._lines.get, None):
            log.info("%s", line)
