"""wardrop sweep"""

import itertools
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from rich import progress

from msgs.errors import InputError
from wardrop import options
from wardrop.terminal import aside, out, print_table

if TYPE_CHECKING:
    from sim.study.estimates import Estimate
    from sim.study.results import Results
    from sim.study.runs import Runs, Value

app = typer.Typer()

MAX_RUNS = 10_000
TABLES = ("", "planner", "packages")

Item = TypeVar("Item")


@app.command()
def sweep(
    target: options.Target,
    robots: Annotated[
        str | None, typer.Option(metavar="N,N...", help="The fleet sizes to try.")
    ] = None,
    delay: Annotated[
        str | None, typer.Option(metavar="P,P...", help="The chances of a late move to try.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V,V...", help="Any other launch file key; repeat it."),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each point, from seed 0.")] = 5,
    steps: options.Steps = None,
    seconds: options.Seconds = None,
    clock: options.Clock = None,
    map_file: options.Map = None,
    need: Annotated[
        float | None, typer.Option(help="Name the smallest fleet with these deliveries a step.")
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
    from sim.study.estimates import estimate
    from sim.study.plot import draw_study
    from sim.study.results import Results, claim

    if need is not None and not 0 < need < math.inf:
        raise InputError(f"option need: {need} is not a number above 0")
    if jobs and scheduler:
        raise InputError("option jobs: is for local processes, and a scheduler has its own workers")
    named = [f"{key}={text}" for key, text in (("robots", robots), ("delay", delay)) if text]
    axes = _read_axes([*named, *(vary or ())])
    if clock and "clock" in axes:
        raise InputError("option clock: is given twice")
    fixed: dict[str, object] = {"map": map_file, "steps": steps, "seconds": seconds, "clock": clock}
    runs = _plan_runs(target, fixed, axes, seeds)
    with claim(folder):
        results = Results(folder, runs)
        _measure_missing(results, len(runs), jobs, scheduler)
        results.save()
        estimates = estimate(results.finished())
        write_csv(folder / "summary.csv", [one.row() for one in estimates])
        draw_study(folder / "throughput.png", runs[0].scenario.name, estimates, need)
    _print_estimates(estimates, need)
    aside.print(f"Wrote runs.csv, summary.csv and throughput.png in {folder}.")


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
    target: str, fixed: dict[str, object], axes: dict[str, list["Value"]], seeds: int
) -> "Runs":
    """Load every run before any is made, so that a bad value costs no time."""
    from sim.study.runs import Runs
    from wardrop.launchfile.loading import LOCKSTEP_STEPS, load_launch

    count = seeds * math.prod(map(len, axes.values()))
    if count > MAX_RUNS:
        raise InputError(f"that makes {count} runs, and a sweep may have {MAX_RUNS}")
    runs = Runs()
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
            saturated=launch.file.packages.rate is None,
        )
    for note in runs[0].scenario.notes:
        aside.print(note)
    return runs


def _measure_missing(
    results: "Results", total: int, jobs: int | None, scheduler: str | None
) -> None:
    from sim.study.workers import cluster_workers, local_workers

    missing = results.missing()
    if len(missing) < total:
        aside.print(f"Found {total - len(missing)} of {total} runs in {results.path}.")
    if outdated := results.outdated():
        aside.print(
            f"In {len(outdated)} of them robots neither accelerated nor turned, since an earlier"
            " release made them. To measure them anew, choose another folder with --out."
        )
    if not missing:
        return
    count = min(jobs or os.cpu_count() or 1, len(missing))
    with cluster_workers(scheduler) if scheduler else local_workers(count) as workers:
        if not workers.count():
            aside.print(f"Waiting for a worker to join {scheduler}.")
        measured = _track(workers.measure(missing), "running", len(missing))
        for done, (run, result) in enumerate(measured, total - len(missing) + 1):
            results.add(run, result)
            if not aside.is_terminal:
                aside.print(f"Finished {done} of {total} runs.")


def _track(items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
    if not aside.is_terminal:
        return items
    return progress.track(items, description, total, console=aside, transient=True)


def _print_estimates(estimates: Sequence["Estimate"], need: float | None) -> None:
    from sim.study.estimates import curves, smallest_fleet

    def row(one: "Estimate") -> list[object]:
        margin = "" if one.margin is None else f" ± {one.margin:.3f}"
        rates = [f"{one.mean * one.steps_an_hour:.0f}"] * hourly + [f"{one.mean:.3f}{margin}"]
        return [*one.point.values(), *rates, f"{one.limit:.3f}", one.collisions]

    hourly = any(one.in_seconds for one in estimates)
    rates = ["deliveries an hour", "a step"] if hourly else ["deliveries a step"]
    headings = [*estimates[0].point, *rates, "free-flow limit", "collisions"]
    print_table(headings, map(row, estimates))
    if need is not None:
        for label, curve in curves(estimates, "robots").items():
            fleet = smallest_fleet(curve, need)
            answer = "no fleet tried" if fleet is None else f"a fleet of {fleet}"
            out.print(
                f"{f'With {label}, {answer}' if label else answer.capitalize()} reaches {need:g}."
            )
