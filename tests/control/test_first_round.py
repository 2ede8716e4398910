"""When a fleet of unknown size is first released."""

import pytest

from sim.robots.motion import RobotSpec
from tests.control.sites import Site, grid


@pytest.mark.parametrize(("wait_for", "is_refused"), [(None, False), (1, True)])
def test_robots_that_come_one_after_another_are_all_known_by_then(wait_for, is_refused):
    site = Site(grid(3, 6), [], wait_for=wait_for)
    site.submit("a", "0,0", "0,5", robot="r0")
    for number in range(4):
        site.switch_on(RobotSpec(f"r{number}", f"0,{number}"))
        site.run_seconds(0.9)
    assert bool(site.dispatcher.refused["occupied"]) == is_refused
    if not is_refused:
        assert site.finishes("a")
        assert site.world.tally().collisions == 0


def test_one_robot_is_enough_and_a_later_one_holds_nothing_up():
    site = Site(grid(3, 20), [], wait_for=None)
    site.submit("a", "0,0", "0,19")
    site.run_seconds(5)
    assert "nothing starts until the robots have joined" in site.task("a").note
    site.switch_on(RobotSpec("r0", "0,0"))
    assert site.run_seconds(1.5, lambda: site.task("a").robot)

    site.run_seconds(3)
    site.switch_on(RobotSpec("r1", "2,0"))
    assert site.run_seconds(0.5, lambda: len(site.status().robots) == 2)
    assert site.dispatcher.next_round() <= site.now + 1 / site.dispatcher.settings.rate


def test_a_robot_that_stays_lost_does_not_put_it_off():
    site = Site(grid(3, 6), ["0,0"], wait_for=None)
    site.switch_on(RobotSpec("twin", "0,0"))
    site.run_seconds(3)
    assert site.dispatcher.refused["occupied"] > 3
    assert site.step == pytest.approx(2)
