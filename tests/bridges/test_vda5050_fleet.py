"""Other people's virtual vehicles, through a real broker."""

import json
import re
import threading
import time
from collections import defaultdict
from itertools import groupby, pairwise

import pytest
import zmq

from msgs import Step
from msgs.codec import encode
from msgs.sockets import bind, new_socket
from sim.world.messages import Body, Drive, decode_command
from sim.world.world import World
from tests.bridges.processes import PEERS, closest_approach, installed
from tests.support import WARDROP, program

pytestmark = pytest.mark.slow

RADIUS = 0.4
STARTS = {"0001": (0, 5), "0002": (8, 5), "0003": (0, 1), "0004": (8, 1)}
WITH_PRESET = "0002", "0003"  # the others are as in a launch file of the first release


class WatchedWorld(threading.Thread):
    """The simulated robots' world, noting what each fills, and when.

    Its robots move in leaps, and in longer ones on a busy machine. So each counts as filling all
    the way that it has been told to drive, from the order until it feels that it has passed.
    """

    def __init__(self):
        super().__init__()
        self.world, self.sweeps, self.stopping = World(), [], threading.Event()
        self._spots, self._routes = {}, defaultdict(list)
        self._socket = new_socket(zmq.ROUTER)
        self.address = bind(self._socket, "tcp://127.0.0.1:0")

    def run(self):
        with self._socket as socket:
            while not self.stopping.is_set():
                arrived = socket.poll(20)
                replies = self.world.advance(time.monotonic())
                if arrived:
                    sender, payload = socket.recv_multipart()
                    self._note(command := decode_command(payload))
                    replies += self.world.command(sender, command, time.monotonic())
                for receiver, reply in replies:
                    self._note(reply)
                    socket.send_multipart([receiver, encode(reply)])

    def _note(self, message):
        if not isinstance(message, Body | Drive):
            return
        robot, route = message.robot, self._routes[message.robot]
        if isinstance(message, Drive):
            route += message.route
        else:
            self._spots[robot] = complex(message.x, message.y)
            if route and route[0].node == message.node:
                del route[0]
        way = self._spots[robot], *(complex(waypoint.x, waypoint.y) for waypoint in route)
        self.sweeps.append((time.monotonic(), robot, way))


@pytest.fixture
def watched():
    watched = WatchedWorld()
    watched.start()
    yield watched
    watched.stopping.set()
    watched.join()


def check_messages(site, serial, validate, allowed=None):
    errors = [entry["error"] for entry in site.diary(serial, "error")]
    assert [error for error in errors if not (allowed and allowed in str(error))] == []
    entries = site.diary(serial, "message")
    for entry in entries:
        is_ours = entry["topic"] in ("order", "instantActions")
        validate(entry["topic"], entry["message"], strictly=is_ours)
    return [entry["message"] for entry in entries if entry["topic"] == "order"]


def test_vehicles_and_simulated_robots_share_a_floor_through_restarts(site, watched, validate):
    node, modules = program("node"), installed("vda-5050-lib/node_modules")
    presets = [(f'"{s}"', f'{{ serial = "{s}", preset = "vda-5050-lib" }}') for s in WITH_PRESET]
    site.write("vda5050.toml", *presets, more="[planner]\nwait_for = 6", speed=5)
    site.start_broker()
    site.start_planner()
    for serial, start in STARTS.items():
        arguments = site.broker, serial, *start, site.folder / f"{serial}.diary"
        site.start(serial, node, PEERS / "virtual_agv.js", *arguments, NODE_PATH=str(modules))
    site.start("bridge", *WARDROP, "bridge", "vda5050", site.file, "--planner", site.planner)
    places = "--planner", site.planner, "--world", watched.address
    site.start("robots", *WARDROP, "robot", "s1@3,0", "s2@3,8", "--speed", 5, *places)
    site.until_ready(6)
    site.submit([*STARTS, "s1", "s2"] * 3 + ["0001", "0002"])

    def all_are(state, names):
        return lambda: {site.states()[name] for name in names} == {state}

    def carries_mid_lane():
        body = site.diary("0001", "loaded")[-1]
        return body["loaded"] and (body["x"] % 1 or body["y"] % 1)

    site.until(carries_mid_lane)
    site.kill("0001")
    site.until(all_are("halted", ["0001"]))
    site.start("0001")

    site.until_done(4)
    site.kill("broker")
    site.until(all_are("halted", STARTS))
    site.start("broker")

    site.until_done(9)
    site.kill("bridge")
    site.start("bridge")

    site.until_done(14)
    site.kill("planner")
    site.start_planner()

    site.until_done(20)
    orders = []
    for serial in STARTS:
        misspelt = None if serial in WITH_PRESET else "invalid instant actions"
        orders += check_messages(site, serial, validate, allowed=misspelt)
    assert {order["version"] for order in orders} == {"2.0.0"}
    assert any(order["orderUpdateId"] and not order["nodes"][-1]["released"] for order in orders)
    assert [site.deliveries(serial) for serial in STARTS] == [4, 4, 3, 3]
    assert (watched.world.delivered, watched.world.repeats) == (6, 0)
    sweeps = watched.sweeps + [sweep for serial in STARTS for sweep in site.sweeps(serial)]
    closest = closest_approach(sweeps)
    print(f"{len(orders)} orders; closest approach {closest:.2f} m")
    assert 2 * RADIUS <= closest < 2  # they did meet


