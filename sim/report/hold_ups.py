"""The picture of where a site lost its time, over a table of the worst places."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from planner.maps import Warehouse
from sim.pictures.floor import COLOURS, draw_warehouse, floor_aspect, level_panels, panel_grid
from sim.pictures.heat import Heat, draw_lane_heat
from sim.report.losses import Losses, Place
from sim.report.plots import NO_STATIONS

DELAY_COLOURS = ("#e9e2fb", "#a78bfa", "#6d28d9", "#2e1065")
PLACES = 8
LONGEST_NAME = 24
ROW_INCHES = 0.27
# Each column's heading, and where its text begins or ends.
COLUMNS = (
    ("", 0.025, "right"),
    ("Place", 0.045, "left"),
    ("Seconds lost", 0.72, "right"),
    ("Share", 0.8, "right"),
    ("Hold-ups", 0.9, "right"),
    ("Mean", 0.99, "right"),
)


def plot_hold_ups(losses: Losses, warehouse: Warehouse) -> Figure:
    if not losses.hold_ups:
        figure = Figure(figsize=(9, 2), layout="constrained")
        figure.text(0.5, 0.5, "No robot was held up as it drove.", ha="center")
        return figure
    places, (rows, columns) = losses.places(warehouse, PLACES), panel_grid(warehouse)
    floor = min(8.6 * floor_aspect(warehouse) * rows / columns, 8) + 0.7
    heights = floor, ROW_INCHES * (len(places) + 1.5)
    figure = Figure(figsize=(10, sum(heights) + 0.5), layout="constrained")
    parts = figure.add_gridspec(2, 1, height_ratios=heights)
    above, below = (figure.add_subfigure(parts[n]) for n in range(2))
    whole = f"{losses.seconds:,.0f} s in {losses.hold_ups:,}"
    above.suptitle(f"Where robots were held up as they drove: {whole} hold-ups", size=11)
    panels = level_panels(above, warehouse)
    for level, ax in enumerate(panels):
        draw_warehouse(ax, warehouse, NO_STATIONS, level)
    scale = Heat("seconds lost on a lane, both ways", 30, DELAY_COLOURS)
    draw_lane_heat(panels, warehouse, losses.by_lane(warehouse)[1], scale)
    badge = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": DELAY_COLOURS[2]}
    for rank, place in enumerate(places, 1):
        for ax in panels[place.level : place.level + 1]:
            label = ax.annotate(str(rank), tuple(place.spot), (9, 9), textcoords="offset points")
            label.set(size=8, weight="bold", bbox=badge, ha="center", va="center")
    _draw_table(below.add_subplot(), table_of(places, losses.seconds, warehouse))
    return figure


def table_of(places: list[Place], seconds: float, warehouse: Warehouse) -> list[list[str]]:
    called = {warehouse.names[node]: name for name, node in warehouse.places.items()}
    rows = []
    for rank, place in enumerate(places, 1):
        names = (called.get(end, end) for end in place.ends)
        short = (n if len(n) <= LONGEST_NAME else f"…{n[1 - LONGEST_NAME :]}" for n in names)
        name = (" ↔ " if place.is_two_way else " → ").join(short)
        if place.others:
            name += f", and {place.others} lane{'s' * (place.others > 1)} near it"
        lost = f"{place.seconds:,.0f}", f"{place.seconds / (seconds or np.inf):.0%}"
        each = f"{place.hold_ups:,}", f"{place.seconds / place.hold_ups:,.1f} s"
        rows.append([str(rank), name, *lost, *each])
    return rows


def _draw_table(ax: Axes, rows: list[list[str]]) -> None:
    ax.set(xlim=(0, 1), ylim=(len(rows) + 0.5, -0.5))
    ax.set_axis_off()
    for line, row in enumerate([[heading for heading, *_ in COLUMNS], *rows]):
        ink = "black" if line else COLOURS["wall"]
        for text, (_, x, side) in zip(row, COLUMNS, strict=True):
            ax.text(x, line, text, ha=side, va="center", size=9.5, color=ink, parse_math=False)
        ax.axhline(line + 0.5, color="#e8ebef" if line else COLOURS["lane"], lw=0.8)
