"""python -m bench.live: with no command, all the benchmarks but `site`, which needs a map."""

import sys

import typer

from bench.live.launches import idle, memory, messaging
from bench.live.sites import site
from msgs.errors import WardropError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
for command in (site, messaging, memory, idle):
    app.command()(command)


@app.callback(invoke_without_command=True)
def everything(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        for benchmark in (messaging, memory, idle):
            benchmark()


if __name__ == "__main__":
    try:
        app()
    except WardropError as error:
        sys.exit(f"failed: {error}")
