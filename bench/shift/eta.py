"""How well tasks keep to the `eta` of their submission: python -m bench.shift.eta

Each fleet is first kept busy, to find what it can carry. A new planner then gets orders at random
moments, at 80% of that. Exits with 1 unless 70 to 90% of a row's tasks end inside their interval.
"""

import json
import math
import random
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice
from statistics import median
from typing import Annotated, NamedTuple, cast

import typer

from bench import busy
from bench.live.launches import running
from bench.shift.floors import FLEET, fleet_on, stations
from bench.sites import find_map
from msgs.ordering import Eta, GetTask, SubmitTask, Task
from sim.scenario import Scenario
from sim.simulation import Simulation
from wardrop.launchfile.loading import load_launch

# A site and its robots, or a launch file with its own. No constant was chosen on the last.
CASES = [("depot", 6), ("kit", 14), ("crossdock", 0), ("aisles", 8)]
LOAD = 0.8
OPEN_A_ROBOT = 2  # tasks, while a fleet is kept busy
COLD = 30  # a run's first tasks
HEADINGS = "Site", "Robots", "Orders an hour", "Tasks", "Inside", "Before", "After", "Error"


class Outcome(NamedTuple):
    eta: Eta
    submitted: float
    done: float

    @property
    def is_inside(self) -> bool:
        return self.eta.early <= self.done <= self.eta.late


class Node(NamedTuple):
    """A planner, as an operator uses it."""

    wait: Callable[[float], object]
    submit: Callable[[SubmitTask], Task]
    task: Callable[[str], Task]


def fleet(site: str, robots: int, seed: int) -> Scenario:
    if robots:
        return fleet_on(site, robots, seed)
    options = {"planner.rate": FLEET["planner.rate"], "seed": seed}
    return replace(load_launch(site, options).scenario, demand=None)


def draw_orders(scenario: Scenario) -> Iterator[SubmitTask]:
    """Each is between stations that some robot can serve, and asks for no type."""
    draw, names = random.Random(scenario.seed), scenario.warehouse.names
    flows = [stations(scenario)]
    if scenario.settings.vehicles:
        types = (scenario.settings.vehicle(robot.vehicle) for robot in scenario.robots)
        served = (busy.stations_of(scenario.warehouse, each) for each in types)
        flows = [([names[n] for n in picks], [names[n] for n in drops]) for picks, drops in served]
    for number in count():
        picks, drops = draw.choice(flows)
        pick = draw.choice(picks)
        yield SubmitTask(str(number), pick, draw.choice([d for d in drops if d != pick]))


def capacity(scenario: Scenario, tasks: int) -> float:
    """Tasks an hour, once each robot has done about one."""
    simulation, robots = Simulation(scenario), len(scenario.robots)
    book, began = simulation.dispatcher.book, 0.0
    first = (OPEN_A_ROBOT + 1) * robots
    for number, order in enumerate(islice(draw_orders(scenario), first + tasks)):
        if not simulation.run_seconds(3600, until=lambda: len(book) < OPEN_A_ROBOT * robots):
            raise SystemExit(f"{scenario.name}: no task was done in an hour")
        simulation.ask(order)
        began = simulation.now if number < first else began
    return 3600 * tasks / (simulation.now - began)


def work(scenario: Scenario, an_hour: float, tasks: int, node: Node) -> list[Outcome]:
    """Orders go on coming until the last that counts is done."""
    draw, promised = random.Random(f"moments {scenario.seed}"), dict[str, Eta]()
    for order in islice(draw_orders(scenario), 3 * tasks):
        node.wait(draw.expovariate(an_hour / 3600))
        if len(promised) == tasks and all(node.task(id).times.done for id in reversed(promised)):
            break
        if not (eta := node.submit(order).eta):
            raise SystemExit(f"{scenario.name}: task {order.id} got no eta")
        if len(promised) < tasks:
            promised[order.id] = eta
    ended = ((eta, node.task(id).times) for id, eta in promised.items())
    return [Outcome(eta, times.submitted or 0, times.done or math.inf) for eta, times in ended]


def in_simulated_time(scenario: Scenario, an_hour: float, tasks: int) -> list[Outcome]:
    simulation = Simulation(scenario)
    ask = cast(Callable[[SubmitTask | GetTask], Task], simulation.ask)
    node = Node(simulation.run_seconds, ask, lambda id: ask(GetTask(id)))
    return work(scenario, an_hour, tasks, node)


def over_sockets(site: str, scenario: Scenario, an_hour: float, tasks: int) -> list[Outcome]:
    """With the processes of `wardrop launch`, under the wall clock."""
    options = FLEET | {"clock": "wall", "packages.rate": 0}
    options |= {"robots": len(scenario.robots), "seed": scenario.seed}
    settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in options.items())
    with running(find_map(site), settings) as (operator, _):
        while sum(r.state != "joining" for r in operator.status().robots) < len(scenario.robots):
            time.sleep(1)
        node = Node(time.sleep, lambda o: operator.submit(o.id, o.pick, o.drop), operator.task)
        return work(scenario, an_hour, tasks, node)


def inside(outcomes: list[Outcome]) -> float:
    return sum(each.is_inside for each in outcomes) / len(outcomes)


def figures(outcomes: list[Outcome]) -> list[str]:
    """The error and the width are medians, as shares of the time from the order to its end."""
    before = sum(done < eta.early for eta, _, done in outcomes) / len(outcomes)
    error = median(abs(eta.likely - done) / (done - since) for eta, since, done in outcomes)
    width = median((eta.late - eta.early) / (done - since) for eta, since, done in outcomes)
    shares = inside(outcomes), before, 1 - inside(outcomes) - before
    return [str(len(outcomes)), *(f"{s:.0%}" for s in shares), f"{error:.2f}", f"{width:.2f}"]


def main(
    site: Annotated[str | None, typer.Option(help="A map, or a launch file.")] = None,
    robots: Annotated[int, typer.Option(help="On a map.")] = 0,
    tasks: int = 100,
    seeds: int = 1,
    first_seed: int = 1,
    orders_an_hour: Annotated[float, typer.Option(help="In place of 80% of its capacity.")] = 0,
    sockets: Annotated[bool, typer.Option(help="On a map: with processes, in real time.")] = False,
) -> None:
    headings = *HEADINGS, "Width", f"Inside, of the first {COLD}"
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    holds = True
    for name, size in [(site, robots)] if site else CASES:
        scenarios = [fleet(name, size, first_seed + n) for n in range(seeds)]
        an_hour = orders_an_hour or LOAD * capacity(scenarios[0], tasks)
        run = partial(over_sockets, name) if sockets else in_simulated_time
        runs = [run(scenario, an_hour, tasks) for scenario in scenarios]
        outcomes, cold = ([each for own in runs for each in own[:most]] for most in (tasks, COLD))
        cells = name, len(scenarios[0].robots), round(an_hour), *figures(outcomes)
        print(f"| {' | '.join(map(str, cells))} | {inside(cold):.0%} |", flush=True)
        holds &= 0.7 <= inside(outcomes) <= 0.9
    raise typer.Exit(not holds)


if __name__ == "__main__":
    typer.run(main)
