"""What a robot says of its load, and what the status says of whatever needs a person."""

import pytest

from msgs import operating, ordering
from msgs.ordering import RetryTask, Step, SubmitTask
from planner.tasks.loads import GRACE_SECONDS
from sim.simulation import Simulation
from tests.control.buildings import tower
from tests.control.sites import Site, grid, scenario

both_clocks = pytest.mark.parametrize("clock", ["lockstep", "wall"])


def says(site, robot, loaded):
    site.clients[robot].describe(loaded=loaded)
    site._exchange()


def causes(site):
    return {hold.task: (hold.cause, hold.robot) for hold in site.status().holds}


@both_clocks
def test_a_robot_that_reports_a_load_is_sent_to_no_pick_until_that_is_off(clock):
    site = Site(grid(3, 9), ["0,0", "0,8"], clock=clock)
    says(site, "r0", True)
    site.run(2)
    site.submit("any", "1,0", "1,1")
    site.submit("own", "2,0", "2,1", robot="r0")
    assert site.finishes("any")
    assert (site.task("any").robot, site.task("own").state) == ("r1", "waiting")
    assert "reports a load" in site.task("own").note
    assert (site.robot("r0").must_unload, "take that off" in site.robot("r0").note) == (True, True)
    site.order(SubmitTask("unload", steps=[Step("drop", "0,3")], robot="r0"))
    assert site.run(5, until=lambda: site.robot("r0").task == "unload")
    site.order(ordering.AbortTask("unload"))
    says(site, "r0", False)
    assert site.run(40, until=lambda: site.task("own").state == "started")


def test_a_robot_that_gets_a_load_on_its_way_to_a_pick_gives_the_task_up():
    site = Site(grid(3, 20), ["0,3", "2,0"])
    site.submit("t", "0,19", "0,18")
    site.run(2)
    assert site.task("t").robot == "r0"
    says(site, "r0", True)
    assert site.finishes("t")
    assert site.task("t").robot == "r1"


def test_a_load_after_a_failed_pick_brings_neither_another_try_nor_another_robot():
    site = Site(grid(3, 6), ["0,0", "2,5"])
    robot, finished = site.clients["r0"], site.clients["r0"].finished

    def fail(stop, ok=True):
        robot.describe(loaded=True)
        finished(stop, ok=False)

    robot.finished = fail
    site.submit("t", "0,1", "0,4")
    site.run(30)
    assert causes(site) == {"t": ("load", "r0")}
    assert site.dispatcher.book.get("t").failures == 1


@pytest.mark.parametrize("way_out", ["load", "retry", "abort"])
def test_an_empty_robot_is_not_told_to_drop_and_has_three_ways_out(way_out):
    site = Site(grid(2, 12), ["0,0"], parking=["1,0"])
    site.submit("t", "0,1", "0,11")
    assert site.run(10, until=lambda: site.task("t").state == "started")
    says(site, "r0", False)
    site.run_seconds(GRACE_SECONDS - 1)
    assert not causes(site), "a sensor may lag"
    assert not site.finishes("t", within=40)
    assert causes(site) == {"t": ("load", "r0")}
    assert "no load to drop" in site.task("t").note
    assert site.where("r0") == "1,0"
    if way_out == "abort":
        site.order(ordering.AbortTask("t"))
        assert site.robot("r0").enabled
    else:
        says(site, "r0", True) if way_out == "load" else site.order(RetryTask("t"))
        assert site.finishes("t")
    assert not causes(site)


def test_a_robot_that_hangs_in_a_stop_is_named_and_its_drive_does_not_count():
    site = Site(grid(2, 4), ["0,0"], robot={"handling": 1000})
    site.submit("t", "0,3", "0,1")
    assert site.run(10, until=lambda: site.robot("r0").state == "handling")
    site.run_seconds(30)
    robot = site.robot("r0")
    assert (robot.hangs, robot.stop_seconds) == (False, pytest.approx(30, abs=0.6))
    site.run_seconds(40)
    assert (site.robot("r0").hangs, causes(site)) == (True, {"t": ("hangs", "r0")})
    site.order(ordering.AbortTask("t"))
    assert (site.robot("r0").hangs, site.robot("r0").must_unload) == (True, True)


def test_a_disabled_robot_still_says_that_it_delivers_and_that_it_is_silent():
    site = Site(grid(2, 30), ["0,0"])
    site.submit("t", "0,1", "0,29")
    assert site.run(10, until=lambda: site.task("t").state == "started")
    site.order(operating.SetEnabled("r0", False))
    robot = site.robot("r0")
    assert (robot.must_unload, "finishes task 't'" in robot.note) == (False, True)
    site.cut_off.add("r0")
    site.run_seconds(10)
    robot = site.robot("r0")
    assert (robot.state, robot.enabled, round(robot.silent_seconds, -1)) == ("silent", False, 10)
    site.order(ordering.AbortTask("t"))
    assert site.robot("r0").must_unload


@pytest.mark.parametrize("under_way", [False, True])
def test_a_task_names_the_dead_robot_that_is_in_its_way(under_way):
    site = Site(grid(1, 12), ["0,1", "0,8", "0,0"], parking=["0,8", "0,0", "0,1"])
    if under_way:
        site.submit("t", "0,2", "0,11", robot="r0")
    site.cut_off |= {"r1", "r2"}
    site.run_seconds(5)
    site.submit("t", "0,2", "0,11", robot="r0")
    site.run_seconds(20)
    assert causes(site) == {"t": ("blocked", "r1")}
    assert "r1 is out of service and in the way" in site.task("t").note
    assert site.robot("r0").blocked_by == ("r1" if under_way else None)


def test_the_status_names_the_doors_and_lifts_that_are_not_kept_to():
    warehouse = tower()
    devices = {each.name for each in warehouse.resources if each.kind != "exclusive_zone"}
    for clock, unkept in (("lockstep", devices), ("wall", set())):
        assert set(Simulation(scenario(warehouse, ["A0,0"], clock=clock)).status().unkept) == unkept
    assert devices
