"""Print the tables of docs/performance.md: python -m bench.realtime [TABLE ...]"""

from functools import cache
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from bench.data import present
from bench.realtime.judge import Score, alone, judge
from bench.realtime.starts import Start, launched
from bench.sites import find_map
from bench.tables import heading, print_tables, row
from planner import Controller, Warehouse, load_map
from planner.tuning import Tuning, tuned
from wardrop.launchfile.reading import find_target

# Each has all that those before it have.
LAYERS = {
    "singles": Tuning(sweeps=0, tolls=False),
    "teams": Tuning(tolls=False),
    "guidance": Tuning(),
}
AS_IT_IS = "guidance"
LARGE_FLEET = 100  # robots, which run for half the time


class Fleet(NamedTuple):
    map: str  # or a launch file
    robots: int
    seconds: int = 1800

    def loaded(self, seed: int) -> tuple[Warehouse, int | list[Start], int, int]:
        if self.map.endswith(".toml"):
            return *launched(self.map, seed), self.seconds, seed
        return load_map(find_map(self.map)), self.robots, self.seconds, seed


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
CROWDED = [
    Fleet("depot", 6),
    Fleet("aisles", 12),
    Fleet("kit", 14),
    Fleet("warehouse_small", 200, 200),
]
UNSEEN = [
    Fleet("sortation_small", 100, 300),
    Fleet("random-32-32-10", 60, 300),
    Fleet("room-64-64-8", 60, 300),
    Fleet("warehouse-10-20-10-2-1", 100, 300),
]


@cache
def score(fleet: Fleet, seed: int, layer: str) -> Score:
    return judge(*fleet.loaded(seed), tuned(Controller, LAYERS[layer]))


def compare(title: str, fleets: list[Fleet], seeds: range) -> None:
    columns = "Alone", "Wardrop", "Share", "Longest leg, s", "Planner's share of real time"
    heading(title, "Map", "Robots", *columns)
    for fleet in fleets:
        stops, legs, loads, _ = zip(*(score(fleet, seed, AS_IT_IS) for seed in seeds), strict=True)
        ours, most = mean(stops), mean(alone(*fleet.loaded(seed)) for seed in seeds)
        figures = f"{most:,.0f}", f"{ours:,.0f}", f"{ours / most:.0%}", round(max(legs))
        row(Path(fleet.map).stem, fleet.robots, *figures, f"{max(loads):.1%}")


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
    run = score(Fleet("warehouse_large", 1000, 300), 0, AS_IT_IS)
    row(1000, f"{run.stops_an_hour:,.0f}", f"{run.share_of_real_time:.0%}")


def ablation() -> None:
    heading("Stops an hour, seed 0", "Map", "Robots", *map(str.capitalize, LAYERS))
    for fleet in CROWDED:
        stops = (score(fleet, 0, layer).stops_an_hour for layer in LAYERS)
        row(fleet.map, fleet.robots, *(f"{each:,.0f}" for each in stops))


if __name__ == "__main__":
    print_tables(throughput, fleets, scale, ablation, unseen)
