"""An operator's calls as HTTP and JSON, described by the protocol's own types."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import msgspec
from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from msgspec import Struct
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from msgs.codec import explain
from msgs.devices import DeviceRequest
from msgs.driving import Floor
from msgs.errors import InputError, NoAnswerError, RefusedError, WardropError
from msgs.operating import (
    MAX_LISTED,
    BackedUp,
    Done,
    Pruned,
    Status,
    Task,
    Tasks,
    TaskState,
)
from msgs.operator import Operator
from sim.recording.schemas import schema_of
from wardrop.view import bodies
from wardrop.view.guard import problem
from wardrop.view.search import matching

if TYPE_CHECKING:  # a live view needs no `record` extra
    from wardrop.view.playback import Playback

MAX_BODY_BYTES = 2**16

HTTP_STATUS = {"unknown": 404, "conflict": 409, "oversized": 413, "forbidden": 403, "full": 429}

Body = TypeVar("Body", bound=Struct)
Limit = Annotated[int, Query(ge=1, le=MAX_LISTED)]
Search = Annotated[str, Query(max_length=200)]


def task_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api/tasks", tags=["tasks"])

    @routes.post("", **_described(Task, bodies.NewTask))
    def submit_task(new: Annotated[Any, _body(bodies.NewTask)]) -> Response:
        """Have a task done. The same id twice is one task, so it is safe to try again."""
        return _json(operator.submit(**msgspec.structs.asdict(new)))

    @routes.post("/abort", **_described(Task, bodies.Abort))
    def abort_task(abort: Annotated[Any, _body(bodies.Abort)]) -> Response:
        """End a task however far it has come. A robot that may have its load is disabled."""
        return _json(operator.abort(abort.task))

    @routes.post("/redirect", **_described(Task, bodies.Redirect))
    def redirect_task(redirect: Annotated[Any, _body(bodies.Redirect)]) -> Response:
        """Make a task's next drop at another node."""
        return _json(operator.redirect(redirect.task, redirect.drop))

    @routes.post("/prune", **_described(Pruned, bodies.Prune))
    def prune_tasks(prune: Annotated[Any, _body(bodies.Prune)]) -> Response:
        """Drop old finished tasks from the journal."""
        return _json(Pruned(operator.prune(prune.older_than)))

    @routes.get("", **_described(Tasks))
    def list_tasks(
        state: TaskState | None = None, limit: Limit = 100, search: Search = ""
    ) -> Response:
        """The newest tasks first. `search` is a part of an id, a node, a robot or a note."""
        if search:
            return _json(Tasks(_search(operator, search, state)[:limit]))
        return _json(Tasks(operator.tasks(state, limit=limit)))

    @routes.get("/{id:path}", **_described(Task))
    def get_task(id: str) -> Response:
        """A task as it stands."""
        return _json(operator.task(id))

    @routes.delete("/{id:path}", **_described(Task))
    def cancel_task(id: str) -> Response:
        """Withdraw a task that has not been picked up."""
        return _json(operator.cancel(id))

    return routes


def fleet_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["fleet"])

    @routes.get("/status", **_described(Status))
    def get_status() -> Response:
        """What each robot does, and how the planner is doing."""
        return _json(operator.status())

    @routes.get("/floor", **_described(Floor))
    def get_floor() -> Response:
        """The nodes and lanes."""
        return _json(operator.floor())

    @routes.put("/closures", **_described(Done, bodies.ClosureChange))
    def set_closure(change: Annotated[Any, _body(bodies.ClosureChange)]) -> Response:
        """Close or reopen a node or a lane. What is released already may still be driven."""
        act = operator.close if change.closed else operator.reopen
        act(change.node, change.to, robot=change.robot)
        return _json(Done())

    @routes.put("/enabled", **_described(Done, bodies.EnabledChange))
    def set_enabled(change: Annotated[Any, _body(bodies.EnabledChange)]) -> Response:
        """Take a robot out of service, or put it back."""
        (operator.enable if change.enabled else operator.disable)(change.robot)
        return _json(Done())

    @routes.post("/devices", **_described(DeviceRequest, bodies.DeviceReport))
    def report_device(state: Annotated[Any, _body(bodies.DeviceReport)]) -> Response:
        """Say how a door or a lift stands, and get the request that it is to serve."""
        return _json(operator.relay(state))

    @routes.post("/backups", **_described(BackedUp, bodies.Backup))
    def back_up(backup: Annotated[Any, _body(bodies.Backup)]) -> Response:
        """Have the planner copy its journal to a file beside it."""
        return _json(BackedUp(operator.backup(backup.label)))

    @routes.put("/paused", **_described(Done, bodies.PauseChange))
    def set_paused(change: Annotated[Any, _body(bodies.PauseChange)]) -> Response:
        """Stop the fleet at the end of its releases, or let it go on."""
        (operator.pause if change.paused else operator.resume)()
        return _json(Done())

    return routes


def replay_routes(playback: "Playback") -> APIRouter:
    """For the page alone, and no part of the API."""
    routes = APIRouter(include_in_schema=False)

    @routes.get("/api/tasks")
    def list_tasks(
        step: float = 0.0, state: TaskState | None = None, limit: Limit = 100, search: Search = ""
    ) -> Response:
        tasks = (task for task in playback.tasks(step) if state in (None, task.state))
        return _json(Tasks(matching(tasks, search, playback.floor)[:limit]))

    return routes


def explain_errors(app: FastAPI) -> None:
    """Answer each kind of failure with a `Problem`."""
    for kind in (WardropError, RequestValidationError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _answer_error)


def _answer_error(request: Request, error: Exception) -> Response:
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


def _search(operator: Operator, text: str, state: TaskState | None) -> list[Task]:
    """Among as many as can be listed, and the task with that very id, however old."""
    listed = operator.tasks(state, limit=MAX_LISTED)
    if len(listed) == MAX_LISTED and all(task.id != text for task in listed):
        with contextlib.suppress(RefusedError, InputError):
            listed += [task for task in [operator.task(text)] if state in (None, task.state)]
    return matching(listed, text, operator.floor())


def _json(message: Struct) -> Response:
    return Response(msgspec.json.encode(message), media_type="application/json")


def _body(shape: type[Body]) -> Any:
    async def read(request: Request) -> Body:
        body = b""
        async for part in request.stream():
            body += part
            if len(body) > MAX_BODY_BYTES:
                raise RefusedError("oversized", f"a body may have {MAX_BODY_BYTES} bytes")
        try:
            return msgspec.json.decode(body, type=shape)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(explain(error)) from None

    return Depends(read)


def _described(answer: type[Struct], body: type[Struct] | None = None) -> dict[str, Any]:
    """A route's arguments that put its messages in the OpenAPI description."""

    def content(shape: type[Struct]) -> dict[str, Any]:
        return {"content": {"application/json": {"schema": schema_of(shape)}}}

    return {
        "responses": {200: content(answer), "default": content(bodies.Problem)},
        "openapi_extra": {"requestBody": {"required": True, **content(body)}} if body else None,
    }
