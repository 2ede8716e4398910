"""The world on a socket."""

import logging
import math
import time
from typing import NoReturn

import zmq

from msgs.codec import Decoder, encode
from msgs.errors import RefusedError, WardropError
from msgs.sockets import bind, connect, new_socket
from sim.world.messages import GetTally, Tally, decode_command
from sim.world.world import World

log = logging.getLogger(__name__)

MAX_MESSAGE_BYTES = 2**22


class WorldNode:
    """Listens at a ZeroMQ endpoint, by default a free port on loopback."""

    def __init__(self, endpoint: str = "tcp://127.0.0.1:0") -> None:
        self.world = World()
        self._socket = new_socket(zmq.ROUTER)
        self._socket.maxmsgsize = MAX_MESSAGE_BYTES
        self.endpoint = bind(self._socket, endpoint)

    def serve(self) -> NoReturn:
        world = self.world
        while True:
            wait = min(1.0, max(0.0, world.next_event() - time.monotonic()))
            arrived = self._socket.poll(math.ceil(1000 * wait))
            replies = world.advance(time.monotonic())
            if arrived:
                sender, *_, payload = self._socket.recv_multipart()
                try:
                    replies += world.command(sender, decode_command(payload), time.monotonic())
                except RefusedError as error:
                    log.warning("the world ignores a message: %s", error)
            for receiver, reply in replies:
                self._socket.send_multipart([receiver, encode(reply)])


def fetch_tally(endpoint: str, timeout: float = 30.0) -> Tally:
    with connect(zmq.DEALER, endpoint) as socket:
        socket.send(encode(GetTally()))
        if not socket.poll(int(1000 * timeout)):
            raise WardropError(f"no answer from a world at {endpoint}")
        return Decoder[Tally](Tally)(socket.recv())
