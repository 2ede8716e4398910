"""The `wardrop` command."""

import io
import os
import signal
import sys
from typing import Annotated, Any

import typer

from msgs.errors import WardropError
from wardrop import startup
from wardrop.commands import (
    bridge,
    events,
    launch,
    map,
    nodes,
    operate,
    recordings,
    reload,
    solve,
    sweep,
    task,
    watch,
)

PANELS = {
    "Run": (launch, map, nodes, bridge),
    "Operate": (task, operate, reload, events, watch),
    "Study": (sweep, recordings, solve),
}

app = typer.Typer(
    help="Plan the traffic of a warehouse robot fleet. Start with: wardrop launch warehouse",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for panel, modules in PANELS.items():
    for module in modules:
        for entry in (*module.app.registered_commands, *module.app.registered_groups):
            entry.rich_help_panel = panel
        app.add_typer(module.app, rich_help_panel=panel)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        typer.echo(f"wardrop {metadata.version('wardrop')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def _without_flag_types(command: Any) -> Any:
    """A flag takes no value, so the help is to show it no type."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for child in getattr(command, "commands", {}).values():
        _without_flag_types(child)
    return command


def main() -> None:
    startup.begin()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        _without_flag_types(typer.main.get_command(app))(prog_name="wardrop")
    except WardropError as error:
        sys.exit("\n".join(f"wardrop: {line}" for line in str(error).split("\n")))


def _interrupt(number: int, frame: object) -> None:
    os.write(2, f"wardrop: stopped by {signal.Signals(number).name}\n".encode())
    raise KeyboardInterrupt
