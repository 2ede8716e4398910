"""wardrop task import and export"""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from msgs.errors import InputError, RefusedError, WardropError, raise_all
from msgs.names import Names
from msgs.operating import MAX_LISTED, Task, Times
from msgs.operator import Operator
from msgs.sockets import DEFAULT_ADDRESS
from wardrop import options
from wardrop.terminal import out

app = typer.Typer()

SIMULATED_BELOW = 1e9  # seconds; the real clock passed this in 2001
LISTED_AT_ONCE = 1000  # few enough to hold up no release


@app.command("import")
def import_tasks(
    file: Annotated[Path, typer.Argument(help="CSV: id, pick, drop, and perhaps priority, robot.")],
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Submit a list of tasks, if every row is right. Importing it again changes nothing."""
    from planner.tasks.orders import Order, read_orders

    operator = Operator(planner, keys=keys)
    robots = Names.of("robot", (robot.name for robot in operator.status().robots))
    orders = read_orders(file, Names.of_floor(operator.floor()), robots)

    def submit(order: Order) -> None:
        operator.submit(
            order.id, order.pick, order.drop, priority=order.priority, robot=order.robot
        )

    known, conflicts = _known(operator, {order.id for order in orders}), []
    for order in (order for order in orders if order.id in known):
        try:
            submit(order)  # which changes nothing, and has the planner compare the two
        except RefusedError as error:
            conflicts.append(f"{file}, line {order.line}: {error}")
    raise_all(conflicts)
    new = [order for order in orders if order.id not in known]
    for count, order in enumerate(new):
        try:
            submit(order)
        except WardropError as error:
            rest = f"{count} of {len(new)} are submitted; import the file again for the rest"
            raise WardropError(f"{file}, line {order.line}: {error} ({rest})") from None
    out.print(f"Tasks submitted: {len(new)}. Already there: {len(known)}.")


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


def _known(operator: Operator, ids: set[str]) -> set[str]:
    newest = {task.id for task in operator.tasks(limit=MAX_LISTED)}
    known = ids & newest
    for id in ids - newest if len(newest) == MAX_LISTED else ():
        try:
            known.add(operator.task(id).id)
        except RefusedError as error:
            if error.code != "unknown":
                raise
    return known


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
        "lead_seconds": _lead(task.times) if task.state == "done" else None,
        "stops": " > ".join(node for _, node in task.stops),
        "note": task.note,
    }


def _lead(times: Times) -> float | None:
    if times.done is None or times.submitted is None:
        return None
    return round(times.done - times.submitted, 1)


def _moment(seconds: float | None) -> float | str | None:
    if seconds is None or seconds < SIMULATED_BELOW:
        return seconds and round(seconds, 1)
    return datetime.fromtimestamp(seconds).isoformat(" ", "seconds")
