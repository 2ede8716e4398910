import itertools
import math
import random

import pytest
from msgspec.structs import replace

from msgs.motion import Motion
from sim.world.collisions import count_collisions, gap_between, hold_back
from sim.world.messages import Drive, Handle, Place, Step, Stepped, Waypoint
from sim.world.world import World


def cos(degrees, length):
    return length * math.cos(math.radians(degrees))


def sin(degrees, length):
    return length * math.sin(math.radians(degrees))


def test_a_late_robot_holds_back_its_chain_of_followers_and_no_one_ahead():
    assert hold_back([0, 1, 2, 3], [1, 2, 3, 4], [False, False, True, False]) == [0, 1, 2, 4]
    assert hold_back([0, 1, 2], [1, 2, 0], [True, False, False]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("before", "after", "pairs"),
    [([0, 1], [1, 2], 0), ([0, 2], [1, 1], 1), ([0, 1], [1, 0], 1), ([0, 1, 2], [1, 1, 1], 3)],
)
def test_collisions_are_pairs_on_a_node_or_head_on(before, after, pairs):
    assert count_collisions(before, after) == pairs


@pytest.mark.parametrize(
    ("other", "gap"), [((1 - 1j, 1 + 1j), 0), ((1 + 2j, 1 + 1j), 1), ((5 + 4j, 5 + 4j), 5)]
)
def test_the_gap_between_segments(other, gap):
    assert gap_between((0, 2), other) == gap


def place(robot, x, y, motion=(1.5, 1.0, 1.0), radius=0.3, **more):
    return Place(robot, 0, x, y, radius, Motion(*motion), **more)


def drive(robot, *points):
    """Each point is x, y and perhaps a speed limit. Their nodes count from 1."""
    return Drive(robot, [Waypoint(n, *(*p, math.inf)[:3]) for n, p in enumerate(points, 1)])


def felt(*commands):
    """The world once it is still, and what was felt in it, by time."""
    world, bodies = World(), []
    for command in commands:
        world.command(b"crew", command, 0)
    while (now := world.next_event()) < math.inf:
        bodies += [(now, body) for _, body in world.advance(now)]
    return world, bodies


def two_robots():
    world = World()
    world.command(b"one", place("a", 0, 0), 0)
    world.command(b"two", replace(place("b", 1, 0.5), node=1), 0)
    return world


def test_a_step_waits_for_every_crew():
    world = two_robots()
    assert world.command(b"one", Step(["a"], [1], [False]), 0) == []
    replies = world.command(b"two", Step(["b"], [0], [False]), 0)
    assert (replies, world.collisions) == ([(b"one", Stepped([1])), (b"two", Stepped([0]))], 1)


