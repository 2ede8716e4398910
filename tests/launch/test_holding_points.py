"""Holding points in launch files, in commands and through reloads."""

import json
import random
import subprocess
import sys
from concurrent.futures import Future

import networkx as nx
import pytest

from msgs.errors import RefusedError
from msgs.reloading import Reload
from planner.control.floor import describe_floor
from sim.recording.reader import Recording
from sim.recording.setup import describe_setup, restore_scenario
from sim.report.pages import write_report
from tests.control.sites import FEW_TEAMS, scenario
from tests.control.test_holding_points import Mixed, ring
from tests.support import WARDROP, eventually, released, wardrop
from tests.view.sites import Site
from wardrop.launcher.reloading import Reloader, prepare
from wardrop.launchfile.loading import load_launch

ON = "holding_points = true\n"
BRISK = "--speed", 10, "--acceleration", 100, "--turn-rate", 100


def ring_file(folder, text=ON):
    drawn = ring()
    graph = nx.Graph(drawn.graph.edges)
    for node, (x, y) in zip(drawn.nodes, drawn.positions.tolist(), strict=True):
        graph.nodes[node].update(x=x, y=y)
    nx.write_graphml(graph, folder / "ring.graphml")
    (folder / "site.toml").write_text(f'map = "ring.graphml"\n{text}')
    return folder / "site.toml"


def launched(folder, text, **overrides):
    return load_launch(str(ring_file(folder, text)), overrides)


def test_the_points_change_nothing_that_is_chosen_for_a_site(tmp_path):
    rest = 'clock = "sim"\nrobots = 3\ndoor = [{ name = "gate", between = ["c", "d"] }]\n'
    rest += 'zone = [{ name = "bay", nodes = ["z"] }]\nplaces = { mid = [0.7, 0.1] }'
    off, on = (launched(tmp_path, text + rest) for text in ("", ON))
    drawn, held = off.planner.warehouse, on.planner.warehouse
    assert held.holding_points and not drawn.holding_points
    assert (on.starts, on.planner.parking) == (off.starts, off.planner.parking)
    assert (on.planner.demand, on.planner.settings) == (off.planner.demand, off.planner.settings)
    assert held.find("mid") == drawn.find("a")
    assert on.planner.shared == held.resources
    assert len(held.pieces) == len(drawn.lanes.head) - 4  # not at the door or the zone


def test_the_points_are_spaced_for_the_largest_type(tmp_path):
    types = "[vehicles.tug]\nrobots = 1\nradius = 0.9\nmargin = 0.1\n[vehicles.mouse]\nradius = 0.1"
    held = launched(tmp_path, ON + types).planner.warehouse
    along = sorted(x for x, y in held.positions.tolist() if y == 0 and 0 < x < 12)
    # Two reaches and a little from each junction, and half of that.
    assert along == pytest.approx([1.05, 2.1, 9.9, 10.95])


def test_the_key_means_real_time_and_lockstep_does_without(tmp_path):
    assert launched(tmp_path, ON).file.clock == "sim"
    assert launched(tmp_path, "holding_points = false").file.clock == "lockstep"
    config = launched(tmp_path, ON, clock="lockstep").planner
    assert not config.warehouse.holding_points and "no holding points" in " ".join(config.notes)


@pytest.mark.parametrize("target", ["works", "warehouse"])
def test_a_recording_gives_the_floor_back(target):
    small = {"radius": 0.05, "robots": 2} if target == "warehouse" else {}
    plan = load_launch(target, {"holding_points": True, "clock": "sim", **small}).scenario
    setup = describe_setup(plan, "run")
    back = restore_scenario(setup)
    floor = describe_floor(back.warehouse, back.settings, back.shared)
    assert floor.holding_points and floor == setup.layout.floor
    assert back.warehouse.drawn.names == plan.warehouse.drawn.names


@pytest.mark.slow
def test_init_writes_the_key_and_map_shows_the_points(tmp_path):
    def facts(*arguments):
        return json.loads(wardrop("map", *arguments, "--json", cwd=tmp_path).stdout)

    ring_file(tmp_path, "")
    assert not wardrop("init", "ring.graphml", "--out", "new.toml", cwd=tmp_path).returncode
    assert "\nholding_points = true" in (tmp_path / "new.toml").read_text()
    plain, held = facts("ring.graphml"), facts("ring.graphml", "--holding-points", "--png", "a.png")
    assert held["nodes"] - plain["nodes"] == held["holding_points"] > plain["holding_points"] == 0
    assert held | {"nodes": 8, "holding_points": 0} == plain and (tmp_path / "a.png").exists()
    asked = ["new.toml"], ["site.toml", "--holding-points"], ["new.toml", "--no-holding-points"]
    assert [facts(*each)["holding_points"] > 0 for each in asked] == [True, True, False]


