"""Each stack and version between the real planner and the bridge, on a made-up clock."""

import itertools
import math
import random

import pytest

from msgs.operating import SetPaused
from tests.bridges.agv import Agv, Agv2, Agv3, Bridged, spot_of
from tests.bridges.processes import DROPS, PICKS
from tests.bridges.rig import Rig
from tests.bridges.stacks import STACKS, Isaac, LibVda5050pp

ONCE = [("pick", "0,4"), ("drop", "6,4")]
KINDS = {name: (kind, {"preset": name}) for name, kind in STACKS.items()}
KINDS |= {"2.0": (Agv2, {}), "2.1": (Agv, {}), "3.0": (Agv3, {"version": "3.0"})}
each_kind = pytest.mark.parametrize("name", KINDS)


def join(rig, name, start, serial="a", **settings):
    kind, keys = KINDS[name]
    return Bridged(rig, serial, start, kind, **keys | settings)


def under_way(name, **settings):
    rig = Rig()
    one = join(rig, name, "3,0", **settings)
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.loaded and one.agv.driving and 0.3 < one.agv.spot.imag % 1 < 0.7)
    return rig, one


def closest(fleet):
    return min(abs(a.agv.spot - b.agv.spot) for a, b in itertools.combinations(fleet, 2))


@each_kind
def test_every_message_is_valid_and_no_theta_forces_a_turn(name, validate):
    rig, one = under_way(name)
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])
    for topic, message in one.agv.inbox:
        validate("order" if topic == "order" else "instantActions", message)
    for order in one.orders():
        places = [node["nodePosition"] for node in order["nodes"]]
        assert all(place["allowedDeviationTheta"] == math.pi for place in places)
        for tail, head in itertools.pairwise(places):
            assert head["theta"] == math.atan2(head["y"] - tail["y"], head["x"] - tail["x"])


@each_kind
def test_pausing_the_fleet_pauses_a_vehicle_in_mid_lane(name):
    rig, one = under_way(name, pause=True)
    rig.ask(SetPaused(True))
    rig.run(0.3)
    spot = one.agv.spot
    rig.run(10)
    assert (one.agv.paused, one.agv.spot) == (True, spot)
    assert rig.status("a").note == "it is paused with the fleet"
    one.restart_bridge()
    rig.ask(SetPaused(False))
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])


def test_a_vehicle_that_a_person_paused_stays_paused():
    rig, one = under_way("2.1", pause=True)
    one.agv.paused = True
    for paused in (True, False):
        rig.run(3)
        rig.ask(SetPaused(paused))
    rig.run(10)
    assert (one.agv.paused, rig.status("a").note) == (True, "it is paused")


@each_kind
def test_a_vehicle_that_strays_is_stopped_and_goes_on_from_where_it_is(name):
    rig, one = under_way(name)
    one.agv._drive_toward = lambda goal: None
    one.agv.spot = rig.spot("5,8")
    rig.until(lambda: not one.agv.base, 10)
    del one.agv._drive_toward
    rig.until(lambda: rig.status("a").released[0] == "5,8")
    rig.until_done("t")
    key = one.agv.actions_key
    cancels = {message[key][0]["actionId"] for message in one.asked("cancelOrder")}
    assert (one.agv.handled, len(cancels)) == (ONCE, 1)


@pytest.mark.slow
@pytest.mark.parametrize("place", [4 + 3j, 4.5 + 3.3j])
def test_others_keep_clear_of_where_a_stray_really_is(place):
    rig = Rig(robots=2)
    fleet = stray, other = join(rig, "2.1", "5,8"), join(rig, "2.1", "3,0", "b")
    rig.submit("t", "5,0", "6,1", robot="a")
    rig.until(lambda: stray.agv.driving)
    stray.agv.spot, stray.agv.overrides = place, {"paused": True}
    rig.submit("u", "3,8", "3,0", robot="b")
    gaps = []
    rig.until(lambda: gaps.append(closest(fleet)) or rig.task("u").state == "done")
    assert min(gaps) >= 0.8
    assert len(other.agv.handled) == 2


