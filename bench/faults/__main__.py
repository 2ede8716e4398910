"""python -m bench.faults"""

import signal
import sys
from typing import Annotated

import typer
from rich.progress import Progress

from bench.faults.script import Trial
from bench.faults.trial import run_trial
from msgs.errors import WardropError
from wardrop.terminal import aside, print_json

MOVES_A_FAULT = 800


def main(
    moves: Annotated[int, typer.Option(min=1000, help="The least moves to make.")] = 100_000,
    kills: Annotated[int, typer.Option(min=0, help="How often to kill the planner.")] = 20,
    namespaces: Annotated[
        bool, typer.Option("--namespaces", help="Separate hosts, CURVE and partitions. Needs root.")
    ] = False,
    forget: Annotated[
        bool, typer.Option("--forget", help="Delete the journal at each kill, to see a failure.")
    ] = False,
    seed: int = 0,
) -> None:
    """Run a fleet through faults. Exits with 1 on a collision, a stall, or a task not done once."""
    trial = Trial(
        moves, kills, moves // MOVES_A_FAULT, seed=seed, namespaces=namespaces, forget=forget
    )
    with Progress(console=aside, transient=True, disable=not aside.is_terminal) as bar:
        task = bar.add_task("moves", total=moves)
        verdict = run_trial(trial, lambda tally: bar.update(task, completed=tally.moves))
    print_json(verdict)
    if failures := verdict.failures():
        raise WardropError(", ".join(failures))


if __name__ == "__main__":
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    try:
        app()
    except WardropError as error:
        sys.exit(f"failed: {error}")
