"""The planner node's loop: messages first, and planning in short slices between them."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, Self

import zmq

from msgs.codec import encode
from msgs.errors import RefusedError
from msgs.fields import Message
from msgs.reloading import Reload, Reloading
from msgs.sockets import STATUS_TOPIC, TRAFFIC_TOPIC, Address, robot_topic, waiting_frames
from planner.control.dispatcher import Dispatcher
from planner.control.requests import answers
from planner.control.requests.status import describe_status, describe_traffic
from planner.node.gate import Gate, RateLimit
from planner.node.ports import listen

STATUS_SECONDS = 0.1
TRAFFIC_SECONDS = 1.0
# Requests are read for at most this long at a time, so that a flood cannot hold up the policies.
READING_SECONDS = 0.02

_MORE, _NOBLOCK = int(zmq.SNDMORE), int(zmq.NOBLOCK)

# Is shown each message that the dispatcher takes or gives, with the time in seconds.
Tap = Callable[[Message, float], None]


class Reloader(Protocol):
    def answer(self, request: Reload, dispatcher: Dispatcher) -> Reloading:
        """Begin a reload, or say how far it has come. It may raise `RefusedError`."""

    def review(self, dispatcher: Dispatcher, now: float) -> Dispatcher:
        """Called in each turn. Returns the dispatcher to go on with."""


class PlannerNode:
    """Serves a dispatcher at an address and, after a reload, its successor."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        address: Address,
        *,
        keys: Path | None = None,
        tap: Tap | None = None,
        reloader: Reloader | None = None,
    ) -> None:
        self._dispatcher, self._reloader = dispatcher, reloader
        self._tap = tap
        self._curve = keys is not None
        self._gate = Gate(keys, dispatcher.refused)
        self._limit = RateLimit()
        try:
            self.address, self._requests, self._topics = listen(address, self._gate)
        except Exception:
            self._gate.close()
            raise
        self._is_thinking = False
        self._poller = zmq.Poller()
        for source in (self._requests, self._topics):
            self._poller.register(source, zmq.POLLIN)
        self._subscriptions: set[bytes] = set()
        self._due = {STATUS_TOPIC: 0.0, TRAFFIC_TOPIC: 0.0}
        self._epoch = time.time() - time.monotonic()

    @property
    def dispatcher(self) -> Dispatcher:
        return self._dispatcher

    def now(self) -> float:
        """The steady clock. It starts at the time of day, and never jumps."""
        return self._epoch + time.monotonic()

    def turn(self, timeout: float, *, replan: bool = True) -> None:
        """Wait up to `timeout` seconds for something to do, and do it."""
        dispatcher = self._dispatcher
        due = math.inf if not replan else 0.0 if self._is_thinking else dispatcher.next_round()
        if self._is_watched(STATUS_TOPIC):
            due = min(due, self._due[STATUS_TOPIC])
        wait = max(0.0, min(timeout, due - self.now()))
        ready = dict(self._poller.poll(math.ceil(1000 * wait)))
        if dispatcher.settings.clock == "wall":
            dispatcher.book.set_clock(time.time() - self.now())
        if self._requests in ready:
            self._read_requests()
        if self._topics in ready:
            self._read_subscriptions()
        if replan:
            self._plan()
        self._publish()
        if self._reloader:
            self._go_on_with(self._reloader.review(dispatcher, self.now()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for part in (self._requests, self._topics, self._gate):
            part.close()

    def _go_on_with(self, dispatcher: Dispatcher) -> None:
        if dispatcher is not self._dispatcher:
            self._epoch += self._dispatcher.book.clock_set  # as at any start
            self._dispatcher, self._is_thinking, self._limit = dispatcher, False, RateLimit()
            self._due = dict.fromkeys(self._due, 0.0)
            self._publish()  # a status names the new run before any traffic is in its numbers

    def _read_requests(self) -> None:
        deadline = self.now() + READING_SECONDS
        while (now := self.now()) < deadline:
            try:
                *envelope, frame = self._requests.recv_multipart(_NOBLOCK, copy=False)
            except zmq.Again:
                return
            key = str(frame.get("User-Id")) if self._curve else None
            sender = key or envelope[0].bytes
            if not self._limit.allows(sender, now):
                self._dispatcher.refused["flooding"] += 1
                continue
            self._limit.charge(sender, len(frame), now)
            for reply in self._answer(frame.bytes, key, now):
                payload = encode(reply)
                self._limit.charge(sender, len(payload), now)
                self._requests.send_multipart([*envelope[:2], payload])

    def _answer(self, payload: bytes, key: str | None, now: float) -> list[Message]:
        try:
            request = self._gate.admit(payload, key)
            if isinstance(request, Reload) and self._reloader:
                return [self._reloader.answer(request, self._dispatcher)]
        except RefusedError as error:
            return [answers.refuse(self._dispatcher, error)]
        replies = answers.answer(self._dispatcher, request, now)
        if self._tap:
            for message in (request, *replies):
                self._tap(message, now)
        return replies

    def _read_subscriptions(self) -> None:
        deadline = self.now() + READING_SECONDS
        for event in waiting_frames(self._topics):
            subscribed, prefix = event[:1] == b"\x01", event[1:]
            if any(topic.startswith(prefix) for topic in self._due):
                (self._subscriptions.add if subscribed else self._subscriptions.discard)(prefix)
            elif subscribed and prefix.startswith(b"robot/"):
                self._dispatcher.resend(prefix[len(b"robot/") : -1].decode(errors="replace"))
            if self.now() > deadline:
                return

    def _plan(self) -> None:
        dispatcher = self._dispatcher
        if self.now() >= dispatcher.next_round():
            dispatcher.play_round(self.now())
            self._is_thinking = True
            if self._takes_turn(TRAFFIC_TOPIC, TRAFFIC_SECONDS):
                self._send(TRAFFIC_TOPIC, describe_traffic(dispatcher))
        elif self._is_thinking:
            self._is_thinking = dispatcher.think(self.now())

    def _publish(self) -> None:
        for policy in self._dispatcher.publish():
            self._send(robot_topic(policy.robot), policy)
        if self._takes_turn(STATUS_TOPIC, STATUS_SECONDS):
            self._send(STATUS_TOPIC, describe_status(self._dispatcher, self.now()))

    def _send(self, topic: bytes, message: Message) -> None:
        self._topics.send(topic, _MORE)
        self._topics.send(encode(message))
        if self._tap:
            self._tap(message, self.now())

    def _is_watched(self, topic: bytes) -> bool:
        return self._tap is not None or any(map(topic.startswith, self._subscriptions))

    def _takes_turn(self, topic: bytes, period: float) -> bool:
        if not self._is_watched(topic) or self.now() < self._due[topic]:
            return False
        self._due[topic] = self.now() + period
        return True
