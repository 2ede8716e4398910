"""Draw a warehouse, as the background of a picture or an animation."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from msgs.ways import Curve, Path, Pose, Way
from planner.arrays import Flags, Floats
from planner.maps.analysis.stations import Stations
from planner.maps.occupancy.image import Occupancy
from planner.maps.resources import KINDS, Kind
from planner.maps.warehouse import Warehouse

COLOURS = {
    "floor": "#f8f7f3",
    "wall": "#4b5563",
    "unknown": "#dfe1e4",
    "keepout": "#f3d3cd",
    "lane": "#b4bcc8",
    "one-way": "#64748b",
    "holding_point": "#38bdf8",
    "pick": "#7cc6a4",
    "drop": "#f2b264",
    "station": "#b79ad9",
    "park": "#a9c9ee",
    "unreachable": "#e5645a",
    "charger": "#0f766e",
    "door": "#a16207",
    "lift": "#be3d8a",
    "exclusive_zone": "#f0dd8c",
}
ROBOT_COLOURS = {"empty": "#2563eb", "loaded": "#d9570d", "idle": "#8591a3"}
INK = ROBOT_COLOURS["empty"]
MAX_IMAGE_SIDE = 2400  # pixels of an occupancy map that are drawn
MAX_BOLD_CELLS = 200  # across a grid; beyond that, dark racks would hide all that is between them
MAX_PANELS = 36  # levels that are drawn

_LABELS = {"pick": "pick", "drop": "drop", "station": "pick and drop", "park": "park"}


def panel_grid(warehouse: Warehouse) -> tuple[int, int]:
    """The rows and columns of `level_panels`."""
    count = min(len(warehouse.levels), MAX_PANELS)
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    return -(-count // columns), columns


def level_panels(figure: FigureBase, warehouse: Warehouse) -> list[Axes]:
    """A panel for each level, headed by its name if there are several."""
    count = min(len(warehouse.levels), MAX_PANELS)
    panels = [figure.add_subplot(*panel_grid(warehouse), n + 1) for n in range(count)]
    for ax, name in zip(panels, warehouse.levels if count > 1 else (), strict=False):
        ax.set_title(str(name)[:40], color=COLOURS["wall"], size=10, parse_math=False)
    return panels


def legend_of(panels: Sequence[Axes]) -> list[Artist]:
    """What the panels explain, each thing once."""
    handles = (handle for ax in panels for handle in ax.get_legend_handles_labels()[0])
    return list({handle.get_label(): handle for handle in handles}.values())


def on_level(warehouse: Warehouse, nodes: Iterable[int], level: int) -> list[int]:
    return [node for node in nodes if warehouse.level_of[node] == level]


def draw_warehouse(
    ax: Axes,
    warehouse: Warehouse,
    stations: Stations | None = None,
    level: int = 0,
    station_size: float = 1,
    reach: float = 0,
) -> None:
    """Draw a level's walls, lanes and stations in metres, all below matplotlib's default z-orders.

    The stations are the map's own unless others are given. `ax.legend()` explains them. The frame
    leaves room for vehicles that `reach` so many metres beyond their nodes.
    """
    is_grid = "shape" in warehouse.graph.graph
    ax.set_facecolor(COLOURS["floor"])
    if is_grid:
        _draw_cells(ax, warehouse.drawn)
    elif "occupancy" in warehouse.graph.graph:
        _draw_occupancy(ax, warehouse.graph.graph["occupancy"])
        _draw_lanes(ax, warehouse.drawn, level)
    else:
        _draw_lanes(ax, warehouse.drawn, level)
        curves = (_line(path.poses) for _, path in _curves(warehouse)[0])
        margin = max(1.5 * node_size(warehouse), reach)
        _frame(ax, np.vstack([warehouse.positions, *curves]), margin)
    for role, nodes in _roles(warehouse, stations).items():
        here, scale = (
            on_level(warehouse, nodes, level),
            min(station_size, 0.6 if role == "park" else 1),
        )
        draw_nodes(ax, warehouse, here, COLOURS[role], _LABELS[role], scale)
    points = on_level(warehouse, warehouse.holding_points, level)
    draw_nodes(ax, warehouse, points, COLOURS["holding_point"], "holding point", 0.22)
    chargers = on_level(warehouse, warehouse.chargers, level)
    draw_nodes(ax, warehouse, chargers, COLOURS["charger"], "charger", 0.4)
    for kind in KINDS:
        _draw_resources(ax, warehouse, kind, level)
    ax.set_aspect("equal")
    ax.tick_params(colors=COLOURS["one-way"], labelsize=8, length=2)
    if is_grid:
        ax.set(xticks=[], yticks=[])
    for spine in ax.spines.values():
        spine.set_color(COLOURS["lane"])


def draw_nodes(
    ax: Axes, warehouse: Warehouse, nodes: Sequence[int], colour: str, label: str, scale: float = 1
) -> None:
    """Colour some nodes, and give them an entry in the legend."""
    if not nodes:
        return
    spots, size = warehouse.positions[list(nodes)], scale * node_size(warehouse)
    if "shape" in warehouse.graph.graph:
        corners = 0.43 * scale * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        squares = PolyCollection(list(spots[:, None] + corners), facecolor=colour, zorder=0.8)
        ax.add_collection(squares, autolim=False)
    else:
        draw_discs(ax, spots, size, colour, zorder=0.8)
    marker = "s" if "shape" in warehouse.graph.graph else "o"
    ax.add_line(Line2D([], [], color=colour, marker=marker, linestyle="", label=label))


def node_size(warehouse: Warehouse) -> float:
    """A diameter in metres at which things drawn on nodes are easy to see and seldom overlap."""
    lanes, spots = warehouse.drawn.lanes, warehouse.positions
    lengths = np.hypot(*(spots[lanes.head] - spots[lanes.tail]).T)
    lengths = lengths[warehouse.level_of[lanes.head] == warehouse.level_of[lanes.tail]]
    if not lengths.any():
        return 0.8
    size = 0.8 * np.quantile(lengths[lengths > 0], 0.25)
    if "shape" in warehouse.graph.graph:
        return float(size)
    return float(min(size, np.ptp(spots, axis=0).max() / 35))


def robot_size(warehouse: Warehouse, robots: int) -> float:
    """A diameter in metres. On a large floor it is larger than life, the more so for few robots."""
    least = float(np.ptp(warehouse.positions, axis=0).max()) / max(60, 5 * math.sqrt(robots))
    return max(0.88 * node_size(warehouse), least)


def floor_aspect(warehouse: Warehouse, reach: float = 0) -> float:
    """The height over the width of the drawn floor, within what a page can show."""
    ax = Figure().add_subplot()
    draw_warehouse(ax, warehouse, reach=reach)
    return float(np.clip(ax.get_data_ratio(), 0.1, 2))


def _roles(warehouse: Warehouse, stations: Stations | None) -> dict[str, list[int]]:
    pick = set(stations.pick if stations else warehouse.stations("pick"))
    drop = set(stations.drop if stations else warehouse.stations("drop"))
    park = set(stations.park if stations else warehouse.stations("park"))
    roles = {"pick": pick - drop, "drop": drop - pick, "station": pick & drop, "park": park}
    return {role: sorted(nodes) for role, nodes in roles.items()}


def _draw_cells(ax: Axes, warehouse: Warehouse) -> None:
    rows, columns = warehouse.graph.graph["shape"]
    blocked = np.ones((rows, columns))
    blocked[tuple(np.array(warehouse.nodes).T)] = 0
    wall = "wall" if max(rows, columns) <= MAX_BOLD_CELLS else "unknown"
    shades = ListedColormap([COLOURS["floor"], COLOURS[wall]])
    extent = (-0.5, columns - 0.5, -0.5, rows - 0.5)
    ax.imshow(blocked, shades, vmin=0, vmax=1, extent=extent, origin="upper", zorder=0.1)
    ax.set(xlim=extent[:2], ylim=extent[2:])


def _draw_occupancy(ax: Axes, occupancy: Occupancy) -> None:
    shades = ListedColormap([COLOURS[kind] for kind in ("floor", "unknown", "wall", "keepout")])
    palette = shades(np.arange(shades.N), bytes=True)
    stride = math.ceil(max(occupancy.cells.shape) / MAX_IMAGE_SIDE)
    rows, columns = occupancy.cells.shape
    blocks = np.maximum.reduceat(occupancy.cells, range(0, rows, stride), axis=0)
    blocks = np.maximum.reduceat(blocks, range(0, columns, stride), axis=1)  # thin walls stay
    to_metres = Affine2D(occupancy.to_metres()[:, [1, 0, 2]])
    extent = (-0.5, columns - 0.5, -0.5, rows - 0.5)
    image = ax.imshow(palette[blocks], origin="lower", extent=extent, zorder=0.1)
    image.set_transform(to_metres + ax.transData)
    _frame(ax, to_metres.transform([(x, y) for x in extent[:2] for y in extent[2:]]), margin=0)


def _draw_lanes(ax: Axes, warehouse: Warehouse, level: int) -> None:
    lanes, size, here = warehouse.lanes, node_size(warehouse), warehouse.level_of == level
    ends = warehouse.positions[np.column_stack([lanes.tail, lanes.head])]
    width = float(np.clip(25 / np.sqrt(len(warehouse.nodes)), 0.3, 1.8))
    rides = [lane for each in warehouse.resources if each.kind == "lift" for lane in each.lanes]
    driven = here[lanes.tail] | here[lanes.head]
    driven[rides] = False
    curves, straight = _curves(warehouse)
    is_repeat = straight[lanes.opposite] & (lanes.opposite < np.arange(len(ends)))
    one_way = list(ends[driven & straight & (lanes.opposite < 0)])
    two_way = list(ends[driven & straight & (lanes.opposite >= 0) & ~is_repeat])
    middles = list(one_way)
    for lane, path in (curve for curve in curves if driven[curve[0]]):
        (two_way if lanes.opposite[lane] >= 0 else one_way).append(_line(path.poses))
        if lanes.opposite[lane] < 0:
            middles.append(_line([path.pose(share * path.length) for share in (0.49, 0.51)]))
    for lines, kind in ((two_way, "lane"), (one_way, "one-way")):
        drawn = LineCollection(lines, color=COLOURS[kind], linewidth=width, zorder=0.4)
        ax.add_collection(drawn, autolim=False)
    draw_arrows(ax, np.reshape(middles, (-1, 2, 2)), 0.6 * size, COLOURS["one-way"], zorder=0.5)
    draw_discs(ax, warehouse.positions[here], 0.35 * size, COLOURS["lane"], zorder=0.6)


def lane_lines(warehouse: Warehouse, lanes: Iterable[int]) -> list[Floats]:
    """The points along each. Where types have curves of their own, it is one of those."""
    curves, ends = dict(_curves(warehouse)[0]), (warehouse.lanes.tail, warehouse.lanes.head)
    return [
        _line(curves[n].poses) if n in curves else warehouse.positions[[end[n] for end in ends]]
        for n in lanes
    ]


def _curves(warehouse: Warehouse) -> tuple[list[tuple[int, Path]], Flags]:
    """Each curve that some type drives, with its lane; and the lanes to be drawn straight."""
    lanes, spots = warehouse.lanes, warehouse.positions @ (1, 1j)
    curves: dict[tuple[int, Curve], None] = {}
    straight = np.zeros(len(lanes.head), bool)
    names: list[str | None] = [*warehouse.types]
    for name in names or [None]:
        curved = {lane: way.curve for lane, way in warehouse.rules(name).ways if way.curve}
        is_straight = warehouse.open_to(name)
        curves |= dict.fromkeys(item for item in curved.items() if is_straight[item[0]])
        is_straight[[*curved]] = False
        straight |= is_straight
    straight |= ~np.isin(np.arange(len(straight)), [lane for lane, _ in curves])
    ends = np.column_stack([spots[lanes.tail], spots[lanes.head]])
    return [(lane, Path(ends[lane, 0], ends[lane, 1], Way(c))) for lane, c in curves], straight


def _line(poses: Sequence[Pose]) -> Floats:
    return np.array([(spot.real, spot.imag) for spot, _ in poses])


def _draw_resources(ax: Axes, warehouse: Warehouse, kind: Kind, level: int) -> None:
    """A door is a bar across its lane, a cabin a box, and a zone a band under what it covers."""
    covered = [each for each in warehouse.resources if each.kind == kind]
    lanes, spots, size = warehouse.lanes, warehouse.positions @ (1, 1j), node_size(warehouse)
    nodes = on_level(warehouse, (node for each in covered for node in each.nodes), level)
    own = {lane for each in covered for lane in each.lanes if kind != "lift"}
    own = {lane for lane in own if warehouse.level_of[lanes.tail[lane]] == level}
    if not (nodes or own):
        return
    curves, straight = _curves(warehouse)
    pieces = [(spots[node], spots[node]) for node in nodes]
    pieces += [(spots[lanes.tail[n]], spots[lanes.head[n]]) for n in sorted(own) if straight[n]]
    shares = (0.49, 0.51) if kind == "door" else np.linspace(0, 1, 25)
    for path in (path for lane, path in curves if lane in own):
        pieces += pairwise(path.pose(share * path.length).spot for share in shares)
    tail, head = np.array(pieces).T
    along = np.full(len(pieces), 0.1 * size) if kind == "door" else (abs(head - tail) + size) / 2
    corners = along[:, None] * np.array([1, 1, -1, -1]) + 0.5j * size * np.array([1, -1, -1, 1])
    corners = (tail + head)[:, None] / 2 + corners * np.exp(1j * np.angle(head - tail))[:, None]
    boxes = PolyCollection(list(np.stack([corners.real, corners.imag], axis=-1)))
    boxes.set(facecolor=COLOURS[kind], zorder=0.3 if kind == "exclusive_zone" else 0.55)
    ax.add_collection(boxes, autolim=False)
    label = kind.replace("_", " ")
    ax.add_line(Line2D([], [], color=COLOURS[kind], marker="s", linestyle="", label=label))


def draw_arrows(ax: Axes, ends: Floats, size: float, colour: str, zorder: float) -> None:
    tail, head = (ends @ (1, 1j)).T
    heading = np.exp(1j * np.angle(head - tail))
    dart = size * np.array([0.5, -0.5 + 0.35j, -0.25, -0.5 - 0.35j])
    corners = (tail + head)[:, None] / 2 + heading[:, None] * dart
    darts = list(np.stack([corners.real, corners.imag], axis=-1))
    ax.add_collection(PolyCollection(darts, facecolor=colour, zorder=zorder), False)


def draw_discs(
    ax: Axes, spots: Floats, size: float, colour: str, zorder: float = 1
) -> EllipseCollection:
    """`size` is their diameter in metres."""
    discs = EllipseCollection(size, size, 0, units="xy", offsets=spots, facecolor=colour)
    discs.set(offset_transform=ax.transData, zorder=zorder)
    ax.add_collection(discs, autolim=False)
    return discs


def _frame(ax: Axes, spots: Floats, margin: float) -> None:
    low, high = spots.min(axis=0) - margin, spots.max(axis=0) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
