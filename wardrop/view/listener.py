"""Where the view listens, and whom it lets in."""

import os
import re
import socket
from dataclasses import dataclass, field

from msgs.errors import InputError, require_extra
from msgs.sockets import Address

USUAL_ADDRESS = Address("127.0.0.1", 7470)
TOKEN_VARIABLE = "WARDROP_TOKEN"


@dataclass(frozen=True)
class Listener:
    """With no address it takes the usual one or, if that is in use, any free port of loopback."""

    address: Address | None = None
    token: str | None = field(default=None, repr=False)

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
    listener = Listener(
        Address.parse(http) if http else None, os.environ.get(TOKEN_VARIABLE) or None
    )
    # A browser sends the token as a WebSocket subprotocol, which allows few characters.
    if listener.token and not re.fullmatch(r"[\w.~-]{16,256}", listener.token, re.ASCII):
        raise InputError(f"{TOKEN_VARIABLE} must be 16 to 256 letters, digits or marks of . _ ~ -")
    if listener.address and not (listener.address.is_loopback or listener.token):
        raise InputError(
            f"anyone who can reach {listener.address} could use the view: set {TOKEN_VARIABLE} to a"
            " secret, such as `openssl rand -hex 16` prints"
        )
    listener.listen().close()
    return listener


def _listen(address: Address) -> socket.socket:
    try:
        return socket.create_server(address)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {address}: {cause}") from None
