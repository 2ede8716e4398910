"""Vehicles of different stacks and versions on one floor, through a real broker."""

import signal
import time

import pytest

from msgs.bridges.vda5050.broker import FRESH_SECONDS, LOST, Broker
from msgs.bridges.vda5050.settings import Vda5050Table
from tests.bridges.agv import Agv, Agv2, Agv3
from tests.bridges.hall import Hall
from tests.bridges.stacks import STACKS
from tests.support import WARDROP

pytestmark = pytest.mark.slow

RADIUS = 0.4
STARTS = [5j, 8 + 5j, 1j, 8 + 1j, 3j]


def start(site, robots):
    """`robots` has the keys of each serial number, as TOML."""
    tables = ", ".join(f'{{ serial = "{serial}"{keys} }}' for serial, keys in robots.items())
    site.write("vda5050.toml", ('"0001", "0002", "0003", "0004"', tables), speed=5)
    site.start_broker()
    site.start_planner()
    site.start("bridge", *WARDROP, "bridge", "vda5050", site.file, "--planner", site.planner)


def check(hall, tasks_each, validate):
    for agv in hall.fleet.values():
        assert [kind for kind, _ in agv.handled] == ["pick", "drop"] * tasks_each
        assert agv.rejected == []
        for topic, message in agv.inbox:
            validate("order" if topic == "order" else "instantActions", message)
    print(f"closest approach {hall.closest:.2f} m")
    assert 2 * RADIUS <= hall.closest < 2  # they did meet


def test_a_vehicle_of_each_stack_finishes_tasks_under_its_preset(site, validate):
    fleet = {name: kind(at) for (name, kind), at in zip(STACKS.items(), STARTS, strict=True)}
    fleet["libvda5050pp"].halts = 10
    start(site, {name: f', preset = "{name}"' for name in fleet})
    with Hall(site.port, fleet) as hall:
        site.until_ready(len(fleet))
        site.submit([*fleet])
        for done in range(len(fleet)):
            site.until_done(done + 1)
    check(hall, 1, validate)
    assert fleet["libvda5050pp"].early_halts > 0


def test_three_versions_share_a_floor_through_restarts_and_a_stall(site, validate):
    fleet = {"v20": Agv2(STARTS[0]), "v21": Agv(STARTS[1]), "v30": Agv3(STARTS[2])}
    start(site, {"v20": "", "v21": "", "v30": ', version = "3.0"'})

    def all_are_halted():
        return set(site.states().values()) == {"halted"}

    with Hall(site.port, fleet) as hall:
        site.until_ready(3)
        site.submit([*fleet] * 2)
        site.until(lambda: fleet["v30"].loaded and fleet["v30"].driving)
        site.kill("broker")
        site.until(all_are_halted)
        site.start("broker")

        site.until_done(1)
        site.kill("bridge")
        site.start("bridge")

        site.until_done(3)
        site.signal("broker", signal.SIGSTOP)
        site.until(all_are_halted)
        site.signal("broker", signal.SIGCONT)
        site.until_done(6)
    check(hall, 2, validate)
    for agv in fleet.values():
        assert {message["version"] for _, message in agv.inbox} == {agv.version}
    for topic, message in hall.said:
        if message["version"] == Agv3.version:
            validate(topic, message)


def test_a_stalled_broker_delivers_no_order_late(site):
    site.start_broker()
    table, heard = Vda5050Table(["1"], "Acme", broker=site.broker), set()
    with Broker(table, ["state"]) as bridge, Broker(table, ["before", "stale", "after"]) as vehicle:

        def arrives(topic):
            bridge.publish(topic, b"order")
            heard.update(vehicle.receive())
            return topic in heard

        site.until(lambda: arrives("before"))
        site.signal("broker", signal.SIGSTOP)
        time.sleep(FRESH_SECONDS)
        site.until(lambda: arrives("stale") or LOST in bridge.receive())
        time.sleep(2 * FRESH_SECONDS)
        site.signal("broker", signal.SIGCONT)
        site.until(lambda: arrives("after"))
    assert "stale" not in heard
