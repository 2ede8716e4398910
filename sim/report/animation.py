"""Robots gliding over the floor, as a GIF."""

# mypy: disable-error-code="no-untyped-call"

from bisect import bisect
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageColor

from msgs.watching import DeviceStatus
from msgs.ways import Pose
from planner.arrays import Floats
from planner.maps import Warehouse
from sim.footprints import Footprints
from sim.pictures.floor import (
    COLOURS,
    ROBOT_COLOURS,
    draw_warehouse,
    floor_aspect,
    legend_of,
    level_panels,
    on_level,
    panel_grid,
    robot_size,
)
from sim.pictures.robots import RESERVED_COLOURS, RobotLayer, Sighting
from sim.report.history import History, Trail

WIDTH, MAX_HEIGHT, CAPTION, MARGIN = 800, 700, 34, 4  # pixels
HEADING, LEGEND_ROW = 26, 18  # pixels for a level's name, and for more of the legend
LEGEND_COLUMNS = 7
DEVICE_COLOURS = {"open": "#16a34a", "out of service": "#be123c"}
DPI = 100
FRAMES_A_STEP = 4
FRAME_MILLISECONDS = 70
PALETTE_SIZE = 24  # few colours make a small file


def save_animation(
    path: Path, history: History, warehouse: Warehouse, start: float, end: float
) -> None:
    steps = np.arange(start, end, 1 / FRAMES_A_STEP)
    frames = _frames(history, warehouse, steps)
    palette = _palette(next(frames))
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


def _palette(frame: Image.Image) -> Image.Image:
    """A frame's colours, and those that it may lack but later frames need."""
    palette = frame.quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE, kmeans=3)
    needed = map(ImageColor.getrgb, [*(ROBOT_COLOURS | DEVICE_COLOURS).values(), "white"])
    palette.putpalette([*(palette.getpalette() or ())[: 3 * PALETTE_SIZE], *chain(*needed)])
    return palette


def _frames(history: History, warehouse: Warehouse, steps: Floats) -> Iterator[Image.Image]:
    """The first frame comes twice. The floor is drawn once, and the robots over it each time."""
    figure = _figure(history, warehouse)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    trails = list(history.trails.values())
    spots = np.stack([_glide(trail, steps) for trail in trails], axis=1)
    moments = np.array([_latest(trail.steps, steps) for trail in trails]).T
    devices = [history.devices[n][1] for n in _latest([at for at, _ in history.devices], steps)]
    size = robot_size(warehouse, len(trails))
    headings = np.stack([_turn(trail, steps) for trail in trails], axis=1)
    panels = [
        _Panel(ax, warehouse, level, history.footprints, size)
        for level, ax in enumerate(figure.axes)
    ]
    height = 0.45 * CAPTION / figure.bbox.height
    caption = figure.text(0.99, height, "", ha="right", va="center", size=9, color=COLOURS["wall"])
    for frame in (0, *range(len(steps))):
        canvas.restore_region(background)
        seen = history.trails.items(), moments[frame], spots[frame], headings[frame]
        for level, panel in enumerate(panels):
            robots = [
                Sighting(name, Pose(complex(*spot), heading), trail.looks[at], trail.routes[at])
                for (name, trail), at, spot, heading in zip(*seen, strict=True)
                if trail.levels[at] == level and not np.isnan(spot[0])
            ]
            for artist in panel.show(robots, devices[frame]):
                figure.draw_artist(artist)
        delivered = history.deliveries[bisect(history.steps, steps[frame]) - 1]
        delivered -= history.deliveries[0]
        caption.set_text(f"{history.units.span(steps[frame])} · {delivered:,} delivered")
        figure.draw_artist(caption)
        yield Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


class _Panel:
    """What changes on one level."""

    def __init__(
        self, ax: Axes, warehouse: Warehouse, level: int, footprints: Footprints, size: float
    ) -> None:
        self._level = str(warehouse.levels[level])
        points = size * ax.transData.get_matrix()[0, 0] * 72 / DPI
        self._devices = ax.scatter([], [], (points + 5) ** 2, "none", marker="s", linewidths=1.5)
        self._robots = RobotLayer(ax, footprints, size)
        self._places: dict[tuple[str, str], Floats] = {}
        lanes = warehouse.lanes
        for each in warehouse.resources:
            ends = [end[lane] for lane in each.lanes[:1] for end in (lanes.tail, lanes.head)]
            if nodes := on_level(warehouse, each.nodes or ends, level):
                self._places[each.kind, each.name] = warehouse.positions[nodes].mean(axis=0)

    def show(self, robots: list[Sighting], devices: tuple[DeviceStatus, ...]) -> tuple[Artist, ...]:
        reserved, bodies = self._robots.show(robots, on_whole_pixels=True)
        marked = [
            (self._places[d.kind, d.name], "open" if d.state == "normal" else "out of service")
            for d in devices
            if (d.kind, d.name) in self._places
            and (d.state != "normal" or (d.open and d.level in (None, self._level)))
        ]
        self._devices.set_offsets(np.reshape([spot for spot, _ in marked], (-1, 2)))
        self._devices.set(edgecolor=[DEVICE_COLOURS[look] for _, look in marked])
        return reserved, self._devices, bodies


def _figure(history: History, warehouse: Warehouse) -> Figure:
    has_devices, reach = any(devices for _, devices in history.devices), history.footprints.reach
    figure = Figure(dpi=DPI)
    panels = level_panels(figure, warehouse)
    for level, ax in enumerate(panels):
        draw_warehouse(ax, warehouse, level=level, reach=reach)
        ax.set(xticks=[], yticks=[])
        for marks in (*ax.collections, *ax.lines):  # paler, so that the robots stand out
            marks.set_alpha(0.55)
        for entry in ax.lines:  # the stations' entries in the legend
            entry.set(marker="s", markeredgewidth=0)
    for look, colour in ROBOT_COLOURS.items():
        ax.plot([], [], "o", color=colour, label=look)
    if any(any(trail.routes) for trail in history.trails.values()):
        ax.plot([], [], "_", color=RESERVED_COLOURS["empty"], ms=13, mew=6, label="reserved")
    for look, colour in DEVICE_COLOURS.items() if has_devices else ():
        ax.plot([], [], "s", color=colour, fillstyle="none", label=look)
    entries = legend_of(panels)
    rows, columns = panel_grid(warehouse)
    heading = HEADING if len(panels) > 1 else 0
    below = CAPTION + LEGEND_ROW * ((len(entries) - 1) // LEGEND_COLUMNS)
    aspect = floor_aspect(warehouse, reach) * rows / columns
    floors = min(MAX_HEIGHT, round((WIDTH - 2 * MARGIN) * aspect))
    height = floors + rows * heading + below + MARGIN
    figure.set_size_inches(WIDTH / DPI, height / DPI)
    side, top = MARGIN / WIDTH, 1 - (MARGIN + heading) / height
    figure.subplots_adjust(side, below / height, 1 - side, top, 0.02, rows * heading / floors)
    figure.legend(
        handles=entries,
        loc="center left",
        bbox_to_anchor=(-0.01, 0.45 * below / height),
        ncols=LEGEND_COLUMNS,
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


def _turn(trail: Trail, steps: Floats) -> Floats:
    """A robot's heading at each step, or NaN if it reports none."""
    return np.take(trail.headings, _latest(trail.steps, steps))


def _latest(moments: list[float], steps: Floats) -> list[int]:
    """The number of the last moment before each step."""
    return [max(0, bisect(moments, step) - 1) for step in steps]
