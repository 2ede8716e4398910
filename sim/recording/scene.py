"""The floor and the robots as `foxglove.SceneUpdate`, which Lichtblick and Foxglove can draw."""

import math
import zlib
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from msgs.driving import Walls
from msgs.operating import RobotStatus, Status
from planner.maps.occupancy.image import OCCUPIED, Occupancy
from sim.recording.setup import Layout

SCHEMA_NAME = "foxglove.SceneUpdate"
FLOOR_TOPIC, ROBOTS_TOPIC = "/scene/floor", "/scene/robots"
STOREY = 10.0  # metres between levels, so that one can look between them
LINE_LIST = 2
MAX_WALL_SIDE = 1000  # pixels of an occupancy map that are drawn
MAX_NAMED = 100  # robots


class Vector(Struct, gc=False):
    x: float
    y: float
    z: float


class Quaternion(Struct, frozen=True, gc=False):
    x: float = 0
    y: float = 0
    z: float = 0
    w: float = 1


class Pose(Struct, gc=False):
    position: Vector
    orientation: Quaternion = Quaternion()


class Colour(Struct, frozen=True):
    r: float
    g: float
    b: float
    a: float = 1


class Cube(Struct, gc=False):
    pose: Pose
    size: Vector
    color: Colour


class Lines(Struct):
    pose: Pose
    points: list[Vector]
    thickness: float
    color: Colour
    type: int = LINE_LIST


class Label(Struct):
    pose: Pose
    text: str
    color: Colour
    font_size: float = 12
    scale_invariant: bool = True
    billboard: bool = True


class Time(Struct):
    sec: int
    nsec: int


class Entity(Struct):
    """It replaces the last one with its id."""

    id: str
    timestamp: Time
    cubes: list[Cube] = []
    lines: list[Lines] = []
    texts: list[Label] = []
    frame_id: str = "map"
    frame_locked: bool = True


class SceneUpdate(Struct):
    entities: list[Entity]


class _Look(NamedTuple):
    colour: Colour
    height: float


GREY, DARK = Colour(0.6, 0.64, 0.7), Colour(0.38, 0.43, 0.5)
EMPTY, LOADED = _Look(Colour(0.15, 0.39, 0.92), 0.3), _Look(Colour(0.85, 0.34, 0.05), 0.6)
IDLE = _Look(GREY, 0.3)
ROLE_COLOURS = {
    "pick": Colour(0.49, 0.78, 0.64),
    "drop": Colour(0.95, 0.7, 0.39),
    "station": Colour(0.72, 0.6, 0.85),
    "park": Colour(0.66, 0.79, 0.93),
}


class Scenery:
    def __init__(self, layout: Layout) -> None:
        self._walls, self._floor = layout.walls, layout.floor
        floor = layout.floor
        heights = {level: STOREY * n for n, level in enumerate(sorted(set(floor.levels)))}
        z = [heights[level] for level in floor.levels] or [0.0] * len(floor.nodes)
        self._spots = list(map(Vector, floor.x, floor.y, z))
        self._named = dict(zip(floor.nodes, self._spots, strict=True))
        self._width = max(0.5, math.sqrt(2) * floor.radius)

    def floor(self, nanoseconds: int) -> SceneUpdate:
        floor, spots, origin = self._floor, self._spots, Pose(Vector(0, 0, 0))
        pairs = sorted(
            {(min(ends), max(ends)) for ends in zip(floor.tails, floor.heads, strict=True)}
        )
        lines = [Lines(origin, [spots[node] for pair in pairs for node in pair], 0.04, GREY)]
        if self._walls:
            lines.append(Lines(origin, *_wall_strokes(self._walls), DARK))
        size = Vector(1.4 * self._width, 1.4 * self._width, 0.05)
        stations = [
            Cube(Pose(spot), size, ROLE_COLOURS[role])
            for spot, role in zip(spots, floor.roles, strict=True)
            if role in ROLE_COLOURS
        ]
        return SceneUpdate([Entity("floor", _time(nanoseconds), stations, lines)])

    def robots(self, status: Status, nanoseconds: int) -> SceneUpdate:
        placed = [r for r in status.robots if r.released and r.released[0] in self._named]
        bodies = [self._body(robot) for robot in placed]
        names = [
            Label(Pose(Vector(at.x, at.y, at.z + 0.7)), robot.name, GREY)
            for robot, body in zip(placed if len(placed) <= MAX_NAMED else (), bodies, strict=False)
            for at in [body.pose.position]
        ]
        return SceneUpdate([Entity("robots", _time(nanoseconds), bodies, texts=names)])

    def _body(self, robot: RobotStatus) -> Cube:
        node, said = self._named[robot.released[0]], robot.position
        colour, height = LOADED if robot.loaded else EMPTY if robot.task else IDLE
        x, y, heading = (said.x, said.y, said.heading or 0) if said else (node.x, node.y, 0)
        turn = Quaternion(z=round(math.sin(heading / 2), 3), w=round(math.cos(heading / 2), 3))
        size = Vector(round(1.1 * self._width, 2), round(0.85 * self._width, 2), height)
        return Cube(Pose(Vector(x, y, node.z + height / 2), turn), size, colour)


def _time(nanoseconds: int) -> Time:
    return Time(*divmod(nanoseconds, 10**9))


def _wall_strokes(walls: Walls) -> tuple[list[Vector], float]:
    """The ends of each run of occupied pixels in a row, and the height of a row in metres."""
    cells = np.frombuffer(zlib.decompress(walls.cells), np.uint8).reshape(-1, walls.columns)
    stride, solid = math.ceil(max(cells.shape) / MAX_WALL_SIDE), cells == OCCUPIED
    for axis in (0, 1):
        solid = np.logical_or.reduceat(solid, range(0, solid.shape[axis], stride), axis)
    rows, columns = np.nonzero(np.diff(solid, prepend=False, append=False))
    pixels = np.stack([stride * (rows + 0.5) - 0.5, stride * columns - 0.5, np.ones(len(rows))])
    x, y, _ = (Occupancy(cells, walls.resolution, walls.origin).to_metres() @ pixels).round(3)
    ends = [Vector(float(a), float(b), 0) for a, b in zip(x, y, strict=True)]
    return ends, stride * walls.resolution
