"""A wave of orders with due times, and without: python -m bench.shift.due

The wave is first worked in a drawn order, and each task is due a little after it was done then. So
a good order of work is known to meet every due time. Then the whole wave is submitted at once,
shuffled, with its due times and without them. Exits with 1 unless they at least halve the late
tasks, for at most 3% of the deliveries an hour.
"""

import random
from typing import NamedTuple

import typer
from msgspec.structs import replace

from bench.shift.floors import fleet_on, stations
from msgs.events import ListEvents
from msgs.ordering import SubmitTask
from planner.tasks.task import Task
from sim.scenario import Scenario
from sim.simulation import Simulation

# Robots and waves. With four robots, the last order alone moves a wave's rate by up to 6%.
CASES = [("kit", 6, 2), ("depot", 4, 6), ("aisles", 6, 2)]
SLACK = 0.1  # of the time until a task was done in the drawn order
OPEN_A_ROBOT = 2  # tasks, while the wave is worked in that order


class Result(NamedTuple):
    late: int
    warned: int  # of those, at least a minute before they were due
    seconds: float


def draw_wave(scenario: Scenario, count: int) -> list[SubmitTask]:
    draw, (picks, drops) = random.Random(scenario.seed), stations(scenario)
    wave = []
    for number in range(count):
        pick = draw.choice(picks)
        wave.append(SubmitTask(str(number), pick, draw.choice([d for d in drops if d != pick])))
    simulation = Simulation(scenario)
    book, most = simulation.dispatcher.book, OPEN_A_ROBOT * len(scenario.robots)
    for order in wave:
        simulation.run_seconds(36_000, until=lambda: len(book) < most)
        simulation.ask(order)
    done = finish(simulation)
    draw.shuffle(wave)
    return [replace(order, due=(1 + SLACK) * (done[order.id].finished or 0)) for order in wave]


def finish(simulation: Simulation) -> dict[str, Task]:
    book = simulation.dispatcher.book
    simulation.run_seconds(36_000, until=lambda: not len(book))
    if short := book.counts.total() - book.counts["done"]:
        raise SystemExit(f"{short} orders were never done")
    return {task.id: task for task in book.newest("done", -1)}


def work(scenario: Scenario, wave: list[SubmitTask], *, told: bool) -> Result:
    simulation = Simulation(scenario)
    for order in wave:
        simulation.ask(order if told else replace(order, due=None))
    done, log = finish(simulation), simulation.dispatcher.events
    late = [order for order in wave if (done[order.id].finished or 0) > (order.due or 0)]
    warned = sum(
        any(
            event.kind == "task.late" and event.time < (order.due or 0) - 60
            for event in log.read(ListEvents(task=order.id)).events
        )
        for order in late
    )
    return Result(len(late), warned, simulation.now)


def main(seeds: int = 2, orders: int = 60, site: str | None = None, robots: int = 6) -> None:
    """--seeds and --robots go with --site. Without it, each site has its own numbers."""
    print("| Site | Robots | Orders | Late | Deliveries an hour | Late ones that said so early |")
    print("|---|---|---|---|---|---|")
    holds = True
    for name, count, draws in [(site, robots, seeds)] if site else CASES:
        scenarios = [fleet_on(name, count, seed) for seed in range(draws)]
        waves = [(scenario, draw_wave(scenario, orders)) for scenario in scenarios]
        runs = ([work(*wave, told=told) for wave in waves] for told in (False, True))
        plain, timed = (Result(*map(sum, zip(*results, strict=True))) for results in runs)
        rates = " / ".join(f"{3600 * draws * orders / run.seconds:.0f}" for run in (plain, timed))
        cells = name, count, draws * orders, f"{plain.late} / {timed.late}", rates, timed.warned
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        holds &= 2 * timed.late <= plain.late and plain.seconds >= 0.97 * timed.seconds
    raise typer.Exit(not holds)


if __name__ == "__main__":
    typer.run(main)
