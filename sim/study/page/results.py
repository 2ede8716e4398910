"""A study's curves and its table of all that was tried."""

import math
from collections.abc import Iterator

from matplotlib.figure import Figure

from planner.maps.values import some
from sim.figures import NO_TYPE
from sim.study import comparison, plot
from sim.study.estimates import CONFIDENCE, Estimate
from sim.study.page.answer import rate
from sim.study.page.floor import WIDTH
from sim.study.page.markup import Html, picture, table, tag
from sim.study.page.study import Study
from sim.study.points import fleet_of, series

MAX_ROWS = 200


def results(study: Study) -> Iterator[Html]:
    estimates = study.estimates
    curves = [plot.deliveries(estimates, study.need, hourly=study.hourly)]
    if not comparison.is_saturated(study.run):
        found = [(one, result) for one in estimates for result in one.results.values()]
        more = plot.LEAD_TIME, plot.PUNCTUALITY
        curves += (c for c in more if any(c.value(*each) is not None for each in found))
    for curve in curves:
        yield picture(_chart(study, curve), _caption(study, curve))
    ordered = [one for line in series(estimates).values() for one in line]
    rows = [_row(study, one) for one in ordered[:MAX_ROWS]]
    marked = [n for n, one in enumerate(ordered) if any(one is c for c in study.chosen.values())]
    caption = "All that was tried. The fleets of the answer are bold."
    if len(ordered) > MAX_ROWS:
        caption = f"The first {MAX_ROWS} of {len(ordered):,} points; summary.csv has them all."
    headings = [*dict.fromkeys(heading for row in rows for heading in row)]
    yield table([headings, *([row.get(h, "") for h in headings] for row in rows)], caption, marked)
    if any(one.stopped for one in estimates):
        stop = "A run is stopped once it cannot be enough, and its figures are those up to then."
        yield tag("p", stop, kind="aside")
    if comparisons := comparison.compare(estimates, study.runs)[:MAX_ROWS]:
        yield table(comparison.table(comparisons), "The options, on the same orders")
        yield tag(
            "p",
            f"Each difference is taken seed by seed, and has its {CONFIDENCE:.0%} interval. The"
            " verdict goes by the first in its row, which is more than noise if its interval leaves"
            " out zero. Of twenty options that change nothing, about one passes that by chance.",
            kind="aside",
        )


def _chart(study: Study, curve: plot.Curve) -> Figure:
    figure = Figure(figsize=(WIDTH, 2.7), layout="constrained")
    plot.draw_curve(ax := figure.subplots(), study.estimates, curve)
    ax.set_title(curve.unit[0].upper() + curve.unit[1:], loc="left", size=9, weight="bold")
    ax.set_ylabel("")
    labels = ax.get_legend_handles_labels()[1]
    columns = max(1, 120 // (8 + max(map(len, labels))))
    figure.set_figheight(2.5 + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _caption(study: Study, curve: plot.Curve) -> str:
    if curve is plot.LEAD_TIME:
        return "A lead time runs from an order to its drop. Orders that are still open count too."
    if curve is plot.PUNCTUALITY:
        return (
            "The rule must hold in every run, and not just on average. It also asks for headroom."
        )
    means = (
        f"Each point is a mean over the seeds, and its bar the {CONFIDENCE:.0%} confidence"
        " interval. The faint dots are single runs."
    )
    limit = " The free-flow limit is what robots could do if they drove through each other."
    if study.shown.flows and any(one.seeds < study.seeds for one in study.estimates):
        means += " A fleet tried in part met only the busiest seeds, so it may deliver more."
    return (means if study.seeds > 1 else "Each point is one run.") + limit * bool(curve.limit)


def _row(study: Study, one: Estimate) -> dict[str, str]:
    figure, per = rate(study, one)
    row = {key: str(one.point[key]) for key in study.others}
    fleet, usual = fleet_of(one), NO_TYPE if study.types[1:] else "robots"
    # With a space that keeps a type's name apart from the other headings.
    row |= {f" {name or usual}": str(fleet.get(name, 0)) for name in study.types}
    row |= {"runs": str(one.seeds), "stopped": str(one.stopped or "")}
    row[f"deliveries {per}"] = figure
    if not comparison.is_saturated(study.run):
        lead = one.lead_seconds_mean
        row["mean lead"] = f"{'over ' * (one.settled is False)}{lead:,.0f} s" if lead else ""
        row["open at the end"] = f"{one.open_tasks or 0:,.0f}"
    if any(flow.on_time or flow.late for flow in one.flows.values()):
        row["late in a run"] = f"{one.late_tasks or 0:,.1f}"
    if not one.flows:
        row["limited by"] = one.bottleneck or ""
    if one.flows or study.need is not None:
        word = {True: "yes", False: "no", None: "not tried in full"}[study.is_enough(one)]
        fails = one.flows_behind + [f"{name} (no headroom)" for name in one.flows_without_headroom]
        row["enough"] = word + f": {some(fails, 2)}" * bool(fails)
    return row
