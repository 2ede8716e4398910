"""The paper's figures, and the Nash gap."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner.arrays import Floats
from sim.experiment.run import Experiment

MOST_NAMED = 10  # robots in a legend or along an axis
SMALLEST_GAP = 1e-12  # stands in for zero on a logarithmic axis


def draw_figures(experiment: Experiment, folder: Path) -> None:
    """Write norms.png, nash_gap.png, collisions.png and waits.png."""
    drawings = {"norms": _norms, "nash_gap": _gap, "collisions": _collisions, "waits": _waits}
    for name, draw in drawings.items():
        figure = Figure((9 if draw is _waits else 6.4, 3.6), layout="constrained")
        draw(figure, experiment)
        for ax in figure.axes:
            ax.spines[["top", "right"]].set_visible(False)
            ax.grid(axis="y", alpha=0.3)
            ax.set_axisbelow(True)
        figure.savefig(folder / f"{name}.png", dpi=150)


def _norms(figure: Figure, experiment: Experiment) -> None:
    ax = figure.subplots()
    _lines(ax, experiment, experiment.solution.history.norms.T)
    _by_iteration(ax, experiment)
    ax.set(title="2-norm of each robot's state-action distribution", ylabel="2-norm")


def _gap(figure: Figure, experiment: Experiment) -> None:
    ax, gaps = figure.subplots(), experiment.solution.history.nash_gap
    shown = np.maximum(gaps, SMALLEST_GAP)
    ax.semilogy(shown, color="black", linewidth=1)
    # The first full step can overshoot by many powers of ten, which would flatten all the rest.
    top = 10 * max(shown[0], shown[len(shown) // 10 :].max())
    if shown.max() > top:
        ax.set_ylim(shown.min() / 2, top)
        peak = f"off the scale: {gaps.max():.2g} at iteration {gaps.argmax()}"
        ax.text(1, 0.97, peak, transform=ax.transAxes, ha="right", va="top", size=9, color="grey")
    _by_iteration(ax, experiment)
    ax.set(title=f"Nash gap, ending at {gaps[-1]:.2g}", ylabel="gap")


def _collisions(figure: Figure, experiment: Experiment) -> None:
    ax = figure.subplots()
    _lines(ax, experiment, experiment.collisions)
    title = f"Collisions over time, mean of {experiment.trials:,} runs"
    ax.set(title=title, xlabel="step", ylabel="collisions a step", ylim=(0, None))


def _waits(figure: Figure, experiment: Experiment) -> None:
    robots = experiment.robots
    mean, worst, collisions = figure.subplots(ncols=3)
    worst.sharey(mean)
    _bars(mean, experiment, [robot.mean_wait for robot in robots], "Mean wait (steps)")
    _bars(worst, experiment, [robot.worst_wait for robot in robots], "Worst wait of a run (steps)")
    _bars(collisions, experiment, [robot.collisions for robot in robots], "Collisions a run")
    places, shortest = np.arange(len(robots)), [robot.shortest_wait for robot in robots]
    for ax in (mean, worst):
        marks = ax.hlines(shortest, places - 0.4, places + 0.4, "black", "dashed")
    figure.legend([marks], ["shortest round trip"], loc="outside lower center", frameon=False)


def _lines(ax: Axes, experiment: Experiment, series: Floats) -> None:
    lines = ax.plot(series.T, linewidth=1.2)
    if len(lines) <= MOST_NAMED:
        ax.legend(
            lines, _labels(experiment), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )


def _bars(ax: Axes, experiment: Experiment, values: Sequence[float | None], title: str) -> None:
    places = range(len(values))
    bars = ax.bar(places, [value or 0 for value in values], color=[f"C{n}" for n in places])
    ax.set_title(title)
    ax.margins(y=0.1)
    if len(values) <= MOST_NAMED:
        ax.bar_label(bars, ["none" if value is None else f"{value:.1f}" for value in values])
        ax.set_xticks(places, _labels(experiment))


def _by_iteration(ax: Axes, experiment: Experiment) -> None:
    ax.set_xlabel("iteration")
    if experiment.solution.iterations > 200:  # or the first few, where most happens, would vanish
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set_xlim(left=0)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _labels(experiment: Experiment) -> list[str]:
    return [robot.name.replace("$", r"\$") for robot in experiment.robots]
