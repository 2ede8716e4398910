"""One picture of a whole run: where the robots drove, and what they delivered."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from msgs.errors import InputError
from planner.maps import Warehouse
from sim.drawing import draw_warehouse, node_size
from sim.scenario import Scenario
from sim.summary import Summary
from sim.world.messages import Tally

INK = "#1d4ed8"
LOADED = "#c2410c"


def draw_run(
    path: Path,
    scenario: Scenario,
    summary: Summary,
    tally: Tally,
    deliveries: Sequence[tuple[float, int]],
) -> None:
    """`deliveries` are running totals by step."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    floor, chart = figure.subplots(2, height_ratios=(4, 1))
    figure.suptitle(
        f"{scenario.name}: {summary.robots} robots, {summary.steps} steps,"
        f" {summary.deliveries} deliveries, {summary.collisions} collisions",
        parse_math=False,
    )
    _draw_floor(floor, scenario.warehouse, tally)
    chart.plot(*zip((0, 0), *deliveries, (summary.steps, summary.deliveries), strict=True), INK)
    chart.set(xlabel="step", ylabel="deliveries", xlim=(0, max(1, summary.steps)), ylim=(0, None))
    chart.spines[["top", "right"]].set_visible(False)
    try:
        figure.savefig(path, dpi=120, format="png")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _draw_floor(ax: Axes, warehouse: Warehouse, tally: Tally) -> None:
    draw_warehouse(ax, warehouse)
    nodes, visits = np.array(tally.visits or [(0, 0)]).T
    _draw_discs(
        ax, warehouse, nodes.tolist(), 0.6 * np.sqrt(visits / max(1, visits.max())), "#94a3b8"
    )
    ax.scatter([], [], c="#94a3b8", label="traffic")
    for loaded, colour, label in ((False, INK, "empty robot"), (True, LOADED, "loaded robot")):
        standing = [node for name, node in tally.nodes.items() if (name in tally.loaded) == loaded]
        _draw_discs(ax, warehouse, standing, np.full(len(standing), 0.8), colour)
        ax.scatter([], [], c=colour, label=label)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.04), ncols=7, frameon=False)


def _draw_discs(
    ax: Axes, warehouse: Warehouse, nodes: list[int], sizes: np.typing.ArrayLike, colour: str
) -> None:
    diameters = node_size(warehouse) * np.asarray(sizes)
    spots = warehouse.positions[nodes]
    discs = EllipseCollection(
        diameters, diameters, 0, units="xy", offsets=spots, offset_transform=ax.transData, fc=colour
    )
    ax.add_collection(discs, autolim=False)
