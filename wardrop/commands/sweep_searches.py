"""The sweeps that choose their own fleets: for a need by the hour, and for a site's flows."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from msgs.errors import InputError
from planner.maps.values import counted, some
from sim.study.estimates import Estimate, estimate, smallest_fleet
from sim.study.results import stored_fleets
from sim.study.runs import Point, Run
from sim.study.search import next_fleet
from sim.study.sizing import Fleet, Load, Sizing, size_fleet
from sim.study.trials import FIRST_SEEDS, Trials
from sim.study.verdicts import fleet_in_words
from wardrop.commands.sweep_runs import Sweep, count_key
from wardrop.launchfile.free_driving import busy_vehicles
from wardrop.terminal import aside


class NeedSearch:
    """For the fewest robots that make some deliveries an hour, at each of a sweep's points."""

    def __init__(self, sweep: Sweep, an_hour: float) -> None:
        self._sweep, self._an_hour = sweep, an_hour
        self._least = 1  # a robot of each type, or another type's work would not be done
        with suppress(InputError):  # the file's own fleet need not fit
            self._least = (
                len({r.vehicle for r in sweep.load(sweep.points()[0]).scenario.robots}) or 1
            )
        stored = stored_fleets(sweep.folder, ["robots"])
        self._stored = [robots for (robots,) in stored] or [self._least]
        for point in sweep.points():
            self._plan(point, self._stored[0])
            for robots in self._stored[1:]:
                with suppress(InputError):  # it had room at another point
                    self._plan(point, robots)

    def run(self) -> None:
        sweep = self._sweep
        found = [robots for point in sweep.points() if (robots := self._search(point))]
        for point in sweep.points() if found else ():  # so that they can be compared
            with suppress(InputError):
                sweep.measure(sweep.plan({"robots": max(found), **point}))

    def _search(self, point: Point) -> int | None:
        results, tried = self._sweep.results, dict[int, Estimate]()
        for robots in self._stored:
            with suppress(InputError):
                if results.finished(self._plan(point, robots)) or robots == self._stored[0]:
                    tried[robots] = self._try(point, robots, FIRST_SEEDS)
        is_full = False
        while True:
            curve = list(tried.values())
            enough = smallest_fleet(curve, self._an_hour, hourly=True)
            if (more := next_fleet(curve, self._an_hour, self._least)) and (enough or not is_full):
                best = max(curve, key=lambda one: one.mean)
                rate = f"{best.point['robots']} makes {best.mean * best.steps_an_hour:.0f} an hour"
                aside.print(f"So far, a fleet of {rate}. Trying {more} robots.")
                try:
                    tried[more] = self._try(point, more, FIRST_SEEDS)
                except InputError as error:  # smaller fleets were loaded, so this one is too large
                    aside.print(f"The search ends here: {error}.")
                    if is_full:
                        return enough
                    is_full = True
            elif enough and tried[enough].seeds < self._sweep.seeds:
                aside.print(f"Trying {enough} robots with all seeds.")
                tried[enough] = self._try(point, enough, self._sweep.seeds)
            else:
                return enough

    def _plan(self, point: Point, robots: int) -> list[Run]:
        return self._sweep.plan({"robots": robots, **point})

    def _try(self, point: Point, robots: int, seeds: int) -> Estimate:
        """With all that the folder has of it."""
        runs, sweep = self._plan(point, robots), self._sweep
        need = self._an_hour * runs[0].step_seconds / 3600
        may_stop = seeds < sweep.seeds or sweep.seeds <= FIRST_SEEDS
        sweep.measure([replace(run, may_stop=may_stop, need=need) for run in runs[:seeds]])
        return estimate(sweep.results.finished(runs), sweep.seeds)[0]


class FlowSizing:
    """For the cheapest fleet that carries the flows, at each of a sweep's points."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._launches = [(point, sweep.load(point, fleet={})) for point in sweep.points()]
        self.notes = [note for _, launch in self._launches for note in launch.planner.notes]
        self._loads = [
            [Load(*part) for part in busy_vehicles(launch.file, launch.planner)]
            for _, launch in self._launches
        ]
        if not all(self._loads):
            raise InputError(f"{sweep.target}: no packages: it has real robots")
        parts = (load for loads in self._loads for load in loads)
        self._types = list(dict.fromkeys(name for load in parts for name in load.vehicles))
        self._costs = [self._read_costs(number) for number in range(len(self._launches))]
        for counts in stored_fleets(sweep.folder, list(map(count_key, self._types))):
            for point, _ in self._launches:
                with suppress(InputError):  # it is of another point, or of another study
                    sweep.plan(point, dict(zip(self._types, counts, strict=True)))

    def run(self) -> list[tuple[Point, Sizing]]:
        found = [(point, self._size(n)) for n, (point, _) in enumerate(self._launches)]
        if fleets := [sizing.fleet for _, sizing in found if sizing.fleet]:
            largest = max(fleets, key=lambda fleet: sum(fleet.values()))
            for point, _ in found:  # so that they can be compared
                with suppress(InputError):
                    self._sweep.measure(self._plan(point, largest))
        return found

    def _size(self, number: int) -> Sizing:
        point = self._launches[number][0]
        label = "".join(f", with {key} {value}" for key, value in point.items())

        def tell(fleet: Fleet, seeds: int) -> None:
            aside.print(f"Trying {fleet_in_words(fleet)}{label}, on {counted(seeds, 'seed')}.")

        trials = Trials(partial(self._plan, point), self._sweep.measure, tell)
        return size_fleet(self._loads[number], self._costs[number], trials)

    def _plan(self, point: Point, fleet: Fleet) -> list[Run]:
        return self._sweep.plan(point, {name: fleet.get(name, 0) for name in self._types})

    def _read_costs(self, number: int) -> dict[str, float]:
        tables = self._launches[number][1].file.vehicles
        costs = {name: table.cost for name, table in tables.items() if table.cost}
        if costs and (lacking := [repr(name) for name in self._types if name not in costs]):
            cause = f"give each type a cost, or none; there is none for {some(lacking)}"
            raise InputError(f"{self._sweep.target}: vehicles: {cause}")
        return costs