def test_vehicles_of_the_second_library_finish_tasks_under_one_launch(site, validate):
    python, serials = installed("vda5050-sdk/bin/python"), ["0001", "0002"]
    site.write("vda5050.toml", (', "0003", "0004"', ""), speed=5)
    site.start_broker()
    site.start_planner(command="launch")
    for serial in serials:
        arguments = site.broker, serial, *STARTS[serial], site.folder / f"{serial}.diary"
        site.start(serial, python, PEERS / "fake_agv.py", *arguments)
    site.until_ready(2)
    site.submit(serials * 3)
    site.until_done(6)
    for serial in serials:
        orders = check_messages(site, serial, validate)
        assert {order["version"] for order in orders} == {"2.1.0"}
        finished = {
            action["actionId"]: action["actionType"]
            for entry in site.diary(serial, "message")
            for action in entry["message"].get("actionStates", ())
            if action["actionStatus"] == "FINISHED" and "Request" not in action["actionType"]
        }
        assert list(finished.values()) == ["pick", "drop"] * 3


def test_a_vehicle_of_the_third_library_finishes_tasks_under_its_preset(site):
    python = installed("vda5050-core/bin/python")
    site.write("vda5050.toml", (', "0002", "0003", "0004"', ""), more='preset = "vda5050-core"')
    site.start_broker()
    site.start_planner(command="launch")
    arguments = site.broker, "0001", *STARTS["0001"], site.folder / "0001.diary"
    site.start("0001", python, PEERS / "core_agv.py", *arguments)
    site.operator.submit("t", "0,1", "3,1")
    site.until_done(1)
    jobs = [entry["job"] for entry in site.diary("0001", "job")]
    stops = [(before, job) for before, job in pairwise(jobs) if job.isalpha()]
    assert stops == [("(1+6j)", "pick"), ("(1+3j)", "drop")]


def test_a_vehicle_charges_and_returns_to_work(site, validate):
    node, modules = program("node"), installed("vda-5050-lib/node_modules")
    one = ('"0001", "0002", "0003", "0004"', '{ serial = "0001", preset = "vda-5050-lib" }')
    site.write(
        "vda5050.toml", one, more='actions = ["noop"]\n[battery]\nchargers = ["3,8"]', speed=5
    )
    site.start_broker()
    site.start_planner(command="launch")
    battery = {"initialBatteryCharge": 45, "batteryMaxReach": 150, "fullBatteryChargeTime": 0.05}
    arguments = site.broker, "0001", *STARTS["0001"], site.folder / "0001.diary"
    options = {"NODE_PATH": str(modules), "AGV_OPTIONS": json.dumps(battery)}
    site.submit(["0001"] * 4)
    site.operator.submit("named", steps=[Step("action", "3,4", name="noop")])
    site.start("0001", node, PEERS / "virtual_agv.js", *arguments, **options)
    site.until_done(5)
    check_messages(site, "0001", validate)
    sent = [json.dumps(entry["message"]) for entry in site.diary("0001", "message")]
    kinds = [k for m in sent for k in re.findall(r'Type": "(\w+Charging|drop)"', m)]
    assert "drop startCharging stopCharging drop" in " ".join(k for k, _ in groupby(kinds))
    assert site.operator.status().figures.charges >= 1
    assert site.deliveries("0001") == 4
