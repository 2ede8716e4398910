"""Deliver every event to one receiver, in order and at least once."""

import logging
import random
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from msgs.errors import NoAnswerError, RefusedError
from msgs.operator import Operator
from wardrop.follower import Follower
from wardrop.view.bodies import WebhookStatus
from wardrop.view.outbox import Outbox
from wardrop.view.receiver import Letter, Receiver
from wardrop.view.scene import Source, Wish

log = logging.getLogger(__name__)

OUTBOX = Path("webhook.outbox")
POLL_SECONDS = 0.05
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.25, 10.0
MAX_RETRY_AFTER_SECONDS = 300.0
BEHIND_SECONDS = 30.0


class Webhook:
    """One thread copies events to the outbox, and another sends them on, so neither waits."""

    def __init__(
        self, receiver: Receiver, source: Source, operator: Operator, file: Path = OUTBOX
    ) -> None:
        self._receiver, self._source, self._operator = receiver, source, operator
        self._outbox = Outbox(file)
        self._follower: Follower | None = None
        self._retry_seconds = FIRST_RETRY_SECONDS
        self._troubles = dict.fromkeys(("send", "copy", "gap"), "")
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=work, name="webhook", daemon=True)
            for work in (("copy", self._copy), ("send", self._send))
        ]

    def status(self) -> WebhookStatus:
        name, waiting, oldest = self._receiver.name, self._outbox.waiting, self._outbox.oldest
        troubles = dict(self._troubles)
        if oldest and time.time() - oldest > BEHIND_SECONDS and not troubles["send"]:
            troubles["send"] = f"{name} is over {BEHIND_SECONDS:g} s behind"
        return WebhookStatus(name, waiting, "; ".join(filter(None, troubles.values())) or None)

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join(1.0)
        self._outbox.close()

    def _repeat(self, part: str, work: Callable[[], float]) -> None:
        """`work` returns how long to wait. A full disk may be mended, so nothing ends this."""
        wait = 0.0
        while not self._stopping.wait(wait):
            try:
                wait = work()
            except NoAnswerError:
                wait = POLL_SECONDS
            except Exception as error:  # a thread that ended would hold up events in silence
                self._note(part, str(error) or repr(error))
                wait = 1.0

    def _copy(self) -> float:
        scene = self._source.scene(Wish())
        follower = self._follower or Follower(self._operator, self._outbox.place())
        if not (scene.connected and scene.status and follower.has_news(scene.status)):
            return POLL_SECONDS
        self._follower = None  # after any failure, the outbox alone knows the place
        try:
            letters = [Letter.of(e, scene.status.log.id) for e in follower.read(scene.status)]
        except RefusedError as error:
            if error.code not in ("unknown", "conflict"):
                raise
            follower.skip()
            self._note("gap", f"events may be missing ({error}); restart the view to clear this")
            letters = []
        self._outbox.add(letters, follower.place)
        self._follower = follower
        self._note("copy", "")
        return POLL_SECONDS

    def _send(self) -> float:
        if not (letter := self._outbox.first()):
            self._note("send", "")
            return POLL_SECONDS
        if failure := self._receiver.send(letter):
            self._note("send", f"{self._receiver.name} {failure.cause}")
            wait = self._retry_seconds * random.uniform(0.8, 1.0)
            self._retry_seconds = min(2 * self._retry_seconds, LONGEST_RETRY_SECONDS)
            return max(wait, min(failure.retry_after, MAX_RETRY_AFTER_SECONDS))
        self._outbox.drop_first()
        self._retry_seconds = FIRST_RETRY_SECONDS
        self._note("send", "")
        return 0.0

    def _note(self, part: str, trouble: str) -> None:
        if trouble != self._troubles[part] and not self._stopping.is_set():
            log.warning("webhook: %s", trouble or f"no longer so: {self._troubles[part]}")
            self._troubles[part] = trouble