class Switched(Mixed):
    """Its robots keep the floor with the points, whose numbers also hold without them."""

    def __init__(self, starts, plain):
        super().__init__(ring(), starts, plain, robot={"speed": 2.0}, speed=2.0)
        self.reloader = Reloader(self._plan(self.held), self._read)

    def _plan(self, warehouse):
        return scenario(warehouse, [], tuning=FEW_TEAMS, speed=2.0)

    def _read(self, old, robots):
        (result := Future()).set_result(prepare(self._next, old, robots))
        return result

    def switch(self, *, on):
        self._next, request = self._plan(self.held if on else self.drawn), Reload(str(self.now))
        while (progress := self.reloader.answer(request, self.dispatcher)).state != "done":
            self.run_seconds(0.1)
            self.dispatcher = self.reloader.review(self.dispatcher, self.now)
        return progress


@pytest.mark.parametrize("seed", range(2))
def test_points_go_and_come_while_robots_drive(seed):
    rng, site = random.Random(seed), Switched("wxyz", {"r3"})
    ids = [f"t{n}" for n in range(12)]
    for id in ids:
        site.submit(id, *rng.sample("wxyz", 2))
    for on in (False, True, False, True):
        site.run_seconds(rng.uniform(3, 12))
        done = site.switch(on=on)
        assert [change.what for change in done.changes] == [
            f"holding points {'added' if on else 'removed'}"
        ]
        assert not done.warnings
        assert {robot.state for robot in site.status().robots}.isdisjoint({"silent", "lost"})
        site.on_points.clear()
    assert site.finishes(*ids, within=200) and site.on_points


def test_a_point_is_not_taken_from_under_a_robot():
    site = Switched("a", ())
    site.submit("t", "x", "w")
    assert site.run_seconds(10, lambda: site.waits_on_a_point("r0"))
    site.cut_off.add("r0")
    with pytest.raises(RefusedError, match="r0"):
        site.switch(on=False)
    site.cut_off.clear()
    assert site.finishes("t", within=30)


def start_planner(site, text, *options):
    ring_file(site.folder, f"speed = 10\nplanner.silence = 30\n{text}")
    own = "--listen", site.address, "--real-orders-only", "--journal", "journal"
    return site.run("planner", *WARDROP, "planner", "site.toml", *own, *options)


def is_on_points(site, robot):
    return any(
        "~" in name for r in site.operator.status().robots if r.name == robot for name in r.released
    )


@pytest.mark.slow
def test_robots_and_a_recording_follow_the_key_through_reloads(tmp_path):
    with Site(tmp_path) as site:
        node = start_planner(site, "", "--record", "run.mcap", "--wait-for", 2)
        operator = site.operator
        site.run("robots", *WARDROP, "robot", "p@w", "q@y", *BRISK)
        for n in range(200):
            operator.submit(f"t{n}", *("wy", "zx")[n % 2])
        for text in (ON, "", ON):
            done = operator.status().figures.tasks["done"]
            eventually(lambda done=done: operator.status().figures.tasks["done"] > done)
            ring_file(tmp_path, f"speed = 10\nplanner.silence = 30\n{text}")
            operator.reload()
            assert bool(operator.floor().holding_points) == bool(text)
            eventually(lambda text=text: is_on_points(site, "p") == bool(text))
        assert "robot.out_of_service" not in [event.kind for event in operator.events()]
        node.process.terminate()
        node.process.wait()
    assert "Traceback" not in (tmp_path / "robots.log").read_text() + node.log.read_text()
    write_report(Recording(tmp_path / "run.mcap"), tmp_path / "report", 0, 1)


OLD_ROBOT = """
import sys, threading, time, msgs
assert "old" in msgs.__file__
until, fleet = threading.Event(), msgs.Operator(sys.argv[1], timeout=60)
def move_to(waypoint):
    print(waypoint.name)
    time.sleep(0.3)
hardware = {"move_to": move_to, "pick": id, "drop": id, "planner": sys.argv[1], "until": until}
threading.Thread(target=msgs.drive, args=(msgs.Robot("old"), (14.0, 0.1)), kwargs=hardware).start()
fleet.submit("own", "z", "x", robot="old")
while fleet.task("own").state != "done" and fleet.status():
    time.sleep(0.1)
until.set()
"""


@pytest.mark.slow
@pytest.mark.parametrize("release", ["3624e02", "a2c5b0d"])
def test_a_robot_of_an_earlier_release_works_beside_one_that_uses_the_points(tmp_path, release):
    released(release, tmp_path / "old", "msgs")
    with Site(tmp_path) as site:
        start_planner(site, ON)
        site.run("robots", *WARDROP, "robot", "new@w", *BRISK)
        for n in range(200):
            site.operator.submit(f"t{n}", "y", "w", robot="new")
        eventually(lambda: is_on_points(site, "new"))
        command = [sys.executable, "-c", OLD_ROBOT, site.address]
        driven = subprocess.check_output(command, cwd=tmp_path / "old", text=True, timeout=200)
    assert {"z", "x"} <= set(driven.split()) <= set("abcdwxyz")
