"""An operator's calls as HTTP and JSON, described by the protocol's own types."""

import contextlib
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from fastapi import Query, Response

from msgs.devices import DeviceRequest
from msgs.driving import Floor
from msgs.errors import InputError, RefusedError
from msgs.events import Events
from msgs.operating import BackedUp, Done
from msgs.operator import Operator
from msgs.ordering import MAX_LISTED, Pruned, Task, Tasks, TaskState
from msgs.reloading import Reloading
from msgs.watching import Status
from wardrop.view import bodies
from wardrop.view.routes import Acting, Routes, as_json, body, described
from wardrop.view.search import matching
from wardrop.view.tokens import RIGHTS

if TYPE_CHECKING:  # a live view needs no `record` extra
    from wardrop.view.playback import Playback

Limit = Annotated[int, Query(ge=1, le=MAX_LISTED)]
Search = Annotated[str, Query(max_length=200)]


def task_routes() -> list[Routes]:
    look, submit, operate = (Routes(r, prefix="/api/tasks", tags=["tasks"]) for r in RIGHTS)

    @submit.post("", **described(Task, bodies.NewTask))
    def submit_task(operator: Acting, new: Annotated[Any, body(bodies.NewTask)]) -> Response:
        """Have a task done. The same id twice is one task, so it is safe to try again."""
        return as_json(operator.submit(**msgspec.structs.asdict(new)))

    @operate.post("/abort", **described(Task, bodies.OneTask))
    def abort_task(operator: Acting, abort: Annotated[Any, body(bodies.OneTask)]) -> Response:
        """End a task however far it has come. A robot that may have its load is disabled."""
        return as_json(operator.abort(abort.task, reason=abort.reason))

    @submit.post("/redirect", **described(Task, bodies.Redirect))
    def redirect_task(
        operator: Acting, redirect: Annotated[Any, body(bodies.Redirect)]
    ) -> Response:
        """Make a task's next drop at another node."""
        return as_json(operator.redirect(redirect.task, redirect.drop, reason=redirect.reason))

    @submit.post("/change", **described(Task, bodies.TaskChange))
    def change_task(operator: Acting, new: Annotated[Any, body(bodies.TaskChange)]) -> Response:
        """Give an open task another priority or due time."""
        task = operator.change(new.task, priority=new.priority, due=new.due, reason=new.reason)
        return as_json(task)

    @submit.post("/retry", **described(Task, bodies.OneTask))
    def retry_task(operator: Acting, retry: Annotated[Any, body(bodies.OneTask)]) -> Response:
        """Let a failed task wait for a robot again, or one that is held up go on regardless."""
        return as_json(operator.retry(retry.task, reason=retry.reason))

    @operate.post("/prune", **described(Pruned, bodies.Prune))
    def prune_tasks(operator: Acting, prune: Annotated[Any, body(bodies.Prune)]) -> Response:
        """Drop old finished tasks, and events as old, from the journal."""
        kept = operator.status().log.first
        tasks = operator.prune(prune.older_than, reason=prune.reason)
        return as_json(Pruned(tasks, max(0, operator.status().log.first - kept)))

    @look.get("", **described(Tasks))
    def list_tasks(
        operator: Acting, state: TaskState | None = None, limit: Limit = 100, search: Search = ""
    ) -> Response:
        """The newest tasks first. `search` is a part of an id, a node, a robot or a note."""
        if search:
            return as_json(Tasks(_search(operator, search, state)[:limit]))
        return as_json(Tasks(operator.tasks(state, limit=limit)))

    @look.get("/{id:path}", **described(Task))
    def get_task(operator: Acting, id: str) -> Response:
        """A task as it stands."""
        return as_json(operator.task(id))

    @submit.delete("/{id:path}", **described(Task))
    def cancel_task(operator: Acting, id: str, reason: str | None = None) -> Response:
        """Withdraw a task that has not been picked up."""
        return as_json(operator.cancel(id, reason=reason))

    return [look, submit, operate]


