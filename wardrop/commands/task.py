"""wardrop task"""

from typing import Annotated, cast, get_args

import msgspec
import typer

from msgs.errors import InputError
from msgs.fields import Handling, Parameter, Parameters
from msgs.operating import Task, TaskState
from msgs.operator import Operator
from msgs.sockets import DEFAULT_ADDRESS
from wardrop import options
from wardrop.terminal import print_json, print_table

app = typer.Typer(name="task", help="Submit, list and cancel tasks.", no_args_is_help=True)

Id = Annotated[str, typer.Argument(help="Your own id for the task.")]


@app.command()
def submit(
    id: Id,
    pick: Annotated[str, typer.Argument(help="The node to pick up at.")],
    drop: Annotated[str, typer.Argument(help="The node to drop at.")],
    priority: Annotated[int, typer.Option(help="0 to 9; higher goes first.")] = 0,
    robot: Annotated[str | None, typer.Option(help="Only this robot may take it.")] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="For the vehicle's pick and drop; pick.KEY or drop.KEY for one. Repeat it.",
        ),
    ] = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Have a package carried. Submitting it again changes nothing."""
    fleet, parameters = Operator(planner, keys=keys), _parameters(parameter or [])
    task = fleet.submit(id, pick, drop, priority=priority, robot=robot, parameters=parameters)
    _print(task, json)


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
    _print(Operator(planner, keys=keys).tasks(cast(TaskState | None, state), limit=limit), json)


@app.command()
def cancel(
    id: Id,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Withdraw a task that has not been picked up."""
    _print(Operator(planner, keys=keys).cancel(id), json)


def _parameters(assignments: list[str]) -> dict[Handling, Parameters]:
    """A value is a number or a boolean if it reads as one in JSON, and otherwise text."""
    parameters: dict[Handling, Parameters] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        actions = [action for action in get_args(Handling) if key.startswith(f"{action}.")]
        key = key.partition(".")[2] if actions else key
        if not key or not equals:
            raise InputError(f"--parameter {assignment!r} must be KEY=VALUE")
        try:
            value = msgspec.json.decode(text, type=Parameter)
        except (msgspec.DecodeError, UnicodeError):
            value = text
        for action in actions or get_args(Handling):
            parameters.setdefault(action, {})[key] = value
    return parameters


def _print(tasks: Task | list[Task], json: bool) -> None:
    if json:
        print_json(tasks)
        return
    print_table(
        ("Task", "State", "Stops", "Priority", "Robot", "Note"),
        (
            (t.id, t.state, " > ".join(node for _, node in t.stops), t.priority, t.robot, t.note)
            for t in (tasks if isinstance(tasks, list) else [tasks])
        ),
    )
