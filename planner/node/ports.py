"""The planner's two listening sockets."""

import zmq

from msgs.errors import InputError
from msgs.sockets import Address, Socket, bind, new_socket
from planner.node.gate import Gate

TRIES_FOR_FREE_PORTS = 50
# For each connection, these bound the messages that wait for a sender who floods or never reads.
# They do not bound one message: ZeroMQ limits each frame, and holds any number of frames until the
# last has come. Only keys, which admit known senders alone, guard against that.
WAITING_REQUESTS = 100
WAITING_ANSWERS = 2000


def listen(address: Address, gate: Gate) -> tuple[Address, Socket, Socket]:
    """A socket for requests and, one port up, one for topics. Port 0 finds two free ones."""
    for _ in range(TRIES_FOR_FREE_PORTS if address.port == 0 else 0):
        try:
            return _listen(address, gate)
        except InputError:
            continue
    return _listen(address, gate)


def _listen(address: Address, gate: Gate) -> tuple[Address, Socket, Socket]:
    requests, topics = new_socket(zmq.ROUTER), new_socket(zmq.XPUB)
    topics.xpub_verbose = True
    requests.rcvhwm, requests.sndhwm = WAITING_REQUESTS, WAITING_ANSWERS
    try:
        for socket in (requests, topics):
            gate.guard(socket)
            socket.backlog = 4096
        port = int(bind(requests, address.requests).rpartition(":")[2])
        address = Address(address.host, port)
        bind(topics, address.topics)
    except InputError:
        requests.close()
        topics.close()
        raise
    return address, requests, topics
