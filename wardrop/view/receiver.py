"""The far end of the webhook, and one signed request to it, as Standard Webhooks describes."""

import base64
import contextlib
import hmac
import http.client
import os
import socket
import ssl
import threading
import time
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import urlsplit

import msgspec

from msgs.errors import InputError
from msgs.events import Event

URL_VARIABLE, SECRET_VARIABLE = "WARDROP_WEBHOOK", "WARDROP_WEBHOOK_SECRET"
TIMEOUT_SECONDS = 15.0
MAX_ANSWER_BYTES = 2**16
KEY_BYTES = range(24, 65)


class Letter(NamedTuple):
    """An event as it is sent, the same at every attempt."""

    id: str
    body: bytes

    @classmethod
    def of(cls, event: Event, log: str) -> "Letter":
        when = datetime.fromtimestamp(event.time, UTC)
        body = msgspec.json.encode({"type": event.kind, "timestamp": when, "data": event})
        # With the time, since a journal that was restored gives old numbers to new events.
        return cls(f"evt_{log}_{event.seq}_{round(1000 * event.time)}", body)


class Failure(NamedTuple):
    cause: str
    retry_after: float = 0.0


class Receiver:
    """It follows no redirect and uses no proxy, so events go to the given address alone."""

    def __init__(self, url: str, secrets: str, timeout: float = TIMEOUT_SECONDS) -> None:
        try:
            parts = urlsplit(url)
            port, host = parts.port, parts.hostname or ""
            is_plain = url.isascii() and url.isprintable() and " " not in url
            if not (is_plain and host.encode("idna") and parts.scheme in ("http", "https")):
                raise ValueError
        except ValueError:
            raise InputError(f"{URL_VARIABLE} must be a URL such as https://HOST/PATH") from None
        if "@" in parts.netloc:
            raise InputError(f"{URL_VARIABLE} may hold no password: each request is signed")
        self.name = parts.netloc  # the rest of a URL may be a secret
        self._tls = ssl.create_default_context() if parts.scheme == "https" else None
        self._address = host, port or (443 if self._tls else 80)
        self._target = (parts.path or "/") + f"?{parts.query}" * bool(parts.query)
        self._keys = [_read_key(secret) for secret in secrets.split() or [""]]
        self._timeout = timeout

    def send(self, letter: Letter) -> Failure | None:
        began = time.monotonic()
        try:
            answer = self._post(letter)
        except (OSError, http.client.HTTPException) as error:
            if time.monotonic() - began >= self._timeout:
                return Failure(f"gives no answer in {self._timeout:g} s")
            cause = getattr(error, "strerror", None) or "no answer in HTTP"
            return Failure(f"cannot be reached ({cause})")
        if 200 <= answer.status < 300:
            return None
        wait = answer.getheader("Retry-After", "").strip()
        return Failure(f"answers {answer.status}", float(wait) if wait.isdecimal() else 0.0)

    def _post(self, letter: Letter) -> http.client.HTTPResponse:
        connection = (
            http.client.HTTPSConnection(*self._address, timeout=self._timeout, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(*self._address, timeout=self._timeout)
        )
        with contextlib.closing(connection):
            connection.connect()
            # The socket's timeout is for each read, which an answer that trickles never reaches.
            deadline = threading.Timer(self._timeout, _cut, [connection.sock])
            deadline.daemon = True
            deadline.start()
            try:
                connection.request("POST", self._target, letter.body, self._headers(letter))
                with connection.getresponse() as answer:
                    with contextlib.suppress(OSError, http.client.HTTPException):
                        answer.read(MAX_ANSWER_BYTES)  # or the receiver would see a reset
                    return answer
            finally:
                deadline.cancel()

    def _headers(self, letter: Letter) -> dict[str, str]:
        now = str(int(time.time()))
        signed = f"{letter.id}.{now}.".encode() + letter.body
        marks = (base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys)
        return {
            "Content-Type": "application/json",
            "Connection": "close",
            "User-Agent": "Wardrop",
            "webhook-id": letter.id,
            "webhook-timestamp": now,
            "webhook-signature": " ".join(f"v1,{mark.decode()}" for mark in marks),
        }


def read_receiver() -> Receiver | None:
    """The one that the environment names."""
    url = os.environ.get(URL_VARIABLE, "").strip()
    return Receiver(url, os.environ.get(SECRET_VARIABLE, "")) if url else None


def _read_key(secret: str) -> bytes:
    text = secret.removeprefix("whsec_").rstrip("=")
    with contextlib.suppress(ValueError):
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
        if len(key) in KEY_BYTES:
            return key
    raise InputError(
        f"{SECRET_VARIABLE} must be whsec_ and then 24 to 64 bytes in base64,"
        " such as `openssl rand -base64 32` prints"
    )


def _cut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        socket.socket.shutdown(connection, socket.SHUT_RDWR)  # beneath TLS, which is being read
