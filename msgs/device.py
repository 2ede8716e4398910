"""Put a door or a lift of your own on the wire."""

import secrets
import time
from os import PathLike
from pathlib import Path
from typing import Self

import zmq

from msgs.codec import checked, decode_answer, encode
from msgs.devices import DeviceRequest, DeviceState, Mode
from msgs.errors import RefusedError
from msgs.fields import Refusal
from msgs.keys import credentials
from msgs.sockets import DEFAULT_ADDRESS, Address, connect


class DeviceSession:
    """A device's side of the protocol, with no socket."""

    def __init__(self, name: str, nonce: str) -> None:
        self.request: DeviceRequest | None = None
        self._name, self._nonce, self._seq = name, nonce, 0

    def speak(self, open: bool, level: str | None, mode: Mode) -> DeviceState:
        self._seq += 1
        taken = self.request.id if self.request else None
        return DeviceState(self._name, self._nonce, self._seq, taken, open, level, mode)

    def hear(self, request: DeviceRequest) -> bool:
        """Take a request unless it is old or for another start. True if it is the latest."""
        if request.nonce != self._nonce or (self.request and request.seq <= self.request.seq):
            return False
        self.request = request
        return request.seq == self._seq


class Device:
    """A door or a lift, by its name on the map. For one thread."""

    def __init__(
        self, name: str, planner: str = DEFAULT_ADDRESS, *, keys: str | PathLike[str] | None = None
    ) -> None:
        own = credentials(Path(keys), "devices", name) if keys else None
        self._socket = connect(zmq.DEALER, Address.parse(planner).requests, own, sndhwm=1)
        self._session = DeviceSession(name, secrets.token_hex(8))

    def report(
        self, *, open: bool, level: str | None = None, mode: Mode = "normal", timeout: float = 1.0
    ) -> DeviceRequest | None:
        """Say how the device stands since it took the last request, and get the one in force.

        With no answer in `timeout` seconds that is the last one, or None if there has been none.
        """
        payload = encode(checked(self._session.speak(open, level, mode)))
        deadline = time.monotonic() + timeout
        if self._socket.poll(int(1000 * timeout), zmq.POLLOUT):
            self._socket.send(payload)
        while self._socket.poll(max(int(1000 * (deadline - time.monotonic())), 0)):
            reply = decode_answer(self._socket.recv())
            if isinstance(reply, Refusal):
                raise RefusedError(reply.code, reply.reason)
            if isinstance(reply, DeviceRequest) and self._session.hear(reply):
                break
        return self._session.request

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
