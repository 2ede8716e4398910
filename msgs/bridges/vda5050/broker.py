"""The connection to the MQTT broker, which a thread of paho's keeps up."""

import contextlib
import logging
import os
import secrets
import socket
import ssl
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from msgs.bridges.vda5050.settings import BrokerAddress, Vda5050Table
from msgs.errors import InputError, WardropError

log = logging.getLogger(__name__)

PASSWORD_VARIABLE = "WARDROP_MQTT_PASSWORD"
MAX_PASSWORD_BYTES = 65_535
KEEPALIVE_SECONDS = 10
FRESH_SECONDS = 1.0  # a message that could not be sent in this time is dropped
STALL_SECONDS = 3.0
LOST = ""  # in place of a topic: the connection broke, or the broker has stalled


class Broker:
    """Keeps the newest message of each topic, since each says all there is to know.

    Being turned away at the start is an error. After that it tries for ever.
    """

    def __init__(self, table: Vda5050Table, topics: Sequence[str]) -> None:
        self._address = BrokerAddress.parse(table.broker)
        self._topics = topics
        self._inbox: dict[str, bytes] = {}
        self._lock = threading.Lock()
        self._was_connected = False
        self._trouble: str | None = None
        self._refusal: str | None = None
        self._outbox: list[tuple[float, str, bytes]] = []
        self._probed_at: float | None = None
        # With one id, a new connection ends the old one, and what still waited in it.
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, f"wardrop{secrets.token_hex(8)}"
        )
        if table.username:
            client.username_pw_set(table.username, _password(table))
        if self._address.tls:
            client.tls_set_context(_tls_context(table))
        client.reconnect_delay_set(1, 4)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_message = self._on_disconnect, self._on_message
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_probe_answered

    def __enter__(self) -> Self:
        self._bell, self._bell_push = socket.socketpair()
        self._bell.setblocking(False)
        self._bell_push.setblocking(False)
        self._client.connect_async(self._address.host, self._address.port, KEEPALIVE_SECONDS)
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.on_disconnect = None
        self._client.disconnect()
        self._client.loop_stop()
        self._bell.close()
        self._bell_push.close()

    def fileno(self) -> int:
        """Can be read when there is something to receive."""
        return self._bell.fileno()

    def receive(self) -> dict[str, bytes]:
        """Payloads by topic, in the order of their arrival."""
        if self._refusal:
            raise WardropError(self._refusal)
        probed_at = self._probed_at
        if probed_at is not None and time.monotonic() > probed_at + STALL_SECONDS:
            self._complain("does not answer")
            with self._lock:
                self._inbox[LOST] = b""
        with contextlib.suppress(BlockingIOError):
            self._bell.recv(4096)
        with self._lock:
            inbox, self._inbox = self._inbox, {}
        return inbox

    def publish(self, topic: str, payload: bytes) -> None:
        """Send this once the broker has shown that it is reading, or not at all.

        What a socket has taken cannot be called back, and a stalled broker would deliver it late.
        """
        now = time.monotonic()
        with self._lock:
            self._outbox = [entry for entry in self._outbox if now - entry[0] <= FRESH_SECONDS]
            self._outbox.append((now, topic, payload))
            if self._probed_at is not None or not self._client.is_connected():
                return
            self._probed_at = now
        # Every broker answers this, it needs no rights, and it changes nothing.
        self._client.unsubscribe(topic)

    def _on_probe_answered(self, client: Client, *_: Any) -> None:
        with self._lock:
            outbox, self._outbox, self._probed_at = self._outbox, [], None
        self._note_connected()
        for written_at, topic, payload in outbox:
            if time.monotonic() - written_at <= FRESH_SECONDS:
                client.publish(topic, payload)

    def _note_connected(self) -> None:
        if self._trouble:
            log.warning("the broker at %s is connected", self._address)
        self._was_connected, self._trouble = True, None

    def _post(self, topic: str, payload: bytes) -> None:
        with self._lock:
            self._inbox.pop(topic, None)
            self._inbox[topic] = payload
        with contextlib.suppress(BlockingIOError):
            self._bell_push.send(b"\0")

    def _complain(self, trouble: str, *, refused: bool = False) -> None:
        message = f"the broker at {self._address} {trouble}"
        if refused and not self._was_connected:
            self._refusal = message
        elif trouble != self._trouble and not self._refusal:
            log.warning("%s. Still trying.", message)
        self._trouble = trouble

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._complain(f"refuses the bridge: {reason}", refused=reason != "Server unavailable")
            return
        self._probed_at = None
        self._note_connected()
        client.subscribe([(topic, int(topic.endswith("/connection"))) for topic in self._topics])

    def _on_subscribe(self, _: Client, __: Any, ___: int, reasons: list[Any], ____: Any) -> None:
        for topic, reason in zip(self._topics, reasons, strict=False):
            if reason.is_failure:
                log.warning(
                    "the broker at %s does not let the bridge read %s", self._address, topic
                )

    def _on_connect_fail(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error
        if isinstance(error, ssl.SSLCertVerificationError):
            self._complain(f"is not trusted: {error.verify_message}", refused=True)
        else:
            self._complain(f"cannot be reached: {getattr(error, 'strerror', None) or error}")

    def _on_disconnect(self, *_: Any) -> None:
        self._probed_at = None
        hint = "" if self._was_connected else " (does it want TLS, or a client certificate?)"
        self._complain(f"closed the connection{hint}")
        self._post(LOST, b"")

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        # A retained state may be of any age, and would put the vehicle where it once was.
        if not (message.retain and message.topic.endswith(("/state", "/visualization"))):
            self._post(message.topic, bytes(message.payload))


def _password(table: Vda5050Table) -> str | None:
    try:
        if table.password_file is None:
            content = os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
        else:
            with Path(table.password_file).open("rb") as file:
                content = file.read(MAX_PASSWORD_BYTES + 1)
        if len(content) <= MAX_PASSWORD_BYTES:
            return content.decode("utf-8-sig").rstrip("\r\n") or None
        cause = f"a password has at most {MAX_PASSWORD_BYTES} bytes"
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "not UTF-8 text")
    raise InputError(f"{table.password_file or PASSWORD_VARIABLE}: {cause}")


def _tls_context(table: Vda5050Table) -> ssl.SSLContext:
    files = table.ca_file
    try:
        context = ssl.create_default_context(cafile=table.ca_file)
        if table.cert_file:
            files = " and ".join(filter(None, (table.cert_file, table.key_file)))
            # The empty passphrase keeps OpenSSL from asking for one on the terminal.
            context.load_cert_chain(table.cert_file, table.key_file, password="")
    except (ssl.SSLError, ValueError):
        raise InputError(f"{files}: not a PEM certificate, or not its unencrypted key") from None
    except OSError as error:
        raise InputError(f"{files}: {error.strerror}") from None
    return context
