"""No pick is ordered twice or onto a load, and a stop that cannot be done ends."""

import json

import pytest

from msgs.operating import SetEnabled
from msgs.ordering import AbortTask, Step, SubmitTask
from tests.bridges.agv import Agv, Agv3, Bridged
from tests.bridges.rig import Rig

ONCE = [("pick", "0,4"), ("drop", "6,4")]


@pytest.fixture
def rig():
    return Rig()


class Terse(Agv):
    """Never lists a pick or a drop."""

    def state(self):
        return super().state() | {
            "actionStates": [{"actionId": i, "actionStatus": s} for i, s in self.instants.items()]
        }


class Pruning(Agv):
    """Lists an action only until it has ended."""

    def state(self):
        listed = super().state()["actionStates"]
        return super().state() | {
            "actionStates": [a for a in listed if a["actionStatus"] in ("WAITING", "RUNNING")]
        }


def picks(one):
    return sum(json.dumps(order).count('"pick"') for order in one.orders())


@pytest.mark.parametrize("start", ["3,0", "0,4"])
@pytest.mark.parametrize("kind", [Terse, Pruning])
def test_loads_tell_of_a_stop_that_is_not_listed(rig, kind, start):
    one = Bridged(rig, "a", start, kind)
    rig.submit("t", "0,4", "6,4")
    rig.until_done("t")
    assert (one.agv.handled, picks(one)) == (ONCE, 1)


@pytest.mark.parametrize("kind", [Terse, Pruning])
def test_with_no_loads_an_unlisted_pick_waits_for_a_person_even_under_a_new_bridge(rig, kind):
    one = Bridged(rig, "a", "3,0", kind, senses_load=False)
    one.agv.instants = {}
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.handled)
    rig.run(15)
    assert "whether it did the pick of task 't'" in rig.status("a").note
    if kind is Terse:  # the other lists nothing by which a new bridge could know
        one.restart_bridge()
        rig.run(15)
        assert "whether it did the pick of task 't'" in rig.status("a").note
    assert (one.agv.handled, rig.status("a").state) == (ONCE[:1], "halted")


def test_an_unlisted_pick_that_never_shows_is_named_and_can_be_aborted(rig):
    one = Bridged(rig, "a", "0,4", Terse)
    one.agv.failures = 1
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: "nothing shows it done" in (one.robot.hindrance or ""))
    assert picks(one) == 1
    rig.ask(AbortTask("t"))
    rig.ask(SetEnabled("a", True))
    rig.submit("u", "0,4", "6,4")
    rig.until_done("u")


def test_a_vehicle_that_restarts_at_every_pick_fails_the_task(rig):
    one = Bridged(rig, "a", "0,4")
    rig.submit("t", "0,4", "6,4")
    one.agv._work = one.agv.restart
    one.agv._take = lambda order, take=one.agv._take: (
        take(order),
        one.say("state", one.agv.state()),
    )
    rig.until(lambda: rig.task("t").state == "failed")
    assert (picks(one), one.agv.handled) == (9, [])


@pytest.mark.parametrize("when", ["at first", "on the way"])
def test_no_pick_is_done_onto_a_load(rig, when):
    one = Bridged(rig, "a", "0,4" if when == "at first" else "3,0")
    rig.submit("t", "0,4", "6,4")
    if when == "on the way":
        rig.until(lambda: "WAITING" in one.agv.actions.values())
    one.agv.loaded = True
    rig.run(20)
    assert (one.agv.handled, rig.status("a").loaded) == ([], True)
    assert rig.task("t").state in ("waiting", "assigned")
    one.agv.loaded = False
    rig.until_done("t")
    assert one.agv.handled == ONCE


def test_a_task_may_pick_a_second_load(rig):
    one = Bridged(rig, "a", "0,4")
    stops = [("pick", "0,4"), ("pick", "0,1"), ("drop", "3,1"), ("drop", "3,2")]
    rig.ask(SubmitTask("t", steps=[Step(*stop) for stop in stops]))
    rig.until_done("t")
    assert one.agv.handled == stops


def test_a_pick_that_fails_with_the_load_on_board_is_not_repeated(rig):
    one = Bridged(rig, "a", "0,4")
    one.agv.failures = 1
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.running)
    rig.tick()
    one.agv.loaded = True
    rig.until_done("t")
    assert picks(one) == 1


def test_the_load_of_a_vehicle_that_is_offline_still_counts(rig):
    one = Bridged(rig, "a", "3,0")
    one.agv.loaded = True
    rig.run(1)
    one.lost = lambda: True
    one.connection("OFFLINE")
    rig.run(1)
    assert (rig.status("a").state, rig.status("a").loaded) == ("halted", True)


@pytest.mark.parametrize("manner", ["named", "unnamed", "silent"])
@pytest.mark.parametrize("start", ["0,3", "0,4"])
def test_a_pick_that_is_refused_fails_its_task_and_the_next_is_done(rig, start, manner):
    one = Bridged(rig, "a", start)

    def refuses(order):
        about = [{"referenceKey": "orderId", "referenceValue": order["orderId"]}]
        error = {"errorType": "orderError", "errorLevel": "WARNING"}
        return "height" in json.dumps(order) and error | {
            "errorReferences": about * (manner == "named")
        }

    one.agv.refuses = refuses
    if manner == "silent":
        one.agv.receive = lambda t, m, take=one.agv.receive: (
            refuses(m | {"orderId": ""}) or take(t, m)
        )
    rig.ask(SubmitTask("high", "0,4", "6,4", parameters={"pick": {"height": 9}}))
    rig.until(lambda: rig.task("high").state == "failed", {"named": 8}.get(manner, 130))
    rig.submit("low", "0,4", "1,4")
    rig.until_done("low")
    assert one.agv.handled == [("pick", "0,4"), ("drop", "1,4")]


def test_a_pick_that_nobody_tries_again_is_skipped_and_ordered_anew(rig, validate):
    one = Bridged(rig, "a", "0,4", Agv3, version="3.0")
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: one.agv.running)
    one.agv.actions, one.agv.running = dict.fromkeys(one.agv.actions, "RETRIABLE"), None
    rig.until(lambda: one.asked("skipRetry"), 65)
    validate("instantActions", one.asked("skipRetry")[0])
    assert [one.agv.parameters["actionId"]] == list(one.agv.actions)
    one.agv.actions = dict.fromkeys(one.agv.actions, "FAILED")
    rig.until_done("t")
