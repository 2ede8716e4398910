"""Draw robots: those with an outline true to scale, and discs large enough to see."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from msgs.ways import Pose
from sim.footprints import Footprints, joined
from sim.pictures.floor import ROBOT_COLOURS

RESERVED_COLOURS = {"empty": "#c9d9fa", "loaded": "#f8d5bf", "idle": "#dde1e7"}
# Of a robot of size 1 that faces along x
DISC = 0.5 * np.exp(2j * np.pi * np.arange(24) / 24)
NOSE = np.array([0.74, 0.33 + 0.37j, 0.33 - 0.37j])
ARROW = np.array([0.0, -0.3 + 0.3j, -0.3 - 0.3j])
PARCEL = 0.17 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


class Sighting(NamedTuple):
    """A robot at one moment. Its heading is NaN if it reports none."""

    robot: str
    pose: Pose
    look: str  # "empty", "loaded" or "idle"
    route: Sequence[int] = ()


class RobotLayer:
    """The robots on one panel, over the floor that is reserved for them."""

    def __init__(self, ax: Axes, footprints: Footprints, disc_size: float) -> None:
        self._ax, self._footprints, self._disc_size = ax, footprints, disc_size
        self._reserved = PolyCollection([], linewidth=0, alpha=0.75, zorder=0.9)
        self._bodies = PolyCollection([], linewidth=0, zorder=2)
        for layer in (self._reserved, self._bodies):
            ax.add_collection(layer, autolim=False)

    def show(
        self, robots: Sequence[Sighting], *, on_whole_pixels: bool = False
    ) -> tuple[Artist, Artist]:
        """Robots that are `on_whole_pixels` all look exactly alike, which compresses well."""
        spots = np.reshape([(r.pose.spot.real, r.pose.spot.imag) for r in robots], (-1, 2))
        if on_whole_pixels:
            to_pixels = self._ax.transData
            spots = to_pixels.inverted().transform(to_pixels.transform(spots).round())
        parts = [
            (spot + corners, colour)
            for robot, spot in zip(robots, spots @ (1, 1j), strict=True)
            for corners, colour in self._parts(robot)
        ]
        points = [np.column_stack([corners.real, corners.imag]) for corners, _ in parts]
        self._bodies.set(verts=points, facecolor=[colour for _, colour in parts])
        floors = [
            (piece, RESERVED_COLOURS[look])
            for robot, pose, look, route in robots
            for piece in joined(self._footprints.reserved(robot, pose, route))
        ]
        self._reserved.set(verts=[p for p, _ in floors], facecolor=[colour for _, colour in floors])
        return self._reserved, self._bodies

    def _parts(self, sighting: Sighting) -> list[tuple[NDArray[Any], str]]:
        robot, (_, heading), look, _ = sighting
        vehicle, colour = self._footprints.vehicle(robot), ROBOT_COLOURS[look]
        corners, is_known = np.array(vehicle.corners), not np.isnan(heading)
        if self._footprints.is_disc(robot) or not is_known:
            size = max(self._disc_size, 2 * vehicle.reach * self._footprints.is_declared(robot))
            parts = [(size * DISC, colour), *[(size * NOSE, colour)] * is_known]
            parcel = size * PARCEL
        else:
            width, side = np.ptp(corners.imag), 0.5j * (corners.imag.min() + corners.imag.max())
            tip = corners.real.max() - 0.12 * width + side
            parts = [(corners, colour), (tip + width * ARROW, "white")]
            size = min(1.7 * width, np.ptp(corners.real))
            parcel = (corners.real.min() + tip.real - 0.3 * width) / 2 + side + size * PARCEL
        parts += [(parcel, "white")] * (look == "loaded")
        facing = np.exp(1j * heading) if is_known else 1
        return [(facing * points, fill) for points, fill in parts]
