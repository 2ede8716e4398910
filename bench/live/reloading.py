"""How long a reload holds up the releases of a fleet at work."""

import logging
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import msgspec

from msgs.driving import Policy
from msgs.operator import Operator
from msgs.sockets import Address
from planner.config import PlannerConfig
from sim.world.node import fetch_tally
from wardrop.launcher.planning import planner_job
from wardrop.launcher.processes import Job, Parent, Processes
from wardrop.launcher.rereading import Origin
from wardrop.launcher.service import Service
from wardrop.launcher.simulator_nodes import robots_job, world_job
from wardrop.launchfile.loading import load_launch
from wardrop.terminal import print_json

ROWS, COLUMNS = 21, 40
OLD_AISLE, NEW_AISLE = 18, 24  # columns
WATCHED_SECONDS = 10.0  # before the reload, and after it


class Figures(msgspec.Struct):
    robots: int
    reload_seconds: float
    longest_gap_before: float  # seconds in which no robot's release grew
    longest_gap: float  # likewise, from the request on
    longest_until_policy: float  # from the old run's last policy to any robot's first in the new
    times_out_of_service: int
    tasks: int
    tasks_done: int
    collisions: int


def reload(robots: int = 50, seed: int = 0) -> None:
    """Add an aisle and remove another under a fleet at work, in real time and with a journal."""
    with tempfile.TemporaryDirectory() as folder, Processes() as processes:
        _draw(floor := Path(folder, "racks.map"), OLD_AISLE)
        given = {"clock": "wall", "robots": robots, "seed": seed, "speed": 2, "packages.rate": 0}
        loaded = load_launch(str(floor), given)
        origin = Origin(str(floor), given, loaded.file, simulating=True)
        service = Service(Address("127.0.0.1", 0), None, Path(folder, "journal"), origin=origin)
        processes.start(Job("world", world_job))
        world = str(processes.next_event())
        processes.start(Job("planner", _quiet_planner, (loaded.planner, service), graceful=True))
        operator = Operator(address := str(processes.next_event()), timeout=120)
        processes.start(Job("robots", robots_job, (loaded.scenario.robots, address, world, None)))
        draw, tasks = random.Random(seed), 3 * robots
        for number in range(tasks):
            ends = (f"{row},{draw.randrange(COLUMNS)}" for row in (0, ROWS - 1))
            operator.submit(f"t{number}", *draw.sample([*ends], 2))
        _draw(floor, NEW_AISLE)
        watched = _watch(operator)
        deadline = time.monotonic() + 600
        while (done := operator.status().figures.tasks["done"]) < tasks:
            if time.monotonic() > deadline:
                break
            time.sleep(1)
        out = sum(event.kind == "robot.out_of_service" for event in operator.events())
        print_json(Figures(robots, *watched, out, tasks, done, fetch_tally(world).collisions))


def _quiet_planner(parent: Parent, config: PlannerConfig, service: Service) -> None:
    logging.disable(logging.INFO)  # or a line for each task would bury the figures
    planner_job(parent, config, service)


def _draw(path: Path, aisle: int) -> None:
    """Two bands of racks, with an aisle in every third column but one."""
    shut = {OLD_AISLE, NEW_AISLE} - {aisle}
    racks = "".join("@" if column % 3 or column in shut else "." for column in range(COLUMNS))
    rows = ["." * COLUMNS if row % 9 < 3 else racks for row in range(ROWS)]
    path.write_text(f"type octile\nheight {ROWS}\nwidth {COLUMNS}\nmap\n" + "\n".join(rows) + "\n")


def _watch(operator: Operator) -> list[float]:
    heard: list[tuple[float, Policy]] = []
    with operator.subscribe("robot/") as policies, ThreadPoolExecutor(1) as asking:

        def listen(seconds: float) -> None:
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                if isinstance(policy := policies.receive(0.05), Policy):
                    heard.append((time.monotonic(), policy))

        while not any(policy.released[1:] for _, policy in heard):
            listen(1)
        listen(WATCHED_SECONDS)
        asked, reloading = time.monotonic(), asking.submit(operator.reload)
        while not reloading.done():
            listen(0.1)
        reloading.result()
        took, run = time.monotonic() - asked, operator.status().run
        listen(WATCHED_SECONDS)
    ends, grew, first = {}, [], {}
    for at, policy in heard:
        session = policy.session  # a session's first policy only repeats a release
        if ends.setdefault(session, policy.released[-1]) != policy.released[-1]:
            ends[session] = policy.released[-1]
            grew.append(at)
        if session.startswith(run):
            first.setdefault(policy.robot, at)
    swapped = max(at for at, policy in heard if not policy.session.startswith(run))
    gaps = [(later, later - earlier) for earlier, later in pairwise(grew)]
    before = max(gap for at, gap in gaps if at < asked)
    after = max(gap for at, gap in gaps if at >= asked)
    return [round(x, 2) for x in (took, before, after, max(first.values()) - swapped)]
