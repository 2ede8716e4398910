"""A new map while robots drive, with the planner, the robots and the view as processes."""

import json
import os
import signal

import pytest

from msgs.driving import Hello
from msgs.errors import RefusedError
from sim.recording.reader import Recording
from sim.report.pages import write_report
from tests.support import WARDROP, eventually, wardrop
from tests.view.sites import Site
from wardrop.view.playback import Playback
from wardrop.view.scene import Wish

pytestmark = pytest.mark.slow

# The first aisle goes and another comes, so the nodes after them get other numbers.
BEFORE = [".......", ".@.@@@.", ".@.@@@.", ".@.@@@.", "......."]
AFTER = [".......", ".@@@.@.", ".@@@.@.", ".@@@.@.", "......."]
STARTS = "a@0,0", "b@0,6", "c@4,0"
BRISK = "--speed", 5, "--acceleration", 100, "--turn-rate", 100


class Hall(Site):
    def __init__(self, folder, *options):
        super().__init__(folder, silence=10)
        self.draw(BEFORE)
        (folder / "hall.toml").write_text('map = "hall.map"\nspeed = 5\nplanner.silence = 10\n')
        own = "--listen", self.address, "--real-orders-only", "--journal", "hall.journal"
        own += "--wait-for", len(STARTS)
        self.node = self.run("planner", *WARDROP, "planner", "hall.toml", *own, *options)

    def draw(self, rows):
        text = "type octile\nheight 5\nwidth 7\nmap\n" + "\n".join(rows) + "\n"
        (self.folder / "hall.map").write_text(text)

    def start_robots(self):
        self.robots = self.run("robots", *WARDROP, "robot", *STARTS, *BRISK)
        eventually(lambda: len([r for r in self.operator.status().robots if r.released]) == 3)

    def submit(self, prefix, count):
        for n in range(count):
            self.operator.submit(f"{prefix}{n}", f"0,{1 + n % 4}", f"4,{1 + n % 4}")

    def done(self):
        return self.operator.status().figures.tasks["done"]

    def kinds(self, start):
        return [event.kind for event in self.operator.events() if event.kind.startswith(start)]


def test_robots_the_view_and_a_recording_follow_a_new_map(tmp_path):
    with Hall(tmp_path, "--record", "run.mcap") as hall:
        operator = hall.operator
        hall.view()
        hall.start_robots()
        hall.wait_until_ready()
        run = operator.status().run

        (tmp_path / "hall.map").write_text("type octile\nheight 5\n")
        refused = wardrop("reload", "--planner", hall.address, own_process=True)
        assert refused.returncode and "hall.map" in refused.stderr
        assert "Traceback" not in refused.stderr

        hall.draw(AFTER)
        operator.submit("never", "2,2", "4,4", not_before=1e10)
        check = hall.http.post("/api/reload", json={"check": True}).json()
        changes = {each["what"]: each["names"] for each in check["changes"]}
        assert changes["nodes removed"] == ["1,2", "2,2", "3,2"]
        assert changes["nodes added"] == ["1,4", "2,4", "3,4"]
        assert any("held" in warning and "never" in warning for warning in check["warnings"])
        assert (operator.status().run, hall.kinds("map.")) == (run, ["map.refused"])

        hall.submit("t", 9)
        operator.acting_for("ann").reload(reason="new racks")
        operator.submit("new", "2,4", "0,0")
        eventually(lambda: hall.done() == 10)
        (event,) = (e for e in operator.events() if e.kind == "map.reloaded")
        assert (event.by, event.reason) == ("ann", "new racks")
        assert hall.kinds("robot.") == ["robot.joined"] * 3
        assert [e.seq for e in operator.events()] == [*range(1, operator.status().log.last + 1)]
        assert "never" in operator.status().held_tasks
        assert "2,4" in hall.http.get("/api/floor").json()["nodes"]
        hall.node.process.terminate()
        assert hall.node.process.wait(120) == 0

    recording = Recording(tmp_path / "run.mcap")
    playback = Playback(recording)
    first, last = playback.scene(Wish(step=0)), playback.scene(Wish(step=1e9))
    assert "2,2" in first.floor.nodes and "2,2" not in last.floor.nodes
    for step in range(0, int(last.last_step), 2):
        scene = playback.scene(Wish("a", step))
        assert {n for robot in scene.status.robots for n in robot.released} <= {*scene.floor.nodes}
    assert len(write_report(recording, tmp_path / "report", 0, 0)) == 6


def test_a_planner_that_is_killed_in_a_reload_loses_nothing(tmp_path):
    with Hall(tmp_path) as hall:
        hall.operator.close("2,2")  # or a robot in that aisle would be lost on the next start
        hall.start_robots()
        hall.submit("t", 9)
        eventually(hall.done)
        (pipe := tmp_path / "hall.map").unlink()
        os.mkfifo(pipe)  # the reload reads from it for as long as the test keeps it open
        hall.node.process.send_signal(signal.SIGHUP)
        with pipe.open("w"):
            with pytest.raises(RefusedError, match="another reload"):
                hall.operator.reload(check=True)
            pipe.unlink()
            hall.draw(AFTER)
            hall.node.restart()
        eventually(lambda: hall.done() == 9)
        assert hall.kinds("task.done") == ["task.done"] * 9

        hall.draw(BEFORE)
        hall.node.process.send_signal(signal.SIGHUP)
        eventually(lambda: "2,2" in hall.operator.floor().nodes)
        shown = wardrop("reload", "--check", "--json", "--planner", hall.address)
        assert json.loads(shown.stdout)["changes"] == []
        assert [closure.node for closure in hall.operator.status().closures] == ["2,2"]


def test_a_robot_of_a_type_has_its_speed_unless_it_is_given_one(tmp_path):
    with Site(tmp_path) as site:
        with (tmp_path / "hall.toml").open("a") as file:
            file.write("[vehicles.tote]\nradius = 0.3\nspeed = 2.5\n")
        own = "--listen", site.address, "--real-orders-only", "--record", "run.mcap"
        planner = site.run("planner", *WARDROP, "planner", "hall.toml", *own)
        site.run("a", *WARDROP, "robot", "a@0,0", "--vehicle", "tote")
        site.run("b", *WARDROP, "robot", "b@5,0", "--vehicle", "tote", "--speed", 0.5)
        eventually(lambda: len(site.operator.status().robots) == 2)
        planner.process.terminate()
        planner.process.wait(120)
    recording = Recording(tmp_path / "run.mcap")
    hellos = (recording.decode(entry, Hello) for entry in recording if entry.kind is Hello)
    assert {hello.robot: hello.speed for hello in hellos} == {"a": 2.5, "b": 0.5}
