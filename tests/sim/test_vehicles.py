"""The world's vehicles, by hand and against shapely."""

import cmath
import itertools
import math
import random

import pytest
import shapely

from msgs.motion import Motion
from msgs.ways import Curve, Pose, Way
from sim.world.messages import Drive, Face, Place, Waypoint
from sim.world.outlines import FORGIVEN, Outline
from tests.sim.test_world import felt

FORKLIFT = (1.4, 0.5), (-1.0, 0.5), (-1.0, -0.5), (1.4, -0.5)
FORKS = (-1, -1), (2, -1), (2, -0.6), (0, -0.6), (0, 0.6), (2, 0.6), (2, 1), (-1, 1)
BACKWARDS = Way(orientation=math.pi)
QUARTER_CIRCLE = Way(Curve(2, (0, 0, 0, 1, 1, 1), ((0, 0, 1), (4, 0, 0.5**0.5), (4, 4, 1))))


def truck(robot, x, y, footprint=FORKLIFT, motion=(1.5, 1.0, 1.0), **more):
    reach = max(math.hypot(*corner) for corner in footprint)
    return Place(robot, 0, x, y, reach, Motion(*motion), footprint=footprint, **more)


def disc(robot, x, y):
    return Place(robot, 0, x, y, 0.3, Motion(1, 1, 1))


def to(x, y, **more):
    return Waypoint(1, x, y, math.inf, **more)


def test_it_follows_a_curve_with_no_stop_at_either_end():
    route = [to(0, 0), to(4, 4, way=QUARTER_CIRCLE), to(4, 9)]
    world, bodies = felt(truck("a", -5, 0, may_turn=False), Drive("a", route))
    on_curve = [body for _, body in bodies if body.x > 0 and body.y < 4]
    assert len(on_curve) > 15
    for body in on_curve:
        radius, angle = cmath.polar(complex(body.x, body.y - 4))
        assert (radius, body.heading) == pytest.approx((4, angle + math.pi / 2), abs=0.003)
    assert bodies[-1][0] == pytest.approx((10 + 2 * math.pi) / 1.5 + 1.5, abs=0.3)
    assert world.tally().breaches == 0


def test_it_rests_before_it_reverses_and_does_not_turn():
    route = [to(9, 0, may_turn=False), Waypoint(2, 0, 0, 0.5, BACKWARDS)]
    world, bodies = felt(truck("a", 0, 0), Drive("a", route))
    assert max(abs(body.heading) for _, body in bodies) < 1e-9
    assert bodies[-1][0] == pytest.approx(7.5 + 9 / 0.5 + 0.5, abs=0.4)
    assert (bodies[-1][1].x, world.tally().breaches) == (0, 0)


def test_it_keeps_a_fixed_orientation_and_its_heading_in_a_lift():
    crab = Way(orientation=1.0, fixed=True)
    route = [to(5, 0, way=crab), to(5, 5, way=crab), to(5, 5)]
    _, bodies = felt(truck("a", 0, 0, heading=1.0), Drive("a", route))
    assert {body.heading for _, body in bodies} == {1.0}
    assert any((body.x, body.y, body.speed) == (5, 0, 0) for _, body in bodies)


@pytest.mark.parametrize(("degrees", "breaches"), [(19, 0), (21, 1), (170, 1)])
def test_a_forbidden_turn_is_one_breach(degrees, breaches):
    end = cmath.rect(5, math.radians(degrees))
    for commands in (
        [truck("a", -5, 0), Drive("a", [to(0, 0, may_turn=False), to(end.real, end.imag)])],
        [truck("a", 0, 0, may_turn=False), Drive("a", [to(end.real, end.imag)])],
        [truck("a", 0, 0, may_turn=False), Face("a", math.radians(degrees))],
    ):
        assert felt(*commands)[0].tally().breaches == breaches


def test_so_is_a_lane_that_is_closed_to_it():
    world, _ = felt(truck("a", 0, 0), Drive("a", [to(3, 0, may_drive=False), to(6, 0)]))
    assert world.tally().breaches == 1


def test_it_faces_a_heading_by_the_shorter_way():
    _, bodies = felt(truck("a", 0, 0, heading=2.5), Face("a", -2.5))
    assert all(abs(body.heading) >= 2.5 for _, body in bodies)
    now, last = bodies[-1]
    assert (now, last.heading, last.busy) == (pytest.approx(1.3), -2.5, False)


@pytest.mark.parametrize(("beside", "collisions"), [(0.99, 1), (1.0, 0)])
@pytest.mark.parametrize("speed", [1.5, 400])
def test_outlines_pass_as_close_as_they_are_wide(beside, collisions, speed):
    motion = speed, speed**2, 1000
    robots = truck("a", -9, 0, motion=motion), truck("b", 9, beside, motion=motion, heading=math.pi)
    world, _ = felt(*robots, Drive("a", [to(9, 0)]), Drive("b", [to(-9, beside)]))
    assert world.collisions == collisions


@pytest.mark.parametrize(("apart", "collisions"), [(1.76, 1), (1.8, 0)])
@pytest.mark.parametrize("turn_rate", [0.5, 1000])
def test_a_corner_swings_out_in_a_turn_however_quick(apart, collisions, turn_rate):
    turning = truck("a", 0, 0, motion=(1, 1, turn_rate))
    assert felt(turning, disc("b", 0, apart), Face("a", 1.5))[0].collisions == collisions


def test_a_curve_hits_what_its_chord_misses():
    for way, collisions in ((Way(), 0), (QUARTER_CIRCLE, 1)):
        commands = truck("a", 0, 0), disc("b", 3.2, 0.8), Drive("a", [to(4, 4, way=way)])
        assert felt(*commands)[0].collisions == collisions


def test_there_is_room_between_forks():
    commands = truck("a", 0, 0, FORKS), disc("b", 5, 0)
    assert felt(*commands, Drive("a", [to(4.6, 0)]))[0].collisions == 0
    assert felt(*commands, Drive("a", [to(4.8, 0)]))[0].collisions == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_gap_agrees_with_shapely(seed):
    rng, outcomes = random.Random(seed), set()
    shapes = FORKLIFT, FORKS, FORKS[::-1], ((0.1, 0), (0, 0.1), (0, 0)), ()
    for one, other, _ in itertools.product(shapes[:-1], shapes, range(30)):
        poses = [
            Pose(cmath.rect(2 * rng.random(), rng.random() * 7), 7 * rng.random()) for _ in "ab"
        ]
        outlines, judged = [], []
        for shape, (spot, heading) in zip((one, other), poses, strict=True):
            corners = [complex(*corner) for corner in shape]
            outlines.append(Outline(corners, 0.3))
            points = [
                (p.real, p.imag) for p in (spot + c * cmath.rect(1, heading) for c in corners)
            ]
            inner = shapely.Polygon(points).buffer(-FORGIVEN, join_style="mitre")
            judged.append(inner if shape else shapely.Point(spot.real, spot.imag))
        truth = shapely.distance(*judged) - (0 if other else 0.3)
        gap = outlines[0].gap(poses[0], outlines[1], poses[1])
        assert gap <= max(truth, 0) + 1e-9
        assert (gap <= 0) == (truth <= 0)
        outcomes.add(gap <= 0)
    assert outcomes == {True, False}
