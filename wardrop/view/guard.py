"""Keep out other sites' pages, and callers with no token."""

import re
from collections.abc import Collection, Sequence

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wardrop.view.tokens import ANYONE, Token, identify

CALLER = "wardrop.caller"  # the key of a request's `Caller` in its scope

MAX_OFFERS = 8  # subprotocols of a WebSocket, of which the page sends two

RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}

_LOOPBACK_HOST = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?", re.I | re.ASCII)


def problem(status: int, code: str, reason: str) -> Response:
    """Every error's body."""
    challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"code": code, "reason": reason}, status, challenge)


class Guard:
    """ASGI middleware. The `public` paths, which hold no data, need no token.

    It finds out who calls. Each route then checks that caller's rights.
    """

    def __init__(self, app: ASGIApp, tokens: Sequence[Token], public: Collection[str]) -> None:
        self._app = app
        self._tokens = tokens
        self._public = public

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(RESPONSE_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        refusal = self._check_caller(scope, headers) or _check_content_type(scope, headers)
        if refusal and scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await (refusal or self._app)(scope, receive, send_with_headers)

    def _check_caller(self, scope: Scope, headers: Headers) -> Response | None:
        host, origin = headers.get("host", ""), headers.get("origin")
        # Another site can point its own name at this machine, but it cannot know the token.
        if not self._tokens and not _LOOPBACK_HOST.fullmatch(host):
            return problem(403, "forbidden", "with no token, only localhost is served")
        if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
            return problem(403, "forbidden", "another site's page may not use this server")
        if not self._tokens:
            scope[CALLER] = ANYONE
        elif scope["path"] not in self._public:
            scheme, _, bearer = headers.get("authorization", "").partition(" ")
            offered = [bearer] if scheme.lower() == "bearer" else scope.get("subprotocols", [])
            scope[CALLER] = identify(self._tokens, offered[:MAX_OFFERS])
            if scope[CALLER] is None:
                return problem(401, "unauthorized", "send the header Authorization: Bearer TOKEN")
        return None


def _check_content_type(scope: Scope, headers: Headers) -> Response | None:
    """A browser lets another site send forms and plain text without asking, but not JSON."""
    if scope.get("method") not in ("POST", "PUT", "PATCH"):
        return None
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        return problem(415, "malformed", "send the header Content-Type: application/json")
    return None
