"""wardrop task import and export"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from msgs.codec import encode
from msgs.errors import MAX_MISTAKES, InputError, RefusedError, WardropError, raise_all
from msgs.events import SIMULATED_BELOW
from msgs.names import Names
from msgs.operator import Operator
from msgs.ordering import MAX_BATCH, Step, SubmitTasks, Task
from msgs.sockets import DEFAULT_ADDRESS
from wardrop import options
from wardrop.commands.operate import Reason
from wardrop.terminal import out

if TYPE_CHECKING:  # the other commands need not load the planner
    from planner.tasks.orders import Order

app = typer.Typer()

LISTED_AT_ONCE = 1000  # few enough to hold up no release
BATCH_BYTES = 2**18


@app.command("import")
def import_tasks(
    file: Annotated[Path, typer.Argument(help="CSV: id, pick, drop, and a task's other fields.")],
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Submit a list of tasks, if every row is right. Importing it again changes nothing."""
    from planner.tasks.orders import read_orders

    operator = Operator(planner, keys=keys)
    robots = Names.of("robot", (robot.name for robot in operator.status().robots))
    orders = read_orders(file, Names.of_floor(operator.floor()), robots)
    new, submitted = _try_out(operator, file, orders), 0
    for batch in _batches(new):
        line = batch[0].line
        try:
            answer = operator.relay_tasks(SubmitTasks([o.request for o in batch], reason=reason))
            for order in batch:
                if why := answer.refused.get(order.id):
                    line = order.line
                    raise WardropError(why)
                submitted += 1
        except WardropError as error:
            rest = f"{submitted} of {len(new)} are submitted; import the file again for the rest"
            raise WardropError(f"{file}, line {line}: {error} ({rest})") from None
    out.print(f"Tasks submitted: {len(new)}. Already there: {len(orders) - len(new)}.")


@app.command("export")
def export_tasks(
    file: Annotated[Path, typer.Argument(help="The new CSV file.")],
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Write all tasks with their states and times, the oldest first."""
    from planner.text import write_csv

    if file.exists():
        raise InputError(f"{file}: exists already; choose another name")
    rows = list(map(_row, _all_tasks(Operator(planner, keys=keys))))
    if not rows:
        raise InputError("the planner has no task to export")
    write_csv(file, rows[::-1])
    out.print(f"Tasks written to {file}: {len(rows)}.", soft_wrap=True)


def _all_tasks(operator: Operator) -> Iterator[Task]:
    """The newest first."""
    before = None
    while tasks := operator.tasks(limit=LISTED_AT_ONCE, before=before):
        if tasks[-1].id == before:
            raise WardropError("the planner is of an earlier release, and cannot list all tasks")
        yield from tasks
        before = tasks[-1].id


def _try_out(operator: Operator, file: Path, orders: list["Order"]) -> list["Order"]:
    """The orders that are new to the planner. Raises InputError for all that it would refuse."""
    new: list[Order] = []
    mistakes, known = [], {order.id for order in orders}
    for batch in _batches(orders):
        answer = operator.relay_tasks(SubmitTasks([order.request for order in batch], trial=True))
        fresh = set(answer.new)
        new += [order for order in batch if order.id in fresh]
        for order in batch:
            causes = [answer.refused[order.id]] if order.id in answer.refused else []
            for id in order.request.after if order.id in fresh else ():
                if id in known or _exists(operator, id):
                    known.add(id)
                else:
                    causes.append(f"after: there is no task {id!r}")
            mistakes += [f"{file}, line {order.line}: {cause}" for cause in causes]
        if len(mistakes) > MAX_MISTAKES:
            break
    raise_all(mistakes)
    return new


def _exists(operator: Operator, id: str) -> bool:
    try:
        operator.task(id)
    except RefusedError as error:
        if error.code != "unknown":
            raise
        return False
    return True


def _batches(orders: Sequence["Order"]) -> Iterator[list["Order"]]:
    batch: list[Order] = []
    size = 0
    for order in orders:
        if len(batch) == MAX_BATCH or size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(order)
        size += len(encode(order.request))
    if batch:
        yield batch


def _row(task: Task) -> dict[str, object]:
    is_carry = [kind for kind, _ in task.stops] == ["pick", "drop"]
    pick, drop = (node for _, node in task.stops) if is_carry else ("", "")
    return {
        "id": task.id,
        "pick": pick,
        "drop": drop,
        "priority": task.priority,
        "robot": task.only_robot,
        "state": task.state,
        "carried_by": task.robot,
        **{event: _moment(at) for event, at in msgspec.structs.asdict(task.times).items()},
        "lead_seconds": _lead(task) if task.state == "done" else None,
        "stops": " > ".join(node for _, node in task.stops),
        "note": task.note,
        "vehicle": task.vehicle,
        "not_before": _exactly(task.not_before),
        "due": _exactly(task.due),
        "late": "yes" if task.late else None,
        "after": _json(task.after),
        "parameters": _json(task.parameters) if is_carry else None,
        "steps": None if is_carry else _json(_as_ordered(task.steps)),
        "metadata": _json(task.metadata),
    }


def _as_ordered(steps: list[Step]) -> list[Step]:
    """A wait or an action where the step before it was has no node, and so follows a redirect."""
    return [
        msgspec.structs.replace(step, node=None)
        if step.kind in ("wait", "action") and place and step.node == steps[place - 1].node
        else step
        for place, step in enumerate(steps)
    ]


def _json(value: object) -> str | None:
    return msgspec.json.encode(value).decode() if value else None


def _lead(task: Task) -> float | None:
    """An earlier release kept only the times of day."""
    submitted, done = task.times.submitted, task.times.done
    if task.lead_seconds is None and submitted is not None and done is not None:
        return round(done - submitted, 1)
    return task.lead_seconds and round(task.lead_seconds, 1)


def _moment(seconds: float | None) -> float | str | None:
    if seconds is None or seconds < SIMULATED_BELOW:
        return seconds and round(seconds, 1)
    return datetime.fromtimestamp(seconds).isoformat(" ", "seconds")


def _exactly(seconds: float | None) -> str | None:
    """So that it reads back the same, in any time zone."""
    if seconds is None:
        return None
    if seconds < 1e7:
        return f"{seconds:.4f}"
    return datetime.fromtimestamp(seconds).astimezone().isoformat(" ")
