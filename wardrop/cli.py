"""The `wardrop` command."""

import importlib
import logging
import os
import pkgutil
import signal
import sys

import typer

from msgs.errors import WardropError
from wardrop import commands

app = typer.Typer(
    help="Plan the traffic of a warehouse robot fleet.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)


def main() -> None:
    logging.basicConfig(format="wardrop: %(message)s")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        app(prog_name="wardrop")
    except WardropError as error:
        sys.exit(f"wardrop: {error}")


def _interrupt(number: int, frame: object) -> None:
    os.write(2, f"wardrop: stopped by {signal.Signals(number).name}\n".encode())
    raise KeyboardInterrupt
