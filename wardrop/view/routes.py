"""What all routes are made of: the right that they need, JSON bodies, and refusals."""

from typing import Annotated, Any, Literal, TypeVar

import msgspec
from fastapi import APIRouter, Depends, FastAPI, Request, Response, WebSocketException
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute, APIWebSocketRoute
from msgspec import Struct
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection

from msgs.codec import explain
from msgs.errors import InputError, NoAnswerError, RefusedError, WardropError
from msgs.operator import Operator
from sim.recording.schemas import schema_of
from wardrop.view.bodies import Problem
from wardrop.view.guard import CALLER, problem
from wardrop.view.tokens import Caller, Right

MAX_BODY_BYTES = 2**16
POLICY_VIOLATION = 1008

HTTP_STATUS = {"unknown": 404, "conflict": 409, "oversized": 413, "forbidden": 403, "full": 429}

Need = Right | Literal["token", "nothing"]
Body = TypeVar("Body", bound=Struct)


class Routes(APIRouter):
    """Routes that all need one right, or any token, or nothing. The app takes no other kind."""

    def __init__(self, needs: Need, **options: Any) -> None:
        self.needs = needs
        checks = [] if needs in ("token", "nothing") else [Depends(self._check)]
        super().__init__(dependencies=checks, **options)

    def add_to(self, app: FastAPI) -> list[str]:
        """Returns the paths that need no token."""
        paths = []
        for route in self.routes:
            if not isinstance(route, APIRoute | APIWebSocketRoute):
                raise TypeError(f"{route} would be served with no check of the caller's rights")
            if isinstance(route, APIRoute):
                security: list[Any] = [] if self.needs == "nothing" else [{"token": []}]
                extra = {"x-needs": self.needs, "security": security}
                route.openapi_extra = (route.openapi_extra or {}) | extra
            paths.append(route.path)
        app.include_router(self)
        return paths if self.needs == "nothing" else []

    async def _check(self, connection: HTTPConnection) -> None:
        caller: Caller = connection.scope[CALLER]
        if self.needs in caller.rights:
            return
        if connection.scope["type"] == "websocket":
            raise WebSocketException(POLICY_VIOLATION)
        raise RefusedError("forbidden", f"the token {caller.name} has no right to {self.needs}")


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope[CALLER]
    return caller


async def _operator(request: Request) -> Operator:
    operator: Operator = request.app.state.operator
    return operator.acting_for(request.scope[CALLER].name)


Calling = Annotated[Caller, Depends(_caller)]
Acting = Annotated[Operator, Depends(_operator)]  # in the caller's name


def explain_errors(app: FastAPI) -> None:
    """Answer each kind of failure with a `Problem`."""
    for kind in (WardropError, RequestValidationError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _answer_error)


async def _answer_error(request: Request, error: Exception) -> Response:
    match error:
        case RefusedError():
            return problem(HTTP_STATUS.get(error.code, 422), error.code, str(error))
        case NoAnswerError():
            return problem(504, "no_answer", str(error))
        case InputError() | ClientDisconnect():
            return problem(422, "malformed", str(error))
        case RequestValidationError():
            first = error.errors()[0]
            return problem(422, "malformed", f"{first['loc'][-1]}: {first['msg']}")
        case HTTPException():
            return problem(error.status_code, "no_route", f"{error.detail}: see /openapi.json")
    return problem(502, "no_answer", str(error))


def as_json(message: Struct) -> Response:
    return Response(msgspec.json.encode(message), media_type="application/json")


def body(shape: type[Body]) -> Any:
    """Annotates the argument that a request's body is read into."""

    async def read(request: Request) -> Body:
        sent = b""
        async for part in request.stream():
            sent += part
            if len(sent) > MAX_BODY_BYTES:
                raise RefusedError("oversized", f"a body may have {MAX_BODY_BYTES} bytes")
        try:
            return msgspec.json.decode(sent, type=shape)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(explain(error)) from None

    return Depends(read)


def described(answer: type[Struct], takes: type[Struct] | None = None) -> dict[str, Any]:
    """A route's arguments that put its messages in the OpenAPI description."""

    def content(shape: type[Struct]) -> dict[str, Any]:
        return {"content": {"application/json": {"schema": schema_of(shape)}}}

    return {
        "responses": {200: content(answer), "default": content(Problem)},
        "openapi_extra": {"requestBody": {"required": True, **content(takes)}} if takes else None,
    }
