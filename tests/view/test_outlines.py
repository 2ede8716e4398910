"""Vehicles' outlines, curves and the reserved floor."""

import cmath
import math
import random

import msgspec
import numpy as np
import pytest
import shapely

from msgs.driving import Floor
from msgs.vehicles import Vehicle
from msgs.ways import Curve, Path, Rules, Stand, Way, turn
from tests.recording.running import SAMPLE, running
from tests.view.test_page import ANY_PORT
from wardrop.view.courses import courses_of

pytestmark = pytest.mark.slow

TYPES = (
    Vehicle("forklift", [(1.4, 0.5), (-1, 0.5), (-1, -0.5), (1.4, -0.5)], margin=0.1),
    Vehicle("tote", length=0.8, width=0.6),
    Vehicle("disc", radius=0.4),
)
SWEEP = """async ([message, courses, robot]) => {
  const { Floor } = await import("./floor.js");
  const { bodiesOf, sweepOf } = await import("./bodies.js");
  const floor = new Floor(message, courses);
  return sweepOf({ ...robot, body: bodiesOf(floor).get(robot.vehicle) }, floor);
}"""


def random_row(chance, vehicle):
    """Four nodes, with lanes that are curved, reversed or at a fixed heading."""
    spots = [complex(6 * n, chance.uniform(-3, 3)) for n in range(4)]

    def way(lane):
        bend = (spots[lane] + spots[lane + 1]) / 2 + chance.uniform(-4, 4) * 1j
        curve = chance.choice([None, Curve.bezier(spots[lane], bend, spots[lane + 1])])
        return Way(curve, *chance.choice([(0.0, False), (math.pi, False), (1.0, True)]))

    ways = [way(lane) for lane in range(3)]
    stands = ((3, Stand(heading=chance.uniform(-3, 3), envelope=((17, 0), (19, 0), (18, 1)))),)
    rules = Rules(), Rules(vehicle.name, ways=tuple(enumerate(ways)), stands=stands)
    x, y = [spot.real for spot in spots], [spot.imag for spot in spots]
    lanes = [0, 1, 2], [1, 2, 3], [None] * 3, [None] * 3
    floor = Floor(
        "", "row", None, 0.3, [*"abcd"], x, y, [None] * 4, *lanes, vehicles=TYPES, rules=rules
    )
    return floor, [Path(spots[n], spots[n + 1], way) for n, way in enumerate(ways)]


def poses_from(metres, paths, last_heading):
    for number, path in enumerate(paths):
        yield from map(path.pose, np.linspace(0 if number else metres, path.length, 200))
        spot, heading = path.poses[-1]
        after = paths[number + 1].poses[0].heading if paths[number + 1 :] else last_heading
        yield from ((spot, heading + part) for part in np.linspace(0, turn(heading, after), 80))


def covered(outlines, border):
    hulls = (shapely.MultiPoint(outline).convex_hull for outline in outlines)
    return shapely.union_all([hull.buffer(border) for hull in hulls])


def test_the_reserved_floor_is_what_the_outline_sweeps_on_the_rest_of_its_release(page):
    with running("replay", SAMPLE, *ANY_PORT) as replay:
        page.goto(replay.url)
        for seed in range(9):
            chance, vehicle = random.Random(seed), TYPES[seed % 3]
            floor, paths = random_row(chance, vehicle)
            metres = chance.uniform(0, paths[0].length)
            spot, heading = paths[0].pose(metres)
            position = {"x": spot.real, "y": spot.imag, "heading": heading}
            robot = {"vehicle": vehicle.name, "released": [*"abcd"], "position": position}
            robot |= {"task": "t", "goal": "d"}
            given = msgspec.json.decode(msgspec.json.encode([floor, courses_of(floor), robot]))
            sweep = page.evaluate(SWEEP, given)
            pieces = ([(c["x"], c["y"]) for c in piece] for piece in sweep["pieces"] if piece)
            assert [[corner["x"] for corner in e] for e in sweep["envelopes"]] == [[17, 19, 18]]
            drawn = covered(pieces, sweep["border"])

            poses = poses_from(metres, paths, floor.rules[1].stands[0][1].heading)
            placed = ([at + c * cmath.rect(1, h) for c in vehicle.corners] for at, h in poses)
            outlines = ([(c.real, c.imag) for c in corners] for corners in placed)
            swept = covered(outlines, vehicle.rounding + vehicle.margin)
            assert drawn.buffer(0.04).contains(swept), seed
            assert swept.buffer(0.1).contains(drawn), seed
