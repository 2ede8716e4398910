"""Where the view listens, and whom it lets in."""

import socket
from dataclasses import dataclass

from msgs.errors import InputError, require_extra
from msgs.sockets import Address
from wardrop.view.tokens import FILE_VARIABLE, TOKEN_VARIABLE, Token, read_tokens

USUAL_ADDRESS = Address("127.0.0.1", 7470)


@dataclass(frozen=True)
class Listener:
    """With no address it takes the usual one or, if that is in use, any free port of loopback."""

    address: Address | None = None
    tokens: tuple[Token, ...] = ()

    def listen(self) -> socket.socket:
        try:
            return _listen(self.address or USUAL_ADDRESS)
        except InputError:
            if self.address:
                raise
            return _listen(USUAL_ADDRESS._replace(port=0))


def plan_listener(http: str | None) -> Listener:
    """A listener that can be served, so that a launch fails before it starts anything."""
    require_extra("view", "fastapi", "uvicorn", "websockets", "prometheus_client")
    listener = Listener(Address.parse(http) if http else None, read_tokens())
    if listener.address and not (listener.address.is_loopback or listener.tokens):
        raise InputError(
            f"anyone who can reach {listener.address} could use the view: set {TOKEN_VARIABLE} to a"
            f" secret, such as `openssl rand -hex 16` prints, or {FILE_VARIABLE} to a file of them"
        )
    listener.listen().close()
    return listener


def _listen(address: Address) -> socket.socket:
    try:
        server = socket.create_server(address)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {address}: {cause}") from None
    # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
    server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return server
