"""Where on an occupancy map a round robot fits. Lengths are in pixels, places (row, column)."""

import math

import numpy as np
import scipy

from planner.arrays import Flags

BAND = 1024  # rows measured at a time, to bound memory
HALF_DIAGONAL = math.sqrt(0.5)

Pixel = tuple[int, int]


class Clearance:
    """`room` is the gap between a robot on a pixel's centre and the nearest blocked pixel's edge.

    It is a lower bound, and counts up to one radius. Beyond the map, all is blocked.
    """

    def __init__(self, free: Flags, radius: float) -> None:
        self.radius = radius
        self.room = np.empty(free.shape, np.float32)
        overlap = math.ceil(2 * radius) + 2
        for top in range(0, len(free), BAND):
            start = max(0, top - overlap)
            band = np.pad(free[start : top + BAND + overlap], 1)
            distance = scipy.ndimage.distance_transform_edt(band)[1:-1, 1:-1][top - start :][:BAND]
            self.room[top : top + BAND] = np.minimum(distance - HALF_DIAGONAL - radius, radius)
        self.fits: Flags = self.room >= 0

    def sees(self, start: Pixel, end: Pixel) -> bool:
        """Whether a robot can drive straight from one pixel's centre to another's."""
        count = max(abs(end[0] - start[0]), abs(end[1] - start[1])) + 1
        line = np.linspace(start, end, count)
        nearest = np.rint(line).astype(int)
        return bool(np.all(self.room[tuple(nearest.T)] >= np.hypot(*(line - nearest).T)))
