"""wardrop sweep"""

import json
import math
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from msgs.errors import InputError
from wardrop import options
from wardrop.terminal import aside

if TYPE_CHECKING:
    from sim.study.runs import Value
    from sim.study.workers import Workers

app = typer.Typer()

TABLES = ("", "planner", "packages", "battery")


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
    flows: options.Flows = None,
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
    from sim.study.estimates import estimate
    from sim.study.page import Study, write_study
    from sim.study.plot import draw_study
    from sim.study.results import claim
    from wardrop.commands.sweep_answers import print_answers, print_comparisons, print_sizings
    from wardrop.commands.sweep_runs import Sweep, track
    from wardrop.commands.sweep_searches import FlowSizing, NeedSearch

    amount, hourly = (None, False) if need is None else _read_need(need)
    if jobs and scheduler:
        raise InputError("option jobs: is for local processes, and a scheduler has its own workers")
    named = [f"{key}={text}" for key, text in (("robots", robots), ("delay", delay)) if text]
    axes = _read_axes([*named, *(vary or ())])
    if clock and "clock" in axes:
        raise InputError("option clock: is given twice")
    fixed: dict[str, object] = {"map": map_file, "steps": steps, "seconds": seconds, "clock": clock}
    fixed |= {"packages.orders": orders, "flows": flows}
    has_flows, choices, costs = _peek(
        target, fixed | {key: values[0] for key, values in axes.items()}
    )
    if choices[1:]:
        axes.setdefault("option", [*choices])
    if has_flows and need:
        raise InputError(f"option need: the flows of {target} state the need; leave it out")
    if (hourly or has_flows) and not clock and "clock" not in axes:
        fixed["clock"] = "sim"
    is_sized = any(key.split(".")[-1] == "robots" for key in axes)
    with ExitStack() as stack:
        workers = cache(lambda: _start_workers(stack, jobs, scheduler))
        saturated = hourly and "packages.rate" not in axes
        study = Sweep(target, fixed, axes, seeds, saturated, folder, workers)
        sizing = FlowSizing(study) if has_flows and not is_sized else None
        search = NeedSearch(study, amount) if amount and hourly and not is_sized else None
        points = [] if sizing or search else study.points()
        for point in track(points, "loading", len(points)):
            study.plan(point)
        notes = sizing.notes if sizing else [n for run in study.runs for n in run.scenario.notes]
        for note in dict.fromkeys(notes):
            aside.print(note)
        stack.enter_context(claim(folder))
        study.tell_found(of_all=bool(points))
        if cautions := study.results.cautions():
            aside.print(*cautions, "To measure them anew, choose another folder with --out.")
        sizings = sizing.run() if sizing else []
        if search:
            search.run()
        if points:
            study.measure_all()
        else:
            study.sort_by_fleet()
        study.results.save()
        estimates = estimate(study.results.finished(), seeds)
        tables = {
            "summary.csv": [one.row() for one in estimates],
            "by_flow.csv": [row for one in estimates for row in one.flow_rows()],
            "by_type.csv": [row for one in estimates for row in one.type_rows()],
        }
        written = ["runs.csv", *(name for name, rows in tables.items() if rows)]
        for name in written[1:]:
            write_csv(folder / name, tables[name])
        picture = folder / "throughput.png"
        draw_study(picture, study.runs[0].scenario.name, estimates, amount, hourly=hourly)
        found = Study(study.runs, estimates, amount, hourly, sizings, costs, cautions)
        write_study(folder / "study.html", found)
    if sizing:
        print_sizings(estimates, sizings)
    else:
        print_answers(estimates, amount, hourly=hourly)
    print_comparisons(estimates, study.runs)
    aside.print(f"Wrote study.html, {', '.join(written)} and throughput.png in {folder}.")


def _peek(target: str, overrides: dict[str, object]) -> tuple[bool, list[str], dict[str, float]]:
    """Whether it has flows, its options, and its types' costs."""
    from wardrop.launchfile.lanes import option_names
    from wardrop.launchfile.reading import FaultyFileError, find_target, read_launch_file

    try:
        file = read_launch_file(find_target(target), overrides)
    except FaultyFileError:  # loading it tells these mistakes together with those on its map
        return False, [], {}
    costs = {name: table.cost for name, table in file.vehicles.items() if table.cost}
    return file.has_flows, option_names(file), costs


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
        is_key = key.rpartition(".")[0] in TABLES or (
            key.startswith("vehicles.") and key.count(".") > 1
        )
        if not all(values.split(",")) or key in TABLES or not is_key:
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


def _start_workers(stack: ExitStack, jobs: int | None, scheduler: str | None) -> "Workers":
    """Local processes start only as runs are sent to them."""
    from sim.study.workers import cluster_workers, local_workers

    count = jobs or os.cpu_count() or 1
    workers = stack.enter_context(cluster_workers(scheduler) if scheduler else local_workers(count))
    if not workers.count():
        aside.print(f"Waiting for a worker to join {scheduler}.")
    return workers
