"""The floor and the robots as `foxglove.SceneUpdate`, which Lichtblick and Foxglove can draw."""

import cmath
import math
import zlib
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from msgs import ways
from msgs.driving import Walls
from msgs.watching import RobotStatus, Status
from planner.arrays import Floats
from planner.maps.occupancy.image import OCCUPIED, Occupancy
from sim.footprints import Footprints, joined
from sim.recording.setup import Layout

SCHEMA_NAME = "foxglove.SceneUpdate"
FLOOR_TOPIC, ROBOTS_TOPIC = "/scene/floor", "/scene/robots"
STOREY = 10.0  # metres between levels, so that one can look between them
LINE_STRIP, LINE_LOOP, LINE_LIST = 0, 1, 2
MAX_WALL_SIDE = 1000  # pixels of an occupancy map that are drawn
MAX_NAMED = 100  # robots; a larger fleet is drawn without names or reserved floor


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
    def __init__(self, layout: Layout, *, reserves: bool) -> None:
        self.footprints, self._reserves = Footprints(layout.floor), reserves
        self._walls, self._floor = layout.walls, layout.floor
        floor = layout.floor
        heights = {level: STOREY * n for n, level in enumerate(sorted(set(floor.levels)))}
        z = [heights[level] for level in floor.levels] or [0.0] * len(floor.nodes)
        self._spots = list(map(Vector, floor.x, floor.y, z))
        self._named = {name: node for node, name in enumerate(floor.nodes)}
        self._width = max(0.5, math.sqrt(2) * floor.radius)

    def floor(self, nanoseconds: int) -> SceneUpdate:
        floor, spots, origin = self._floor, self._spots, Pose(Vector(0, 0, 0))
        curves = {(n, way.curve): 0 for each in floor.rules for n, way in each.ways if way.curve}
        curved, lanes = {lane for lane, _ in curves}, zip(floor.tails, floor.heads, strict=True)
        pairs = sorted({(min(ends), max(ends)) for n, ends in enumerate(lanes) if n not in curved})
        points = [spots[node] for pair in pairs for node in pair]
        for lane, curve in curves:
            z = spots[floor.tails[lane]].z
            line = [Vector(round(p.real, 3), round(p.imag, 3), z) for p, _ in curve.samples()]
            points += [end for piece in pairwise(line) for end in piece]
        lines = [Lines(origin, points, 0.04, GREY)]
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
        entity = Entity("robots", _time(nanoseconds))
        for robot in placed:
            self._add(entity, robot, in_detail=len(placed) <= MAX_NAMED)
        return SceneUpdate([entity])

    def _add(self, entity: Entity, robot: RobotStatus, *, in_detail: bool) -> None:
        name, said, footprints = robot.name, robot.position, self.footprints
        route = [self._named[node] for node in robot.released if node in self._named]
        node, look = (
            self._spots[route[0]],
            LOADED if robot.loaded else EMPTY if robot.task else IDLE,
        )
        pose = ways.Pose(complex(node.x, node.y), 0.0)
        if said:
            pose = ways.Pose(complex(said.x, said.y), said.heading or 0.0)
        entity.cubes.append(self._body(name, pose, node.z, look))
        if not footprints.is_disc(name):
            entity.lines.append(_lines(footprints.outline(name, pose), node.z, 0.05, look.colour))
        if in_detail:
            above = Vector(pose.spot.real, pose.spot.imag, node.z + look.height / 2 + 0.7)
            entity.texts.append(Label(Pose(above), name, GREY))
        if in_detail and self._reserves and route[1:]:
            pale = replace(look.colour, a=0.35)
            if footprints.is_disc(name):
                track, width = (
                    footprints.track(name, pose.spot, route),
                    footprints.vehicle(name).reach,
                )
                entity.lines.append(_lines(track, node.z, 2 * width, pale, LINE_STRIP))
            else:
                rings = joined(footprints.reserved(name, pose, route))
                entity.lines += [_lines(ring[:-1], node.z, 0.08, pale) for ring in rings]

    def _body(self, robot: str, pose: ways.Pose, z: float, look: _Look) -> Cube:
        """A rectangular vehicle is true to scale, and any other a box on its origin."""
        corners, (spot, heading) = self.footprints.vehicle(robot).corners, pose
        x, y = {corner.real for corner in corners}, {corner.imag for corner in corners}
        size = Vector(round(1.1 * self._width, 2), round(0.85 * self._width, 2), look.height)
        if (len(corners), len(x), len(y)) == (4, 2, 2):
            spot += cmath.rect(1, heading) * complex(sum(x), sum(y)) / 2
            size = Vector(max(x) - min(x), max(y) - min(y), look.height)
        turn = Quaternion(z=round(math.sin(heading / 2), 3), w=round(math.cos(heading / 2), 3))
        return Cube(
            Pose(Vector(spot.real, spot.imag, z + look.height / 2), turn), size, look.colour
        )


def _lines(points: Floats, z: float, width: float, colour: Colour, type: int = LINE_LOOP) -> Lines:
    corners = [Vector(x, y, z) for x, y in points.round(2).tolist()]
    return Lines(Pose(Vector(0, 0, 0)), corners, width, colour, type)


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
