"""An operator sends, holds and charges single robots, and moves them by hand."""

import pytest

from msgs.driving import Leave, Report, Reports
from msgs.events import ListEvents
from msgs.operating import DirectRobot, RemoveRobot, SetAlarm, SetEnabled
from planner.journal import Journal
from sim.robots.motion import RobotSpec
from tests.control.sites import Site, grid, kill_planner, scenario, with_chargers

CLOCKS = pytest.mark.parametrize("clock", ["wall", "lockstep"])


@CLOCKS
@pytest.mark.parametrize("enabled", [True, False])
def test_a_robot_that_is_sent_waits_there_until_it_is_resumed(clock, enabled):
    site = Site(grid(3, 8), ["0,0"], clock=clock, parking=["0,0"])
    site.order(SetEnabled("r0", enabled))
    site.order(DirectRobot("r0", "send", "2,7"))
    site.submit("t", "1,1", "1,2")
    site.run(40)
    robot = site.robot("r0")
    assert (site.where("r0"), robot.state, robot.by_hand) == ("2,7", "idle", "hold")
    assert site.task("t").state == "waiting"
    site.order(DirectRobot("r0", "resume"))
    assert site.run(60, until=lambda: site.where("r0") == "0,0")
    assert site.task("t").state == ("done" if enabled else "waiting")
    kinds = [e.kind for e in site.order(ListEvents(robot="r0")).events if e.task is None]
    assert [kind for kind in kinds if kind[6:] in ("sent", "held", "resumed")] == [
        *("robot.sent", "robot.held", "robot.resumed")
    ]


@CLOCKS
def test_a_held_robot_drives_no_further_than_its_release_and_others_go_round(clock):
    site = Site(grid(2, 16), ["0,0", "1,0"], clock=clock)
    site.submit("t", "0,1", "0,15", robot="r0")
    site.run(50, until=lambda: site.where("r0") == "0,4")
    site.order(DirectRobot("r0", "hold"))
    end = site.robot("r0").released[-1]
    site.submit("other", "0,3", "0,14")
    assert site.finishes("other")
    assert (site.where("r0"), site.robot("r0").loaded) == (end, True)
    assert [(hold.task, hold.cause) for hold in site.status().holds] == [("t", "by_hand")]
    site.order(DirectRobot("r0", "resume"))
    assert site.finishes("t")


def test_a_task_names_the_held_robot_that_is_in_its_way():
    site = Site(grid(1, 8), ["0,0", "0,4"])
    site.order(DirectRobot("r1", "hold"))
    site.submit("t", "0,1", "0,7")
    site.run(30)
    [hold] = site.status().holds
    assert (hold.cause, hold.robot, hold.remedy) == ("blocked", "r1", "resume that robot")


def test_a_hold_outlasts_restarts_of_the_planner_and_the_robot_but_not_its_removal(tmp_path):
    floor, path = grid(2, 6), tmp_path / "journal"
    site = Site(floor, ["0,3"], Journal(path), parking=["1,0"])
    site.order(DirectRobot("r0", "hold"))
    kill_planner(site, scenario(floor, ["0,3"], parking=["1,0"]), path)
    site.run(10)
    site.order(Leave("r0", site.dispatcher.roster.members["r0"].session.id))
    site.switch_on(RobotSpec("r0", "0,3"))
    site.run(10)
    assert (site.where("r0"), site.robot("r0").by_hand) == ("0,3", "hold")
    site.cut_off.add("r0")
    site.run(10)
    site.order(RemoveRobot("r0"))
    site.cut_off.clear()
    assert site.run(30, until=lambda: site.where("r0") == "1,0")


def test_an_alarm_goes_before_an_earlier_drive_but_not_before_a_later_one():
    site = Site(grid(3, 12), ["0,0"])
    site.order(DirectRobot("r0", "send", "0,11"))
    site.order(SetAlarm(True))
    site.run(30)
    assert site.where("r0") == "0,0"
    site.order(DirectRobot("r0", "send", "2,5"))
    assert site.run(30, until=lambda: site.where("r0") == "2,5")


def test_a_robot_charges_now_and_then_goes_on_with_its_task():
    site = Site(with_chargers(grid(2, 20), ["1,0"]), ["0,0"], robot={"battery": (200.0, 60.0)})
    site.submit("t", "0,19", "0,10")
    site.run(60, until=lambda: site.task("t").steps_done and site.robot("r0").battery < 0.9)
    site.order(DirectRobot("r0", "charge"))
    assert site.run(60, until=lambda: site.robot("r0").charging)
    assert site.task("t").state == "started"
    assert site.finishes("t")
    assert site.robot("r0").by_hand is None


@pytest.mark.parametrize(
    ("request_", "why"),
    [
        (DirectRobot("r9", "hold"), "r9"),
        (DirectRobot("r0", "send", "7,7"), "7,7"),
        (DirectRobot("r0", "send"), "give a place"),
        (DirectRobot("r0", "send", "0,1"), "r1 has 0,1 already"),
        (DirectRobot("r0", "send", "0,3"), "0,3 is closed"),
        (DirectRobot("r0", "send", "0,4"), "no open route"),
        (DirectRobot("r0", "charge"), "no charger"),
    ],
)
def test_what_cannot_be_done_is_refused(request_, why):
    site = Site(grid(1, 5), ["0,0", "0,1"])
    site.order(DirectRobot("r1", "hold"))
    site.close("0,3")
    site.run(1)
    assert why in site.ask(request_).reason
    assert site.robot("r0").by_hand is None


def test_a_robot_that_was_carried_to_another_spot_keeps_it():
    site = Site(grid(2, 8), ["0,0"], parking=["0,0", "1,7"])
    site.run(5)
    site.cut_off.add("r0")
    site.run(5)
    session = site.dispatcher.roster.members["r0"].session
    carried = Report("r0", session.id, session.heard + 1, 0, node=site.find("1,7"))
    site.tell(Reports([carried]))
    site.run(1)
    robot = site.robot("r0")
    assert (robot.state, robot.released, robot.goal) == ("idle", ["1,7"], None)
