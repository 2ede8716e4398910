"""The runs of one `wardrop sweep`: load them, and measure those that its folder lacks."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from rich import progress

from msgs.errors import InputError
from sim.study.results import Results
from sim.study.runs import Point, Result, Run, Runs, Value
from sim.study.sizing import Fleet
from sim.study.workers import Workers
from wardrop.launchfile.loading import LOCKSTEP_STEPS, Launch
from wardrop.launchfile.same_orders import load_comparable
from wardrop.terminal import aside

MAX_RUNS = 10_000

Item = TypeVar("Item")


def count_key(name: str) -> str:
    """The column for the number of one type."""
    return f"vehicles.{name}.robots" if name else "robots"


@dataclass
class Sweep:
    """`fixed` are the launch file's keys that all runs override, and `axes` those that vary."""

    target: str
    fixed: Mapping[str, object]
    axes: Mapping[str, Sequence[Value]]
    seeds: int
    saturated: bool  # even if the target has a rate
    folder: Path
    workers: Callable[[], Workers]
    runs: Runs = field(default_factory=Runs)
    _planned: dict[object, list[Run]] = field(default_factory=dict)
    _results: Results | None = None
    _analysed: dict[object, Launch] = field(default_factory=dict)  # the last point loaded

    def points(self) -> list[Point]:
        """Each combination of the values."""
        self._check_room(math.prod(map(len, self.axes.values())))
        values = itertools.product(*self.axes.values())
        return [dict(zip(self.axes, each, strict=True)) for each in values]

    def load(self, point: Point, seed: int = 0, fleet: Fleet | None = None) -> Launch:
        key = tuple(point.items())
        launch = load_comparable(
            self.target, {**self.fixed, **point, "seed": seed}, fleet, self._analysed.get(key)
        )
        self._analysed = {key: launch}
        return launch

    def plan(self, point: Point, fleet: Fleet | None = None) -> list[Run]:
        """A point's run for each seed. All are loaded before any is made."""
        counts = {count_key(name): count for name, count in (fleet or {}).items()}
        if (key := (*point.items(), *counts.items())) not in self._planned:
            self._check_room(1)
            for launch in [self._checked(point, seed, fleet) for seed in range(self.seeds)]:
                scenario, file = launch.scenario, launch.file
                self.runs.add(
                    {"robots": len(scenario.robots), **counts, **point},
                    scenario,
                    scenario.steps or LOCKSTEP_STEPS,
                    saturated=self.saturated or (file.packages.rate is None and not file.has_flows),
                )
            self._planned[key], self._results = self.runs[-self.seeds :], None
        return self._planned[key]

    @property
    def results(self) -> Results:
        """Read it only once all that the folder holds is planned."""
        self._results = self._results or Results(self.folder, self.runs)
        return self._results

    def sort_by_fleet(self) -> None:
        counts = [key for key in self.runs[0].point if key not in self.axes]
        self.runs.sort(key=lambda run: [run.point.get(key, 0) for key in counts])
        self._results = None

    def measure(self, runs: Sequence[Run]) -> list[Result]:
        for run, result in self._measured(self.results.missing(runs)):
            self.results.add(run, result)
        return [self.results.of(run) for run in runs]

    def measure_all(self) -> None:
        missing, total = self.results.missing(), len(self.runs)
        for done, (run, result) in enumerate(self._measured(missing), total - len(missing) + 1):
            self.results.add(run, result)
            if not aside.is_terminal:
                aside.print(f"Finished {done} of {total} runs.")

    def tell_found(self, *, of_all: bool) -> None:
        if found := len(self.results.finished()):
            total = f" of {len(self.runs)}" * of_all
            aside.print(f"Found {found}{total} runs in {self.results.path}.")

    def _measured(self, runs: Sequence[Run]) -> Iterable[tuple[Run, Result]]:
        return track(self.workers().measure(runs), "running", len(runs)) if runs else ()

    def _checked(self, point: Point, seed: int, fleet: Fleet | None) -> Launch:
        launch = self.load(point, seed, fleet)
        if not launch.scenario.robots:
            raise InputError(f"{self.target}: no robots: give --robots")
        if launch.scenario.demand is None:
            cause = "it has real robots" if launch.file.real_robots else "packages.rate is 0"
            raise InputError(f"{self.target}: no packages: {cause}")
        return launch

    def _check_room(self, points: int) -> None:
        if (count := len(self.runs) + points * self.seeds) > MAX_RUNS:
            raise InputError(f"that makes {count} runs, and a sweep may have {MAX_RUNS}")


def track(items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
    if not aside.is_terminal:
        return items
    return progress.track(items, description, total, console=aside, transient=True)
