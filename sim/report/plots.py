"""A report's still pictures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from planner.arrays import Floats
from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from sim.figures import lead_times
from sim.pictures.floor import COLOURS, INK, draw_warehouse, floor_aspect, level_panels, panel_grid
from sim.pictures.heat import TRAFFIC_COLOURS, Heat, draw_heat
from sim.report.history import ACTIVITIES, PHASES, History
from sim.units import whole

ACTIVITY_COLOURS = (
    "#93b4f5",
    "#5b7fd0",
    "#7cc6a4",
    "#eab308",
    "#a16207",
    "#0f766e",
    "#d5dae2",
    "#be123c",
)
PHASE_COLOURS = ("#eab308", "#93b4f5", "#e8935f")
WAITING_COLOURS = ("#fef3c7", "#f97316", "#881337")
NO_STATIONS = Stations([], [], [], [])  # their colours would pass for heat
POINTS = 400
WINDOWS = 20  # a rate is the mean over one of this many parts of the run
DELIVERIES_A_WINDOW = 8  # or of fewer parts, so that one delivery makes no peak


def plot_throughput(history: History) -> Figure:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    rate, total = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    first, last, units = history.steps[0], history.steps[-1], history.units
    parts = np.clip(history.delivered / DELIVERIES_A_WINDOW, 2, WINDOWS)
    window = max(1, round((last - first) / parts))
    delivered = np.subtract(history.deliveries, history.deliveries[0])
    steps, rates = _rates(history.steps, delivered[:, None], window)
    times, rates = units.step * steps, units.period * rates[:, 0]
    rate.fill_between(times, rates, color=INK, alpha=0.1, linewidth=0)
    rate.plot(times, rates, INK, label=f"over {units.span(window)}")
    mean = units.period * history.delivered / last  # the run began before its first status
    label = f"whole run: {units.rate(mean)}"
    rate.axhline(mean, color=COLOURS["wall"], ls="--", lw=1, label=label)
    rate.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    _style(rate, f"Deliveries {units.per}", xlim=(times[0], times[-1]), ylim=(0, None))
    total.plot(units.step * np.array(history.steps), delivered, INK)
    total.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    top = 1.05 * max(1, history.delivered)
    _style(total, "Deliveries so far", xlabel=units.name, ylim=(0, top))
    return figure


def plot_lead_times(history: History) -> Figure:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    if not history.leads:
        text = f"This recording holds the times of no finished task; {history.open:,} are open."
        figure.text(0.5, 0.5, text, ha="center")
        return figure
    spread, split = figure.subplots(2, height_ratios=(3, 1.3))
    phases, unit = history.units.step * np.array(history.leads), history.units.name
    leads = phases.sum(axis=1)
    ages = history.units.step * np.array(history.ages)
    longest = int(max([*leads, *ages]))
    edges = list(range(0, longest + longest // 40 + 2, longest // 40 + 1))
    labels = ["done", "still open, at their age"] if history.ages else None
    spread.hist([leads, ages], edges, stacked=True, color=["#93b4f5", "#be123c"], label=labels)
    # With no account, the open tasks' ages are not known.
    is_floor = not history.account.settled if history.account else bool(history.open)
    marks = zip(("mean", "95% within"), lead_times(leads.tolist(), ages.tolist()), strict=True)
    for (name, lead), dashes in zip(marks, ("--", ":"), strict=True):
        label = f"{name} {'over ' * is_floor}{whole(lead)}"
        spread.axvline(lead, color=COLOURS["wall"], ls=dashes, label=label)
    spread.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    spread.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    title = f"Lead times of {len(leads):,} tasks, from order to end"
    title += f"; {history.open:,} more are still open" * bool(history.open)
    _style(spread, title, xlabel=unit, ylabel="tasks", xlim=(0, None))
    means = phases.mean(axis=0)
    for name, colour, mean, end in zip(PHASES, PHASE_COLOURS, means, means.cumsum(), strict=True):
        split.barh(0, mean, left=end - mean, color=colour, label=f"{name}: {mean:,.1f}")
    figure.legend(
        *split.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    _style(split, "Where the mean finished task's time goes", xlabel=unit, yticks=[])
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
    _style(lengths, title, xlabel=history.units.name, ylim=(0, max(1, 1.5 * counts.max())))
    return figure


def plot_congestion(history: History, warehouse: Warehouse) -> Figure:
    rows, columns = panel_grid(warehouse)
    aspect = floor_aspect(warehouse) * rows / columns
    is_wide = aspect < 0.75
    size = (10, 2 * 8.6 * aspect + 1.6) if is_wide else (12, 4.8 * aspect + 1)
    figure = Figure(figsize=size, layout="constrained")
    parts = figure.add_gridspec(2, 1) if is_wide else figure.add_gridspec(1, 2)
    units = history.units
    visits = units.period * history.visits / (history.steps[-1] - history.steps[0])
    traffic = Heat(f"arrivals {units.per}", 0.05 * units.period, TRAFFIC_COLOURS)
    waiting = Heat(units.name, 5 * units.step, WAITING_COLOURS)
    heats = ("drove", visits, traffic), ("waited", units.step * history.waited, waiting)
    for place, (verb, values, scale) in enumerate(heats):
        part = figure.add_subfigure(parts[place])
        part.suptitle(f"Where robots {verb}", size=11)
        panels = level_panels(part, warehouse)
        for level, ax in enumerate(panels):
            draw_warehouse(ax, warehouse, NO_STATIONS, level)
        draw_heat(panels, warehouse, values, scale)
    return figure


def _plot_activities(ax: Axes, history: History) -> None:
    spent = np.array(history.activities) * np.diff(history.steps)[:, None]
    totals = np.vstack([np.zeros(len(ACTIVITIES)), spent.cumsum(axis=0)])
    first, last = history.steps[0], history.steps[-1]
    steps, robots = _rates(history.steps, totals, max(1.0, (last - first) / 100))
    shares = robots / robots.sum(axis=1, keepdims=True).clip(1e-9)
    overall = totals[-1] / max(totals[-1].sum(), 1e-9)
    labels = [f"{a} {s:.1%}" if s else "_" for a, s in zip(ACTIVITIES, overall, strict=True)]
    times = history.units.step * steps
    ax.stackplot(times, shares.T, colors=ACTIVITY_COLOURS, labels=labels, linewidth=0)
    if overall.any():
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, reverse=True)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _style(ax, "Where the robots' time goes", xlim=(times[0], times[-1]), ylim=(0, 1))
    ax.set_xlabel(history.units.name)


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
