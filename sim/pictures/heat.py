"""Colour each node or lane of a floor by a number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from planner.arrays import Floats
from planner.maps import Warehouse
from sim.pictures.floor import lane_lines, node_size

TRAFFIC_COLOURS = ("#fdeef1", "#f9a8b8", "#e11d48", "#4c0519")


class Heat(NamedTuple):
    """A colour scale. It reaches at least `least_top`, so that a trifle does not look hot."""

    unit: str
    least_top: float
    colours: tuple[str, ...]


def draw_heat(
    panels: Sequence[Axes], warehouse: Warehouse, values: Floats, scale: Heat, size: float = 1
) -> None:
    """Over the lanes and under the stations, with a colour bar. There is a panel for each level."""
    is_grid = "shape" in warehouse.graph.graph
    if is_grid:
        outline = 0.5 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    else:
        turns = np.linspace(0, 2 * np.pi, 20, endpoint=False)
        radius = 0.48 if "occupancy" in warehouse.graph.graph else 0.62  # clear of any walls
        outline = (
            size * radius * node_size(warehouse) * np.column_stack([np.cos(turns), np.sin(turns)])
        )
    nodes = np.argsort(values)[np.count_nonzero(values == 0) :]  # the hottest are drawn last
    for level, ax in enumerate(panels):
        here = nodes[warehouse.level_of[nodes] == level]
        heat = PolyCollection(
            list(warehouse.positions[here, None] + outline),
            array=values[here],
            cmap=LinearSegmentedColormap.from_list("heat", scale.colours),
            norm=Normalize(0, max(values.max(), scale.least_top)),
            antialiased=not is_grid,
            linewidth=0,
            zorder=0.7,
        )
        ax.add_collection(heat, autolim=False)
    _add_bar(panels, heat, scale)


def draw_lane_heat(
    panels: Sequence[Axes], warehouse: Warehouse, values: Floats, scale: Heat
) -> None:
    """Likewise for lanes. Each is coloured by the sum of both its ways."""
    lanes, spots = warehouse.lanes, warehouse.positions
    both = values + np.append(values, 0.0)[lanes.opposite]
    hot = np.flatnonzero(values)
    hot = hot[np.argsort(both[hot])]
    # In points: about as wide as a node is drawn, and never too thin to see.
    width = np.clip(400 * node_size(warehouse) / (np.ptp(spots, axis=0).max() or 1), 3, 9)
    for level, ax in enumerate(panels):
        here = hot[warehouse.level_of[lanes.tail[hot]] == level]
        heat = LineCollection(
            lane_lines(warehouse, here.tolist()),
            array=both[here],
            cmap=LinearSegmentedColormap.from_list("heat", scale.colours),
            norm=Normalize(0, max(both.max(), scale.least_top)),
            linewidth=width,
            capstyle="round",
            zorder=0.7,
        )
        ax.add_collection(heat, autolim=False)
    _add_bar(panels, heat, scale)


def _add_bar(panels: Sequence[Axes], heat: Collection, scale: Heat) -> None:
    bar = panels[0].figure.colorbar(
        heat, ax=panels, label=scale.unit, pad=0.015, aspect=30, shrink=0.7
    )
    bar.outline.set_visible(False)