def fleet_routes() -> list[Routes]:
    look = Routes("look", prefix="/api", tags=["fleet"])
    operate = Routes("operate", prefix="/api", tags=["fleet"])

    @look.get("/status", **described(Status))
    def get_status(operator: Acting) -> Response:
        """What each robot does, and how the planner is doing."""
        return as_json(operator.status())

    @look.get("/floor", **described(Floor))
    def get_floor(operator: Acting) -> Response:
        """The nodes and lanes."""
        return as_json(operator.floor())

    @operate.put("/closures", **described(Done, bodies.ClosureChange))
    def set_closure(
        operator: Acting, change: Annotated[Any, body(bodies.ClosureChange)]
    ) -> Response:
        """Close or reopen a node or a lane. What is released already may still be driven."""
        act = operator.close if change.closed else operator.reopen
        act(change.node, change.to, robot=change.robot, reason=change.reason)
        return as_json(Done())

    @operate.put("/enabled", **described(Done, bodies.EnabledChange))
    def set_enabled(
        operator: Acting, change: Annotated[Any, body(bodies.EnabledChange)]
    ) -> Response:
        """Take a robot out of service, or put it back."""
        (operator.enable if change.enabled else operator.disable)(
            change.robot, reason=change.reason
        )
        return as_json(Done())

    @operate.put("/alarm", **described(Done, bodies.AlarmChange))
    def set_alarm(operator: Acting, change: Annotated[Any, body(bodies.AlarmChange)]) -> Response:
        """Have the robots get clear and wait, or let work go on. It is no safety function."""
        operator.alarm(change.on, reason=change.reason)
        return as_json(Done())

    @operate.post("/robots/send", **described(Done, bodies.Sending))
    def send_robot(operator: Acting, one: Annotated[Any, body(bodies.Sending)]) -> Response:
        """Send a robot to a place, where it is held until it is resumed."""
        operator.send(one.robot, one.place, reason=one.reason)
        return as_json(Done())

    @operate.post("/robots/hold", **described(Done, bodies.OneRobot))
    def hold_robot(operator: Acting, one: Annotated[Any, body(bodies.OneRobot)]) -> Response:
        """Keep a robot at the end of its release until it is resumed."""
        operator.hold(one.robot, reason=one.reason)
        return as_json(Done())

    @operate.post("/robots/charge", **described(Done, bodies.OneRobot))
    def charge_robot(operator: Acting, one: Annotated[Any, body(bodies.OneRobot)]) -> Response:
        """Have a robot charge now, and work again once it is full."""
        operator.charge(one.robot, reason=one.reason)
        return as_json(Done())

    @operate.post("/robots/resume", **described(Done, bodies.OneRobot))
    def resume_robot(operator: Acting, one: Annotated[Any, body(bodies.OneRobot)]) -> Response:
        """Let a robot that was sent, held or told to charge work again."""
        operator.resume(one.robot, reason=one.reason)
        return as_json(Done())

    @operate.delete("/robots/{name}", **described(Done))
    def remove_robot(operator: Acting, name: str, reason: str | None = None) -> Response:
        """Free the space of a robot that is out of service and has been taken off the floor."""
        operator.remove(name, reason=reason)
        return as_json(Done())

    @operate.post("/devices", **described(DeviceRequest, bodies.DeviceReport))
    def report_device(
        operator: Acting, state: Annotated[Any, body(bodies.DeviceReport)]
    ) -> Response:
        """Say how a door or a lift stands, and get the request that it is to serve."""
        return as_json(operator.relay(state))

    @operate.post("/backups", **described(BackedUp, bodies.Backup))
    def back_up(operator: Acting, backup: Annotated[Any, body(bodies.Backup)]) -> Response:
        """Have the planner copy its journal to a file beside it."""
        return as_json(BackedUp(operator.backup(backup.label)))

    @operate.post("/reload", **described(Reloading, bodies.Reload))
    def reload(operator: Acting, wish: Annotated[Any, body(bodies.Reload)]) -> Response:
        """Read the launch file and the map again. With `check`, only show what would change."""
        return as_json(operator.reload(check=wish.check, reason=wish.reason))

    @operate.put("/paused", **described(Done, bodies.PauseChange))
    def set_paused(operator: Acting, change: Annotated[Any, body(bodies.PauseChange)]) -> Response:
        """Stop the fleet at the end of its releases, or let it go on."""
        (operator.pause if change.paused else operator.resume)(reason=change.reason)
        return as_json(Done())

    return [look, operate]


def replay_routes(playback: "Playback") -> Routes:
    """For the page alone, and no part of the API."""
    routes = Routes("look", include_in_schema=False)

    @routes.get("/api/tasks")
    def list_tasks(
        step: float = 0.0, state: TaskState | None = None, limit: Limit = 100, search: Search = ""
    ) -> Response:
        tasks = (task for task in playback.tasks(step) if state in (None, task.state))
        return as_json(Tasks(matching(tasks, search, playback.floor(step))[:limit]))

    @routes.get("/api/events")
    def list_events(
        step: float = 0.0, limit: Limit = 100, task: str | None = None, robot: str | None = None
    ) -> Response:
        found = [*islice(playback.events(step, task, robot), limit + 1)]
        return as_json(Events(found[:limit][::-1], more=len(found) > limit))

    return routes


def _search(operator: Operator, text: str, state: TaskState | None) -> list[Task]:
    """Among as many as can be listed, and the task with that very id, however old."""
    listed = operator.tasks(state, limit=MAX_LISTED)
    if len(listed) == MAX_LISTED and all(task.id != text for task in listed):
        with contextlib.suppress(RefusedError, InputError):
            listed += [task for task in [operator.task(text)] if state in (None, task.state)]
    return matching(listed, text, operator.floor())
