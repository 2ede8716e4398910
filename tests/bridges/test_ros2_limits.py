"""Speed limits, loads and retries of robots under Nav2."""

import pytest

from msgs.bridges.ros2.speeds import Limit, Speeds
from msgs.bridges.tries import MAX_TRIES
from tests.bridges.rig import Rig
from tests.bridges.test_ros2_follower import ONCE, Nav2, driving


def limited(speed, **settings):
    """The lanes between the rows 2 and 3 have this limit."""
    rig = Rig()
    for (tail, head), lane in rig.layout.lanes.items():
        if {rig.layout.spots[tail].imag, rig.layout.spots[head].imag} == {3, 4}:
            rig.layout.floor.speed_limits[lane] = speed
    return rig, driving(rig, follow_path=True, **settings)


def speeds_until_done(rig, one, each_tick=lambda: None):
    slow, rest = {0.0}, {0.0}

    def done():
        (slow if 3.3 < one.spot.imag < 3.7 else rest).add(one.speed)
        each_tick()
        return rig.task("t").state == "done"

    rig.until(done, 300)
    return max(slow), max(rest)


@pytest.mark.parametrize(
    ("zone", "on_lane", "elsewhere"),
    [(Limit(0.6), 0.4, 0.6), (Limit(0.3), 0.3, 0.3), (Limit(75, percentage=True), 0.4, 0.6)],
)
def test_the_site_s_own_limit_is_never_raised_or_erased(zone, on_lane, elsewhere):
    rig, one = limited(0.4)
    one.take_limit(zone)
    one.follower.speeds.hear_site(zone, rig.now)
    rig.tick()
    assert speeds_until_done(rig, one) == pytest.approx((on_lane, elsewhere))


@pytest.mark.parametrize("stated", [None, 0.2])
def test_a_slow_robot_is_sent_no_limit_above_its_top_speed(stated):
    rig = Rig()
    rig.layout.floor.speed_limits[:] = [0.4] * len(rig.layout.lanes)
    one = Nav2(rig, "a", "0,3", follow_path=True, speed=stated)
    one.top_speed = 0.2
    rig.submit("t", "0,4", "1,4")
    rig.until_done("t")
    assert one.limits == []


def test_a_limit_that_the_controller_forgets_comes_again():
    speeds = Speeds(1.0)
    assert [speeds.to_send(0.4, now) for now in (0, 0.2, 0.6)] == [Limit(0.4), None, Limit(0.4)]


def test_a_zone_that_begins_or_ends_on_a_slow_lane_does_not_lift_its_limit():
    speeds = Speeds(1.0)
    speeds.to_send(0.4, 0)
    for now, zone, sent in ((0.1, 0.8, 0.4), (0.2, 0, 0.4), (0.3, 0.2, 0.2)):
        speeds.hear_site(Limit(zone), now)
        assert speeds.to_send(0.4, now) == Limit(sent)
    assert [speeds.to_send(None, now) for now in (0.4, 5)] == [Limit(0.2), None]


def test_one_spike_of_odometry_is_no_top_speed():
    speeds = Speeds(None)
    for speed in (0.2, 0.2, 3.0, 0.2, 0.2):
        speeds.hear_speed(speed)
    assert speeds.to_send(0.4, 0) is None


def test_a_robot_that_reports_a_load_is_not_asked_to_pick():
    rig = Rig()
    one = driving(rig)
    rig.until(lambda: one.robot.stop)
    one.follower.sensing.loaded = True
    rig.run(20)
    assert (one.requests, rig.status("a").loaded) == ([], True)
    one.follower.sensing.loaded = False
    rig.until(lambda: one.handled)
    one.follower.sensing.loaded = True
    rig.until_done("t")
    assert one.handled == ONCE


def test_a_path_that_is_always_given_up_is_not_sent_for_ever():
    rig = Rig()
    one = driving(rig, follow_path=True)
    one.stuck, before = True, len(one.paths)
    for _ in range(700):
        one.give_up()
        rig.now += 0.9
        rig.tick()
    assert len(one.paths) - before <= MAX_TRIES + 1
    assert "paused and resumed" in rig.status("a").note
