"""One picture of a whole run: where the robots drove, and what they delivered."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from msgs.driving import Hello
from msgs.errors import InputError
from msgs.ways import Pose
from planner.control.floor import describe_floor
from sim.footprints import Footprints
from sim.pictures.floor import (
    INK,
    ROBOT_COLOURS,
    draw_warehouse,
    floor_aspect,
    legend_of,
    level_panels,
    panel_grid,
    robot_size,
)
from sim.pictures.heat import TRAFFIC_COLOURS, Heat, draw_heat
from sim.pictures.robots import RobotLayer, Sighting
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
    footprints = Footprints(describe_floor(warehouse, scenario.settings))
    for robot in scenario.robots:
        footprints.meet(Hello(robot.name, "", robot.vehicle))
    for level, ax in enumerate(panels):
        _draw_level(ax, scenario, tally, footprints, level)
    arrivals = np.zeros(len(warehouse.names))
    for node, visits in tally.visits:
        arrivals[node] = units.period * visits / max(1, steps)
    scale = Heat(f"robots {units.per}", 0.05 * units.period, TRAFFIC_COLOURS)
    # Vehicles are drawn to scale, and full-sized spots would hide them and their curves.
    draw_heat(panels, warehouse, arrivals, scale, 0.5 if footprints.reach else 1)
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


def _draw_level(
    ax: Axes, scenario: Scenario, tally: Tally, footprints: Footprints, level: int
) -> None:
    warehouse, robots = scenario.warehouse, []
    is_grid = "shape" in warehouse.graph.graph  # where a station would hide its cell's traffic
    draw_warehouse(ax, warehouse, None, level, 0.45 if is_grid else 1, footprints.reach)
    for name, node in tally.nodes.items():
        pose = Pose(complex(*warehouse.positions[node]), math.nan)
        if scenario.settings.clock == "wall":
            pose = Pose(complex(*tally.spots[name]), tally.headings[name])
        if warehouse.level_of[node] == level:
            robots.append(Sighting(name, pose, "loaded" if name in tally.loaded else "empty"))
    RobotLayer(ax, footprints, robot_size(warehouse, len(tally.nodes))).show(robots)
    for look in ("empty", "loaded"):
        ax.plot([], [], "o", color=ROBOT_COLOURS[look], label=f"{look} robot")
