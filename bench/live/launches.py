"""The cost of messaging, memory and idling. Each runs `wardrop launch`."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from bench.data import public
from msgs import Operator

ROOT = Path(__file__).resolve().parents[2]
LAUNCH = [sys.executable, "-m", "wardrop", "launch"]


@contextmanager
def launch_file(map_path: Path, settings: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bench.toml")
        path.write_text(f"map = {json.dumps(str(map_path))}\n{settings}")
        yield str(path)


def summary(map_path: Path, settings: str) -> dict[str, float]:
    with launch_file(map_path, settings) as path:
        return json.loads(subprocess.check_output([*LAUNCH, path, "--json"]))


@contextmanager
def running(map_path: Path, settings: str) -> Iterator[tuple[Operator, psutil.Process]]:
    """An operator of a launch, and its planner's process."""
    with (
        launch_file(map_path, settings) as path,
        subprocess.Popen(
            [*LAUNCH, path], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as launcher,
    ):
        try:
            line = next(line for line in launcher.stderr if "listens on" in line)
            children = psutil.Process(launcher.pid).children()
            [planner] = (child for child in children if child.cmdline()[-1] == "wardrop planner")
            yield Operator(line.split()[-1].rstrip("."), timeout=60), planner
        finally:
            launcher.terminate()
            launcher.communicate()


def messaging() -> None:
    """What messages, robots and the world add to a replan."""
    run = summary(public("warehouse_large.map"), "robots = 1000\nsteps = 400\ndelay = 0.1")
    replan, step = run["replan_ms_median"], run["step_ms_median"]
    print(f"1,000 robots: a step takes {step:.1f} ms, of which the replan {replan:.1f} ms;")
    print(f"  all else adds {(step - replan) / replan:.2f} times the replan")


def memory() -> None:
    """The planner's memory over 100,000 steps."""
    settings = "robots = 12\ndelay = 0.1\nsteps = 1000000"
    with running(ROOT / "launch/maps/racks.map", settings) as (operator, planner):
        for step in (10_000, 25_000, 50_000, 75_000, 100_000):
            while (status := operator.status()).step < step:
                time.sleep(1)
            megabytes, done = planner.memory_info().rss / 2**20, status.figures.tasks["done"]
            print(f"step {step:,}: {megabytes:.1f} MB after {done:,} tasks", flush=True)


def idle() -> None:
    """What the planner uses while all robots are parked."""
    settings = "robots = 100\nclock = 'wall'\nspeed = 20\n[packages]\nrate = 0"
    with running(public("warehouse_small.map"), settings) as (operator, planner):
        while {robot.state for robot in operator.status().robots} != {"idle"}:
            time.sleep(1)
        time.sleep(10)  # for the robots to park
        print(f"100 idle robots: the planner uses {planner.cpu_percent(20):.1f}% of a core")
