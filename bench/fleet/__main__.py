"""Print the tables of docs/performance-lockstep.md. Each run is a process of its own.

python -m bench.fleet [throughput] [ablation] [tight] [scale]
"""

import json
import subprocess
import sys
from pathlib import Path
from statistics import mean

from bench.tables import heading, row

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
SEEDS = range(3)
PROBLEMS = [
    *((f"sortation_small_0_{robots}", 0.0) for robots in (200, 400, 600, 800)),
    *((f"warehouse_small_0_{robots}", 0.0) for robots in (200, 400, 600)),
    ("sortation_small_0_600", 0.1),
    ("warehouse_small_0_400", 0.1),
]


def judge(problem: str, entrant: str | None = None, **options: float) -> dict[str, float]:
    """The referee's report on the planner as it is, or on another entrant."""
    command = [sys.executable, *(["-m", "bench.fleet.entrant", entrant] if entrant else [])]
    command += [str(SHARED / "referee.py"), str(SHARED / "data" / problem)]
    command += [f"--{name}={value}" for name, value in options.items()]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    return {name: value for line in lines for name, value in json.loads(line).items()}


def throughput() -> None:
    columns = ("PIBT", "Wardrop", "Ratio", "PIBT's step, ms", "Wardrop's step, ms")
    heading("Tasks a step, mean of seeds 0-2", "Problem", "Delay", *columns)
    for name, delay in PROBLEMS:
        pibt, ours = (
            [judge(f"problems/{name}.json", entrant, delay=delay, seed=seed) for seed in SEEDS]
            for entrant in ("pibt", None)
        )
        tasks, times = (
            [mean(run[figure] for run in runs) for runs in (pibt, ours)]
            for figure in ("tasks_per_step", "step_ms_median")
        )
        row(name, f"{delay:g}", *tasks, tasks[1] / tasks[0], *times)


def ablation() -> None:
    columns = ("PIBT alone", "With the standing flow", "With the game too", "Nash gap a robot")
    heading("Tasks a step, seed 0", "Problem", "Delay", *columns)
    for name, delay in PROBLEMS:
        if name.endswith("600") or delay:
            entrants = ("pibt", "flow", "measured")
            runs = [judge(f"problems/{name}.json", entrant, delay=delay) for entrant in entrants]
            tasks = (run["tasks_per_step"] for run in runs)
            row(name, f"{delay:g}", *tasks, f"{runs[-1]['gap']:.3f}")


def tight() -> None:
    columns = ("PIBT", "Wardrop", "Wardrop, delay 0.1")
    heading("The longest task in 600 steps, worst of seeds 0-2", "Problem", *columns)
    for path in sorted((SHARED / "data/tight").glob("*.json")):
        longest = (
            max(
                judge(f"tight/{path.name}", entrant, steps=600, delay=delay, seed=seed)[
                    "longest_task_steps"
                ]
                for seed in SEEDS
            )
            for entrant, delay in (("pibt", 0), (None, 0), (None, 0.1))
        )
        row(path.stem, *longest)


def scale() -> None:
    figures = ("tasks_per_step", "start_s", "step_ms_median", "step_ms_p99", "peak_mb")
    columns = ("Tasks a step", "First move, s", "Median step, ms", "p99, ms", "Memory, MB")
    heading("warehouse_large, 600 steps", "Planner", "Robots", *columns, "µs a robot")
    for entrant, robots in (("pibt", 10_000), (None, 1000), (None, 10_000)):
        run = judge("grids/warehouse_large.map", entrant, robots=robots, steps=600)
        each = 1000 * run["step_ms_median"] / robots
        row("PIBT" if entrant else "Wardrop", robots, *map(run.get, figures), each)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (throughput, ablation, tight, scale)}
    if unknown := set(sys.argv[1:]) - set(tables):
        sys.exit(f"there is no table {min(unknown)}; choose from {', '.join(tables)}")
    if not (SHARED / "referee.py").exists():
        sys.exit("this benchmark needs the referee and its data in ../shared")
    for name in sys.argv[1:] or tables:
        tables[name]()