@pytest.mark.parametrize(
    ("points", "seconds"),
    [
        ([(9, 0)], 9 / 1.5 + 1.5),
        ([(x, 0) for x in range(1, 10)], 9 / 1.5 + 1.5),
        ([(1, 0)], 2),  # too short to reach its speed
        ([(0, 0), (4, 0), (4, 0), (9, 0)], 9 / 1.5 + 1.5),  # nodes on one spot
        ([(-9, 0)], math.pi + 7.5),
        ([(9, 0), (9, 9)], 7.5 + math.pi / 2 + 7.5),
        ([(9, 0), (9 + cos(21, 9), sin(21, 9))], 7.5 + math.radians(21) + 7.5),
        ([(9, 0), (9 + cos(19, 9), sin(19, 9))], 18 / 1.5 + 1.5),
        ([(9, 0, 0.5)], 9 / 0.5 + 0.5),
    ],
)
def test_a_drive_takes_the_time_derived_by_hand(points, seconds):
    world, bodies = felt(place("a", 0, 0), drive("a", *points))
    now, last = bodies[-1]
    assert now == pytest.approx(seconds, abs=0.2 * (1 + len(points) // 2))
    assert (last.x, last.y, last.speed, last.busy) == (*points[-1][:2], 0, False)
    assert world.moves == last.node == len(points)


def test_it_has_slowed_down_before_a_lane_with_a_limit():
    _, bodies = felt(place("a", 0, 0), drive("a", (6, 0), (7, 0), (10, 0, 0.4), (19, 0)))
    assert max(body.speed for _, body in bodies if 7 <= body.x < 10) == 0.4
    assert max(body.speed for _, body in bodies if body.x < 6) == 1.5
    for (then, before), (now, after) in itertools.pairwise(bodies[:-1]):
        assert abs(after.speed - before.speed) <= now - then + 0.15


def test_a_route_extended_in_time_is_driven_without_slowing():
    world = World()
    world.command(b"crew", place("a", 0, 0), 0)
    world.command(b"crew", drive("a", (5, 0)), 0)
    world.advance(2)
    world.command(b"crew", Drive("a", [Waypoint(2, 20, 0, math.inf)]), 2)
    assert {body.speed for _, body in world.advance(8)} == {1.5}


def test_it_feels_its_pose_five_times_a_second():
    _, bodies = felt(place("a", 0, 0), drive("a", (0, 30)))
    gaps = [now - then for (then, _), (now, _) in itertools.pairwise(bodies[:-1])]
    assert gaps == pytest.approx([0.2] * len(gaps))
    assert bodies[2][1].heading == pytest.approx(0.6)


def test_a_delay_of_a_thirteenth_is_a_hold_up_of_five_seconds_in_a_minute_of_driving():
    nimble = place("a", 0, 0, (1, 100, 1), delay=1 / 13)
    _, bodies = felt(nimble, drive("a", (18_000, 0)))
    hold_ups = sum(body.speed == 0 for _, body in bodies)
    assert hold_ups == pytest.approx(300, rel=0.15)
    assert (bodies[-1][0] - 18_000) / hold_ups == pytest.approx(5, rel=0.15)


@pytest.mark.parametrize(("beside", "collisions"), [(0.599, 1), (0.6, 0), (0, 1)])
@pytest.mark.parametrize("speed", [1.5, 400])
def test_discs_collide_once_as_they_pass_within_two_radii(beside, collisions, speed):
    motion = speed, speed**2, 1000
    robots = place("a", -10, 0, motion), place("b", 10.1, beside, motion)
    world, _ = felt(*robots, drive("a", (10, 0)), drive("b", (-10, beside)))
    assert world.collisions == collisions


def test_robots_may_share_a_lane_or_cross_one_at_different_times():
    robots = place("a", 0, 0), place("b", 1, 0), place("c", 8, -1)
    world, _ = felt(*robots, drive("a", (19, 0)), drive("b", (20, 0)), drive("c", (8, 5)))
    assert world.collisions == 0


@pytest.mark.parametrize("seed", range(5))
def test_no_near_pair_is_overlooked(seed):
    rng = random.Random(seed)
    spots = [(rng.uniform(-15, 15), rng.uniform(-15, 15)) for _ in range(150)]
    standing = [place(str(number), *spot) for number, spot in enumerate(spots)]
    y = rng.uniform(-15, 15)
    commands = *standing[:75], place("a", -20, y), *standing[75:], drive("a", (20, y))
    overlapping = sum(math.dist(*pair) < 0.6 for pair in itertools.combinations(spots, 2))
    in_the_way = sum(abs(spot[1] - y) < 0.6 for spot in spots)
    assert felt(*commands)[0].collisions == overlapping + in_the_way > overlapping


def test_a_body_outlives_its_process_and_ends_its_drive():
    world = two_robots()
    world.command(b"one", drive("a", (-1, 0)), 0)
    [(_, body)] = world.command(b"reborn", place("a", 0, 0), 0.5)
    assert body.busy
    assert world.command(b"one", drive("a", (-9, 0)), 0.5) == []
    owner, body = world.advance(9.0)[-1]
    assert (owner, body.node, body.x, body.busy) == (b"reborn", 1, -1, False)


def test_a_package_picked_twice_is_counted():
    world = two_robots()
    world.command(b"one", Handle("a", "t", "pick", 0), 0)
    world.command(b"two", Handle("b", "t", "pick", 0), 0)
    assert world.repeats == 1
