"""What a vehicle says of itself, and what it is told of its stops."""

import json

import pytest

from msgs.ordering import SubmitTask
from tests.bridges.agv import Agv3, Bridged
from tests.bridges.rig import Rig

BODY = {"speedMax": 1.2, "accelerationMax": 0.6, "decelerationMax": 0.4}


@pytest.fixture
def rig():
    return Rig()


def version_3(rig):
    return Bridged(rig, "a", "3,0", Agv3, version="3.0")


def parameters(one):
    actions = [action for order in one.orders() for action in order["nodes"][-1]["actions"]]
    return {a["actionType"]: {p["key"]: p["value"] for p in a["actionParameters"]} for a in actions}


def test_pose_speed_load_and_battery_reach_the_status(rig):
    one = Bridged(rig, "a", "3,0")
    one.agv.state_seconds = 0
    rig.submit("t", "3,0", "3,4")
    rig.until(lambda: one.agv.driving and one.agv.spot.real > 0.4)
    status = rig.status("a")
    position = status.position
    assert (position.x, position.y, position.heading) == (one.agv.spot.real, 3, 0)
    assert (position.speed, status.loaded, status.battery) == (pytest.approx(1.5), True, 0.8)


def test_an_action_that_the_bridge_did_not_send_blocks_no_order(rig):
    one = Bridged(rig, "a", "3,0")
    one.agv.instants["upload-7"] = "RUNNING"
    rig.submit("t", "0,4", "6,4")
    rig.until_done("t")
    assert one.agv.instants["upload-7"] == "RUNNING"


def test_a_warning_shows_in_the_status_and_halts_nothing(rig):
    one = Bridged(rig, "a", "3,0")
    one.agv.errors = [{"errorType": "dirtyLens", "errorLevel": "WARNING"}]
    rig.run(0.3)
    assert rig.status("a").note == "it reports 'dirtyLens: WARNING'"
    assert rig.status("a").state != "halted"


def test_a_vehicle_that_has_never_known_its_place_says_why_it_does_not_join(rig):
    one = Bridged(rig, "a", "3,0")
    one.agv.overrides = {"agvPosition": one.agv.position() | {"positionInitialized": False}}
    rig.run(1)
    assert rig.status("a").state == "joining"
    assert rig.status("a").note == "its position is not initialised"


def test_what_is_clear_is_read_however_it_is_written(rig):
    one = Bridged(rig, "a", "3,0")
    one.lost = lambda: True
    position = one.agv.position() | {"x": "0.0", "theta": None, "deviationRange": float("nan")}
    state = one.agv.state() | {"version": "V2.1", "agvPosition": position, "errors": None}
    one.say("state", {key: state[key] for key in state.keys() - {"orderUpdateId", "paused"}})
    rig.run(1)
    assert (rig.status("a").released[0], rig.status("a").note) == ("3,0", "")


def test_a_stop_s_parameters_are_the_task_s_the_station_s_the_fleet_s_or_usual_ones(rig):
    station = rig.warehouse.graph.nodes[rig.warehouse.nodes[rig.warehouse.find("0,4")]]
    station["actions"] = {"pick": {"height": 0.5, "stationType": "rack", "side": "left"}}
    one = Bridged(rig, "a", "3,0", pick={"stationType": "belt", "lhd": "fork"})
    rig.ask(SubmitTask("t", "0,4", "6,4", parameters={"pick": {"height": 0.7}}))
    rig.until_done("t")
    pick = {"height": 0.7, "stationType": "rack", "side": "left", "lhd": "fork", "loadType": "EPAL"}
    assert parameters(one) == {"pick": pick, "drop": {"stationType": "floor", "loadType": "EPAL"}}


def test_parameters_go_as_text_to_a_stack_that_takes_nothing_else(rig):
    one = Bridged(rig, "a", "0,4", text_parameters=True, pick={"height": 0.2, "slow": True})
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.loaded)
    assert parameters(one)["pick"].items() >= {"height": "0.2", "slow": "true"}.items()


