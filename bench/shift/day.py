"""A day of mishaps, in simulated time: python -m bench.shift.day [MAP]"""

import math
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from bench.command import run
from bench.shift.building import write_building
from bench.shift.floors import fleet_on
from bench.shift.mishaps import MISHAPS, Steps, attend
from bench.shift.shift import Shift
from msgs import ordering
from sim.scenario import Scenario

LOOK_SECONDS = 2.0
MISHAP_SECONDS = 200.0  # between two, on average
PATIENCE = 900.0  # seconds in which some task must end, once the mishaps are over
ROBOTS_A_CHARGER = 3
FAULTS = (
    *("stranded", "collisions", "breaches", "done twice", "done but not dropped", "not ended"),
    *("with no reason", "idle beside work", "picks onto a load", "lifts held in a pause"),
)


class Day(Shift):
    """The operator keeps one order a robot open. Mishaps overlap, and each kind has its turn."""

    def __init__(self, scenario: Scenario, journal: Path) -> None:
        super().__init__(scenario, journal)
        self.mishaps: Counter[str] = Counter()
        self.lowest = 1.0
        self._to_come: list[Callable[[Shift], Steps]] = []
        self._attendant = attend(self)
        self._due = {self._attendant: 0.0}  # when each takes its next step
        self._last_orders: list[str] = []

    def work(self, seconds: float, between_mishaps: float = MISHAP_SECONDS) -> None:
        while self.now < seconds:
            while len(self.dispatcher.book) <= len(self.specs):
                self.ask(self.new_order())
            if self.draw.random() < LOOK_SECONDS / between_mishaps:
                self._strike()
            self._go_on()
        while len(self._due) > 1 and self.now < seconds + PATIENCE:
            self._go_on()
        self._work_off()
        # A fleet can do all its work though one robot never takes any, so each gets its own.
        for order in map(self.new_order, self.specs):
            self._last_orders.append(order.id)
            self.ask(order)
        self._work_off()

    def verdict(self) -> dict[str, float]:
        book, summary = self.dispatcher.book, self.summary()
        done, ended = book.newest("done", -1), book.newest("failed", -1)
        ended = [*ended, *book.newest("cancelled", -1)]
        closed = {task.id for task in (*done, *ended)}
        return {
            "submitted": len(self.orders),
            **{state: book.counts[state] for state in ("done", "failed", "cancelled")},
            "charges": summary.charges,
            "lowest charge": self.lowest,
            "lift rides": summary.lift_rides,
            "mishaps": self.mishaps.total(),
            "kinds": len(self.mishaps),
            **dict.fromkeys(FAULTS, 0),
            "stranded": summary.stranded,
            "collisions": summary.collisions,
            "breaches": summary.breaches,
            "done twice": self.world.repeats,
            "done but not dropped": sum(not self.world.has_done(task.id, "drop") for task in done),
            "not ended": len({*self.orders} - closed),
            "with no reason": sum(not task.note for task in ended),
            "idle beside work": len({*self._last_orders} - closed),
            **self.faults,
        }

    def _strike(self) -> None:
        """The next kind that finds an occasion. Those that find none keep their turn."""
        for _ in range(2):
            for mishap in self._to_come:
                if (seconds := next(steps := mishap(self), None)) is not None:
                    self._due[steps] = self.now + seconds
                    self._to_come.remove(mishap)
                    self.mishaps[mishap.__name__] += 1
                    return
            others = [mishap for mishap in MISHAPS if mishap not in self._to_come]
            self._to_come += self.draw.sample(others, len(others))

    def _go_on(self) -> None:
        self.run_seconds(LOOK_SECONDS)
        batteries = filter(None, map(self.world.battery, self.specs))
        self.lowest = min([self.lowest, *(round(battery.level, 2) for battery in batteries)])
        for steps in [steps for steps, due in self._due.items() if due <= self.now]:
            self._due[steps] = self.now + next(steps, math.inf)
            if self._due[steps] == math.inf:
                del self._due[steps]

    def _work_off(self) -> None:
        left, since = len(self.dispatcher.book), self.now
        while left and self.now < since + PATIENCE:
            self._go_on()
            if len(self.dispatcher.book) < left:
                left, since = len(self.dispatcher.book), self.now


def equipped(site: str | Path, robots: int, seed: int, minutes: float) -> Scenario:
    """With batteries. On a map with no chargers, the best parking spots do."""
    plain = fleet_on(site, robots, seed)
    more: dict[str, object] = {"battery.minutes": minutes, "battery.charge_minutes": minutes / 4}
    if not plain.warehouse.chargers:
        spots = plain.parking[: -(-robots // ROBOTS_A_CHARGER)]
        more["battery.chargers"] = [plain.warehouse.names[node] for node in spots]
    return fleet_on(site, robots, seed, more | {"packages.failure": 0.15})


def run_day(
    site: str | Path | None,
    robots: int,
    hours: float,
    seed: int,
    minutes: float,
    between_mishaps: float = MISHAP_SECONDS,
) -> dict[str, float]:
    """With no site, on the building of forklifts and totes."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = equipped(site or write_building(Path(folder)), robots, seed, minutes)
        day = Day(scenario, Path(folder) / "journal")
        day.work(3600 * hours, between_mishaps)
        verdict = day.verdict()
        if has_failed(verdict):
            print(*day.status().robots, day.ask(ordering.ListTasks(limit=2 * robots)), sep="\n")
        day.close()
    return verdict


def has_failed(verdict: dict[str, float]) -> bool:
    return any(verdict[fault] for fault in FAULTS)


def main(
    site: Annotated[
        str | None, typer.Argument(metavar="[MAP]", help="By default a building with two types.")
    ] = None,
    robots: Annotated[int, typer.Option(min=1)] = 5,
    hours: Annotated[float, typer.Option(min=0)] = 24,
    seed: int = 0,
    minutes: Annotated[float, typer.Option(min=1, help="Of driving, on a full battery.")] = 20,
    every: Annotated[float, typer.Option(min=1, help="Seconds a mishap.")] = MISHAP_SECONDS,
) -> None:
    verdict = run_day(site, robots, hours, seed, minutes, every)
    print(", ".join(f"{name} {value:g}" for name, value in verdict.items()))
    raise typer.Exit(has_failed(verdict))


if __name__ == "__main__":
    run(main)
