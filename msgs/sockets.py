"""Addresses, topics, and sockets set up alike."""

import ipaddress
import re
from collections.abc import Iterator
from typing import NamedTuple, Self, cast

import zmq

from msgs.errors import InputError
from msgs.keys import Credentials

DEFAULT_ADDRESS = "127.0.0.1:7450"
STATUS_TOPIC = b"status/"
TRAFFIC_TOPIC = b"traffic/"

# Room for two policies to each robot of the largest fleet, should they all share one process.
QUEUE_LENGTH = 40_000
MAX_SOCKETS = 16_384

Socket = zmq.Socket[bytes]

_NOBLOCK = int(zmq.NOBLOCK)


class Address(NamedTuple):
    """Where a planner takes requests. It publishes on the next port up."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(?:tcp://)?([A-Za-z0-9][\w.-]*):([0-9]{1,5})", text, re.ASCII)
        if not match or int(match[2]) > 65534:
            raise InputError(f"{text!r} is not an address of the form HOST:PORT")
        return cls("127.0.0.1" if match[1] == "localhost" else match[1], int(match[2]))

    @property
    def requests(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    @property
    def topics(self) -> str:
        return f"tcp://{self.host}:{self.port + 1}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def robot_topic(name: str) -> bytes:
    return f"robot/{name}/".encode()


def new_socket(kind: int) -> Socket:
    """A socket that never holds up an exit and that notices a peer which has vanished."""
    context: zmq.Context[Socket] = zmq.Context.instance()
    context.set(zmq.MAX_SOCKETS, MAX_SOCKETS)
    socket = context.socket(kind)
    socket.linger = 0
    socket.sndhwm = socket.rcvhwm = QUEUE_LENGTH
    socket.tcp_keepalive = socket.tcp_keepalive_intvl = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_cnt = 3
    socket.tcp_maxrt = 6000
    socket.connect_timeout = 2000
    return socket


def connect(
    kind: int, endpoint: str, credentials: Credentials | None = None, **options: int
) -> Socket:
    socket = new_socket(kind)
    for option, value in options.items():
        setattr(socket, option, value)
    if credentials:
        socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = credentials
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(
            f"cannot connect to {endpoint}: {zmq.strerror(error.errno or 0)}"
        ) from None
    return socket


def bind(socket: Socket, endpoint: str) -> str:
    """Listen, and return the endpoint with the port that a port of 0 became."""
    try:
        socket.bind(endpoint)
    except zmq.ZMQError as error:
        raise InputError(f"cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}") from None
    return cast(bytes, socket.last_endpoint).decode()


def waiting_frames(socket: Socket) -> Iterator[bytes]:
    """The frames that have arrived."""
    while True:
        try:
            yield socket.recv(_NOBLOCK)
        except zmq.Again:
            return
