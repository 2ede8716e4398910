"""The `wardrop` command."""

import io
import logging
import os
import signal
import sys

import typer

from msgs.errors import WardropError
from wardrop.commands import (
    bridge,
    launch,
    map,
    nodes,
    operate,
    recordings,
    solve,
    sweep,
    task,
    watch,
)

PANELS = {
    "Run": (launch, map, nodes, bridge),
    "Operate": (task, operate, watch),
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


def main() -> None:
    logging.basicConfig(format="wardrop: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        app(prog_name="wardrop")
    except WardropError as error:
        sys.exit(f"wardrop: {error}")


def _interrupt(number: int, frame: object) -> None:
    os.write(2, f"wardrop: stopped by {signal.Signals(number).name}\n".encode())
    raise KeyboardInterrupt
