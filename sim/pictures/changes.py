"""Mark on a floor the lanes that a launch file has changed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from planner.maps import Warehouse
from sim.pictures.floor import draw_arrows, node_size

LOOKS = {
    "closed": ("#dc2626", "closed"),
    "one-way": ("#2563eb", "made one-way"),
    "slow": ("#d97706", "speed limit"),
    "kept": ("#7c3aed", "kept for a type"),
}


def draw_changes(ax: Axes, warehouse: Warehouse, level: int) -> None:
    width = float(np.clip(60 / np.sqrt(len(warehouse.nodes)), 1, 3))
    for change in warehouse.changes:
        colour, label = LOOKS[change.kind]
        here = [lane for lane in change.lanes if level in warehouse.level_of[[*lane.ends]]]
        lines = [[(spot.real, spot.imag) for spot in lane.course] for lane in here]
        ax.add_collection(LineCollection(lines, color=colour, lw=width, zorder=0.72), False)
        middles = [
            line[len(line) // 2 - 1 :][:2]
            for lane, line in zip(here, lines, strict=True)
            if lane.is_one_way
        ]
        draw_arrows(ax, np.reshape(middles, (-1, 2, 2)), node_size(warehouse), colour, 0.75)
        if here:
            ax.plot([], [], color=colour, linewidth=3, label=label)
