"""The site of a study, and the places on it where time is lost."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from msgs.errors import InputError
from planner.maps import Warehouse
from planner.maps.values import counted, some
from sim.figures import ACTIVITIES, NO_TYPE
from sim.pictures.changes import draw_changes
from sim.pictures.floor import draw_warehouse, floor_aspect, legend_of, level_panels, panel_grid
from sim.pictures.site import draw_places
from sim.scenario import Scenario
from sim.study.bottleneck import Loss
from sim.study.comparison import OPTION, options_of
from sim.study.estimates import Estimate
from sim.study.page.markup import Html, items, picture, table, tag
from sim.study.page.study import Study
from sim.study.verdicts import how_often

WIDTH, MOST_HEIGHT = 7.0, 3.3  # inches
MAX_PICTURES = 6  # of options
MAX_SHAPES = 500  # nodes; a larger floor is drawn in pixels, to keep the file small
LEAST_LOSS, LARGE_LOSS = 0.0005, 0.02  # shares of the robots' time
LOST = "#be123c"
_SHADES = "#1d4ed8", "#93b4f5", "#0f8a6c", LOST, "#eab308", "#d5dae1", "#475569"
_LIMITS = {
    "robots": "No one cause takes much of the robots' time",
    "orders": "The robots have no order for {share} of their time",
    "charging": "Charging takes {share} of the robots' time",
}
_OTHER_LIMIT = "The robots lose {share} of their time at {kind}s, above all at {place}"


def site(study: Study) -> Iterator[Html]:
    scenario = study.run.scenario
    yield tag("p", _facts(scenario.warehouse.drawn))
    yield items(change.text for change in scenario.warehouse.changes)
    shown = study.shown.point.get(OPTION)
    option = f", with the option {shown!r}" if OPTION in study.others else ""
    yield _picture(scenario, f"The map {scenario.warehouse.name}{option}.")
    known = {change.text for change in scenario.warehouse.changes}
    for number, name in enumerate(name for name in options_of(study.runs) if name != shown):
        other = next(run.scenario for run in study.runs if run.point[OPTION] == name)
        changes = [each.text for each in other.warehouse.changes if each.text not in known]
        caption = f"The option {name!r}: {' '.join(changes) or 'it changes no more lanes.'}"
        yield _picture(other, caption) if number < MAX_PICTURES else tag("p", caption)


def time_lost(study: Study) -> Iterator[Html]:
    one, scenario = study.shown, study.run.scenario
    if not one.bottleneck:
        yield tag("p", "The release of Wardrop that made these runs did not measure this.")
        return
    share, place = f"{one.time_lost or 0:.0%}", one.bottleneck_at
    limit = _LIMITS.get(one.bottleneck, _OTHER_LIMIT)
    told = limit.format(share=share, kind=one.bottleneck, place=place) + f"{how_often(one)}."
    if sizing := study.sizing_of(one):
        busy = (f"{n:.1f} × {name or 'robot'}" for name, n in sizing.estimate.items() if n)
        told += f" With no traffic, the flows would keep {' and '.join(busy)} busy."
    yield tag("p", f"This is for {study.called(one)}. {told}")
    if any(any(each.time.values()) for each in one.types.values()):
        yield picture(_activities(one), "How the vehicles spend their time.")
    if losses := [loss for loss in one.losses if loss.share >= LEAST_LOSS]:
        rows = [
            [f"{number}. {kind.capitalize()}{' at' * (kind == 'aisle')} {at}", f"{part:.1%}"]
            for number, (kind, at, part) in enumerate(losses, 1)
        ]
        caption = "Where robots wait longest. The numbers are those of the table."
        yield _picture(scenario, caption, lambda ax, level: _mark(ax, scenario, losses, level))
        yield table([["place", "share of all the robots' time"], *rows])


def _facts(warehouse: Warehouse) -> str:
    width, depth = np.ptp(warehouse.positions, axis=0)
    lanes, levels = warehouse.lanes, len(warehouse.levels)
    metres = (lanes.length * np.where(lanes.opposite < 0, 1, 0.5)).sum()
    one_way = lanes.length[lanes.opposite < 0].sum()
    counts = {f"{role} station": len(warehouse.stations(role)) for role in ("pick", "drop")}
    counts["charger"] = len(warehouse.chargers)
    for each in warehouse.resources:
        kind = each.kind.replace("_", " ")
        counts[kind] = counts.get(kind, 0) + 1
    parts = some([counted(count, noun) for noun, count in counts.items() if count], 9)
    return (
        f"The lanes span {width:,.0f} × {depth:,.0f} m{f' on {levels} levels' * (levels > 1)}."
        f" Together they are {metres:,.0f} m long"
        + (f", of which {one_way:,.0f} m are one-way." if one_way else ".")
        + f" The site has {' and '.join(parts.rsplit(', ', 1))}." * bool(parts)
    )


def _picture(
    scenario: Scenario, caption: str, mark: Callable[[Axes, int], None] | None = None
) -> Html:
    warehouse = scenario.warehouse.drawn
    rows, columns = panel_grid(warehouse)
    height = min(WIDTH / columns * floor_aspect(warehouse) * rows, MOST_HEIGHT * min(rows, 2))
    figure = Figure(figsize=(WIDTH, height + 0.9), layout="compressed")
    panels = level_panels(figure, warehouse)
    people = {place for robot in scenario.robots for place in robot.people}
    for level, ax in enumerate(panels):
        draw_warehouse(ax, warehouse, None, level)
        draw_changes(ax, warehouse, level)
        for x, y, on, radius, *_ in sorted(people, key=str):
            if on in (None, warehouse.levels[level]):
                ring = Circle((x, y), radius, fc="#a855f722", ec="#a855f7", ls="--", label="people")
                ax.add_patch(ring)
        if mark:
            mark(ax, level)
        else:
            draw_places(ax, warehouse, level, size=7.5)
        if len(warehouse.nodes) > MAX_SHAPES:
            ax.set_rasterization_zorder(1)
    if handles := legend_of(panels):
        figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False)
    return picture(figure, caption)


def _mark(ax: Axes, scenario: Scenario, losses: Sequence[Loss], level: int) -> None:
    """The area of a disc shows the time that is lost."""
    warehouse = scenario.warehouse
    for number, loss in reversed([*enumerate(losses, 1)]):
        for node in _nodes_of(loss, scenario):
            if warehouse.level_of[node] == level:
                x, y = warehouse.positions[node]
                size = max(11, 22 * (loss.share / max(losses[0].share, LARGE_LOSS)) ** 0.5)
                ax.plot(x, y, "o", color=LOST, mec="white", ms=size, clip_on=False, zorder=3)
                ax.text(x, y, str(number), color="white", ha="center", va="center_baseline")
                break


def _nodes_of(loss: Loss, scenario: Scenario) -> list[int]:
    for each in scenario.shared if loss.kind not in ("station", "aisle") else ():
        if each.name == loss.place:
            return each.nodes or scenario.warehouse.lanes.tail[each.lanes].tolist()
    try:
        return [scenario.warehouse.find_stored(loss.place)]
    except InputError:  # in results that were edited
        return []


def _activities(one: Estimate) -> Figure:
    types = {name: each for name, each in one.types.items() if each.robots}
    figure = Figure(figsize=(WIDTH, 0.6 + 0.38 * len(types)), layout="constrained")
    ax, left = figure.subplots(), np.zeros(len(types))
    for what, shade in zip(ACTIVITIES, _SHADES, strict=True):
        shares = np.array([each.time.get(what, 0) for each in types.values()])
        if shares.any():
            bars = ax.barh(range(len(types)), shares, 0.72, left, color=shade, label=what)
            ink = "#0f172a" if what in ("driving empty", "charging", "idle") else "white"
            labels = [f"{share:.0%}" * (share >= 0.04) for share in shares.tolist()]
            ax.bar_label(bars, labels, label_type="center", color=ink)
            left += shares
    usual = NO_TYPE if any(types) else "robots"
    ax.set_yticks(range(len(types)), [name[:24] or usual for name in types])
    ax.set(xticks=[], xlim=(0, 1), ylim=(len(types) - 0.5, -0.5))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    figure.legend(loc="outside lower center", ncols=7, frameon=False, handlelength=1)
    return figure
