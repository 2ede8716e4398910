"""wardrop sweep"""

import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from rich import progress

from msgs.errors import InputError
from wardrop import options
from wardrop.terminal import aside

if TYPE_CHECKING:
    from sim.study.results import Results
    from sim.study.runs import Runs, Value
    from sim.study.workers import Workers

app = typer.Typer()

MAX_RUNS = 10_000
TABLES = ("", "planner", "packages", "battery")

Item = TypeVar("Item")


@app.command()
def sweep(
    target: options.Target,
    robots: Annotated[
        str | None, typer.Option(metavar="N,N...", help="The fleet sizes to try.")
    ] = None,
    delay: Annotated[str | None, typer.Option(metavar="P,P...", help="The delays to try.")] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V,V...", help="Any other launch file key; repeat it."),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each point, from seed 0.")] = 5,
    steps: options.Steps = None,
    seconds: options.Seconds = None,
    clock: options.Clock = None,
    map_file: options.Map = None,
    orders: options.Orders = None,
    need: Annotated[
        str | None,
        typer.Option(
            metavar="RATE", help="Find the smallest fleet for 200/h, or so many deliveries a step."
        ),
    ] = None,
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="For the results, and to resume from.")
    ] = Path("out/sweep"),
    jobs: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Run on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Find how many robots a floor needs: simulate each combination of values with each seed."""
    from planner.text import write_csv
    from sim.study.estimates import curves, estimate
    from sim.study.plot import draw_study
    from sim.study.results import Results, claim, stored_fleets
    from sim.study.runs import Runs
    from sim.study.search import next_fleet
    from wardrop.commands.sweep_answers import best_so_far, print_answers

    amount, hourly = (None, False) if need is None else _read_need(need)
    if jobs and scheduler:
        raise InputError("option jobs: is for local processes, and a scheduler has its own workers")
    named = [f"{key}={text}" for key, text in (("robots", robots), ("delay", delay)) if text]
    axes = _read_axes([*named, *(vary or ())])
    if clock and "clock" in axes:
        raise InputError("option clock: is given twice")
    if hourly and not clock and "clock" not in axes:
        clock = "sim"
    fixed: dict[str, object] = {"map": map_file, "steps": steps, "seconds": seconds, "clock": clock}
    fixed["packages.orders"] = orders
    searching = hourly and "robots" not in axes
    runs = Runs()

    def plan(fleets: Sequence["Value"]) -> None:
        values = ({"robots": list(fleets)} if searching else {}) | axes
        _plan_runs(runs, target, fixed, values, seeds, hourly and "packages.rate" not in axes)

    plan((stored_fleets(folder) or [1]) if searching else ())
    for note in runs[0].scenario.notes:
        aside.print(note)
    with claim(folder), ExitStack() as stack:
        workers = cache(lambda: _start_workers(stack, jobs, scheduler))
        results = Results(folder, runs)
        _tell_found(results, len(runs))
        while True:
            _measure_missing(results, len(runs), workers)
            estimates = estimate(results.finished())
            tried = curves(estimates, "robots").values() if searching else ()
            fleets = {next_fleet(curve, amount or 0) for curve in tried}
            if not fleets - {None}:
                break
            aside.print(
                f"So far, {best_so_far(estimates)}. Trying {min(filter(None, fleets))} robots."
            )
            try:
                plan([min(filter(None, fleets))])
            except InputError as error:  # smaller fleets were loaded, so this one is too large
                aside.print(f"The search ends here: {error}.")
                break
            runs.sort(key=lambda run: int(run.point["robots"]))
            results = Results(folder, runs)
        results.save()
        write_csv(folder / "summary.csv", [one.row() for one in estimates])
        picture = folder / "throughput.png"
        draw_study(picture, runs[0].scenario.name, estimates, amount, hourly=hourly)
    print_answers(estimates, amount, hourly=hourly)
    aside.print(f"Wrote runs.csv, summary.csv and throughput.png in {folder}.")


def _read_need(text: str) -> tuple[float, bool]:
    """The deliveries, and whether they are an hour's. A bare number is a step's."""
    from wardrop.launchfile.units import read_hourly

    hourly = True
    try:
        amount = read_hourly(text)
    except ValueError:
        amount, hourly = math.nan, False
        with suppress(ValueError):
            amount = float(text)
    if not 0 < amount < math.inf:
        raise InputError(f"option need: {text} is not a rate such as 200/h, or a number above 0")
    return amount, hourly


def _read_axes(texts: Sequence[str]) -> dict[str, list["Value"]]:
    axes: dict[str, list[Value]] = {}
    for text in texts:
        key, _, values = text.partition("=")
        if not all(values.split(",")) or key in TABLES or key.rpartition(".")[0] not in TABLES:
            raise InputError(f"{text!r} is not KEY=V,V..., such as planner.horizon=4,6")
        if key in axes or key == "seed":
            cause = "is given twice" if key in axes else "is varied by --seeds"
            raise InputError(f"option {key}: {cause}")
        axes[key] = list(dict.fromkeys(map(_read_value, values.split(","))))
    return axes


def _read_value(text: str) -> "Value":
    """A number, or else text. Quotes make text of a number."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return value if type(value) in (int, float, str) else text


