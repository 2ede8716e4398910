"""wardrop task"""

import re
import time
from datetime import datetime
from json import dumps
from typing import Annotated, cast, get_args

import msgspec
import typer

from msgs.errors import InputError
from msgs.events import SIMULATED_BELOW
from msgs.fields import Metadata, Parameter
from msgs.names import Names
from msgs.operator import Operator
from msgs.ordering import Step, Task, TaskState
from msgs.sockets import DEFAULT_ADDRESS
from wardrop import options
from wardrop.commands import task_lists
from wardrop.commands.operate import Reason
from wardrop.terminal import out, place_names, print_json, print_table

app = typer.Typer(name="task", help="Submit, follow and end tasks.", no_args_is_help=True)
app.add_typer(task_lists.app)

SECONDS_A_DAY = 86_400

Id = Annotated[str, typer.Argument(help="Your own id for the task.")]


@app.command(cls=options.TakesNodes)
def submit(
    id: Id,
    pick: Annotated[str | None, typer.Argument(help="The node to pick up at.")] = None,
    drop: Annotated[str | None, typer.Argument(help="The node to drop at.")] = None,
    step: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:WHAT",
            help="In place of PICK and DROP: pick:NODE, drop:NODE, visit:NODE, wait:SECONDS[@NODE]"
            " or action:NAME[@NODE]. Repeat it.",
        ),
    ] = None,
    priority: Annotated[int, typer.Option(help="0 to 9; higher goes first.")] = 0,
    robot: Annotated[str | None, typer.Option(help="Only this robot may take it.")] = None,
    vehicle: Annotated[str | None, typer.Option(help="Only this type of robot may.")] = None,
    not_before: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 2030-01-31T06:00, in local time.")
    ] = None,
    due: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it should be done; or as +30m.")
    ] = None,
    after: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A task to be done first. Repeat it.")
    ] = None,
    metadata: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Comes back in its events. Repeat it."),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="For each pick, drop and action, or as pick.KEY or NAME.KEY for one. Repeat it.",
        ),
    ] = None,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Have a package carried, or some steps done. Submitting it again changes nothing."""
    if (step and pick is not None) or (not step and drop is None):
        raise typer.BadParameter("give PICK and DROP, or --step")
    steps = list(map(_step, step)) if step else [Step("pick", pick), Step("drop", drop)]
    _add_parameters(steps, parameter or [])
    operator = Operator(planner, keys=keys)
    task = operator.submit(
        id,
        steps=steps,
        priority=priority,
        robot=robot,
        vehicle=vehicle,
        not_before=None if not_before is None else _time("--not-before", not_before),
        due=None if due is None else _time("--due", due),
        after=after or (),
        metadata=_metadata(metadata or []),
        reason=reason,
    )
    _print(operator, task, json)


@app.command()
def show(
    id: Id,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Show one task, with its times and when it will probably be done."""
    operator = Operator(planner, keys=keys)
    _print(operator, task := operator.task(id), json)
    if json:
        return
    times = {"not before": task.not_before, "due": task.due, **msgspec.structs.asdict(task.times)}
    for event, seconds in times.items():
        if seconds is not None:
            out.print(f"{event.capitalize()}: {_clock(seconds)}")
    if eta := task.eta:
        early, likely, late = map(_clock, (eta.early, eta.likely, eta.late))
        out.print(f"ETA: {likely} (80%: {early} to {late})", soft_wrap=True)
    elif task.state in ("waiting", "assigned", "started"):
        out.print("ETA: not known while it is held up")
    if task.after:
        out.print(f"After: {', '.join(task.after)}")
    if task.metadata:
        out.print(f"Metadata: {dumps(task.metadata)}")


