import json
import subprocess
import sys
from pathlib import Path

import httpx
import networkx as nx
import pytest

from msgs import Device, InputError, Operator, RefusedError, Waypoint
from tests.control.buildings import tower
from tests.recording.running import running
from tests.support import eventually, wardrop
from wardrop.launchfile.loading import load_launch

LINE = "type octile\nheight 1\nwidth 6\nmap\n......\n"
DOOR = '[[door]]\nname = "gate"\nbetween = ["0,2", "0,3"]\n'


def line_with(folder, text):
    (folder / "line.map").write_text(LINE)
    (folder / "line.toml").write_text(f'map = "line.map"\n{text}')
    return str(folder / "line.toml")


def real_door(folder):
    fleet = "robot = [{ start = [0, 0] }]\nspeed = 5\npackages = { rate = 0, park = [] }"
    return line_with(folder, f'clock = "wall"\ndevices = "real"\n{fleet}\n{DOOR}')


@pytest.mark.slow
def test_a_door_written_from_the_manual_alone_lets_a_robot_through(tmp_path, cleanup):
    with running("launch", real_door(tmp_path), "--http", "127.0.0.1:0") as launch:
        operator = Operator(launch.planner, timeout=120)
        operator.submit("box", "0,1", "0,5")
        eventually(lambda: "no free robot can reach" in operator.task("box").note)
        assert [(d.name, d.state) for d in operator.status().devices] == [("gate", "silent")]

        script, address = Path(__file__).with_name("foreign_door.py"), launch.planner.split(":")
        command = [sys.executable, script, *address, "gate"]
        door = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        cleanup.callback(door.kill)
        assert door.stdout.readline() == "r0\n"
        eventually(lambda: operator.task("box").state == "done")
        door.kill()

        operator.submit("back", "0,5", "0,0")
        http = cleanup.enter_context(httpx.Client(base_url=launch.url, timeout=60, trust_env=False))
        state = {"device": "gate", "nonce": "by HTTP", "seq": 0}

        def serve_by_http():
            state["seq"] += 1
            state["request"] = http.post("/api/devices", json=state).json()["id"]
            state["open"] = bool(state["request"])
            return operator.task("back").state == "done"

        eventually(serve_by_http)
        assert http.post("/api/devices", json=state | {"device": "hatch"}).status_code == 404
        assert "gate" in wardrop("status", "--planner", launch.planner).stdout


@pytest.mark.slow
def test_a_device_speaks_for_itself_alone(tmp_path):
    keys = tmp_path / "keys"
    made = wardrop("keys", keys, "--robot", "r0", "--device", "gate", "--device", "hatch")
    assert made.returncode == 0
    with running("launch", real_door(tmp_path), "--keys", keys) as launch:
        with Device("gate", launch.planner, keys=keys) as gate:
            assert eventually(lambda: gate.report(open=False)).id is None
        with Device("hatch", launch.planner, keys=keys) as hatch:
            hatch._session._name = "gate"
            with pytest.raises(RefusedError, match="may not send"):
                eventually(lambda: hatch.report(open=True))


@pytest.mark.parametrize(
    ("clock", "lacking", "message"),
    [
        ("wall", "robots/r0", "r0.key_secret: no such key"),
        ("wall", "devices/gate", "gate.key_secret: no such key"),
        ("wall", "operators/wms", "no operator's secret key"),
        ("sim", "operators/wms", "no operator's secret key"),
    ],
)
def test_a_launch_that_lacks_a_key_starts_nothing(clock, lacking, message, tmp_path):
    keys, record = tmp_path / "keys", tmp_path / "run.mcap"
    wardrop("keys", keys, "--robot", "r0", "--device", "gate", "--operator", "wms")
    (keys / f"{lacking}.key_secret").unlink()
    file = line_with(tmp_path, f'clock = "{clock}"\nrobots = 1\n{DOOR}')
    refused = wardrop("launch", file, "--keys", keys, "--http", "127.0.0.1:0", "--record", record)
    [said] = refused.stderr.splitlines()
    assert (refused.returncode, message in said, record.exists()) == (1, True, False)


def test_robots_and_doors_in_simulated_time_need_no_keys(tmp_path):
    wardrop("keys", tmp_path / "keys")
    file = line_with(tmp_path, f'clock = "sim"\nrobots = 1\n{DOOR}')
    assert wardrop("launch", file, "--keys", tmp_path / "keys", "--seconds", 1).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["wall", "sim"])
def test_a_launch_simulates_its_lifts_and_its_recording_holds_them(clock, tmp_path):
    graph = tower().graph
    for data in graph.nodes.values():
        data["x"], data["y"] = data.pop("pos")
    plain = nx.Graph((a, b) for a, b in graph.edges if a[0] == b[0])
    for node, data in graph.nodes.items():
        plain.nodes[node].update({key: v for key, v in data.items() if isinstance(v, str | float)})
    nx.write_graphml(plain, tmp_path / "tower.graphml")
    shuttle = 'robot = [{ start = "A0,0", pick = "A0,0", drop = "B0,0" }]\nspeed = 10'
    (tmp_path / "tower.toml").write_text(f'map = "tower.graphml"\nlevel = "all"\n{shuttle}')
    options = "--clock", clock, "--seconds", 30, "--record", tmp_path / "run.mcap", "--json"
    summary = json.loads(wardrop("launch", tmp_path / "tower.toml", *options).stdout)
    assert (summary["collisions"], summary["breaches"]) == (0, 0)
    assert summary["lift_rides"] >= summary["deliveries"] >= 1
    if clock == "sim":
        assert wardrop("replay", "--check", tmp_path / "run.mcap").returncode == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('clock = "lockstep"\n' + DOOR, 'need clock = "sim" or "wall"'),
        ('clock = "sim"\ndevices = "real"', 'real devices need clock = "wall"'),
        ('clock = "sim"\n' + DOOR.replace("0,3", "0,5"), "door 'gate': no lane joins 0,2 and 0,5"),
        ('clock = "sim"\n[[zone]]\nname = "z"\nnodes = ["9,9"]', "zone 'z': .* no node '9,9'"),
        ('clock = "sim"\nignore = ["gat"]\n' + DOOR, "named 'gat'; there are 'gate'"),
        (f'clock = "sim"\n{DOOR}[[zone]]\nname = "gate"\nnodes = ["0,0"]', "names two kinds"),
    ],
)
def test_a_mistake_in_the_building_is_named(text, message, tmp_path):
    with pytest.raises(InputError, match=f"line.toml: .*{message}"):
        load_launch(line_with(tmp_path, text))


def test_a_file_that_asks_for_no_devices_runs_as_before_with_its_warning(tmp_path):
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {n: {"x": float(n), "y": 0.0} for n in graph})
    graph.edges[1, 2]["door"] = "gate"
    nx.write_graphml(graph, tmp_path / "hall.graphml")
    for keys, is_served in (("", False), ('devices = "simulated"', True)):
        (tmp_path / "hall.toml").write_text(f'map = "hall.graphml"\nclock = "wall"\n{keys}')
        plan = load_launch(str(tmp_path / "hall.toml"), {"robots": 1}).scenario
        assert bool(plan.shared) == bool(plan.devices) == is_served
        assert ("Doors are taken to be open: 'gate'." in plan.notes) != is_served


def test_a_waypoint_still_unpacks_to_three_values():
    waypoint = Waypoint("dock", 1.0, 2.0)
    waypoint.level = "L1"
    assert (*waypoint,) == ("dock", 1.0, 2.0)
