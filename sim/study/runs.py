"""One run of a study, and what is measured in it."""

import random
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import msgspec

from planner.journal import Journal
from planner.maps import Warehouse
from planner.tasks.demand import Packages, Pairing, Pool, Rota
from planner.tasks.steps import Stops
from sim.figures import Carried, TypeFigures
from sim.recording.setup import describe_setup
from sim.scenario import Scenario
from sim.simulation import Simulation
from sim.study.bottleneck import Loss, Watch
from sim.study.fingerprints import digest, first_fingerprint, installed_version, second_fingerprint
from sim.study.limit import free_flow_deliveries
from sim.study.rule import Headroom, Pace, failing, headroom_of, is_lost, orders_to_come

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
    # The first release measured none of these.
    lead_seconds_mean: float | None = None
    lead_seconds_95: float | None = None
    bottleneck: str | None = None
    bottleneck_at: str | None = None
    time_lost: float | None = None
    # Nor the second any of these.
    late_tasks: int | None = None
    settled: bool | None = None
    stopped_seconds: float | None = None  # when it was cut short, for it could not be enough
    short_of: float | None = None  # the deliveries a step that it then would not have made
    flows: dict[str, Carried] = {}
    types: dict[str, TypeFigures] = {}
    losses: list[Loss] = []
    held_up: dict[str, Loss] = {}  # by flow
    headroom: dict[str, Headroom] = {}  # by flow, unless it was cut short

    @property
    def failed_flows(self) -> list[str]:
        """The flows that break the rule, the worst first."""
        thin = (name for name, headroom in self.headroom.items() if not headroom.is_enough)
        return [*dict.fromkeys([*failing(self.flows), *thin])]


@dataclass(frozen=True)
class Run:
    """All that a worker needs. `point` holds the values that were varied, apart from the seed."""

    point: Point
    scenario: Scenario
    steps: float
    saturated: bool  # packages never run out, whatever their rate in the scenario
    fingerprint: str
    first_fingerprint: str = ""  # in the first release's results
    second_fingerprint: str = ""
    may_stop: bool = False  # once it cannot make its `need` or, with none, meet the flows' rule
    need: float | None = None  # deliveries a step

    @property
    def step_seconds(self) -> float:
        return self.scenario.settings.step_seconds(self.scenario.warehouse)

    @property
    def in_seconds(self) -> bool:
        """Whether it has the wall clock's rules, and so a throughput an hour that is real."""
        return self.scenario.settings.clock == "wall"


class Runs(list[Run]):
    """A study's runs. Those on equal maps share one, so that many fit in memory."""

    def __init__(self) -> None:
        super().__init__()
        self._warehouses: dict[str, Warehouse] = {}
        self._version = installed_version()

    def add(self, point: Point, scenario: Scenario, steps: float, *, saturated: bool) -> None:
        setup = describe_setup(replace(scenario, name=""), run="")
        shared = self._warehouses.setdefault(digest(setup.layout), scenario.warehouse)
        inputs = setup, steps, saturated
        prints = (
            digest([self._version, *inputs]),
            first_fingerprint(*inputs),
            second_fingerprint(*inputs),
        )
        self.append(Run(point, replace(scenario, warehouse=shared), steps, saturated, *prints))


def measure(run: Run) -> Result:
    scenario = _saturate(run.scenario) if run.saturated else run.scenario
    with closing(Journal()) as journal:
        simulation = Simulation(scenario, journal)
        watch = Watch(simulation.dispatcher, simulation.ledger, run.steps)
        is_hopeless = _judge(run, simulation)
        stopped = simulation.run(run.steps, lambda: watch.look(simulation.step) and is_hopeless())
        summary, steps = simulation.summary(), simulation.step if stopped else run.steps
        worst = watch.bottleneck(keeps_up=all(t.orders.keeps_up for t in summary.types.values()))
        return Result(
            deliveries=summary.deliveries,
            deliveries_per_step=round(summary.deliveries / steps, 6),
            free_flow_limit=round(free_flow_deliveries(scenario, steps) / steps, 6),
            open_tasks=summary.open_tasks,
            failed_tasks=summary.failed_tasks,
            collisions=summary.collisions,
            moves=summary.moves,
            lead_seconds_mean=summary.lead_seconds_mean if summary.deliveries else None,
            lead_seconds_95=summary.lead_seconds_95 if summary.deliveries else None,
            bottleneck=worst.kind,
            bottleneck_at=worst.place or None,
            time_lost=worst.share or None,
            late_tasks=summary.late_tasks,
            settled=summary.settled,
            stopped_seconds=round(steps * run.step_seconds, 3) if stopped else None,
            short_of=run.need if stopped else None,
            flows=summary.flows,
            types=summary.types,
            losses=watch.losses(),
            held_up=watch.held_up(),
            headroom={} if stopped else headroom_of(scenario.demand, summary.flows, summary.types),
        )


def _judge(run: Run, simulation: Simulation) -> Callable[[], bool]:
    """Tells whether the rest of a run is of no use."""
    book, ledger = simulation.dispatcher.book, simulation.ledger
    if not run.may_stop:
        return lambda: False
    if run.need is None:
        to_come = orders_to_come(run.scenario.demand, run.steps)
        return lambda: is_lost(ledger, book.time_of_day, to_come)
    if not (run.saturated and isinstance(run.scenario.demand, Packages | Pool | Rota)):
        return lambda: False  # its rate so far says nothing about the orders to come
    pace = Pace(run.need * run.steps)
    return lambda: pace.is_hopeless(simulation.step / run.steps, book.counts["done"])


def _saturate(scenario: Scenario) -> Scenario:
    """Packages between the same stations, with a new one for each that is delivered."""
    packages = scenario.demand
    if not isinstance(packages, Packages):
        return scenario
    draw = random.Random(f"saturated {packages.seed}").choice
    tasks: list[Stops] = []
    pairings = packages.pairings or [Pairing(1, packages.picks, packages.drops)]
    drawn = [0] * len(pairings)
    while len(tasks) < DRAWN_TASKS:
        # The pairings take turns: a run of one type's tasks would leave the other types idle.
        number = min(range(len(pairings)), key=lambda n: (drawn[n] + 0.5) / pairings[n].weight)
        _, picks, drops, _ = pairings[number]
        pick, drop = draw(picks), draw(drops)
        if pick != drop or len(drops) == 1:
            tasks.append([("pick", pick), ("drop", drop)])
            drawn[number] += 1
    return replace(scenario, demand=Pool(tasks, OPEN_TASKS_A_ROBOT * len(scenario.robots)))
