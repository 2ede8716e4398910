"""A study's picture: throughput with its confidence intervals, under the free-flow limit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner.text import explaining
from sim.study.estimates import CONFIDENCE, Estimate, curves, varied

GREY = "#475569"
MARKERS = "osD^v"
MAX_LABELS = 20
# A limit far above the results is cut off, or it would flatten them.
HEADROOM = 2.0


def draw_study(
    path: Path,
    title: str,
    estimates: Sequence[Estimate],
    need: float | None,
    *,
    hourly: bool = False,
) -> None:
    with matplotlib.rc_context({"text.parse_math": False}), explaining(path):
        figure = Figure(figsize=(9, 5.5), layout="constrained")
        ax = figure.subplots()
        estimates, need, unit = _in_best_unit(estimates, need, hourly)
        along = next(iter(varied(estimates)), "robots")
        for number, (label, curve) in enumerate(curves(estimates, along).items()):
            _draw_curve(ax, curve, along, number, label or "mean")
        ax.plot([], [], "--_", color=GREY, linewidth=1, label="free-flow limit")
        if need is not None:
            ax.axhline(need, color=GREY, linestyle=":", label=f"need: {need:g}")
        _frame(ax, estimates, along, need or 0.0)
        ax.set_ylabel(f"deliveries {unit}")
        seeds = estimates[0].seeds
        spread = f"mean of {seeds} seeds, {CONFIDENCE:.0%} intervals" if seeds > 1 else "one seed"
        ax.set_title(f"{title}; {spread}", loc="left")
        figure.legend(loc="outside right center", frameon=False)
        figure.savefig(path, dpi=120)


def _in_best_unit(
    estimates: Sequence[Estimate], need: float | None, hourly: bool
) -> tuple[Sequence[Estimate], float | None, str]:
    """An hour where time is real, unless a need a step would be another at each point."""
    scales = {one.steps_an_hour for one in estimates}
    in_seconds = all(one.in_seconds for one in estimates)
    if not hourly and (not in_seconds or (need and len(scales) > 1)):
        return estimates, need, "a step"

    def an_hour(one: Estimate) -> Estimate:
        scale = one.steps_an_hour
        margin = one.margin and scale * one.margin
        return replace(one, mean=scale * one.mean, margin=margin, limit=scale * one.limit)

    return list(map(an_hour, estimates)), need and need * (1 if hourly else scales.pop()), "an hour"


def _draw_curve(ax: Axes, curve: Sequence[Estimate], along: str, number: int, label: str) -> None:
    values = [one.point[along] for one in curve]
    if any(isinstance(value, str) for value in values):
        values = list(map(str, values))
    else:
        values, curve = sorted(values), sorted(curve, key=lambda one: one.point[along])
    colour = f"C{number % 10}"
    ax.errorbar(
        values,
        [one.mean for one in curve],
        [one.margin or 0.0 for one in curve],
        color=colour,
        marker=MARKERS[number // 10 % len(MARKERS)],
        markersize=3.5,
        capsize=4,
        label=label if number < MAX_LABELS else None,
    )
    ax.plot(values, [one.limit for one in curve], "--_", color=colour, linewidth=1, alpha=0.7)


def _frame(ax: Axes, estimates: Sequence[Estimate], along: str, need: float) -> None:
    best = max(one.mean + (one.margin or 0.0) for one in estimates)
    top = max(best, need, min(HEADROOM * best, max(one.limit for one in estimates)))
    ax.set(xlabel=along, ylim=(0, 1.05 * top or 1))
    if all(isinstance(one.point[along], int) for one in estimates):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
