"""The bridge's `Vehicle` between the real planner and a strict model of a vehicle."""

import itertools
import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msgs import WardropError
from msgs.bridges.vda5050.vehicle import TOPICS
from tests.bridges.agv import Agv, Bridged
from tests.bridges.processes import DROPS, PICKS
from tests.bridges.rig import Rig

ONCE = [("pick", "0,4"), ("drop", "6,4")]


@pytest.fixture
def rig():
    return Rig()


def busy(rig, start="3,0", **options):
    one = Bridged(rig, "a", start, **options)
    rig.submit("t", "0,4", "6,4")
    return one


def mid_lane(agv):
    return lambda: len(agv.base) == 2 and 0.4 < max(agv.spot.real % 1, agv.spot.imag % 1) < 0.6


def cancels(agv):
    return [m for _, m in agv.inbox if "cancelOrder" in json.dumps(m)]


def test_the_release_is_the_base_and_the_likeliest_route_the_horizon(rig, validate):
    one = busy(rig, horizon=True, pick={"loadType": "EPAL", "height": 0.2})
    rig.layout.floor.speed_limits[:] = [0.7] * len(rig.layout.lanes)
    rig.layout.floor.lane_ids[:] = ["repeated"] * len(rig.layout.lanes)
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])
    for topic, message in one.agv.inbox:
        validate(topic, message)
    for order in one.orders():
        nodes, edges = order["nodes"], order["edges"]
        assert [e["released"] for e in edges] == [n["released"] for n in nodes[1:]]
        assert [e["sequenceId"] + 1 for e in edges] == [n["sequenceId"] for n in nodes[1:]]
        assert len({e["edgeId"] for e in edges}) == len(edges)
        assert all(e["maxSpeed"] == 0.7 for e in edges)
    assert any(not order["nodes"][-1]["released"] for order in one.orders())
    pick = next(a for order in one.orders() for a in order["nodes"][-1]["actions"])
    assert pick["actionParameters"][2] == {"key": "height", "value": 0.2}


def test_a_stop_where_the_vehicle_stands_gets_an_order_of_one_node(rig):
    one = busy(rig, "0,4")
    rig.until_done("t")
    assert one.agv.handled == ONCE
    assert [node["nodeId"] for node in one.orders()[0]["nodes"]] == ["0,4"]


def test_a_failed_pick_is_tried_again(rig):
    one = busy(rig)
    one.agv.failures = 1
    rig.until_done("t")
    assert (one.agv.handled, rig.task("t").turn) == (ONCE, 3)


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"paused": True}, "paused"),
        ({"operatingMode": "MANUAL"}, "MANUAL"),
        ({"safetyState": {"eStop": "MANUAL", "fieldViolation": False}}, "emergency stop"),
        ({"safetyState": {"eStop": "NONE", "fieldViolation": True}}, "protective field"),
        ({"batteryState": {"charging": True}}, "charging"),
        ({"errors": [{"errorType": "laser\x1b", "errorLevel": "FATAL"}]}, r"laser\x1b"),
        ({"agvPosition": {"x": 0, "y": 0, "mapId": "", "positionInitialized": False}}, "position"),
        ({"agvPosition": {"x": 0, "y": 0, "mapId": "attic", "positionInitialized": True}}, "attic"),
        ({"version": "3.0.0"}, "3.0.0, not 2.x"),
        ({"nodeStates": None}, "nodeStates"),
    ],
)
def test_a_vehicle_that_cannot_drive_is_halted_and_keeps_its_space(rig, overrides, reason):
    one = busy(rig, map_id="hall")
    rig.until(mid_lane(one.agv))
    held, orders = rig.status("a").released, len(one.orders())
    one.agv.overrides = overrides
    rig.run(5)
    assert reason in rig.status("a").note
    assert (rig.status("a").state, rig.status("a").released) == ("halted", held)
    assert len(one.orders()) == orders
    one.agv.overrides = {}
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])


@pytest.mark.parametrize("announced", [True, False])
def test_an_offline_vehicle_keeps_its_base(rig, announced):
    one = busy(rig)
    rig.until(mid_lane(one.agv))
    held = rig.status("a").released
    one.lost = lambda: True
    if announced:
        one.connection("CONNECTIONBROKEN")
    rig.run(1 if announced else 40)
    assert (rig.status("a").state, rig.status("a").released) == ("halted", held)
    one.lost = lambda: False
    rig.until_done("t")
    assert (one.agv.handled, cancels(one.agv)) == (ONCE, [])


