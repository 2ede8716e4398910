"""A report's still pictures."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator, PercentFormatter

from planner.arrays import Floats
from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from sim.drawing import COLOURS, draw_warehouse, level_panels, node_size, panel_grid
from sim.picture import INK, floor_aspect
from sim.report.history import ACTIVITIES, History

ACTIVITY_COLOURS = ("#93b4f5", "#5b7fd0", "#7cc6a4", "#eab308", "#d5dae2", "#be123c")
NO_STATIONS = Stations([], [], [], [])  # their colours would pass for heat
POINTS = 400
WINDOWS = 20  # a rate is the mean over one of this many parts of the run


class Heat(NamedTuple):
    """A colour scale. It reaches at least `least_top`, so that a trifle does not look hot."""

    title: str
    unit: str
    least_top: float
    colours: tuple[str, ...]


TRAFFIC_HEAT = Heat("Where robots drove", "arrivals a step", 0.05, ("#f1f5fe", "#a5c2f8", INK))
WAITING_HEAT = Heat("Where robots waited", "steps", 5, ("#fef3c7", "#f97316", "#881337"))


def plot_throughput(history: History) -> Figure:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    rate, total = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    first, last = history.steps[0], history.steps[-1]
    window = max(1, round((last - first) / WINDOWS))
    delivered = np.subtract(history.deliveries, history.deliveries[0])
    steps, rates = _rates(history.steps, delivered[:, None], window)
    rate.fill_between(steps, rates[:, 0], color=INK, alpha=0.1, linewidth=0)
    rate.plot(steps, rates[:, 0], INK, label=f"over {window} step{'s' * (window > 1)}")
    mean = history.delivered / (last - first)
    rate.axhline(mean, color=COLOURS["wall"], ls="--", lw=1, label=f"whole run: {mean:.2f}")
    rate.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    _style(rate, "Deliveries a step", xlim=(first, last), ylim=(0, None))
    total.plot(history.steps, delivered, INK)
    total.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    _style(total, "Deliveries so far", xlabel="step", ylim=(0, 1.05 * max(1, history.delivered)))
    return figure


def plot_waits(history: History) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    shares, lengths = figure.subplots(2, height_ratios=(3, 2))
    _plot_activities(shares, history)
    longest = max(history.waits, default=1)
    edges = np.arange(0.5, max(longest, 10) + 1 + longest // 50, 1 + longest // 50)
    counts, _ = np.histogram(list(history.waits), edges, weights=list(history.waits.values()))
    lengths.bar(edges[:-1] + np.diff(edges) / 2, counts, 0.85 * np.diff(edges), color="#eab308")
    lengths.set_yscale("symlog", linthresh=1, linscale=0.4)
    lengths.yaxis.set_major_formatter("{x:,.0f}")
    lengths.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = f"Waits by length: {history.waits.total():,} in all, the longest {longest:,}"
    title = title if history.waits else "No robot waited"
    _style(lengths, title, xlabel="steps", ylim=(0, max(1, 1.5 * counts.max())))
    return figure


def plot_congestion(history: History, warehouse: Warehouse) -> Figure:
    rows, columns = panel_grid(warehouse)
    aspect = floor_aspect(warehouse) * rows / columns
    is_wide = aspect < 0.75
    size = (10, 2 * 8.6 * aspect + 1.6) if is_wide else (12, 4.8 * aspect + 1)
    figure = Figure(figsize=size, layout="constrained")
    parts = figure.add_gridspec(2, 1) if is_wide else figure.add_gridspec(1, 2)
    visits = history.visits / (history.steps[-1] - history.steps[0])
    _plot_heat(figure.add_subfigure(parts[0]), warehouse, visits, TRAFFIC_HEAT)
    _plot_heat(figure.add_subfigure(parts[1]), warehouse, history.waited, WAITING_HEAT)
    return figure


def _plot_activities(ax: Axes, history: History) -> None:
    spent = np.array(history.activities) * np.diff(history.steps)[:, None]
    totals = np.vstack([np.zeros(len(ACTIVITIES)), spent.cumsum(axis=0)])
    first, last = history.steps[0], history.steps[-1]
    steps, robots = _rates(history.steps, totals, max(1.0, (last - first) / 100))
    shares = robots / robots.sum(axis=1, keepdims=True).clip(1e-9)
    overall = totals[-1] / max(totals[-1].sum(), 1e-9)
    labels = [f"{a} {s:.1%}" if s else "_" for a, s in zip(ACTIVITIES, overall, strict=True)]
    ax.stackplot(steps, shares.T, colors=ACTIVITY_COLOURS, labels=labels, linewidth=0)
    if overall.any():
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, reverse=True)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _style(ax, "What the robots did", xlabel="step", xlim=(first, last), ylim=(0, 1))


def _plot_heat(figure: FigureBase, warehouse: Warehouse, values: Floats, scale: Heat) -> None:
    figure.suptitle(scale.title, size=11)
    if "shape" in warehouse.graph.graph:
        outline = 0.5 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    else:
        turns = np.linspace(0, 2 * np.pi, 20, endpoint=False)
        outline = 0.6 * node_size(warehouse) * np.column_stack([np.cos(turns), np.sin(turns)])
    nodes = np.argsort(values)[np.count_nonzero(values == 0) :]  # the hottest are drawn last
    panels = level_panels(figure, warehouse)
    for level, ax in enumerate(panels):
        draw_warehouse(ax, warehouse, NO_STATIONS, level)
        here = nodes[warehouse.level_of[nodes] == level]
        heat = PolyCollection(
            list(warehouse.positions[here, None] + outline),
            array=values[here],
            cmap=LinearSegmentedColormap.from_list("heat", scale.colours),
            norm=Normalize(0, max(values.max(), scale.least_top)),
            antialiased="shape" not in warehouse.graph.graph,
            linewidth=0,
        )
        ax.add_collection(heat, autolim=False)
    bar = figure.colorbar(heat, ax=panels, label=scale.unit, pad=0.015, aspect=30, shrink=0.8)
    bar.outline.set_visible(False)


def _rates(steps: list[float], totals: Floats, window: float) -> tuple[Floats, Floats]:
    """The slope of each column of running totals, over a window around each of some steps."""
    middles = np.linspace(steps[0], steps[-1], POINTS)
    starts, ends = (np.clip(middles + side * window / 2, steps[0], steps[-1]) for side in (-1, 1))
    rises = [np.interp(ends, steps, total) - np.interp(starts, steps, total) for total in totals.T]
    return middles, np.column_stack(rises) / (ends - starts)[:, None]


def _style(ax: Axes, title: str, **settings: object) -> None:
    ax.set(**settings, axisbelow=True)
    ax.set_title(title, loc="left", size=11)
    ax.grid(axis="y", color="#e8ebef")
    ax.tick_params(colors=COLOURS["wall"], length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(COLOURS["lane"])
