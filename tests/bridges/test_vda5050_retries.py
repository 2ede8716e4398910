"""Whatever is asked again has a bound and a reason, and nothing that the standard allows halts."""

import pytest

from msgs.bridges.tries import MAX_TRIES, Tries
from msgs.operating import SetPaused
from tests.bridges.agv import Agv, Agv3, Bridged
from tests.bridges.rig import Rig

ONCE = [("pick", "0,4"), ("drop", "6,4")]


@pytest.fixture
def rig():
    return Rig()


def busy(rig, kind=Agv, **settings):
    one = Bridged(
        rig, "a", "3,0", kind, **({"version": "3.0"} if issubclass(kind, Agv3) else {}) | settings
    )
    rig.submit("t", "0,4", "6,4")
    return one


def never_halted(rig):
    def done():
        status = rig.status("a")
        assert rig.now < 1 or status.state != "halted", status.note
        return rig.task("t").state == "done"

    rig.until(done)


def hurry(rig, seconds):
    """Let time pass in long ticks, for a vehicle that only stands."""
    for _ in range(seconds):
        rig.now += 0.9
        rig.tick()


def test_tries_slow_down_end_and_count_anew_for_a_new_aim():
    tries, times = Tries(1.0), []
    for now in range(2000):
        if tries.is_due(now):
            tries.spend(now)
            times.append(now)
    assert (times[:8], len(times)) == ([0, 1, 2, 4, 8, 16, 32, 62], MAX_TRIES)
    tries.aim_at("another")
    assert tries.is_due(2000)


def test_lanes_that_are_refused_are_offered_no_more_until_the_fleet_is_resumed(rig):
    one = busy(rig)
    one.agv.refuses = lambda order: True
    hurry(rig, 600)
    assert len(one.orders()) == MAX_TRIES
    assert "rejected its order" in rig.status("a").note
    assert "until the fleet is paused and resumed" in rig.status("a").note
    one.agv.refuses = lambda order: False
    for paused in (True, False):
        rig.ask(SetPaused(paused))
        rig.run(1)
    rig.until_done("t")


class Blocked(Agv3):
    """Says so when its next node is `barred`, and stands until it takes a new order."""

    barred = "3,1"

    def tick(self):
        if self.base[:1] != [self.barred]:
            super().tick()
            return
        about = [{"referenceKey": "nodeId", "referenceValue": self.barred}]
        error = {"errorType": "NODE_UNREACHABLE", "errorLevel": "CRITICAL"}
        self.errors = [error | {"errorReferences": about}]


def test_a_way_to_a_node_that_is_unreachable_is_not_sent_for_ever(rig):
    one = Bridged(rig, "a", "3,0", Blocked, version="3.0")
    one.agv.barred = "3,1"
    rig.submit("t", "3,1", "6,4")
    hurry(rig, 600)
    hurry(rig, 500)
    assert sum("3,1" in str(order) for order in one.orders()) == 6
    assert "NODE_UNREACHABLE" in rig.status("a").note


@pytest.mark.parametrize("metres", [0, 0.45])
def test_a_vehicle_is_led_round_a_node_that_it_cannot_reach(rig, metres):
    class Halting(Blocked):
        barred = "3,3"

        def tick(self):
            if self.base[:1] == [self.barred] and abs(self.spot - rig.spot("3,3")) > 1.01 - metres:
                self._drive_toward(rig.spot("3,3"))
            else:
                super().tick()

    one = Bridged(rig, "a", "3,2", Halting, version="3.0")
    rig.submit("t", "3,5", "3,7")
    rig.until_done("t")
    assert len(one.asked("cancelOrder")) == 2
    assert [(c.node, c.robot) for c in rig.dispatcher.closures.in_force] == [("3,3", "a")]
    rig.now += 300
    rig.run(1)
    assert not rig.dispatcher.closures.in_force


def test_orders_that_are_taken_and_dropped_do_not_come_in_a_flood(rig):
    one = busy(rig)
    one.agv.tick = one.agv.clear
    rig.run(30)
    assert 3 < len(one.orders()) < 8
    assert (rig.status("a").state, rig.status("a").note) == (
        "halted",
        "its orders get it no further",
    )


