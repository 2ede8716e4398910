"""wardrop reload"""

from typing import Annotated

import typer

from msgs.operator import Operator
from msgs.reloading import Reloading
from msgs.sockets import DEFAULT_ADDRESS
from wardrop import options
from wardrop.commands.operate import Reason
from wardrop.terminal import aside, out, print_json

app = typer.Typer()


@app.command()
def reload(
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing: only show what would change.")
    ] = False,
    reason: Reason = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Have the planner read its launch file and its map again, while robots drive."""

    def show(progress: Reloading) -> None:
        if progress.waits_for:
            aside.print(f"Waiting for {', '.join(progress.waits_for)} to leave what changes.")

    done = Operator(planner, keys=keys).reload(check=check, reason=reason, on_progress=show)
    if json:
        print_json(done)
        return
    for line in map(str, done.changes or ["No change was found."]):
        out.print(line[0].upper() + line[1:], soft_wrap=True)
    for warning in done.warnings:
        aside.print(warning)
    out.print("This was a check: the planner runs as before." if check else "Reloaded.")
