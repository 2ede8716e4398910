"""python -m bench.faults"""

import signal
from typing import Annotated

import typer
from rich.progress import Progress

from bench.command import run
from bench.faults.script import RACKS, Trial
from bench.faults.trial import run_trial
from bench.sites import find_map
from msgs.errors import WardropError
from wardrop.terminal import aside, print_json

MOVES_A_FAULT = 800
MOVES_A_KILL = 5000


def main(
    moves: Annotated[
        int | None,
        typer.Option(min=1000, help="At least so many: 100,000, or a million simulated."),
    ] = None,
    kills: Annotated[
        int | None, typer.Option(min=0, help="Of the planner; by default one in 5,000 moves.")
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="In one process, in simulated time.")
    ] = False,
    namespaces: Annotated[
        bool, typer.Option("--namespaces", help="Separate hosts, CURVE and partitions. Needs root.")
    ] = False,
    forget: Annotated[
        bool, typer.Option("--forget", help="Delete the journal at each kill, to see a failure.")
    ] = False,
    map_name: Annotated[
        str | None, typer.Option("--map", help="A site, a public grid, a map or a launch file.")
    ] = None,
    crew_size: Annotated[int, typer.Option(min=1, help="Robots in each of the four crews.")] = 5,
    seed: int = 0,
) -> None:
    """Run a fleet through faults. Exits with 1 on a collision, a stall, or a task not done once."""
    if simulated and namespaces:
        raise WardropError("a simulated trial has no namespaces")
    moves = moves or (1_000_000 if simulated else 100_000)
    trial = Trial(
        moves,
        planner_kills=moves // MOVES_A_KILL if kills is None else kills,
        other_faults=moves // MOVES_A_FAULT,
        crew_size=crew_size,
        seed=seed,
        namespaces=namespaces,
        forget=forget,
        simulated=simulated,
        map=find_map(map_name or RACKS),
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
    run(main)