def _plan_runs(
    runs: "Runs",
    target: str,
    fixed: dict[str, object],
    axes: dict[str, list["Value"]],
    seeds: int,
    saturated: bool,
) -> None:
    """Load every run before any is made, so that a bad value costs no time."""
    from wardrop.launchfile.loading import LOCKSTEP_STEPS, load_launch

    count = seeds * math.prod(map(len, axes.values()))
    if len(runs) + count > MAX_RUNS:
        raise InputError(f"that makes {len(runs) + count} runs, and a sweep may have {MAX_RUNS}")
    for *values, seed in _track(itertools.product(*axes.values(), range(seeds)), "loading", count):
        point = dict(zip(axes, values, strict=True))
        launch = load_launch(target, fixed | point | {"seed": seed})
        scenario = launch.scenario
        if not scenario.robots or scenario.demand is None:
            lacking = "packages: packages.rate is 0" if scenario.robots else "robots: give --robots"
            raise InputError(f"{target}: no {lacking}")
        runs.add(
            {"robots": len(scenario.robots), **point},
            scenario,
            scenario.steps or LOCKSTEP_STEPS,
            saturated=saturated or launch.file.packages.rate is None,
        )


def _tell_found(results: "Results", total: int) -> None:
    missing = results.missing()
    if len(missing) < total:
        aside.print(f"Found {total - len(missing)} of {total} runs in {results.path}.")
    if outdated := results.outdated():
        aside.print(
            f"In {len(outdated)} of them robots neither accelerated nor turned, since an earlier"
            " release made them. To measure them anew, choose another folder with --out."
        )


def _start_workers(stack: ExitStack, jobs: int | None, scheduler: str | None) -> "Workers":
    """Local processes start only as runs are sent to them."""
    from sim.study.workers import cluster_workers, local_workers

    count = jobs or os.cpu_count() or 1
    workers = stack.enter_context(cluster_workers(scheduler) if scheduler else local_workers(count))
    if not workers.count():
        aside.print(f"Waiting for a worker to join {scheduler}.")
    return workers


def _measure_missing(results: "Results", total: int, workers: Callable[[], "Workers"]) -> None:
    if missing := results.missing():
        measured = _track(workers().measure(missing), "running", len(missing))
        for done, (run, result) in enumerate(measured, total - len(missing) + 1):
            results.add(run, result)
            if not aside.is_terminal:
                aside.print(f"Finished {done} of {total} runs.")


def _track(items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
    if not aside.is_terminal:
        return items
    return progress.track(items, description, total, console=aside, transient=True)
