"""One picture of a whole run: where the robots drove, and what they delivered."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from msgs.errors import InputError
from planner.maps import Warehouse
from sim.pictures.floor import (
    INK,
    ROBOT_COLOURS,
    draw_discs,
    draw_warehouse,
    floor_aspect,
    legend_of,
    level_panels,
    on_level,
    panel_grid,
    robot_size,
)
from sim.pictures.heat import TRAFFIC_COLOURS, Heat, draw_heat
from sim.scenario import Scenario
from sim.summary import Summary
from sim.units import units_of
from sim.world.messages import Tally

WIDTH, FLOOR_WIDTH, CHART_HEIGHT = 10, 8.6, 1.7  # inches


def draw_run(
    path: Path,
    scenario: Scenario,
    summary: Summary,
    tally: Tally,
    deliveries: Sequence[tuple[float, int]],
) -> None:
    """`deliveries` are running totals by step."""
    warehouse, units = scenario.warehouse, units_of(scenario.settings, scenario.warehouse)
    rows, columns = panel_grid(warehouse)
    height = (
        min(9, FLOOR_WIDTH * floor_aspect(warehouse) * rows / columns)
        + 0.5
        + 0.3 * (rows + (columns > 1))
    )
    figure = Figure(figsize=(WIDTH, height + CHART_HEIGHT + 0.3), layout="constrained")
    parts = figure.add_gridspec(2, height_ratios=(height, CHART_HEIGHT))
    floors, chart = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1]).add_subplot()
    steps = summary.steps if units.name == "steps" else summary.seconds / units.step
    figure.suptitle(
        f"{scenario.name}: {summary.robots:,} robots, {units.span(steps)},"
        f" {summary.deliveries:,} deliveries, {summary.collisions} collisions",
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
    top = 1.05 * max(1, summary.deliveries)
    chart.set(xlabel=units.name, ylabel="deliveries", xlim=(0, end), ylim=(0, top))
    chart.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    chart.spines[["top", "right"]].set_visible(False)
    try:
        figure.savefig(path, dpi=120, format="png")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _draw_level(ax: Axes, warehouse: Warehouse, tally: Tally, level: int) -> None:
    is_grid = "shape" in warehouse.graph.graph  # where a station would hide its cell's traffic
    draw_warehouse(ax, warehouse, level=level, station_size=0.45 if is_grid else 1)
    for loaded, look in ((False, "empty"), (True, "loaded")):
        standing = [node for name, node in tally.nodes.items() if (name in tally.loaded) == loaded]
        spots = warehouse.positions[on_level(warehouse, standing, level)]
        discs = draw_discs(ax, spots, robot_size(warehouse, len(tally.nodes)), ROBOT_COLOURS[look])
        discs.set(edgecolor="white", linewidth=0.5)
        ax.plot([], [], "o", color=ROBOT_COLOURS[look], label=f"{look} robot")
