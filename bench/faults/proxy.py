"""A proxy in front of the planner that drops, delays, duplicates and reorders messages."""

import heapq
import itertools
import math
import random
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import zmq

from msgs.sockets import Address, Socket, bind, connect, new_socket

DROPPED = 0.05
DUPLICATED = 0.05
# The chance of a delay, and its greatest length in seconds. The long one outlasts a restart.
DELAYS = ((0.01, 8.0), (0.2, 0.05))

Frames = list[bytes]


class Channel:
    """One direction. A message's first frame, a client or a topic, tells whose it is."""

    def __init__(self, chance: random.Random, counts: Counter[str]) -> None:
        self._chance = chance
        self._counts = counts
        self._serials = itertools.count()
        self._under_way: list[tuple[float, int, Frames]] = []
        self._newest_out: dict[bytes, int] = {}

    def put(self, frames: Frames, now: float) -> None:
        self._counts["messages"] += 1
        if self._happens(DROPPED, "dropped"):
            return
        serial = next(self._serials)
        for _ in range(1 + self._happens(DUPLICATED, "duplicated")):
            heapq.heappush(self._under_way, (now + self._delay(), serial, frames))

    def next_due(self) -> float:
        return self._under_way[0][0] if self._under_way else math.inf

    def take(self, now: float) -> Iterator[Frames]:
        while self.next_due() <= now:
            _, serial, frames = heapq.heappop(self._under_way)
            newest = self._newest_out.get(frames[0], serial)
            self._counts["reordered"] += serial < newest
            self._newest_out[frames[0]] = max(serial, newest)
            yield frames

    def _delay(self) -> float:
        for probability, longest in DELAYS:
            if self._happens(probability, "delayed"):
                return self._chance.uniform(0, longest)
        return 0.0

    def _happens(self, probability: float, name: str) -> bool:
        happens = self._chance.random() < probability
        self._counts[name] += happens
        return happens


@contextmanager
def lossy_proxy(front: Address, planner: Address, seed: int) -> Iterator[Counter[str]]:
    """Stands in for the planner at `front`, and counts what it does to the messages."""
    counts: Counter[str] = Counter()
    with ExitStack() as stack:
        clients, listeners = (stack.enter_context(new_socket(k)) for k in (zmq.ROUTER, zmq.XPUB))
        listeners.xpub_verbose = True
        bind(clients, front.requests)
        bind(listeners, front.topics)
        requests = stack.enter_context(connect(zmq.DEALER, planner.requests))
        topics = stack.enter_context(connect(zmq.XSUB, planner.topics))
        ways = [(clients, requests), (requests, clients), (topics, listeners)]
        channels = {
            way: Channel(random.Random(f"proxy {seed} {number}"), counts)
            for number, way in enumerate(ways)
        }
        stopping = threading.Event()
        thread = threading.Thread(target=_relay, args=(channels, listeners, topics, stopping))
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopping.set)
        yield counts


def _relay(
    channels: dict[tuple[Socket, Socket], Channel],
    listeners: Socket,
    topics: Socket,
    stopping: threading.Event,
) -> None:
    poller = zmq.Poller()
    for socket in (listeners, *(source for source, _ in channels)):
        poller.register(socket, zmq.POLLIN)
    while not stopping.is_set():
        wait = min(channel.next_due() for channel in channels.values()) - time.monotonic()
        ready = dict(poller.poll(math.ceil(1000 * min(max(wait, 0), 0.1))))
        if listeners in ready:  # a subscription is part of a connection, which ZeroMQ mends itself
            topics.send(listeners.recv())
        for (source, sink), channel in channels.items():
            if source in ready:
                channel.put(source.recv_multipart(), time.monotonic())
            for frames in channel.take(time.monotonic()):
                if sink.poll(0, zmq.POLLOUT):
                    sink.send_multipart(frames)
