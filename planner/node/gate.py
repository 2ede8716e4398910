"""Who may connect, what each may say, and how much."""

import logging
from collections import Counter
from pathlib import Path

from zmq.auth.thread import ThreadAuthenticator

from msgs import keys
from msgs.codec import ToPlanner, decode_request
from msgs.devices import DeviceState
from msgs.driving import GetFloor, Hello, Leave, Reports
from msgs.errors import InputError, RefusedError
from msgs.operating import Command
from msgs.sockets import Socket

log = logging.getLogger(__name__)

MAX_MESSAGE_BYTES = 2**20
# ZeroMQ drops the connection of a sender beyond this, before the planner spends memory on it.
MAX_FRAME_BYTES = 4 * MAX_MESSAGE_BYTES

# A sender spends one credit on a message, and one on each kilobyte of it and of its answers.
CREDITS_A_SECOND = 20_000
BURST_SECONDS = 2
FORGET_BEYOND_SENDERS = 50_000


class RateLimit:
    """A leaky bucket for each sender, kept as the time at which it will be empty."""

    def __init__(self) -> None:
        self._empty_at: dict[bytes | str, float] = {}

    def allows(self, sender: bytes | str, now: float) -> bool:
        return self._empty_at.get(sender, now) - now < BURST_SECONDS

    def charge(self, sender: bytes | str, size: int, now: float) -> None:
        if len(self._empty_at) > FORGET_BEYOND_SENDERS:
            self._empty_at = {known: at for known, at in self._empty_at.items() if at > now}
        start = max(self._empty_at.get(sender, now), now)
        self._empty_at[sender] = start + (1 + size / 1000) / CREDITS_A_SECOND


class Gate:
    """With a folder of keys it admits their holders, each in its role; with none, anyone."""

    def __init__(self, folder: Path | None, refused: Counter[str]) -> None:
        self._folder = folder
        self._refused = refused
        self._pair = keys.planner_pair(folder) if folder else None
        self._holders = keys.holders(folder) if folder else {}
        self._listed = self._listing_times()
        self._authenticator: ThreadAuthenticator | None = None

    def guard(self, socket: Socket) -> None:
        """Call before the socket listens."""
        socket.maxmsgsize = MAX_FRAME_BYTES
        if self._pair is None:
            return
        if self._authenticator is None:
            self._refused.setdefault("forbidden", 0)  # the other thread must not resize it
            self._authenticator = ThreadAuthenticator(socket.context, log=logging.Logger("zap", 50))
            self._authenticator.configure_curve_callback("*", self)
            self._authenticator.start()
        socket.curve_publickey, socket.curve_secretkey = self._pair
        socket.curve_server = True

    def callback(self, domain: str, key: bytes) -> bool:
        """The authenticator's question, on its thread: may this public key connect?"""
        if self._folder and (listed := self._listing_times()) != self._listed:
            try:
                self._holders, self._listed = keys.holders(self._folder), listed
            except InputError as error:
                log.warning("keeping the keys as they were: %s", error)
        known = key.decode() in self._holders
        self._refused["forbidden"] += not known
        return known

    def admit(self, payload: bytes, key: str | None) -> ToPlanner:
        """The request in a payload, if it is valid and its sender may make it."""
        if len(payload) > MAX_MESSAGE_BYTES:
            raise RefusedError("oversized", f"a message may have {MAX_MESSAGE_BYTES} bytes")
        request = decode_request(payload)
        if self._pair and not isinstance(request, GetFloor):
            holder = self._holders.get(key or "")
            if holder is None or not _may_say(holder, request):
                raise RefusedError("forbidden", "this key may not send that")
            if isinstance(request, Command):
                request.by = request.by or holder.name
        return request

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()

    def _listing_times(self) -> list[int]:
        folders = [self._folder / role for role in keys.ROLES] if self._folder else []
        return [folder.stat().st_mtime_ns for folder in folders if folder.exists()]


def _may_say(holder: keys.Holder, request: ToPlanner) -> bool:
    if isinstance(request, DeviceState):  # an operator's key serves the HTTP routes
        return holder.role == "operators" or holder == ("devices", request.device)
    if isinstance(request, Reports):
        robots = {report.robot for report in request.reports}
    elif isinstance(request, Hello | Leave):
        robots = {request.robot}
    else:
        return holder.role == "operators"
    return holder.role == "robots" and robots <= {holder.name}
