"""Print the tables of docs/performance.md: python -m bench.realtime [TABLE ...]"""

from functools import cache
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from bench.data import present
from bench.realtime.judge import LEARNING_SECONDS, BusyPlace, Score, alone, judge
from bench.realtime.starts import Start, launched
from bench.sites import SITES, find_map
from bench.tables import heading, print_tables, row
from planner import Controller, Warehouse, load_map
from planner.tuning import Tuning, tuned
from wardrop.launchfile.reading import find_target

LARGE_FLEET = 100  # robots, which run for half the time


class Fleet(NamedTuple):
    map: str  # or a launch file
    robots: int
    seconds: int = 1800
    holding_points: bool = False
    busy: tuple[BusyPlace, ...] = ()

    @property
    def name(self) -> str:
        return Path(self.map).stem + ", busy" * bool(self.busy)

    def loaded(self, seed: int) -> tuple[Warehouse, int | list[Start], int, int]:
        if self.map.endswith(".toml"):
            return *launched(self.map, seed), self.seconds, seed
        warehouse = load_map(find_map(self.map), holding_points=self.holding_points)
        return warehouse, self.robots, self.seconds, seed


def busy(*places: str) -> tuple[BusyPlace, ...]:
    return tuple(map(BusyPlace.parse, places))


TUNED_ON = [
    Fleet("depot", 3),
    Fleet("depot", 6),
    Fleet("office", 4),
    Fleet("aisles", 6),
    Fleet("aisles", 12),
    Fleet("kit", 14),
    Fleet("airport", 20),
    Fleet("warehouse_small", 100, 600),
    Fleet("warehouse_small", 200, 600),
]
BUSY_AIRPORT = Fleet("airport", 12, busy=busy("110,-39,12", "180,-8,12"))
BUSY_GRID = Fleet("warehouse_small", 100, 900, busy=busy("14,16,4", "28,8,4", "28,24,4", "42,16,4"))
CROWDED = [TUNED_ON[1], TUNED_ON[4], TUNED_ON[6], BUSY_AIRPORT, BUSY_GRID, TUNED_ON[8]]
UNSEEN = [
    Fleet("sortation_small", 100, 300),
    Fleet("random-32-32-10", 60, 300),
    Fleet("room-64-64-8", 60, 300),
    Fleet("warehouse-10-20-10-2-1", 100, 300),
]


@cache
def score(fleet: Fleet, seed: int, tuning: Tuning) -> Score:
    entrant, first = tuned(Controller, tuning), LEARNING_SECONDS
    return judge(*fleet.loaded(seed), entrant, busy=fleet.busy, forecast_from=first)


def compare(title: str, fleets: list[Fleet], seeds: range) -> None:
    columns = "Alone", "Wardrop", "Share", "Longest leg, s", "Planner's share of real time"
    heading(title, "Map", "Robots", *columns)
    for fleet in fleets:
        stops, legs, loads, _ = zip(*(score(fleet, seed, Tuning()) for seed in seeds), strict=True)
        ours, most = mean(stops), mean(alone(*fleet.loaded(seed)) for seed in seeds)
        figures = f"{most:,.0f}", f"{ours:,.0f}", f"{ours / most:.0%}", round(max(legs))
        row(fleet.name, fleet.robots, *figures, f"{max(loads):.1%}")


def throughput() -> None:
    compare("Stops an hour, mean of seeds 0 and 1", TUNED_ON, range(2))


def unseen() -> None:
    compare("Stops an hour on maps that nothing was tuned on, seed 0", UNSEEN, range(1))


def typed_fleets() -> list[Fleet]:
    """The bundled one, and any launch files in the folder `fleets` of the public files."""
    paths = map(str, [find_target("crossdock"), *present("fleets/*.toml")])
    sizes = {path: len(launched(path, 0)[1]) for path in paths}
    return [Fleet(path, n, 1800 if n < LARGE_FLEET else 900) for path, n in sizes.items()]


def fleets() -> None:
    compare(
        "Stops an hour of vehicles with a shape, mean of seeds 0 and 1", typed_fleets(), range(2)
    )


def scale() -> None:
    heading("warehouse_large, 300 s", "Robots", "Stops an hour", "Planner's share of real time")
    run = score(Fleet("warehouse_large", 1000, 300), 0, Tuning())
    row(1000, f"{run.stops_an_hour:,.0f}", f"{run.share_of_real_time:.0%}")


def ablation() -> None:
    """Each column has all that those before it have. The forecasts are those of the last."""
    parts = "Reservations", "Learning", "The game", "Holding points"
    heading("Stops an hour, seed 0", "Map", "Robots", *parts, "Inside", "Error", "Width")
    for fleet in CROWDED:
        tunings = Tuning(tolls=False, learns_places=False), Tuning(tolls=False), Tuning()
        runs = [score(fleet, 0, tuning) for tuning in tunings]
        if fleet.map in SITES:  # a grid's lanes are too short for any
            runs.append(score(fleet._replace(holding_points=True), 0, Tuning()))
        stops = [f"{run.stops_an_hour:,.0f}" for run in runs] + [""] * (len(parts) - len(runs))
        forecasts = (f"{share:.0%}" for share in runs[-1].arrivals or ())
        row(fleet.name, fleet.robots, *stops, *forecasts)


if __name__ == "__main__":
    print_tables(throughput, fleets, scale, ablation, unseen)