@app.command("list")
def list_tasks(
    state: Annotated[
        str | None, typer.Option(help="waiting, assigned, started, done, failed or cancelled.")
    ] = None,
    limit: int = 100,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """List the newest tasks."""
    state = state and Names.of("state", get_args(TaskState)).spell(state)
    operator = Operator(planner, keys=keys)
    _print(operator, operator.tasks(cast(TaskState | None, state), limit=limit), json)


@app.command()
def cancel(
    id: Id,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Withdraw a task that has not been picked up."""
    operator = Operator(planner, keys=keys)
    _print(operator, operator.cancel(id, reason=reason), json)


@app.command()
def abort(
    id: Id,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """End a task however far it has come. A robot that may have its load is disabled."""
    operator = Operator(planner, keys=keys)
    _print(operator, operator.abort(id, reason=reason), json)


@app.command(cls=options.TakesNodes)
def redirect(
    id: Id,
    drop: Annotated[str, typer.Argument(help="The node to drop at instead.")],
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Send a task's load elsewhere."""
    operator = Operator(planner, keys=keys)
    _print(operator, operator.redirect(id, drop, reason=reason), json)


@app.command()
def change(
    id: Id,
    priority: Annotated[int | None, typer.Option(help="0 to 9; higher goes first.")] = None,
    due: Annotated[
        str | None, typer.Option(metavar="TIME", help="As for submit, or none to take it away.")
    ] = None,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Give an open task another priority or due time."""
    if priority is None and due is None:
        raise typer.BadParameter("give --priority or --due")
    when = msgspec.UNSET if due is None else None if due == "none" else _time("--due", due)
    operator = Operator(planner, keys=keys)
    _print(operator, operator.change(id, priority=priority, due=when, reason=reason), json)


@app.command()
def retry(
    id: Id,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Let a failed task wait for a robot again, or one that is held up go on regardless."""
    operator = Operator(planner, keys=keys)
    _print(operator, operator.retry(id, reason=reason), json)


@app.command()
def prune(
    days: Annotated[float, typer.Option(min=0, max=1e5, help="Keep those of the last so many.")],
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Drop old finished tasks and old events from the journal. The ids can then be used again."""
    count = Operator(planner, keys=keys).prune(days * SECONDS_A_DAY, reason=reason)
    out.print(f"Dropped {count} tasks.")


def _step(text: str) -> Step:
    kind, _, what = text.partition(":")
    if kind not in ("wait", "action"):
        return Step(kind, what or None)
    what, _, node = what.partition("@")
    if kind == "action":
        return Step(kind, node or None, name=what)
    try:
        return Step(kind, node or None, seconds=float(what))
    except ValueError:
        raise InputError(f"--step {text!r} must be wait:SECONDS or wait:SECONDS@NODE") from None


def _time(flag: str, text: str) -> float:
    if ahead := re.fullmatch(r"\+([0-9]{1,6}(?:\.[0-9]+)?) ?(s|m|min|h)", text):
        return time.time() + float(ahead[1]) * {"s": 1, "m": 60, "min": 60, "h": 3600}[ahead[2]]
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{flag} {text!r} is no time such as 2030-01-31T06:00 or +30m") from None


def _clock(seconds: float) -> str:
    if seconds < SIMULATED_BELOW:
        return f"{seconds:.1f} s after the start"
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def _metadata(assignments: list[str]) -> Metadata:
    """Values stay text, so that 007 comes back as it was given."""
    for assignment in assignments:
        if assignment.find("=") < 1:
            raise InputError(f"--metadata {assignment!r} must be KEY=VALUE")
    return dict(assignment.split("=", 1) for assignment in assignments)


def _add_parameters(steps: list[Step], assignments: list[str]) -> None:
    """A value is a number or a boolean if it reads as one in JSON, and otherwise text."""
    takers = [step for step in steps if step.kind in ("pick", "drop", "action")]
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        owner, dot, rest = key.partition(".")
        named = [step for step in takers if dot and owner == (step.name or step.kind)]
        key = rest if named else key
        if not key or not equals:
            raise InputError(f"--parameter {assignment!r} must be KEY=VALUE")
        if not takers:
            raise InputError(f"--parameter {assignment!r} needs a pick, a drop or an action")
        try:
            value = msgspec.json.decode(text, type=Parameter)
        except (msgspec.DecodeError, UnicodeError):
            value = text
        for step in named or takers:
            step.parameters[key] = value


def _print(operator: Operator, tasks: Task | list[Task], json: bool) -> None:
    if json:
        print_json(tasks)
        return
    called = place_names(operator.floor())
    print_table(
        ("Task", "State", "Stops", "Priority", "Robot", "Note"),
        (
            (t.id, t.state, " > ".join(called(n) for _, n in t.stops), t.priority, t.robot, t.note)
            for t in (tasks if isinstance(tasks, list) else [tasks])
        ),
    )
