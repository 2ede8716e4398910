import json
import re
from types import SimpleNamespace

import pytest

from msgs import Operator
from tests.recording.running import launch_file, running
from tests.support import eventually, wardrop

DROPS = ("0,0", "0,6")


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A run with `--clock sim`, and its summary."""
    folder = tmp_path_factory.mktemp("simulated")
    options = "--clock", "sim", "--seconds", 60, "--record", folder / "run.mcap", "--json"
    result = wardrop("launch", launch_file(folder), *options)
    assert (result.returncode, result.stderr) == (0, "")
    return SimpleNamespace(path=folder / "run.mcap", summary=json.loads(result.stdout))


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A lockstep run in which an operator has had a hand, and the figures that it printed."""
    folder = tmp_path_factory.mktemp("recorded")
    file = launch_file(folder, "robots = 7\ndelay = 0.1\nsteps = 1000000\n[planner]\npace = 0.01")
    with running("launch", file, "--record", folder / "run.mcap") as launch:
        operator = Operator(launch.planner, timeout=120)

        def after_some_steps():
            step = operator.status().step
            eventually(lambda: operator.status().step >= step + 12)
            return operator

        after_some_steps().submit("by hand", "3,0", "0,3", priority=9)
        for station in DROPS:  # so that loaded robots must wait
            after_some_steps().close(station)
        after_some_steps().pause()  # or the policy that is sent again might be a new step's
        with operator.subscribe("robot/r1/") as policies:
            eventually(lambda: policies.receive(1))
        operator.resume()
        for station in DROPS:
            after_some_steps().reopen(station)
        after_some_steps().pause()
        eventually(lambda: all(len(robot.released) == 1 for robot in operator.status().robots))
        figures = operator.status().figures
        summary = dict(re.findall(r"^(Steps|Deliveries) +(\d+)", launch.interrupt(), re.M))
    for source in folder.glob("small.*"):
        source.unlink()  # a recording must need no other file
    return SimpleNamespace(
        path=folder / "run.mcap",
        steps=int(summary["Steps"]),
        deliveries=int(summary["Deliveries"]),
        moves=figures.moves,
    )