def test_a_cancel_that_fails_is_bounded_and_named(rig):
    one = busy(rig)
    node = {"nodeId": "3,8", "sequenceId": 2, "released": False, "actions": []}
    one.agv.order, one.agv.nodes = ("theirs", 0), [node]
    one.agv._do_at_once = lambda kind: "FAILED"
    hurry(rig, 600)
    assert len(one.asked("cancelOrder")) == MAX_TRIES
    assert "does not cancel its order" in rig.status("a").note


def test_a_momentary_stop_is_not_the_end_of_a_cancel(rig):
    """The vehicle says that it has cancelled, rests for two seconds, and drives its base."""
    one = busy(rig)
    rig.until(lambda: len(one.agv.base) == 2 and one.agv.spot.real > 0.3)
    agv, held, orders = one.agv, rig.status("a").released, len(one.orders())
    agv.order, agv._do_at_once = ("theirs", 0), lambda kind: "FINISHED"
    agv.state_seconds, agv.overrides = 0.2, {"driving": False}
    rig.run(2)
    assert one.asked("cancelOrder")
    agv.overrides = {}
    rig.until(lambda: len(agv.base) == 1)
    assert (len(one.orders()), rig.status("a").released[-1]) == (orders, held[-1])
    rig.until_done("t")
    assert (agv.handled, agv.rejected) == (ONCE, [])


def test_a_vehicle_that_does_not_start_charging_says_so():
    rig = Rig(chargers=["3,1"])
    one = Bridged(rig, "a", "3,0")
    low = {"batteryState": {"batteryCharge": 10, "charging": False}}
    one.agv.state = lambda: Agv.state(one.agv) | low
    rig.until(
        lambda: "does not start charging" in ((rig.status("a") and rig.status("a").note) or "")
    )
    assert len(one.asked("startCharging")) == 4


@pytest.mark.parametrize("only_at_rest", [False, True])
def test_a_vehicle_may_charge_wherever_it_is(rig, only_at_rest):
    one = busy(rig)

    def state():
        charging = not (only_at_rest and one.agv.driving)
        return Agv.state(one.agv) | {"batteryState": {"batteryCharge": 80, "charging": charging}}

    one.agv.state = state
    never_halted(rig)
    assert one.agv.handled == ONCE


def test_a_warning_that_names_the_order_rejects_no_update(rig):
    one = busy(rig)
    rig.until(lambda: one.agv.driving)
    receive, late = one.agv.receive, []
    one.agv.receive = lambda *message: late.append(message)
    rig.until(lambda: any(topic == "order" for topic, _ in late))
    about = [{"referenceKey": "orderId", "referenceValue": one.agv.order[0]}]
    one.agv.errors = [{"errorType": "slow", "errorLevel": "WARNING", "errorReferences": about}]
    rig.run(0.2)
    one.agv.receive = receive
    for message in late:
        receive(*message)
    never_halted(rig)
    assert one.asked("cancelOrder") == []


def test_a_vehicle_that_drives_with_a_field_violated_and_lists_nodes_backwards_is_not_halted(rig):
    one = busy(rig)

    def state():
        state = Agv.state(one.agv)
        safety = {"eStop": "NONE", "fieldViolation": one.agv.driving}
        return state | {"safetyState": safety, "nodeStates": state["nodeStates"][::-1]}

    one.agv.state = state
    never_halted(rig)
    assert one.asked("cancelOrder") == []


def test_an_order_goes_on_after_a_person_has_intervened(rig):
    one = busy(rig, Agv3)
    rig.until(lambda: one.agv.base[1:])
    one.agv.overrides, heard = {"operatingMode": "INTERVENED"}, len(one.agv.inbox)
    rig.run(8)
    assert len(one.agv.inbox) == heard
    one.agv.overrides = {}
    rig.until_done("t")
    assert one.asked("cancelOrder") == []


def test_a_vehicle_may_report_as_seldom_as_its_factsheet_says(rig):
    one = Bridged(rig, "a", "1,2")
    one.agv.sheet = {"protocolLimits": {"timing": {"defaultStateInterval": 60}}}
    rig.run(20)
    one.lost = lambda: True
    hurry(rig, 55)
    assert rig.status("a").state != "halted"
    hurry(rig, 15)
    assert rig.status("a").note == "it has not reported for 65 s"