@pytest.mark.parametrize("version", ["2.1", "3.0"])
def test_a_late_factsheet_gives_the_planner_speed_and_acceleration(rig, version):
    one = version_3(rig) if version == "3.0" else Bridged(rig, "a", "3,0")
    names = ["maximumSpeed", "maximumAcceleration", "maximumDeceleration"]
    one.agv.body = dict(zip(names if version == "3.0" else BODY, BODY.values(), strict=True))
    one.agv.factsheet, factsheet = one.agv.header, one.agv.factsheet()
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.driving)
    one.say("factsheet", factsheet)
    rig.run(1)
    [tracker] = rig.dispatcher.control.game.trackers
    assert (tracker.motion[:2], len(one.asked("factsheetRequest"))) == ((1.2, 0.4), 1)
    rig.until_done("t")
    assert one.asked("cancelOrder") == []


@pytest.mark.parametrize(
    ("width", "length", "note", "halted"),
    [
        (0.2, 0.2, "", False),
        (0.6, 0.8, "by its factsheet it needs a radius of 0.75 m, not 0.4 m", False),
        (0.9, 1.2, "by its factsheet it needs a radius of 1.00 m, not 0.4 m", True),
    ],
)
def test_a_vehicle_that_is_too_large_for_the_radius_says_so(rig, width, length, note, halted):
    one = Bridged(rig, "a", "3,0")
    one.agv.body = BODY | {"width": width, "length": length}
    rig.run(2)
    assert (rig.status("a").note, rig.status("a").state == "halted") == (note, halted)


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"operatingMode": "INTERVENED"}, "INTERVENED"),
        ({"operatingMode": "STARTUP"}, "STARTUP"),
        ({"safetyState": {"eStop": "REMOTE"}}, "emergency stop"),
        ({"batteryState": {"batteryCharge": 20, "charging": True}}, "charging"),
        ({"errors": [{"errorType": "laser", "errorLevel": "FATAL"}]}, "laser"),
    ],
)
def test_a_vehicle_of_version_3_that_cannot_drive_says_why(rig, overrides, reason, validate):
    one = version_3(rig)
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.loaded and one.agv.driving)
    one.agv.overrides = overrides
    validate("state", one.agv.state())
    rig.run(0.2)
    assert rig.status("a").state == "halted"
    assert reason in rig.status("a").note
    one.agv.overrides = {}
    rig.until_done("t")
    for topic, message in one.agv.inbox:
        validate(topic, message)


def test_a_critical_error_ends_the_order_and_a_new_one_is_begun(rig):
    one = version_3(rig)
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.loaded and one.agv.driving)
    one.agv.errors = [{"errorType": "NODE_UNREACHABLE", "errorLevel": "CRITICAL"}]
    rig.tick()
    assert "NODE_UNREACHABLE" in rig.status("a").note
    rig.until_done("t")
    assert len(one.asked("cancelOrder")) == 1


def test_a_pick_that_waits_for_a_retry_shows_in_the_status(rig):
    one = version_3(rig)
    rig.submit("t", "3,0", "6,4")
    rig.until(lambda: one.agv.running)
    one.agv.actions, one.agv.running = dict.fromkeys(one.agv.actions, "RETRIABLE"), None
    rig.run(1)
    assert "waits to be tried again" in rig.status("a").note


def test_a_hibernating_vehicle_is_left_alone(rig):
    one = version_3(rig)
    rig.run(5)
    one.agv.says, heard = lambda now: [], len(one.agv.inbox)
    one.connection("HIBERNATING")
    rig.run(10)
    assert (rig.status("a").note, len(one.agv.inbox)) == ("it hibernates", heard)


def test_ended_instant_actions_are_cleared_in_version_3(rig, validate):
    one = version_3(rig)
    one.agv.instants = {f"old{number}": "FINISHED" for number in range(30)}
    rig.run(1)
    [message] = one.asked("clearInstantActions")
    validate("instantActions", message)
    assert "old" not in json.dumps(one.agv.instants)


@pytest.mark.slow
def test_a_blocked_vehicle_is_not_polled_until_its_state_is_too_long(rig):
    one = Bridged(rig, "a", "3,0")
    one.agv.state_seconds = 30
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.driving)
    one.agv._drive_toward = lambda goal: None
    rig.run(400)
    assert 90 < len(one.agv.instants) <= 100
