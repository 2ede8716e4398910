"""A planner's sockets in front of a simulation, for operators and the view."""

import math
import time
from collections import Counter
from pathlib import Path

from msgs.codec import FromRobot, encode
from msgs.devices import DeviceState
from msgs.driving import Policy
from msgs.errors import RefusedError
from msgs.fields import Message, Refusal
from msgs.sockets import STATUS_TOPIC, TRAFFIC_TOPIC, Address, robot_topic, waiting_frames
from msgs.watching import Status, Traffic
from planner.node.gate import Gate
from planner.node.ports import listen
from sim.simulation import Simulation

STATUS_SECONDS = 0.05  # of real time, at least, between two statuses


class Server:
    """No robot can join: it would not keep the simulation's time."""

    def __init__(self, address: Address, keys: Path | None) -> None:
        self._curve = keys is not None
        self._gate = Gate(keys, Counter())
        try:
            self.address, self._requests, self._topics = listen(address, self._gate)
        except Exception:
            self._gate.close()
            raise
        self._subscriptions: set[bytes] = set()
        self._next_status = 0.0

    @property
    def is_watched(self) -> bool:
        return bool(self._subscriptions)

    def wants_status(self) -> bool:
        return self.is_watched and time.monotonic() >= self._next_status

    def publish(self, message: Message) -> None:
        """Send a message on its topic, if it has one."""
        if not self._subscriptions:
            return
        if isinstance(message, Policy):
            self._topics.send_multipart([robot_topic(message.robot), encode(message)])
        elif isinstance(message, Traffic):
            self._topics.send_multipart([TRAFFIC_TOPIC, encode(message)])
        elif isinstance(message, Status) and self.wants_status():
            self._topics.send_multipart([STATUS_TOPIC, encode(message)])
            self._next_status = time.monotonic() + STATUS_SECONDS

    def serve(self, simulation: Simulation, until: float) -> None:
        """Answer requests until a time of the monotonic clock: one, if that has passed."""
        for event in waiting_frames(self._topics):
            subscribed, prefix = event[:1] == b"\x01", event[1:]
            (self._subscriptions.add if subscribed else self._subscriptions.discard)(prefix)
        while self._requests.poll(max(0, math.ceil(1000 * (until - time.monotonic())))):
            *envelope, frame = self._requests.recv_multipart(copy=False)
            key = str(frame.get("User-Id")) if self._curve else None
            reply = self._answer(simulation, frame.bytes, key)
            self._requests.send_multipart([*envelope[:2], encode(reply)])
            if time.monotonic() >= until:
                return

    def close(self) -> None:
        for part in (self._requests, self._topics, self._gate):
            part.close()

    def _answer(self, simulation: Simulation, payload: bytes, key: str | None) -> Message:
        try:
            request = self._gate.admit(payload, key)
        except RefusedError as error:
            return Refusal(error.code, str(error))
        if isinstance(request, FromRobot | DeviceState):
            robot = getattr(request, "robot", None)
            return Refusal("conflict", "robots and devices cannot join simulated time", robot)
        return simulation.ask(request)
