"""A day with batteries, closures, aborts, stalls and restarts: python -m bench.shift.day MAP"""

import random
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import typer

from bench.command import run
from bench.faults.simulated import UnsyncedJournal
from bench.shift.floors import fleet_on, stations
from msgs import operating
from msgs.operating import Closure, Step
from sim.scenario import Scenario
from sim.simulation import Simulation

LOOK_SECONDS = 10.0
MISHAP_SECONDS = 200.0  # between two, on average
LONGEST_MISHAP = 300.0
LAST_ORDERS_SECONDS = 7200.0  # in which the tasks that are open at the end must be done
ROBOTS_A_CHARGER = 3


class Day(Simulation):
    """The operator keeps one order a robot open, and undoes each mishap some minutes later."""

    def __init__(self, scenario: Scenario, journal: Path) -> None:
        self._journal = UnsyncedJournal(journal)
        super().__init__(scenario, self._journal)
        self.mishaps: Counter[str] = Counter()
        self.submitted, self.lowest = 0, 1.0
        self._scenario, self._path = scenario, journal
        self._draw = random.Random(f"day {scenario.seed}")
        self._picks, self._drops = stations(scenario)
        self._remedies: list[tuple[float, Callable[[], object]]] = []

    def work(self, seconds: float) -> None:
        mishaps = self._close, self._abort, self._redirect, self._disable, self._stall
        restarts = self._cut_off, self._restart_robot, self._restart_planner
        while self.now < seconds:
            while len(self.dispatcher.book) <= len(self.clients):
                self._order()
            if self._draw.random() < LOOK_SECONDS / MISHAP_SECONDS:
                mishap = self._draw.choice((*mishaps, *restarts))
                self.mishaps[mishap.__name__.strip("_")] += 1
                mishap()
            self._go_on()
        while self.dispatcher.book and self.now < seconds + LAST_ORDERS_SECONDS:
            self._go_on()

    def verdict(self) -> dict[str, float]:
        book, summary = self.dispatcher.book, self.summary()
        ended = [*book.newest("failed", -1), *book.newest("cancelled", -1)]
        return {
            "submitted": self.submitted,
            **{state: book.counts[state] for state in ("done", "failed", "cancelled")},
            "charges": summary.charges,
            "lowest charge": self.lowest,
            "mishaps": self.mishaps.total(),
            "stranded": summary.stranded,
            "collisions": summary.collisions,
            "done twice": self.world.repeats,
            "not ended": self.submitted - book.counts["done"] - len(ended),
            "with no reason": sum(not task.note for task in ended),
        }

    def close(self) -> None:
        self._journal.close()

    def _go_on(self) -> None:
        self.run_seconds(LOOK_SECONDS)
        batteries = self.dispatcher.work.charging.batteries.values()
        self.lowest = min([self.lowest, *(battery.level for battery in batteries)])
        for remedy in [remedy for remedy in self._remedies if remedy[0] <= self.now]:
            self._remedies.remove(remedy)
            remedy[1]()

    def _later(self, remedy: Callable[[], object]) -> None:
        self._remedies.append((self.now + self._draw.uniform(0, LONGEST_MISHAP), remedy))

    def _order(self) -> None:
        pick = self._draw.choice(self._picks)
        drop = self._draw.choice([drop for drop in self._drops if drop != pick])
        pause = [Step("wait", seconds=15)] * (self._draw.random() < 0.1)
        steps, priority = (
            [Step("pick", pick), *pause, Step("drop", drop)],
            self._draw.random() < 0.1,
        )
        self.ask(operating.SubmitTask(str(self.submitted), steps=steps, priority=int(priority)))
        self.submitted += 1

    def _robot(self) -> str:
        return self._draw.choice(list(self.clients))

    def _close(self) -> None:
        floor = self.dispatcher.floor
        lane = self._draw.randrange(len(floor.tails))
        to = self._draw.choice([None, floor.nodes[floor.heads[lane]]])
        closure = Closure(floor.nodes[floor.tails[lane]], to)
        self.ask(operating.SetClosure(closure, True))
        self._later(partial(self.ask, operating.SetClosure(closure, False)))

    def _abort(self) -> None:
        if task := self.dispatcher.book.by_robot.get(robot := self._robot()):
            self.ask(operating.AbortTask(task.id))
            self._later(partial(self.ask, operating.SetEnabled(robot, True)))

    def _redirect(self) -> None:
        if task := self.dispatcher.book.by_robot.get(self._robot()):
            self.ask(operating.RedirectTask(task.id, self._draw.choice(self._drops)))

    def _disable(self) -> None:
        self.ask(operating.SetEnabled(robot := self._robot(), False))
        self._later(partial(self.ask, operating.SetEnabled(robot, True)))

    def _stall(self) -> None:
        self.world.hold_up(self._robot(), self._draw.uniform(0, LONGEST_MISHAP))

    def _cut_off(self) -> None:
        self.cut_off.add(robot := self._robot())
        self._later(partial(self.cut_off.discard, robot))

    def _restart_robot(self) -> None:
        self.switch_on(self._draw.choice(self._scenario.robots))

    def _restart_planner(self) -> None:
        """Closing the journal loses what was not committed, as a kill would."""
        self._journal.close()
        self._journal = UnsyncedJournal(self._path)
        self.dispatcher = self._scenario.dispatcher(f"at {self.now}", self._journal)


def run_day(
    site: str | Path, robots: int, hours: float, seed: int, minutes: float
) -> dict[str, float]:
    """The best parking spots have the chargers."""
    plain = fleet_on(site, robots, seed)
    spots = plain.parking[: -(-robots // ROBOTS_A_CHARGER)]
    battery = {"battery.minutes": minutes, "battery.charge_minutes": minutes / 4}
    more = {"battery.chargers": [plain.warehouse.names[n] for n in spots], "packages.failure": 0.15}
    with tempfile.TemporaryDirectory() as folder:
        day = Day(fleet_on(site, robots, seed, battery | more), Path(folder) / "journal")
        day.work(3600 * hours)
        verdict = day.verdict()
        if has_failed(verdict):
            print(*day.status().robots, day.ask(operating.ListTasks(limit=2 * robots)), sep="\n")
        day.close()
    return verdict


def has_failed(verdict: dict[str, float]) -> bool:
    faults = "stranded", "collisions", "done twice", "not ended", "with no reason"
    return any(verdict[fault] for fault in faults)


def main(site: str, robots: int = 4, hours: float = 24, seed: int = 0, minutes: float = 20) -> None:
    verdict = run_day(site, robots, hours, seed, minutes)
    print(", ".join(f"{name} {value:g}" for name, value in verdict.items()))
    raise typer.Exit(has_failed(verdict))


if __name__ == "__main__":
    run(main)
