"""One picture of a whole run: where the robots drove, and what they delivered."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from msgs.errors import InputError
from planner.arrays import Floats
from planner.maps import Warehouse
from sim.drawing import draw_warehouse, legend_of, level_panels, node_size, on_level
from sim.heat import TRAFFIC_COLOURS, Heat, draw_heat
from sim.scenario import Scenario
from sim.summary import Summary
from sim.units import units_of
from sim.world.messages import Tally

ROBOT_COLOURS = {"empty": "#2563eb", "loaded": "#d9570d", "idle": "#8591a3"}
INK = ROBOT_COLOURS["empty"]


def draw_run(
    path: Path,
    scenario: Scenario,
    summary: Summary,
    tally: Tally,
    deliveries: Sequence[tuple[float, int]],
) -> None:
    """`deliveries` are running totals by step."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    parts = figure.add_gridspec(2, height_ratios=(4, 1))
    floors, chart = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1]).add_subplot()
    warehouse, units = scenario.warehouse, units_of(scenario.settings, scenario.warehouse)
    steps = summary.steps if units.name == "steps" else summary.seconds / units.step
    figure.suptitle(
        f"{scenario.name}: {summary.robots} robots, {units.span(steps)},"
        f" {summary.deliveries} deliveries, {summary.collisions} collisions",
        parse_math=False,
    )
    panels = level_panels(floors, warehouse)
    for level, ax in enumerate(panels):
        _draw_level(ax, warehouse, tally, level)
    arrivals = np.zeros(len(warehouse.names))
    for node, visits in tally.visits:
        arrivals[node] = units.period * visits / max(1, steps)
    scale = Heat(f"robots {units.per}", 0.05 * units.period, TRAFFIC_COLOURS)
    draw_heat(panels, warehouse, arrivals, scale)
    floors.legend(handles=legend_of(panels), loc="outside lower center", ncols=7, frameon=False)
    times, totals = np.array([(0, 0), *deliveries, (steps, summary.deliveries)]).T
    chart.plot(units.step * times, totals, INK)
    end = units.step * max(1, steps)
    chart.set(xlabel=units.name, ylabel="deliveries", xlim=(0, end), ylim=(0, None))
    chart.spines[["top", "right"]].set_visible(False)
    try:
        figure.savefig(path, dpi=120, format="png")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def floor_aspect(warehouse: Warehouse) -> float:
    """The height over the width of the drawn floor, within what a page can show."""
    ax = Figure().add_subplot()
    draw_warehouse(ax, warehouse)
    return float(np.clip(ax.get_data_ratio(), 0.1, 2))


def draw_discs(
    ax: Axes, warehouse: Warehouse, spots: Floats, size: float, colour: str
) -> EllipseCollection:
    """A size of 1 fills a node."""
    diameters = node_size(warehouse) * size
    discs = EllipseCollection(
        diameters, diameters, 0, units="xy", offsets=spots, offset_transform=ax.transData, fc=colour
    )
    ax.add_collection(discs, autolim=False)
    return discs


def _draw_level(ax: Axes, warehouse: Warehouse, tally: Tally, level: int) -> None:
    draw_warehouse(ax, warehouse, level=level)
    for loaded, look in ((False, "empty"), (True, "loaded")):
        standing = [node for name, node in tally.nodes.items() if (name in tally.loaded) == loaded]
        spots = warehouse.positions[on_level(warehouse, standing, level)]
        draw_discs(ax, warehouse, spots, 0.8, ROBOT_COLOURS[look]).set_edgecolor("white")
        ax.scatter([], [], c=ROBOT_COLOURS[look], label=f"{look} robot")
