"""What a backlog costs: python -m bench.shift.backlog

`wardrop task import` gives a list to a real planner with a journal. Then two simulated fleets take
turns at the same work, one with the whole list waiting and one with 100 orders. Exits with 1 if
the import takes a minute, or a round with the backlog over twice as long.
"""

import csv
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import typer

from bench.shift.floors import fleet_on, stations
from bench.sites import find_map
from msgs import Operator
from msgs.ordering import SubmitTask
from planner.tasks.task import Task
from sim.scenario import Scenario
from sim.simulation import Simulation

FEW = 100
TURNS, TURN_SECONDS = 10, 10.0
WARDROP = str(Path(sys.executable).with_name("wardrop"))


def draw_orders(scenario: Scenario) -> Iterator[SubmitTask]:
    """Some have a priority, and some a due time."""
    draw, (picks, drops) = random.Random(0), stations(scenario)
    for number in range(10**9):
        order = SubmitTask(str(number), draw.choice(picks), draw.choice(drops))
        order.priority = int(draw.random() < 0.1)
        order.due = 300.0 + 60 * number if draw.random() < 0.3 else None
        yield order


def time_import(site: str, orders: list[SubmitTask]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        now = time.time()
        with Path(folder, "orders.csv").open("w", newline="") as file:
            rows = (
                (o.id, o.pick, o.drop, o.priority, o.due and round(now + o.due)) for o in orders
            )
            csv.writer(file).writerows([("id", "pick", "drop", "priority", "due"), *rows])
        command = [WARDROP, "planner", str(find_map(site)), "--real-orders-only"]
        with (
            Path(folder, "log").open("w") as log,
            subprocess.Popen([*command, "--listen", "127.0.0.1:0"], cwd=folder, stderr=log) as node,
        ):
            try:
                address = _address(node, Path(log.name))
                began = time.monotonic()
                importing = [WARDROP, "task", "import", "orders.csv", "--planner", address]
                subprocess.run(importing, cwd=folder, check=True)
                seconds = time.monotonic() - began
                if Operator(address).status().figures.tasks["waiting"] != len(orders):
                    raise SystemExit("orders were lost")
                return seconds
            finally:
                node.terminate()


def _address(node: "subprocess.Popen[bytes]", log: Path) -> str:
    while node.poll() is None:
        _, found, rest = log.read_text().partition("listens on ")
        if found and "\n" in rest:
            return rest.split()[0].rstrip(".")
        time.sleep(0.1)
    raise SystemExit(log.read_text())


class Timed(Simulation):
    """Keeps the processor's seconds for its rounds, each with a status."""

    seconds, rounds = 0.0, 0

    def _replan(self) -> None:
        if self.now >= self._next_replan():
            began = time.process_time()
            super()._replan()
            self.status()
            self.seconds, self.rounds = self.seconds + time.process_time() - began, self.rounds + 1


def time_rounds(scenario: Scenario, count: int) -> list[float]:
    """The seconds of a round, with few tasks open and with `count`."""
    fleets = [(Timed(scenario), draw_orders(scenario), size) for size in (FEW, count)]
    for turn in range(TURNS + 1):
        for simulation, orders, size in fleets:
            book = simulation.dispatcher.book
            for order in islice(orders, size - len(book)):
                book.add(Task.ordered_by(order, simulation.now))
            simulation.dispatcher.commit()
            simulation.run_seconds(TURN_SECONDS)
            if not turn:  # which loads the kernels
                simulation.seconds, simulation.rounds = 0.0, 0
    return [simulation.seconds / simulation.rounds for simulation, *_ in fleets]


def main(site: str = "kit", robots: int = 6, orders: int = 100_000) -> None:
    scenario = fleet_on(site, robots, 0, {"planner.rate": 10})
    seconds = time_import(site, list(islice(draw_orders(scenario), orders)))
    print(f"Importing {orders:,} orders took {seconds:.0f} s.", flush=True)
    few, many = time_rounds(scenario, orders)
    print(f"A round took {1000 * few:.2f} ms with {FEW} open, and {1000 * many:.2f} ms with all.")
    raise typer.Exit(seconds >= 60 or many > 2 * few)


if __name__ == "__main__":
    typer.run(main)
