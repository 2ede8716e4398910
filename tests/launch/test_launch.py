import json
import re
import signal
import subprocess
from contextlib import suppress

import msgspec
import psutil
import pytest
from PIL import Image

from msgs import Operator
from sim.simulation import Simulation
from tests.support import WARDROP, eventually, shared, wardrop
from wardrop.launchfile.loading import load_launch


def launch(*arguments):
    result = wardrop("launch", *arguments, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)


def untimed(summary):
    return {key: value for key, value in summary.items() if "_ms_" not in key}


@pytest.mark.slow
def test_processes_and_sockets_give_what_one_process_gives(tmp_path):
    launched = launch("warehouse", "--steps", 100, "--seed", 3, "--picture", tmp_path / "run.png")
    simulation = Simulation(load_launch("warehouse", {"seed": 3}).scenario)
    simulation.run(100)
    assert untimed(launched) == untimed(msgspec.to_builtins(simulation.summary()))
    assert (launched["robots"], launched["replans"], launched["collisions"]) == (50, 100, 0)
    assert launched["deliveries"] == simulation.world.delivered > 40
    assert Image.open(tmp_path / "run.png").width > 500


@pytest.mark.slow
def test_in_simulated_time_a_seed_gives_the_same_run_in_any_process(tmp_path):
    options = {"clock": "sim", "robots": 5, "seconds": 120.3, "seed": 3}
    flags = (f"--{key}={value}" for key, value in options.items())
    launched = launch("warehouse", *flags, "--picture", tmp_path / "run.png")
    simulation = Simulation(load_launch("warehouse", options).scenario)
    simulation.run_seconds(120.3)
    assert untimed(launched) == untimed(msgspec.to_builtins(simulation.summary()))
    assert (launched["seconds"], launched["collisions"]) == (120.3, 0)
    assert launched["deliveries_per_hour"] == round(launched["deliveries"] * 3600 / 120.3, 1) > 0


@pytest.mark.slow
def test_a_public_problem_with_delays():
    problem = shared("data/problems/warehouse_small_0_200.json")
    summary = launch(problem, "--steps", 500, "--delay", 0.1)
    assert (summary["robots"], summary["collisions"]) == (200, 0)
    assert summary["deliveries"] >= 2200


@pytest.mark.slow
def test_robots_that_slip_do_collide_and_work_goes_on(tmp_path):
    simulation = Simulation(load_launch("warehouse", {"slip": 0.1, "delay": 0.0}).scenario)
    simulation.run(150)
    assert simulation.world.collisions > 0
    assert simulation.world.delivered > 50


def without_events(errors):
    return re.sub(r"^wardrop: \S+ \S+ #\d+ .*\n", "", errors, flags=re.M)


@pytest.fixture
def running():
    """A launch under the wall clock whose robots are moving, and its nodes by name."""
    command = [*WARDROP, "launch", "warehouse", "--clock", "wall", "--robots", "4"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        nodes = {}
        try:
            line = next(line for line in process.stderr if "listens on" in line)
            operator = Operator(line.split()[-1].rstrip("."), timeout=60)
            eventually(lambda: operator.status().figures.moves)
            children = psutil.Process(process.pid).children(recursive=True)
            nodes = {child.cmdline()[-1].removeprefix("wardrop "): child for child in children}
            yield process, nodes
        finally:
            for leftover in (process, *nodes.values()):
                with suppress(psutil.NoSuchProcess):
                    leftover.kill()


@pytest.mark.slow
def test_ctrl_c_sums_up_and_leaves_no_process(running):
    process, nodes = running
    process.send_signal(signal.SIGINT)
    out, errors = process.communicate()
    assert (process.returncode, without_events(errors).strip()) == (
        130,
        "wardrop: stopped by SIGINT",
    )
    assert "Collisions" in out
    assert not any(node.is_running() for node in nodes.values())


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["planner", "world", "robot 1"])
def test_a_crashed_node_is_named_and_leaves_no_process(running, victim):
    process, nodes = running
    nodes[victim].kill()
    _, errors = process.communicate()
    assert (process.returncode, without_events(errors)) == (
        1,
        f"wardrop: the {victim} node was killed by SIGKILL\n",
    )
    assert not any(node.is_running() for node in nodes.values())


@pytest.mark.slow
def test_nodes_do_not_outlive_a_killed_launcher(running):
    process, nodes = running
    process.kill()

    def is_gone(node):
        with suppress(psutil.NoSuchProcess):
            return node.status() == psutil.STATUS_ZOMBIE
        return True

    assert len(nodes) >= 3
    eventually(lambda: all(map(is_gone, nodes.values())))
