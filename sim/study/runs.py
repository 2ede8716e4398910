"""One run of a study, and what is measured in it."""

import hashlib
import random
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from importlib import metadata

import msgspec

from planner.journal import Journal
from planner.maps import Warehouse
from planner.tasks.book import Stops
from planner.tasks.demand import Packages, Pool
from sim.recording.setup import describe_setup
from sim.scenario import Scenario
from sim.simulation import Simulation
from sim.study.limit import free_flow_deliveries

# A saturated floor has this many tasks open for each robot: one in hand and one waiting.
OPEN_TASKS_A_ROBOT = 2
DRAWN_TASKS = 10_000

Value = int | float | str
Point = Mapping[str, Value]


class Result(msgspec.Struct):
    """Nothing here is a timing, so a run gives the same result on any machine."""

    deliveries: int
    deliveries_per_step: float
    free_flow_limit: float
    open_tasks: int
    failed_tasks: int
    collisions: int
    moves: int


@dataclass(frozen=True)
class Run:
    """All that a worker needs. `point` holds the values that were varied, apart from the seed."""

    point: Point
    scenario: Scenario
    steps: float
    saturated: bool  # packages never run out, whatever their rate in the scenario
    fingerprint: str


class Runs(list[Run]):
    """A study's runs. Those on equal maps share one, so that many fit in memory."""

    def __init__(self) -> None:
        super().__init__()
        self._warehouses: dict[str, Warehouse] = {}
        self._version = _version()

    def add(self, point: Point, scenario: Scenario, steps: float, *, saturated: bool) -> None:
        setup = describe_setup(replace(scenario, name=""), run="")
        shared = self._warehouses.setdefault(_digest(setup.layout), scenario.warehouse)
        fingerprint = _digest([self._version, setup, steps, saturated])
        self.append(Run(point, replace(scenario, warehouse=shared), steps, saturated, fingerprint))


def measure(run: Run) -> Result:
    scenario = _saturate(run.scenario) if run.saturated else run.scenario
    with closing(Journal()) as journal:
        simulation = Simulation(scenario, journal)
        simulation.run(run.steps)
        summary, steps = simulation.summary(), max(simulation.step, 1)
        return Result(
            deliveries=summary.deliveries,
            deliveries_per_step=round(summary.deliveries / steps, 6),
            free_flow_limit=round(free_flow_deliveries(scenario, steps) / steps, 6),
            open_tasks=len(simulation.dispatcher.book),
            failed_tasks=summary.failed_tasks,
            collisions=summary.collisions,
            moves=summary.moves,
        )


def _saturate(scenario: Scenario) -> Scenario:
    """Packages between the same stations, with a new one for each that is delivered."""
    packages = scenario.demand
    if not isinstance(packages, Packages):
        return scenario
    draw = random.Random(f"saturated {packages.seed}").choice
    tasks: list[Stops] = []
    while len(tasks) < DRAWN_TASKS:
        pick, drop = draw(packages.picks), draw(packages.drops)
        if pick != drop or len(packages.drops) == 1:
            tasks.append([("pick", pick), ("drop", drop)])
    return replace(scenario, demand=Pool(tasks, OPEN_TASKS_A_ROBOT * len(scenario.robots)))


def _digest(inputs: object) -> str:
    packed = msgspec.msgpack.encode(inputs, order="deterministic")
    # With no letter in front, a spreadsheet would read 12e4 as a number.
    return f"x{hashlib.sha256(packed).hexdigest()[:16]}"


def _version() -> str:
    try:
        return metadata.version("wardrop")
    except metadata.PackageNotFoundError:
        return "not installed"
