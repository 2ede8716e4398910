"""Run a benchmark from the command line."""

import sys
from collections.abc import Callable

import typer

from msgs.errors import WardropError


def run(*commands: Callable[..., None]) -> None:
    """Of several commands, the first argument chooses one. A fault ends in its message alone."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    for command in commands:
        app.command()(command)
    try:
        app()
    except WardropError as error:
        sys.exit(f"failed: {error}")
