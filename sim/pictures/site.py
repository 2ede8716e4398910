"""The picture of `wardrop map`: a floor with its names, and axes in metres."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox

from msgs.errors import InputError
from msgs.ways import OTHER_TYPE
from planner.maps.analysis.report import MapReport
from planner.maps.warehouse import Warehouse
from sim.pictures.changes import draw_changes
from sim.pictures.floor import (
    COLOURS,
    MAX_PANELS,
    draw_nodes,
    draw_warehouse,
    legend_of,
    level_panels,
    node_size,
    on_level,
    panel_grid,
)

MAX_NAMED = 120  # nodes; more names than this cannot be read


def save_map_report(report: MapReport, path: Path) -> None:
    warehouse = report.warehouse
    rows, columns = panel_grid(warehouse)
    figure = Figure(figsize=(12, 10) if columns == 1 else (7 * columns, 7 * rows))
    figure.subplots_adjust(wspace=0.12, hspace=0.15)
    panels = level_panels(figure, warehouse)
    lost = [node for part in report.unreachable for node in part]
    for level, ax in enumerate(panels):
        draw_warehouse(ax, warehouse, report.stations, level)
        here = on_level(warehouse, lost, level)
        draw_nodes(ax, warehouse, here, COLOURS["unreachable"], "unreachable")
        draw_changes(ax, warehouse, level)
        _draw_headings(ax, warehouse, level)
    lanes = len(warehouse.drawn.lanes.head)
    title = f"{warehouse.name}: {len(warehouse.nodes):,} nodes, {lanes:,} lanes"
    if len(warehouse.levels) > MAX_PANELS:
        title += f", the first {MAX_PANELS} of {len(warehouse.levels):,} levels"
    above = "\n" if len(panels) > 1 else ""  # the level's name
    panels[0].set_title(title + above, loc="left", color=COLOURS["wall"], parse_math=False)
    panels[columns - 1].legend(
        handles=legend_of(panels), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    try:
        with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
            for level, ax in enumerate(panels):
                draw_places(ax, warehouse, level)
                _draw_names(ax, warehouse.drawn, level)
            figure.savefig(path, format="png", dpi=150 if rows < 3 else 75, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _draw_headings(ax: Axes, warehouse: Warehouse, level: int) -> None:
    """An arrow on each node shows how a vehicle must face for a stop there."""
    stands = (
        each for name in (OTHER_TYPE, *warehouse.types) for each in warehouse.rules(name).stands
    )
    needed = {(node, stand.heading) for node, stand in stands if stand.heading is not None}
    if here := sorted(each for each in needed if warehouse.level_of[each[0]] == level):
        nodes, headings = zip(*here, strict=True)
        dart = node_size(warehouse) * np.array([0.45, -0.2 + 0.25j, -0.2 - 0.25j])
        spots = warehouse.positions[[*nodes]] @ (1, 1j)
        corners = spots[:, None] + np.exp(1j * np.array(headings))[:, None] * dart
        darts = list(np.stack([corners.real, corners.imag], axis=-1))
        ax.add_collection(PolyCollection(darts, facecolor=COLOURS["wall"], zorder=0.9), False)
        ax.plot([], [], ">", color=COLOURS["wall"], label="heading")


def draw_places(ax: Axes, warehouse: Warehouse, level: int, size: float = 11) -> None:
    """The places by name, and the axes by which a launch file gives them."""
    if "shape" in warehouse.graph.graph and not warehouse.places:
        return
    for axis, label in ((ax.xaxis, "x in metres"), (ax.yaxis, "y in metres")):
        axis.set_major_locator(AutoLocator())
        if axis is ax.xaxis or level % panel_grid(warehouse)[1] == 0:
            axis.set_label_text(label, size=9, color=COLOURS["wall"])
    here = [(name, n) for name, n in warehouse.places.items() if warehouse.level_of[n] == level]
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
    style: dict[str, Any] = {"size": size, "parse_math": False}
    for name, node in here if len(here) <= MAX_NAMED else ():
        x, y = warehouse.positions[node]
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        across, is_low = (x - left) / (right - left), y - bottom < 0.1 * (top - bottom)
        side = "left" if across < 0.05 else "right" if across > 0.95 else "center"
        y += (0.8 if is_low else -0.8) * node_size(warehouse)  # and so within the frame
        ax.text(x, y, name[:24], bbox=box, ha=side, va="bottom" if is_low else "top", **style)


def _draw_names(ax: Axes, warehouse: Warehouse, level: int) -> None:
    """Name each node whose name would not run into another's. A cabin goes by its lift's."""
    nodes = np.flatnonzero(warehouse.level_of == level).tolist()
    if len(nodes) > MAX_NAMED or {"shape", "occupancy"} & warehouse.graph.graph.keys():
        return
    lifts = {
        n: each.name for each in warehouse.resources if each.kind == "lift" for n in each.nodes
    }
    ax.apply_aspect()
    legend = ax.get_legend()
    taken: list[Bbox] = [legend.get_window_extent()] if legend else []
    style: dict[str, Any] = {"size": 7, "color": COLOURS["wall"], "parse_math": False}
    spots = warehouse.positions + 0.4 * node_size(warehouse)
    stations = {*warehouse.stations("pick"), *warehouse.stations("drop"), *warehouse.chargers}
    for node in sorted(nodes, key=lambda node: (node not in lifts, node not in stations)):
        x, y = spots[node]
        text = ax.text(x, y, lifts.get(node, warehouse.names[node])[:24], **style)
        if text.get_window_extent().x1 > ax.bbox.x1:
            text.set(ha="right", y=y + 0.3 * node_size(warehouse))
        if (box := text.get_window_extent().padded(2)).count_overlaps(taken):
            text.remove()
        else:
            taken.append(box)
