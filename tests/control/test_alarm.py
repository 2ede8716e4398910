"""In an alarm robots get clear and wait, and afterwards work goes on where it stopped."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from bench.shift import alarm as bench
from msgs.devices import DeviceState
from msgs.events import ListEvents
from msgs.operating import DirectRobot, SetAlarm, SetPaused
from planner import Warehouse
from planner.journal import Journal
from tests.control.buildings import cabins, corridor_with_door, tower
from tests.control.sites import FEW_TEAMS, Site, grid, kill_planner, scenario, sketch


def gets_clear(site):
    return site.run(100, until=lambda: not site.status().alarm.not_clear)


def told(site):
    events = site.order(ListEvents()).events
    return [(event.kind, event.by) for event in events if event.kind.startswith("alarm")]


@pytest.mark.parametrize("clock", ["wall", "lockstep"])
def test_no_task_is_begun_loads_stay_on_and_work_resumes(clock):
    aisle = tuple(f"1,{column}" for column in range(12))
    site = Site(grid(3, 12), ["1,0", "1,11"], clock=clock, keep_clear=aisle)
    site.submit("first", "1,1", "1,10", robot="r0")
    site.run(50, until=lambda: site.task("first").steps_done)
    site.order(SetAlarm(True, by="ann", reason="smoke"))
    site.submit("second", "1,11", "1,0")
    assert gets_clear(site)
    site.run(20)
    alarm = site.status().alarm
    assert (alarm.on, alarm.by, alarm.reason, alarm.not_clear) == (True, "ann", "smoke", {})
    assert {site.where("r0"), site.where("r1")}.isdisjoint(aisle)
    assert site.robot("r0").loaded
    assert (site.task("second").state, site.task("second").note) == ("waiting", "the alarm is on")
    site.order(SetAlarm(False))
    assert site.finishes("first", "second")
    kinds = [("alarm.on", "ann"), ("alarm.all_clear", "planner"), ("alarm.off", "operator")]
    assert told(site) == kinds


def test_a_robot_leaves_a_corridor_for_the_nearest_bay():
    places = {name: (2 * x, 0) for x, name in enumerate("abcdefg")} | {"x": (4, 2), "y": (10, 2)}
    site = Site(sketch(places, "ab bc cd de ef fg cx fy"), ["d"], keep_clear=("a", "g"))
    site.order(SetAlarm(True))
    assert gets_clear(site)
    assert site.where("r0") == "x"


def test_a_robot_that_is_led_past_its_place_on_a_one_way_ring_chooses_again_a_few_times():
    places = {"a": (0, 0), "b": (4, 0), "c": (4, 4), "d": (0, 4), "x": (7, 0), "y": (-3, 4)}
    graph = sketch(places, "ab bc cd da bx dy").graph
    graph.remove_edges_from(["ba", "cb", "dc", "ad"])
    site, chosen = Site(Warehouse(graph), ["a"]), ""
    site.run(1)
    refuges, floor = site.dispatcher.work._refuges, site.dispatcher.warehouse
    member = site.dispatcher.roster.members["r0"]
    for name in "acacac":
        robot = SimpleNamespace(
            name="r0", route=[floor.find(name)], profile=member.profile, access=member.access
        )
        refuges.choose([robot], [], (), site.now)
        chosen += floor.names[refuges.chosen["r0"].node]
    assert chosen == "xyxyyy"


def test_a_robot_with_no_good_place_left_says_so():
    site = Site(grid(1, 5), ["0,0"], keep_clear=("0,0", "0,4"))
    site.order(SetAlarm(True))
    site.run(10)
    assert "waits in the way at 0,1" in site.status().alarm.not_clear["r0"]


@pytest.mark.parametrize("seconds", range(2, 50, 6))
def test_none_enters_or_stays_in_a_lift_and_it_is_let_go(seconds):
    site = Site(floor := tower(), ["A1,2", "B1,3"])
    site.submit("up", "A0,1", "B0,4", robot="r0")
    site.submit("down", "B0,4", "A0,1", robot="r1")
    site.run_seconds(seconds)
    result = bench.Result()
    bench.sound_alarm(site, result)
    assert result.faults == []
    assert cabins(floor).isdisjoint(site.world.tally().nodes.values())
    assert site.finishes("up", "down", within=300)


def test_the_status_says_why_a_robot_is_not_clear():
    site = Site(corridor_with_door(), ["0,12", "0,5", "4,5"])
    site.order(DirectRobot("r1", "hold"))
    site.cut_off.add("r0")
    site.order(SetPaused(True))
    site.order(SetAlarm(True))
    site.run(10)
    late = site.status().alarm.not_clear
    assert late["r0"] == "it blocks the door gate, and is silent"
    assert late["r1"] == "it blocks the way, and an operator holds it"
    assert "r2" in late


def test_it_outlasts_a_restart(tmp_path):
    floor, path, options = grid(3, 6), tmp_path / "journal", {"keep_clear": ("1,1",)}
    site = Site(floor, ["1,1"], Journal(path), **options)
    site.order(SetAlarm(True, by="ann"))
    site.submit("t", "0,0", "2,5")
    kill_planner(site, scenario(floor, ["1,1"], **options), path)
    site.run(30)
    assert (site.status().alarm.by, site.task("t").state) == ("ann", "waiting")
    assert site.where("r0") != "1,1"
    site.order(SetAlarm(False))
    assert site.finishes("t")


@pytest.mark.parametrize("clock", ["wall", "lockstep"])
def test_a_device_raises_and_ends_it_and_only_its_silence_lets_an_operator_overrule(clock):
    site = Site(grid(2, 3), ["0,0"], clock=clock, alarm_devices=("panel",))

    def say(seq, mode):
        site.order(DeviceState("panel", "nonce", seq, mode=mode))
        return site.status().alarm.on

    assert site.status().alarm.devices == {"panel": "silent"}
    assert say(2, "fire")
    assert say(1, "normal")  # which is older
    assert "panel still reports 'fire'" in site.ask(SetAlarm(False)).reason
    assert not say(3, "normal")
    assert told(site) == [("alarm.on", "panel"), ("alarm.off", "panel")]
    assert say(4, "emergency")
    site.order(SetAlarm(True))
    assert say(5, "normal")  # the operator has yet to take it back
    assert say(6, "fire")
    site.now += 10
    assert site.status().alarm.on
    site.order(SetAlarm(False))
    assert not site.status().alarm.on


@pytest.mark.slow
@pytest.mark.parametrize("site", ["works", "crossdock"])
def test_seeded_moments_on_the_bundled_sites(site):
    scenario = replace(bench.bundled(site, seed=1), tuning=FEW_TEAMS)
    assert bench.run(scenario, 2, bench.Result()).faults == []
