"""Charging, steps and an edited map, over real sockets; and the first release's own clients."""

import json
import subprocess
import sys
import threading
import time

import networkx as nx
import pytest

from msgs import Operator, Robot, Step, drive
from planner import Warehouse
from tests.control.sites import grid, with_chargers
from tests.recording.running import launch_file
from tests.support import ROOT, WARDROP, eventually, released, wardrop
from tests.wire.conftest import serving

FIRST_RELEASE = "3624e02"


def start(cleanup, robot, place, address, **hardware):
    until = threading.Event()
    options = {"move_to": id, "pick": id, "drop": id, "planner": str(address), "until": until}
    thread = threading.Thread(target=drive, args=(robot, place), kwargs=options | hardware)
    thread.start()
    cleanup.callback(thread.join)
    cleanup.callback(until.set)


def finish(operator, id, *ends, **options):
    operator.submit(id, *ends, **options)
    eventually(lambda: operator.task(id).state == "done")


def test_drive_charges_before_it_works_and_does_named_actions(serve, cleanup):
    warehouse, log = with_chargers(grid(3, 6), ["2,0"]), []
    address = serve(warehouse=warehouse)
    hardware = {
        "battery": lambda: (0.9 if True in log else 0.2, log[-1:] == [True]),
        "charge": log.append,
        "move_to": lambda waypoint: log.append(waypoint.name),
        "act": lambda *given: log.append(given),
    }
    start(cleanup, Robot("r", actions=["beep"]), "1,0", address, **hardware)
    steps = [Step("action", "2,1", name="beep", parameters={"times": 2})]
    finish(Operator(str(address), timeout=60), "t", steps=steps)
    assert log == ["2,0", True, False, "2,1", ("beep", {"times": 2})]


def test_a_connected_robot_carries_on_when_the_map_is_edited(cleanup):
    def floor(**spots):
        graph = nx.path_graph(spots)
        nx.set_node_attributes(graph, {name: (x, 0) for name, x in spots.items()}, "pos")
        return Warehouse(graph)

    trail = []
    with serving(warehouse=floor(a=0, b=2, c=4, d=6)) as address:
        operator = Operator(str(address), timeout=60)
        start(cleanup, Robot("r"), "a", address, move_to=trail.append)
        finish(operator, "before", "b", "c")
    # The node that it stands on goes, one moves, one is new, and all have other numbers.
    with serving(warehouse=floor(e=9, d=7, b=2), port=address.port):
        finish(operator, "after", "e", "d")
    assert [(w.name, w.x) for w in trail if w.name != "b"] == [
        ("c", 4),
        ("d", 7),
        ("e", 9),
        ("d", 7),
    ]


@pytest.mark.slow
def test_the_commands(serve, cleanup):
    address = serve()
    start(cleanup, Robot("r", actions=["beep"]), "0,0", address, act=lambda *_: True)

    def run(line):
        return wardrop(*line.split(), "--planner", address)

    eventually(lambda: run("disable r").returncode == 0)
    steps = "--step pick:0,1 --step wait:0.1 --step action:beep@1,1 --step drop:2,2"
    run(f"task submit t {steps} --parameter beep.times=2 --not-before 2020-01-31T06:00")
    task = json.loads(run("task redirect t 2,3 --json").stdout)
    assert task["steps"][2:] == [
        {"kind": "action", "node": "1,1", "name": "beep", "parameters": {"times": 2}},
        {"kind": "drop", "node": "2,3"},
    ]
    assert task["note"] == "no robot that can beep is in service"
    run("enable r")
    eventually(lambda: "Done: 20" in run("task show t").stdout)
    assert "is done" in run("task abort t").stderr
    assert run("task prune --days 0").stdout == "Dropped 1 tasks.\n"


def planner(cleanup, *arguments, cwd):
    """A process, its address, and what it said at the start."""
    command = [*WARDROP, "planner", *map(str, arguments), "--listen", "127.0.0.1:0"]
    process = cleanup.enter_context(subprocess.Popen(command, cwd=cwd, stderr=-1, text=True))
    cleanup.callback(process.kill)
    said = ""
    while "listens on" not in said:
        said += (line := process.stderr.readline())
        assert line, said
    return process, said.split()[-1].rstrip("."), " ".join(said.split())


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--real-orders-only"]])
def test_a_planner_says_that_it_invents_orders(tmp_path, cleanup, flags):
    file = launch_file(tmp_path, "robots = 3")
    *_, said = planner(cleanup, file, *flags, "--journal", tmp_path / "j", cwd=ROOT)
    assert ("invents orders" in said) == (not flags)


@pytest.fixture
def first_release(tmp_path):
    """A folder in which Python finds that commit's packages."""
    return released(FIRST_RELEASE, tmp_path / "first")


OLD_JOURNAL = """
import os, pathlib, sys, planner
from planner.journal import Journal
from planner.tasks.book import Task, TaskBook
assert "first" in planner.__file__
journal = Journal(pathlib.Path(sys.argv[1]))
book = TaskBook(planner.load_map("examples/crossing.map"), journal)
book.submit(Task("old", [("pick", "0,1"), ("drop", "6,1")]))
book.save(), journal.commit(), os._exit(0)
"""
OLD_CLIENTS = """
import sys, threading, time, msgs
assert "first" in msgs.__file__
until, fleet = threading.Event(), msgs.Operator(sys.argv[1], timeout=60)
hardware = {"move_to": id, "pick": print, "drop": print, "planner": sys.argv[1], "until": until}
threading.Thread(target=msgs.drive, args=(msgs.Robot("old"), "3,0"), kwargs=hardware).start()
fleet.submit("own", "0,4", "6,4")
while fleet.status().figures.tasks["done"] < 3:
    time.sleep(0.1)
until.set()
print(*sorted(task.id for task in fleet.tasks("waiting")))
"""


@pytest.mark.slow
def test_the_first_releases_journal_robot_and_client_work_unchanged(
    tmp_path, cleanup, first_release
):
    def run_old(script, argument):
        command = [sys.executable, "-c", script, str(argument)]
        return subprocess.check_output(command, cwd=first_release, text=True, timeout=300)

    run_old(OLD_JOURNAL, tmp_path / "j")  # and killed
    file = tmp_path / "site.toml"
    file.write_text(f"map = '{ROOT}/examples/crossing.map'\nspeed = 20\nbattery.chargers = ['3,8']")
    _, address, said = planner(cleanup, file, "--journal", tmp_path / "j", cwd=ROOT)
    assert "missing" not in said
    operator = Operator(address, timeout=60)
    steps = [
        Step("visit", "3,3"),
        Step("pick", "0,7"),
        Step("wait", seconds=0.2),
        Step("drop", "6,7"),
    ]
    operator.submit("steps", steps=steps, not_before=time.time())
    operator.submit("beyond", steps=[Step("action", "3,3", name="beep")])
    *stops, waiting = run_old(OLD_CLIENTS, address).split()
    assert (sorted(stops), waiting) == (["old", "old", "own", "own", "steps", "steps"], "beyond")
