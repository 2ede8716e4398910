"""A robot's pose from the newest transforms on `tf` and `tf_static`.

tf2's listener reads only the global topics, and Nav2 gives each robot topics of its own.
"""

import math
from typing import NamedTuple

MAX_FRAMES = 10_000
MAX_DEPTH = 100

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w


class Pose(NamedTuple):
    spot: complex
    yaw: float


class Transform(NamedTuple):
    parent: str
    translation: Vector
    rotation: Quaternion
    heard_at: float  # infinity for a static one


class Frames:
    def __init__(self) -> None:
        self._to_parent: dict[str, Transform] = {}

    def hear(self, child: str, transform: Transform) -> None:
        child = child.lstrip("/")
        if child in self._to_parent or len(self._to_parent) < MAX_FRAMES:
            self._to_parent[child] = transform._replace(parent=transform.parent.lstrip("/"))

    def pose(self, frame: str, within: str) -> tuple[Pose, float] | None:
        """A frame's pose within one above it, and when the oldest link between them was heard."""
        origin, ahead, oldest = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0), math.inf
        for _ in range(MAX_DEPTH):
            if frame == within:
                return Pose(complex(*origin[:2]), math.atan2(ahead[1], ahead[0])), oldest
            if (link := self._to_parent.get(frame)) is None:
                break
            (x, y, z), (dx, dy, dz) = _rotated(origin, link.rotation), link.translation
            origin, ahead = (x + dx, y + dy, z + dz), _rotated(ahead, link.rotation)
            frame, oldest = link.parent, min(oldest, link.heard_at)
        return None


def yaw_of(rotation: Quaternion) -> float:
    x, y, _ = _rotated((1.0, 0.0, 0.0), rotation)
    return math.atan2(y, x)


def _rotated(vector: Vector, rotation: Quaternion) -> Vector:
    (a, b, c), (x, y, z, w) = vector, rotation
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i
