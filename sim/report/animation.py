"""Robots gliding over the floor, as a GIF."""

# mypy: disable-error-code="no-untyped-call"

from bisect import bisect
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from planner.arrays import Floats
from planner.maps import Warehouse
from sim.drawing import COLOURS, draw_warehouse, node_size
from sim.picture import ROBOT_COLOURS, draw_discs, floor_aspect
from sim.report.history import History, Trail

WIDTH, MAX_HEIGHT, CAPTION, MARGIN = 800, 700, 34, 4  # pixels
DPI = 100
FRAMES_A_STEP = 4
FRAME_MILLISECONDS = 70
PALETTE_SIZE = 24  # few colours make a small file


def save_animation(
    path: Path, history: History, warehouse: Warehouse, start: float, end: float
) -> None:
    steps = np.arange(start, end, 1 / FRAMES_A_STEP)
    frames = _frames(history, warehouse, steps)
    palette = next(frames).quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        path,
        "GIF",
        save_all=True,
        append_images=rest,
        duration=FRAME_MILLISECONDS,
        loop=0,
        optimize=True,
    )


def _frames(history: History, warehouse: Warehouse, steps: Floats) -> Iterator[Image.Image]:
    """The first frame comes twice. The floor is drawn once, and the robots over it each time."""
    figure = _figure(warehouse)
    canvas, ax = FigureCanvasAgg(figure), figure.axes[0]
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    trails = list(history.trails.values())
    spots = np.stack([_glide(trail, steps) for trail in trails], axis=1)
    spots = _on_whole_pixels(ax, spots)
    looks = np.array([_looks(trail, steps) for trail in trails]).T
    robots = draw_discs(ax, warehouse, spots[0], 0.88, "none")
    node_points = node_size(warehouse) * ax.transData.get_matrix()[0, 0] * 72 / DPI
    parcels = ax.scatter([], [], (0.3 * node_points) ** 2, "white", marker="s", linewidths=0)
    height = 0.45 * CAPTION / figure.bbox.height
    caption = figure.text(0.99, height, "", ha="right", va="center", size=9, color=COLOURS["wall"])
    for frame in (0, *range(len(steps))):
        canvas.restore_region(background)
        robots.set(offsets=spots[frame], facecolor=[ROBOT_COLOURS[look] for look in looks[frame]])
        parcels.set_offsets(spots[frame][looks[frame] == "loaded"])
        delivered = history.deliveries[bisect(history.steps, steps[frame]) - 1]
        delivered -= history.deliveries[0]
        caption.set_text(f"step {int(steps[frame]):,} · {delivered:,} delivered")
        for artist in (robots, parcels, caption):
            figure.draw_artist(artist)
        yield Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


def _figure(warehouse: Warehouse) -> Figure:
    floor_height = min(MAX_HEIGHT, round((WIDTH - 2 * MARGIN) * floor_aspect(warehouse)))
    height = floor_height + CAPTION + MARGIN
    figure = Figure(figsize=(WIDTH / DPI, height / DPI), dpi=DPI)
    side = MARGIN / WIDTH
    ax = figure.add_axes((side, CAPTION / height, 1 - 2 * side, floor_height / height))
    draw_warehouse(ax, warehouse)
    ax.set(xticks=[], yticks=[])
    for marks in (*ax.collections, *ax.lines):  # paler, so that the robots stand out
        marks.set_alpha(0.55)
    for entry in ax.lines:  # the stations' entries in the legend
        entry.set(marker="s", markeredgewidth=0)
    for look, colour in ROBOT_COLOURS.items():
        ax.plot([], [], "o", color=colour, label=look)
    figure.legend(
        loc="center left",
        bbox_to_anchor=(-0.01, 0.45 * CAPTION / height),
        ncols=7,
        frameon=False,
        fontsize=9,
        labelcolor=COLOURS["wall"],
        handletextpad=0,
        columnspacing=0.6,
    )
    return figure


def _glide(trail: Trail, steps: Floats) -> Floats:
    """A robot's position at each step, or NaN while it is not on the floor.

    A robot that reports only nodes is taken to have driven evenly since it got its release.
    """
    knots = [0]
    for moment in range(1, len(trail.steps)):
        arrived = trail.spots[moment] != trail.spots[moment - 1]
        stood = not all(trail.between_nodes[moment - 1 : moment + 1])
        whole_step = trail.steps[moment] - trail.steps[moment - 1] >= 1  # so, lockstep
        if arrived or stood or whole_step or moment == len(trail.steps) - 1:
            knots.append(moment)
    times = np.array(trail.steps)[knots]
    x, y = np.array(trail.spots)[knots].T
    return np.column_stack([np.interp(steps, times, axis, np.nan, np.nan) for axis in (x, y)])


def _on_whole_pixels(ax: Axes, spots: Floats) -> Floats:
    """Robots that all look exactly alike compress well."""
    pixels = ax.transData.transform(spots.reshape(-1, 2)).round()
    return ax.transData.inverted().transform(pixels).reshape(spots.shape)


def _looks(trail: Trail, steps: Floats) -> list[str]:
    return [trail.looks[max(0, bisect(trail.steps, step) - 1)] for step in steps]