def test_a_vehicle_that_was_towed_away_stays_removed_until_it_reports(rig):
    one = busy(rig)
    rig.until(mid_lane(one.agv))
    one.lost = lambda: True
    one.connection("OFFLINE")
    rig.run(1)
    rig.remove("a")
    rig.run(5)
    assert rig.status("a") is None
    one.agv.restart()
    one.agv.spot, one.lost = rig.spot("5,8"), lambda: False
    rig.until_done("t")


def test_a_vehicle_driven_away_by_hand_loses_its_order_before_its_release(rig):
    one = busy(rig)
    rig.until(mid_lane(one.agv))
    held = rig.status("a").released
    one.agv.overrides, one.agv.spot = {"operatingMode": "MANUAL"}, rig.spot("5,8")
    rig.run(5)
    assert rig.status("a").released == held
    one.agv.overrides = {}
    rig.until(lambda: rig.status("a").released != held)
    assert (rig.status("a").released[0], one.agv.base, len(cancels(one.agv))) == ("5,8", [], 1)


def test_an_order_of_another_master_control_is_cancelled(rig):
    one = busy(rig)
    position = {"x": 8, "y": 3}
    node = {"nodeId": "3,8", "sequenceId": 2, "released": True, "nodePosition": position}
    one.agv.order, one.agv.nodes = ("theirs", 0), [node | {"actions": []}]
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected, len(cancels(one.agv))) == (ONCE, [], 1)


def test_a_base_that_the_planner_has_forgotten_is_cancelled(rig):
    one = busy(rig)
    rig.until(mid_lane(one.agv))
    rig.restart_planner(forgetting=True)
    rig.run(0.6)
    assert (one.agv.base, len(cancels(one.agv))) == ([], 1)


def test_a_rejected_order_halts_the_vehicle_and_is_offered_ever_more_slowly(rig):
    one = busy(rig)
    one.agv.refuses = lambda order: True
    rig.run(60)
    assert "rejected its order with 'orderError" in one.robot.hindrance
    assert (rig.status("a").state, rig.task("t").state) == ("halted", "waiting")
    assert 3 < len(one.agv.rejected) < 12
    one.agv.refuses = lambda order: False
    rig.until_done("t")


def test_the_pick_of_a_task_that_has_failed_is_no_longer_offered(rig):
    one = busy(rig, "0,4")
    one.agv.refuses = lambda order: True
    rig.run(3)
    rig.remove("a")
    one.agv.refuses = lambda order: False
    rig.run(30)
    assert (rig.task("t").state, one.agv.handled) == ("failed", [])


def test_a_rejected_update_gives_way_to_a_new_order(rig):
    one = busy(rig)
    one.agv.refuses = lambda order: order["orderUpdateId"] == 2
    rig.until_done("t")
    assert one.agv.rejected
    assert one.agv.handled == ONCE


def test_no_new_order_overtakes_an_update_that_is_on_its_way(rig):
    one = busy(rig, horizon=True)
    rig.until(mid_lane(one.agv))
    late, receive = [], one.agv.receive
    one.agv.receive = lambda *message: late.append(message)
    one.agv.nodes = [node for node in one.agv.nodes if node["released"]]
    rig.until(lambda: late and not one.agv.nodes)
    one.connection("ONLINE")
    rig.restart_planner()
    rig.run(4)
    one.agv.receive = receive
    for message in late:
        receive(*message)
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])


@pytest.mark.parametrize("status", ["WAITING", "RUNNING", "FINISHED"])
@pytest.mark.parametrize("who", ["bridge", "planner", "bridge and planner"])
@pytest.mark.parametrize("handled", [0, 1])
def test_no_restart_repeats_a_stop(rig, handled, who, status):
    one = busy(rig, senses_load=False)
    rig.until(lambda: len(one.agv.handled) == handled and "WAITING" in one.agv.actions.values())
    one.lost = lambda: True
    rig.until(lambda: status in one.agv.actions.values())
    if "bridge" in who:
        one.restart_bridge()
    if "planner" in who:
        rig.restart_planner()
    one.lost = lambda: False
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected, cancels(one.agv)) == (ONCE, [], [])


