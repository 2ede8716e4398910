"""wardrop status, and the commands that steer the fleet and single robots; backup and keys."""

from collections.abc import Callable
from datetime import timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from msgs import keys as key_files
from msgs.codec import checked
from msgs.events import moment
from msgs.operating import RemoveRobot
from msgs.operator import Operator
from msgs.sockets import DEFAULT_ADDRESS
from msgs.watching import Alarm, Status
from wardrop import options
from wardrop.terminal import out, place_names, print_json, print_table

app = typer.Typer()

Node = Annotated[str, typer.Argument(help="A node's name; on a grid, ROW,COLUMN.")]
To = Annotated[str | None, typer.Argument(help="With a second node: the lanes between the two.")]
Reason = Annotated[str | None, typer.Option(help="Why; the events keep it.")]
For = Annotated[str | None, typer.Option(help="For this robot only.")]


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


@app.command()
def status(
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Say what each robot does and whom it waits for."""
    operator = Operator(planner, keys=keys)
    if json:
        print_json(operator.status())
    else:
        _print_status(operator.status(), place_names(operator.floor()))


@app.command(cls=options.TakesNodes)
def close(
    node: Node,
    to: To = None,
    robot: For = None,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Close a node or a lane. What is released already may still be driven."""
    Operator(planner, keys=keys).close(node, to, robot=robot, reason=reason)


@app.command(cls=options.TakesNodes)
def reopen(
    node: Node,
    to: To = None,
    robot: For = None,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Reopen a node or a lane."""
    Operator(planner, keys=keys).reopen(node, to, robot=robot, reason=reason)


@app.command()
def pause(
    reason: Reason = None, planner: options.Planner = DEFAULT_ADDRESS, keys: options.Keys = None
) -> None:
    """Stop the fleet at the end of its releases."""
    Operator(planner, keys=keys).pause(reason=reason)


@app.command()
def resume(
    robot: Annotated[str | None, typer.Argument(show_default="the fleet")] = None,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Let a paused fleet go on, or one robot that was sent, held or told to charge."""
    Operator(planner, keys=keys).resume(robot, reason=reason)


@app.command()
def alarm(
    switch: Switch,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Have the robots get clear and wait, or let work go on. It is no safety function."""
    Operator(planner, keys=keys).alarm(switch is Switch.ON, reason=reason)


@app.command(cls=options.TakesNodes)
def send(
    robot: str,
    place: Node,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Send a robot to a place, where it is held until you resume it."""
    Operator(planner, keys=keys).send(robot, place, reason=reason)


@app.command()
def hold(
    robot: str,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Keep a robot at the end of its release until you resume it."""
    Operator(planner, keys=keys).hold(robot, reason=reason)


@app.command()
def charge(
    robot: str,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Have a robot charge now, and work again once it is full."""
    Operator(planner, keys=keys).charge(robot, reason=reason)


@app.command()
def disable(
    robot: str,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Take a robot out of service. It finishes what it has begun, and parks."""
    Operator(planner, keys=keys).disable(robot, reason=reason)


@app.command()
def enable(
    robot: str,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Put a robot back in service."""
    Operator(planner, keys=keys).enable(robot, reason=reason)


@app.command()
def backup(
    label: Annotated[
        str | None, typer.Argument(help="For the copy's name.", show_default="the time")
    ] = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Have the running planner copy its journal to a file beside it, and print that file's path."""
    out.print(Operator(planner, keys=keys).backup(label), soft_wrap=True)


@app.command()
def remove(
    robot: str,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Free the space of a robot that is out of service, once it is off the floor."""
    Operator(planner, keys=keys).remove(robot, reason=reason)


@app.command("keys")
def make_keys(
    folder: Path,
    robot: Annotated[list[str] | None, typer.Option(help="A robot to admit; repeat it.")] = None,
    operator: Annotated[list[str] | None, typer.Option(help="An operator to admit.")] = None,
    device: Annotated[list[str] | None, typer.Option(help="A door or a lift to admit.")] = None,
) -> None:
    """Make CURVE keys for the planner, robots, operators and devices. Existing keys are kept."""
    wanted = [(folder, "planner")]
    for role, names in zip(key_files.ROLES, (robot, operator, device), strict=True):
        wanted += [(folder / role, checked(RemoveRobot(name)).robot) for name in names or ()]
    for parent, name in wanted:
        made = key_files.create_key(parent, name)
        out.print(f"{'made' if made else 'kept'} {parent / name}.key", soft_wrap=True)


def _print_alarm(alarm: Alarm) -> None:
    if alarm.on:
        raised = f"raised by {alarm.by} at {moment(alarm.since or 0)}"
        why, clear = f' ("{alarm.reason}")' * bool(alarm.reason), not alarm.not_clear
        out.print(f"The alarm is on, {raised}{why}." + " Every robot is clear." * clear)
    for robot, why in alarm.not_clear.items():
        out.print(f"{robot} is not clear: {why}.")
    for device, state in alarm.devices.items():
        if state != "normal":
            out.print(f"The alarm's device {device}: {state}.")


def _print_status(status: Status, called: Callable[[str], str]) -> None:
    figures = status.figures
    tasks = ", ".join(f"{count} {state}" for state, count in figures.tasks.items() if count)
    when = f"Step {status.step:.0f}"
    if status.clock == "wall":
        when = f"After {timedelta(seconds=round(status.step * status.step_seconds))}"
    out.print(f"{when}{', paused' * status.paused}. Tasks: {tasks or 'none'}.")
    _print_alarm(status.alarm)
    remedies = {hold.task: hold.remedy for hold in status.holds}
    for id, why in status.held_tasks.items():
        remedy = remedies.get(id, "redirect or abort it")
        out.print(f"Task {id} is held up: {why}. {remedy.capitalize()}.")
    if figures.late_tasks:
        out.print(f"Tasks that are late, or probably will be: {figures.late_tasks}.")
    if status.unkept:
        out.print(f"Doors and lifts that are not kept to: {', '.join(status.unkept)}.")
    out.print(f"Replans: {figures.replans}, of which {figures.late_replans} late.")
    if refused := ", ".join(f"{n} {code}" for code, n in figures.refused.items() if n):
        out.print(f"Refused: {refused}.")
    for closure in status.closures:
        lane = f" to {called(closure.to)}" if closure.to else ""
        out.print(f"Closed: {called(closure.node)}{lane}, for {closure.robot or 'all'}.")
    if status.devices:
        rows = (
            (d.name, d.state, "open" if d.open else "shut", d.level, d.robot)
            for d in status.devices
        )
        print_table(("Door or lift", "State", "Stands", "Level", "Granted to"), rows)
    print_table(
        ("Robot", "State", "Released", "Goal", "Task", "Waits for", "Delay", "Battery", "Note"),
        (
            (
                r.name,
                r.state,
                " > ".join(map(called, r.released)),
                r.goal and called(r.goal),
                r.task or (f"({r.step})" if r.step else None),
                r.waits_for,
                f"{r.delay:.0%}",
                None if r.battery is None else f"{r.battery:.0%}" + " charging" * r.charging,
                r.note,
            )
            for r in status.robots
        ),
    )