def test_a_leader_that_passes_nodes_early_and_halts_keeps_its_follower_off():
    rig = Rig(robots=2)
    fleet = [join(rig, "libvda5050pp", "3,1"), join(rig, "2.1", "3,0", "b")]
    fleet[0].agv.halts = 40
    fleet[0].agv._deviation = lambda node: 0.5  # as with none in the order
    rig.submit("t", "3,8", "6,7", robot="a")
    rig.submit("u", "3,7", "6,4", robot="b")
    gaps = []
    rig.until(lambda: gaps.append(closest(fleet)) or rig.task("t").state == "done", 300)
    assert fleet[0].agv.early_halts > 3
    assert 0.8 <= min(gaps[10:]) < 2


def test_a_new_order_still_reaches_a_vehicle_that_rolls_on_to_a_node_passed_early():
    rig = Rig()
    one = Bridged(rig, "a", "3,0")
    rig.submit("t", "3,6", "6,4")
    rig.until(lambda: one.agv.base[1:] and one.agv.spot.real > 0.7)
    one.agv.last, one.agv.nodes, receive = ("3,1", 2), [], one.agv.receive

    def late(*message):
        one.agv.spot, one.agv.receive = rig.spot("3,1"), receive
        receive(*message)

    one.agv.receive, one.agv.overrides = late, {"driving": True}
    rig.until(lambda: one.agv.base, 3)
    assert one.agv.rejected == []


def test_a_vehicle_that_rests_short_of_its_node_frees_nothing_and_says_so():
    rig = Rig()
    one = join(rig, "2.1", "3,0")
    one.agv._has_reached = lambda node: abs(spot_of(node) - one.agv.spot) < 0.5
    one.agv._drive_toward = lambda goal: setattr(
        one.agv, "spot", min(one.agv.spot.real + 0.14, 1.55) + 3j
    )
    rig.submit("t", "3,2", "6,4")
    rig.tick()
    rig.until(lambda: "stops over 0.25 m short" in rig.status("a").note)
    rig.run(3)
    assert rig.status("a").released[0] == "3,1"
    assert len(one.orders()) < 5


@pytest.mark.parametrize("kind", [Isaac, LibVda5050pp])
def test_with_no_preset_a_stack_gets_no_horizon_and_nothing_that_breaks_it(kind):
    rig = Rig()
    one = Bridged(rig, "a", "3,0", kind)
    rig.submit("t", "0,4", "6,4")
    rig.until_done("t")
    assert one.agv.handled == ONCE
    assert all(node["released"] for order in one.orders() for node in order["nodes"])


def test_with_no_preset_the_other_spellings_of_version_2_0_are_found():
    rig = Rig()
    one = Bridged(rig, "a", "3,0", Agv2)
    one.agv.actions_key, one.agv.deviation_key = "instantActions", "allowedDeviationXy"
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.base[1:] and 0.4 < one.agv.spot.real % 1 < 0.6)
    one.restart_vehicle()
    rig.until(lambda: one.agv.loaded and one.agv.base[1:])
    one.agv.order = "theirs", 0
    one.agv._drive_toward = lambda goal: None
    rig.until(lambda: not one.agv.base, 10)
    del one.agv._drive_toward
    rig.until_done("t")
    assert one.agv.handled == ONCE


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_mixed_fleet_is_safe_through_losses_and_restarts(seed):
    rig, chance = Rig(robots=4), random.Random(seed)
    names = ["isaac", "libvda5050pp", "3.0", ["inorbit", "tum", "2.0"][seed]]
    starts = ["1,0", "1,8", "5,0", "5,8"]
    fleet = [
        join(rig, name, at, f"a{n}") for n, (name, at) in enumerate(zip(names, starts, strict=True))
    ]
    fleet[1].agv.halts = 5
    tasks = [f"t{number}" for number in range(8)]
    for task in tasks:
        rig.submit(task, chance.choice(PICKS), chance.choice(DROPS))
    for one in fleet:
        one.lost = lambda: chance.random() < 0.1

    def done_and_safe():
        if chance.random() < 0.005:
            chance.choice([chance.choice(fleet).restart_bridge, rig.restart_planner])()
        assert closest(fleet) >= 0.8
        return all(rig.task(task).state == "done" for task in tasks)

    rig.until(done_and_safe, 2000)
    assert sum(len(one.agv.handled) for one in fleet) == 2 * len(tasks)
