"""Print the real-time tables of docs/performance.md. Each run is a process of its own.

python -m bench.realtime [throughput] [scale] [ablation] [unseen]
"""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path
from statistics import mean

from bench.realtime.entrant import LAYERS
from bench.tables import heading, row

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
GRID = "problems/maps/warehouse_small.map"

Fleet = tuple[str, int, int]  # a map, the robots and the seconds

FLEETS: list[Fleet] = [
    ("sites/depot.graphml", 3, 1800),
    ("sites/depot.graphml", 6, 1800),
    ("sites/office.graphml", 4, 1800),
    ("sites/aisles.graphml", 6, 1800),
    ("sites/aisles.graphml", 12, 1800),
    ("sites/kit.graphml", 14, 1800),
    ("sites/airport.graphml", 20, 1800),
    (GRID, 100, 600),
    (GRID, 200, 600),
]
CROWDED = [FLEETS[1], FLEETS[4], FLEETS[5], (GRID, 200, 200)]
UNSEEN: list[Fleet] = [
    ("problems/maps/sortation_small.map", 100, 300),
    ("grids/random-32-32-10.map", 60, 300),
    ("grids/room-64-64-8.map", 60, 300),
    ("grids/warehouse-10-20-10-2-1.map", 100, 300),
]


@cache
def judge(fleet: Fleet, *flags: str, entrant: str | None = None) -> dict[str, float]:
    """The referee's report on the planner as it is, or with fewer layers."""
    command = [sys.executable, *(["-m", "bench.realtime.entrant", entrant] if entrant else [])]
    command += [str(SHARED / "site_referee.py"), str(SHARED / "data" / fleet[0])]
    command += [f"--robots={fleet[1]}", f"--seconds={fleet[2]}", *flags]
    return json.loads(subprocess.check_output(command, cwd=ROOT, text=True))


def stops(fleet: Fleet, *flags: str, entrant: str | None = None, seeds: int = 1) -> int:
    runs = (judge(fleet, f"--seed={seed}", *flags, entrant=entrant) for seed in range(seeds))
    return round(mean(run["stops_an_hour"] for run in runs))


def compare(title: str, fleets: list[Fleet], seeds: int) -> None:
    columns = "Alone", "Wardrop", "Share", "Longest leg, s", "Planner's share of real time"
    heading(title, "Map", "Robots", *columns)
    for fleet in fleets:
        runs = [judge(fleet, f"--seed={seed}", entrant=None) for seed in range(seeds)]
        alone, ours = stops(fleet, "--alone", seeds=seeds), stops(fleet, seeds=seeds)
        leg, load = (
            max(r[f] for r in runs) for f in ("longest_leg_s", "planner_share_of_real_time")
        )
        row(Path(fleet[0]).stem, fleet[1], alone, ours, f"{ours / alone:.0%}", leg, f"{load:.1%}")


def throughput() -> None:
    compare("Stops an hour, mean of seeds 0 and 1", FLEETS, seeds=2)


def unseen() -> None:
    compare("Stops an hour on maps that nothing was tuned on, seed 0", UNSEEN, seeds=1)


def scale() -> None:
    run = judge(("grids/warehouse_large.map", 1000, 300))
    heading("warehouse_large, 300 s", "Robots", "Stops an hour", "Planner's share of real time")
    row(1000, run["stops_an_hour"], f"{run['planner_share_of_real_time']:.0%}")


def ablation() -> None:
    heading("Stops an hour, seed 0", "Map", "Robots", *map(str.capitalize, LAYERS))
    for fleet in CROWDED:
        entrants = (None if layer == "guidance" else layer for layer in LAYERS)
        row(Path(fleet[0]).stem, fleet[1], *(stops(fleet, entrant=each) for each in entrants))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (throughput, scale, ablation, unseen)}
    if unknown := set(sys.argv[1:]) - set(tables):
        sys.exit(f"there is no table {min(unknown)}; choose from {', '.join(tables)}")
    if not (SHARED / "site_referee.py").exists():
        print("skipped: the real-time tables need the referee and its data in ../shared")
        sys.exit()
    for name in sys.argv[1:] or tables:
        tables[name]()