def forget_during_the_pick(rig, one, status, *, bridge_too):
    rig.until(lambda: one.agv.running)
    one.lost = lambda: True
    rig.until(lambda: status in one.agv.actions.values())
    one.agv.restart()
    if bridge_too:
        one.restart_bridge()
    one.lost = lambda: False


@pytest.mark.parametrize("bridge_too", [False, True])
@pytest.mark.parametrize("status", ["RUNNING", "FINISHED"])
def test_loads_tell_whether_a_restarted_vehicle_has_picked(rig, status, bridge_too):
    one = busy(rig)
    forget_during_the_pick(rig, one, status, bridge_too=bridge_too)
    rig.until_done("t")
    assert one.agv.handled == ONCE


@pytest.mark.parametrize("bridge_too", [False, True])
def test_with_no_loads_a_forgotten_pick_waits_for_a_person(rig, bridge_too):
    one = busy(rig, senses_load=False)
    forget_during_the_pick(rig, one, "FINISHED", bridge_too=bridge_too)
    rig.run(30)
    assert "forgot whether it did the pick" in one.robot.hindrance
    rig.remove("a")
    rig.run(5)
    assert (one.agv.handled, rig.task("t").state) == (ONCE[:1], "failed")
    assert rig.status("a").state in ("idle", "moving")


def test_a_vehicle_with_no_position_is_known_by_its_last_node(rig):
    one = busy(rig)
    one.agv.state = lambda: Agv.state(one.agv) | {"agvPosition": None}
    rig.run(1)
    assert "has no position" in one.robot.hindrance
    one.agv.last = "3,0", 0
    rig.until_done("t")


def test_a_lockstep_planner_is_refused():
    rig = Rig(clock="lockstep")
    busy(rig)
    with pytest.raises(WardropError, match="wall"):
        rig.run(1)


@pytest.mark.slow
def test_no_message_breaks_the_bridge(rig):
    one = busy(rig)
    rig.until(mid_lane(one.agv))
    state = one.agv.state()
    scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
    node = st.fixed_dictionaries(
        {
            "nodeId": st.sampled_from(["3,0", "3,1", "3,2", "?"]),
            "sequenceId": st.integers(0, 6),
            "released": st.booleans(),
        }
    )
    changes = st.dictionaries(st.sampled_from(list(state)), scalars | st.lists(node), max_size=2)

    @given(st.binary() | changes.map(lambda change: json.dumps(state | change).encode()))
    def survives(payload):
        for topic in TOPICS:
            one.vehicle.hear(topic, payload, rig.now)
        one.vehicle.step(rig.now)

    survives()
    one.vehicle.hear("state", b" " * (2**20 + 1), rig.now)
    one.vehicle.step(rig.now)
    assert "is over" in one.robot.hindrance
    rig.until_done("t")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_is_safe_through_losses_and_restarts(seed):
    rig, chance = Rig(robots=4), random.Random(seed)
    fleet = [Bridged(rig, f"a{n}", at) for n, at in enumerate(["1,0", "1,8", "5,0", "5,8"])]
    tasks = [f"t{number}" for number in range(16)]
    for task in tasks:
        rig.submit(task, chance.choice(PICKS), chance.choice(DROPS))
    for one in fleet:
        one.lost = lambda: chance.random() < 0.15

    def done_and_safe():
        some = chance.choice(fleet)
        faults = [some.restart_bridge, some.restart_vehicle, rig.restart_planner]
        if chance.random() < 0.02:
            chance.choice([*faults, lambda: some.connection("CONNECTIONBROKEN")])()
        for one in fleet:
            member = rig.dispatcher.roster.members.get(one.robot.name)
            held = [rig.layout.names[node] for node in member.route] if member else []
            assert set(one.agv.base) <= set(held)
        for one, other in itertools.combinations(fleet, 2):
            assert abs(one.agv.spot - other.agv.spot) >= 0.8
        return all(rig.task(task).state == "done" for task in tasks)

    rig.until(done_and_safe, 2000)
    handled = [[kind for kind, _ in one.agv.handled] for one in fleet]
    assert all(kinds == ["pick", "drop"] * (len(kinds) // 2) for kinds in handled)
    assert sum(map(len, handled)) == 2 * len(tasks)
    assert [order for one in fleet for order in one.agv.rejected] == []
