"""Tell systemd that a service is ready, and that it still works, as sd_notify(3) describes."""

import contextlib
import logging
import math
import os
import socket
import threading
import time
from collections.abc import Iterator

log = logging.getLogger(__name__)

FEEDS_A_PERIOD = 4
MAX_EXCUSED_SECONDS = 600.0


class Watchdog:
    """Does nothing unless systemd has started this process.

    The service's own loop must feed it. A thread that always did so would hide a hung loop.
    """

    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        period = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
        seconds = int(period) / 1e6 if self._address and is_ours and period.isdecimal() else 0
        self._interval = seconds / FEEDS_A_PERIOD or math.inf
        self._fed_at = -math.inf
        self._has_complained = False

    @property
    def is_watching(self) -> bool:
        return math.isfinite(self._interval)

    def ready(self) -> None:
        self._send(b"READY=1")

    def feed(self) -> None:
        if self.is_watching and time.monotonic() - self._fed_at >= self._interval:
            self._fed_at = time.monotonic()
            self._send(b"WATCHDOG=1")

    @contextlib.contextmanager
    def excusing(self, seconds: float = MAX_EXCUSED_SECONDS) -> Iterator[None]:
        """Feed it for a loop that is known to be busy, but for no longer than `seconds`."""
        done, deadline = threading.Event(), time.monotonic() + seconds

        def stand_in() -> None:
            while not done.wait(self._interval / 2) and time.monotonic() < deadline:
                self.feed()

        if self.is_watching:
            self.feed()
            threading.Thread(target=stand_in, name="watchdog", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _send(self, state: bytes) -> None:
        if not self._address:
            return
        is_abstract = self._address.startswith("@")
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(state, f"\0{self._address[1:]}" if is_abstract else self._address)
        except OSError as error:
            if not self._has_complained:
                log.warning("NOTIFY_SOCKET %s cannot be told: %s", self._address, error)
            self._has_complained = True
