"""wardrop solve"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from msgs.errors import InputError
from wardrop import options

if TYPE_CHECKING:
    from sim.experiment import Experiment

PAPER_HORIZON = 120

app = typer.Typer()


@app.command()
def solve(
    target: Annotated[
        str, typer.Argument(help="paper, paper-pairwise, or a launch file like them.")
    ],
    horizon: Annotated[
        int | None, typer.Option(min=1, help="Steps to plan.", show_default="the file's steps")
    ] = None,
    iterations: Annotated[int, typer.Option(min=1, help="Iterations of the solver.")] = 100,
    trials: Annotated[int, typer.Option(min=1, help="Runs to sample.")] = 5000,
    seed: Annotated[int | None, typer.Option(help="The same seed samples the same runs.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where the figures and the solution go.",
            show_default="out/NAME; with --json, nowhere",
        ),
    ] = None,
    json: options.Json = False,
) -> None:
    """Solve the paper's game once, sample runs of it, and draw the paper's figures."""
    from sim.experiment import run_experiment
    from wardrop.launchfile.loading import load_launch

    launch = load_launch(target, {"seed": seed})
    horizon = horizon or launch.file.steps or PAPER_HORIZON
    folder = out or (None if json else Path("out", launch.scenario.name))
    if folder and not next(path for path in (folder, *folder.parents) if path.exists()).is_dir():
        raise InputError(f"{folder}: a file is in the way of this folder")
    try:
        experiment = run_experiment(
            launch.scenario, horizon=horizon, iterations=iterations, trials=trials
        )
    except InputError as error:
        raise InputError(f"{target}: {error}") from None
    (_print_json if json else _print_table)(experiment)
    if folder:
        _write(experiment, folder)


def _print_json(experiment: "Experiment") -> None:
    from wardrop.terminal import print_json

    solution = experiment.solution
    print_json(
        {
            "potential": solution.potential,
            "nash_gap": solution.nash_gap,
            "iterations": solution.iterations,
            "trials": experiment.trials,
            "players": experiment.robots,
        }
    )


def _print_table(experiment: "Experiment") -> None:
    from wardrop.terminal import out, print_table

    solution = experiment.solution
    out.print(
        f"Potential {solution.potential:.4f} and Nash gap {solution.nash_gap:.2g} after "
        f"{solution.iterations:,} iterations.\nMeans of {experiment.trials:,} runs:"
    )
    headings = ["robot", "norm", "shortest", "mean wait", "worst wait", "deliveries", "collisions"]
    rows = []
    for robot in experiment.robots:
        means = (robot.mean_wait, robot.worst_wait, robot.deliveries, robot.collisions)
        cells = ["none" if mean is None else f"{mean:.2f}" for mean in means]
        rows.append([robot.name, f"{robot.norm:.3f}", robot.shortest_wait, *cells])
    print_table(headings, rows)


def _write(experiment: "Experiment", folder: Path) -> None:
    from sim.experiment.figures import draw_figures
    from wardrop.terminal import aside

    try:
        folder.mkdir(parents=True, exist_ok=True)
        experiment.solution.save(folder / "solution.npz")
        draw_figures(experiment, folder)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}") from None
    aside.print(f"The figures and the solution are in {folder}.")
