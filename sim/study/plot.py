"""A study's curves: each figure's mean and confidence interval, over the values that were tried."""

import statistics
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner.text import explaining
from sim.figures import NO_TYPE
from sim.study.estimates import CONFIDENCE, Estimate, margin_of_mean, varied
from sim.study.points import fleet_of, is_count, series
from sim.study.rule import ON_TIME
from sim.study.runs import Result, Value

GREY = "#475569"
COLOURS = "#2563eb", "#d9570d", "#0f8a6c", "#9333ea", "#be123c", "#a16207", "#0891b2", "#64748b"
MARKERS = "osD^v"
MAX_LABELS = 20
# A limit far above the results is cut off, or it would flatten them.
MAX_STRETCH = 2.0


class Curve(NamedTuple):
    """A figure of each run, and perhaps a level that it should reach."""

    unit: str
    value: Callable[[Estimate, Result], float | None]
    level: float | None = None
    level_is: str = ""
    limit: Callable[[Estimate], float] | None = None
    most: float | None = None  # that it can be


class Axis(NamedTuple):
    """Where each estimate lies. `ticks` name the places of values that are no numbers."""

    key: str
    label: str
    place: Callable[[Estimate], float]
    ticks: Sequence[str] = ()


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
        draw_curve(ax := figure.subplots(), estimates, deliveries(estimates, need, hourly=hourly))
        seeds = max(one.seeds for one in estimates)
        spread = f"mean of {seeds} seeds, {CONFIDENCE:.0%} intervals" if seeds > 1 else "one seed"
        ax.set_title(f"{title}; {spread}", loc="left")
        figure.legend(loc="outside right center", frameon=False)
        with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
            figure.savefig(path, dpi=120)


def deliveries(estimates: Sequence[Estimate], need: float | None, *, hourly: bool) -> Curve:
    """By the hour where time is real, unless a need a step would be another at each point."""
    scales = {one.steps_an_hour for one in estimates}
    in_seconds = all(one.in_seconds for one in estimates)
    by_hour = hourly or (in_seconds and not (need and len(scales) > 1))
    if need and by_hour and not hourly:
        need *= scales.pop()

    def scale(one: Estimate) -> float:
        return one.steps_an_hour if by_hour else 1

    return Curve(
        f"deliveries {'an hour' if by_hour else 'a step'}",
        lambda one, result: scale(one) * result.deliveries_per_step,
        need,
        f"need: {need or 0:g}",
        None if estimates[0].flows else lambda one: scale(one) * one.limit,
    )


LEAD_TIME = Curve("mean lead time in seconds", lambda _, result: result.lead_seconds_mean)


def _least_on_time(_: Estimate, result: Result) -> float | None:
    shares = (flow.on_time_share for flow in result.flows.values())
    return min((100 * share for share in shares if share is not None), default=None)


PUNCTUALITY = Curve(
    "% on time, in the worst flow", _least_on_time, 100 * ON_TIME, f"rule: {ON_TIME:.0%}", most=100
)


def draw_curve(ax: Axes, estimates: Sequence[Estimate], curve: Curve) -> None:
    """With labels for a legend. A point that lacks seeds, or whose runs were stopped, is hollow."""
    axis, seeds = _axis(estimates), max(one.seeds for one in estimates)
    lines = series(estimates, axis.key)
    places = sorted({axis.place(one) for one in estimates})
    gap = (places[-1] - places[0]) / max(len(places) - 1, 1) or 1
    tops, has_hollow = [], False
    for number, (label, line) in enumerate(lines.items()):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        # Side by side, or one interval would hide the others.
        aside = (
            gap
            * (number - (len(lines) - 1) / 2)
            * min(0.12 if axis.ticks else 0.03, 0.6 / len(lines))
        )
        means, limits = [], []
        for one in sorted(line, key=axis.place):
            found = (curve.value(one, result) for result in one.results.values())
            if not (values := [value for value in found if value is not None]):
                continue
            x, mean = axis.place(one) + aside, statistics.fmean(values)
            is_whole = len(values) == seeds and not one.stopped
            margin = margin_of_mean(values) if is_whole else None
            fill, has_hollow = colour if is_whole else "white", has_hollow or not is_whole
            ax.plot([x] * len(values), values, ".", color=colour, alpha=0.3, markersize=4)
            ax.errorbar(x, mean, margin, color=colour, marker=marker, mfc=fill, ms=5, capsize=3)
            means.append((x, mean))
            limits += [(x, curve.limit(one))] if curve.limit else []
            tops.append(max(*values, min(mean + (margin or 0), MAX_STRETCH * mean)))
        if means and not axis.ticks:
            ax.plot(*zip(*means, strict=True), color=colour, linewidth=1.3, zorder=1.5)
        if limits:
            style = "_" if axis.ticks else "--_"
            ax.plot(*zip(*limits, strict=True), style, color=colour, linewidth=1, alpha=0.6)
        if number < MAX_LABELS:
            ax.plot([], [], marker, color=colour, markersize=5, label=label[:60] or "mean")
    if has_hollow:
        ax.plot([], [], "o", color=GREY, mfc="white", markersize=5, label="tried only in part")
    _frame(ax, estimates, axis, curve, max(tops, default=0))


def _axis(estimates: Sequence[Estimate]) -> Axis:
    """The fleet if it varies, and otherwise the first key that does."""
    keys = varied(estimates)
    key = "robots" if any(map(is_count, keys)) else next(iter(keys), "robots")
    if key == "robots" and sum(map(is_count, estimates[0].point)) > 2:
        names = [*dict.fromkeys(name for one in estimates for name in fleet_of(one))]

        def counts(one: Estimate) -> tuple[int, ...]:
            return tuple(fleet_of(one).get(name, 0) for name in names)

        fleets = sorted({*map(counts, estimates)}, key=lambda fleet: (sum(fleet), fleet))
        ticks = ["+".join(map(str, fleet)) for fleet in fleets]
        label = " + ".join(name[:24] or NO_TYPE for name in names)
        return Axis(key, label, lambda one: fleets.index(counts(one)), ticks)
    values: list[Value] = [*dict.fromkeys(one.point[key] for one in estimates)]
    if len(values) > 1 and not any(isinstance(value, str) for value in values):
        return Axis(key, key, lambda one: float(one.point[key]))
    ticks = [str(value)[:24] for value in values]
    return Axis(key, key, lambda one: values.index(one.point[key]), ticks)


def _frame(ax: Axes, estimates: Sequence[Estimate], axis: Axis, curve: Curve, top: float) -> None:
    if curve.limit:
        ax.plot([], [], "--_", color=GREY, linewidth=1, label="free-flow limit")
        top = max(top, min(MAX_STRETCH * top, max(map(curve.limit, estimates))))
    if curve.level is not None:
        ax.axhline(curve.level, color=GREY, linestyle=":", label=curve.level_is)
    ax.set(xlabel=axis.label, ylabel=curve.unit, ylim=(0, 1.06 * max(top, curve.level or 0) or 1))
    if curve.most:  # what matters lies close to it
        span = min(max(curve.most - ax.dataLim.y0, 0.1 * curve.most), curve.most)
        ax.set_ylim(curve.most - 1.05 * span, curve.most + 0.06 * span)
    if axis.ticks:
        is_crowded = len(axis.ticks) * (max(map(len, axis.ticks)) + 1) > 80
        ax.set_xticks(range(len(axis.ticks)), axis.ticks, rotation=60 * is_crowded)
        ax.set_xlim(-0.5, len(axis.ticks) - 0.5)
    elif all(isinstance(one.point[axis.key], int) for one in estimates):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
