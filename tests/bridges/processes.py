"""A site of real processes: a planner, a broker, bridges and other people's robots."""

import getpass
import itertools
import json
import os
import shutil
import socket
import time
from contextlib import suppress

from msgs import Operator
from sim.world.collisions import gap_between
from tests import forks
from tests.support import ROOT, WARDROP, free_ports, need

PEERS = ROOT / "tests" / "bridges" / "peers"
PATIENCE_SECONDS = 120
PICKS, DROPS = ["0,1", "0,4", "0,7"], ["6,7", "6,4", "6,1"]


def installed(relative):
    path = ROOT / ".peers" / relative
    need(path.exists(), f".peers/{relative}, which .ci/bridges installs")
    return path


class Site:
    """Each process has a name, and a log of that name."""

    def __init__(self, folder):
        self.folder = folder
        self.file = folder / "site.toml"
        port = free_ports()
        self.port = port + 2
        self.broker = f"mqtt://127.0.0.1:{self.port}"
        self.planner = f"127.0.0.1:{port}"
        self._commands, self._running = {}, {}
        shutil.copy(ROOT / "examples" / "crossing.map", folder)

    def write(self, example, *changes, more="", speed=1):
        """The launch file: an example's, with some text replaced."""
        text = (ROOT / "examples" / example).read_text()
        for old, new in (*changes, ("mqtt://127.0.0.1:1883", self.broker)):
            text = text.replace(old, new)
        self.file.write_text(f"speed = {speed}\n" + text + more)

    def start(self, name, *command, **environment):
        """With no command, start it as before."""
        if command:
            self._commands[name] = command, os.environ | environment
        command, environment = self._commands[name]
        log = self.folder / f"{name}.log"
        self._running[name] = forks.start(command, log, cwd=ROOT, env=environment)

    def kill(self, name):
        process = self._running.pop(name)
        process.kill()
        process.wait()

    def signal(self, name, number):
        self._running[name].send_signal(number)

    def close(self):
        for name in list(self._running):
            self.kill(name)
        for log in self.folder.glob("*.log"):
            print(f"--- {log.name}\n{log.read_text()[-4000:]}")

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def diary(self, name, key):
        path = self.folder / f"{name}.diary"
        whole_lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [entry for entry in map(json.loads, whole_lines) if key in entry]

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := condition()):
            ended = [name for name, process in self._running.items() if process.poll() is not None]
            assert not ended, f"{ended} ended"
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)
        return found

    def start_broker(self, *settings):
        path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
        mosquitto = need(shutil.which("mosquitto", path=path), "the program mosquitto")
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))
        self.start("broker", mosquitto, "-c", config)
        self.until(self._broker_listens)

    def start_planner(self, *, command="planner", keys=None):
        options = ("--journal", self.folder / "journal", "--listen", self.planner)
        self.start("planner", *WARDROP, command, self.file, *options)
        self.until(lambda: "listens on" in self.log("planner"))
        self.operator = Operator(self.planner, keys=keys, timeout=PATIENCE_SECONDS)

    def states(self):
        return {robot.name: robot.state for robot in self.operator.status().robots}

    def until_ready(self, robots):
        def ready():
            states = self.states().values()
            return len(states) == robots and set(states) <= {"idle", "moving", "waiting"}

        self.until(ready)

    def submit(self, robots):
        """A task for each name, on routes that cross in the middle of the floor."""
        for number, robot in enumerate(robots):
            drop = DROPS[(number + number // 3) % 3]
            self.operator.submit(f"t{number}", PICKS[number % 3], drop, robot=robot)

    def until_done(self, count):
        self.until(lambda: self.operator.status().figures.tasks["done"] >= count)

    def sweeps(self, name):
        """Where a robot with a diary has been, as `closest_approach` takes it."""
        spots = [(e["time"], complex(e["x"], e["y"])) for e in self.diary(name, "loaded")]
        return [(when, name, (spot,)) for when, spot in spots]

    def deliveries(self, name):
        loads = [entry["loaded"] for entry in self.diary(name, "loaded")]
        return list(itertools.pairwise(loads)).count((True, False))

    def _broker_listens(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False


def closest_approach(sweeps):
    """From triples of a time, a robot, and the points of the line that it fills from then on."""
    filled, closest = {}, float("inf")
    for _, robot, points in sorted(sweeps, key=lambda sweep: sweep[0]):
        filled.pop(robot, None)
        own = list(itertools.pairwise(points)) or [points * 2]
        pairs = itertools.product(own, itertools.chain(*filled.values()))
        closest = min([closest, *itertools.starmap(gap_between, pairs)])
        filled[robot] = own
    return closest
