"""One list of orders under two assignments: python -m bench.shift.assignment

The plain one is the first release's, which lockstep still uses: free robots only, by their drive.
"""

import random
from dataclasses import replace
from statistics import fmean, quantiles

import typer

from bench.shift.floors import fleet_on, stations
from msgs.ordering import SubmitTask
from planner.tuning import Tuning
from sim.scenario import Scenario
from sim.simulation import Simulation

ORDERS = 100
# A site, its robots, and orders an hour: about what they can keep up with, and more.
CASES = [("kit", 6, (220, 400)), ("depot", 4, (100, 200)), ("aisles", 6, (80,))]

Orders = list[tuple[float, SubmitTask]]


def draw_orders(scenario: Scenario, an_hour: float, count: int) -> Orders:
    draw, (picks, drops) = random.Random(scenario.seed), stations(scenario)
    orders, time = Orders(), 0.0
    for number in range(count):
        time, pick = time + draw.expovariate(an_hour / 3600), draw.choice(picks)
        drop = draw.choice([drop for drop in drops if drop != pick])
        orders.append((time, SubmitTask(str(number), pick, drop)))
    return orders


def lead_times(scenario: Scenario, orders: Orders, *, ahead: bool) -> tuple[list[float], float]:
    """The seconds from each order to its drop, and those until the last drop."""
    simulation = Simulation(replace(scenario, tuning=Tuning(looks_ahead=ahead)))
    book = simulation.dispatcher.book
    for time, order in orders:
        simulation.run_seconds(time - simulation.now)
        simulation.ask(order)
    if not simulation.run_seconds(36_000, until=lambda: book.counts["done"] == len(orders)):
        raise SystemExit(f"{scenario.name}: {len(book)} orders were never done")
    return [(t.finished or 0) - t.submitted for t in book.newest("done", -1)], simulation.now


def main(seeds: int = 3) -> None:
    print("| Site | Robots | Orders an hour | Deliveries an hour | Mean lead time | 95% within |")
    print("|---|---|---|---|---|---|")
    for site, robots, rates in CASES:
        scenarios = [fleet_on(site, robots, seed) for seed in range(seeds)]
        for rate in rates:
            figures = []
            for ahead in (False, True):
                runs = [lead_times(s, draw_orders(s, rate, ORDERS), ahead=ahead) for s in scenarios]
                leads = [lead for run, _ in runs for lead in run]
                an_hour = 3600 * len(leads) / sum(seconds for _, seconds in runs)
                figures.append((an_hour, fmean(leads), quantiles(leads, n=20)[-1]))
            cells = " | ".join(f"{old:.0f} / {new:.0f}" for old, new in zip(*figures, strict=True))
            print(f"| {site} | {robots} | {rate} | {cells} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
