"""Outlines, curves and the reserved floor, in pictures and in the scene."""

import math

import networkx as nx
import numpy as np
import pytest
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from msgs.driving import Hello, Position
from msgs.watching import RobotStatus
from msgs.ways import Pose
from planner import Warehouse
from sim.footprints import Footprints, joined
from sim.pictures.floor import draw_warehouse
from sim.recording.reader import Recording
from sim.recording.scene import Scenery
from tests.recording.running import SAMPLE

MID_CURVE = (15 + 3 * 0.5**0.5, -3 + 3 * 0.5**0.5)  # on the way into dock1


@pytest.fixture(scope="module")
def recording():
    return Recording(SAMPLE.with_stem("recording-3"))


def reserved(floor, hello, pose, *names):
    footprints = Footprints(floor)
    footprints.meet(hello)
    pieces = footprints.reserved(hello.robot, pose, [floor.nodes.index(name) for name in names])
    [ring] = joined(pieces)
    return shapely.Polygon(ring)


def test_a_picture_has_the_curve_and_not_its_chord(recording):
    ax = Figure().add_subplot()
    draw_warehouse(ax, recording.scenario().warehouse)
    drawn = (each.get_segments() for each in ax.collections if isinstance(each, LineCollection))
    lanes = shapely.MultiLineString([line for lines in drawn for line in lines])
    assert lanes.distance(shapely.Point(MID_CURVE)) < 0.02
    assert lanes.distance(shapely.Point(16.5, -1.5)) > 0.5


@pytest.mark.parametrize("kind", ["door", "exclusive_zone"])
@pytest.mark.parametrize("by_vehicle", [{}, {"tug": {"curve": None}, "cart": {"speed_limit": 1}}])
def test_a_door_or_a_zone_lies_on_each_way_that_its_lane_is_driven(kind, by_vehicle):
    graph = nx.DiGraph([("b", "a")])
    graph.add_edge("a", "b", curve="0 8 10 8", by_vehicle=by_vehicle, **{kind: "it"})
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (10, 0)}, "pos")
    draw_warehouse(ax := Figure().add_subplot(), Warehouse(graph))
    drawn = shapely.union_all([shapely.Polygon(p.vertices) for p in ax.collections[-1].get_paths()])
    assert drawn.contains(shapely.Point(5, 6))
    assert drawn.contains(shapely.Point(5, 0)) == bool(by_vehicle)


def test_the_reserved_floor_is_what_is_left_to_sweep(recording):
    floor, forklift = recording.setup.layout.floor, Hello("f", "", "forklift")
    ahead = reserved(floor, forklift, Pose(4.5, 0.0), "s1", "s2", "s3")
    assert ahead.bounds == pytest.approx((4.5 - 0.95, -0.6, 9 + 1.55, 0.6), abs=0.11)
    curve = reserved(floor, forklift, Pose(15, 0.0), "s5", "dock1-in")
    assert curve.contains(shapely.Point(MID_CURVE))
    assert not curve.contains(shapely.Point(16.4, -1.6))


def test_it_has_the_turn_of_a_robot_that_states_its_own_outline(recording):
    own = Hello("r", "", footprint=((2, 0.1), (0, 0.1), (0, -0.1), (2, -0.1)))
    swept = reserved(recording.setup.layout.floor, own, Pose(3, math.pi / 2), "s1", "s2")
    assert swept.contains(shapely.Point(4.3, 1.3))
    assert not swept.contains(shapely.Point(4.3, -1.3))


def test_the_scene_has_a_vehicle_to_scale_on_its_reserved_floor(recording):
    scenery = Scenery(recording.setup.layout, reserves=True)
    scenery.footprints.meet(Hello("t", "", "tote"))
    status = recording.decode(list(recording)[-1], list(recording)[-1].kind)
    robot = "t", "moving", ["a1", "a2"], None, None, False, None, 0, "", Position(-4.5, 4.5, 0.0)
    status.robots = [RobotStatus(*robot)]
    [entity] = scenery.robots(status, 0).entities
    assert (entity.cubes[0].size.x, entity.cubes[0].size.y) == (0.9, 0.7)
    outline, floor = (np.ptp([(p.x, p.y) for p in each.points], axis=0) for each in entity.lines)
    assert (*outline, *floor) == pytest.approx((0.9, 0.7, 4, 0.8), abs=0.05)
    [lanes] = scenery.floor(0).entities[0].lines
    assert min(math.dist((p.x, p.y), MID_CURVE) for p in lanes.points) < 0.1
