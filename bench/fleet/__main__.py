"""Print the tables of docs/performance-lockstep.md: python -m bench.fleet [TABLE ...]"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import mean
from typing import Any

from bench.fleet import problems
from bench.fleet.closures import closure_times
from bench.fleet.judge import Score, judge
from bench.fleet.pibt import Pibt
from bench.tables import heading, print_tables, row
from planner import Planner
from planner.tuning import Tuning, tuned

SEEDS = range(3)
MANY_SWEEPS = 160
THROUGHPUT = [
    *((f"sortation_small_0_{robots}", 0.0) for robots in (200, 400, 600, 800)),
    *((f"warehouse_small_0_{robots}", 0.0) for robots in (200, 400, 600)),
    ("sortation_small_0_600", 0.1),
    ("warehouse_small_0_400", 0.1),
]
TURNING_STEPS = {
    "MR23-I-04": 500,
    "MR23-I-03": 500,
    "MR23-I-05": 1000,
    "MR23-I-07": 1000,
    "warehouse_small_0_200": 500,
    "warehouse_small_0_600": 500,
    "sortation_small_0_600": 500,
}
OTHER_MAPS = {
    "room-64-64-8": 500,
    "room-64-64-16": 400,
    "room-32-32-4": 300,
    "maze-32-32-2": 200,
    "maze-32-32-4": 200,
    "den312d": 500,
    "ht_chantry": 600,
    "random-64-64-10": 800,
    "empty-48-48": 800,
}


def league() -> None:
    heading("Tasks with turning, seed 0", "Problem", "Robots", "Steps", "Wardrop", "Step, ms")
    for name, steps in TURNING_STEPS.items():
        problem = problems.listed(name)
        score = judge(problem, steps=steps, turning=True)
        row(name, len(problem.starts), steps, score.tasks, score.median_ms)


def budget() -> None:
    heading(f"The same with sweeps={MANY_SWEEPS}", "Problem", "Wardrop", "Step, ms")
    for name in problems.LEAGUE:
        entrant = partial(Planner, sweeps=MANY_SWEEPS)
        score = judge(problems.listed(name), entrant, steps=TURNING_STEPS[name], turning=True)
        row(name, score.tasks, score.median_ms)


def throughput() -> None:
    columns = ("PIBT", "Wardrop", "Ratio", "PIBT's step, ms", "Wardrop's step, ms")
    heading("Tasks a step, mean of seeds 0-2", "Problem", "Delay", *columns)
    for name, delay in THROUGHPUT:
        both = [
            [judge(problems.listed(name), entrant, delay=delay, seed=seed) for seed in SEEDS]
            for entrant in (Pibt, Planner)
        ]
        tasks = [mean(score.tasks_a_step for score in scores) for scores in both]
        times = [mean(score.median_ms for score in scores) for scores in both]
        row(name, f"{delay:g}", *tasks, tasks[1] / tasks[0], *times)


def ablation() -> None:
    columns = ("PIBT alone", "With the standing flow", "With the game too", "Nash gap a robot")
    heading("Tasks a step, seed 0", "Problem", "Delay", *columns)
    for name, delay in THROUGHPUT:
        if name.endswith("600") or delay:
            run = partial(judge, problems.listed(name), delay=delay)
            scores = run(Pibt), run(partial(Planner, sweeps=0)), run(gap=True)
            row(name, f"{delay:g}", *(s.tasks_a_step for s in scores), f"{scores[-1].gap:.3f}")


def maps() -> None:
    heading("Tasks a step, seed 0", "Map", "Robots", "PIBT", "Wardrop", "With no escorts")
    for name, robots in OTHER_MAPS.items():
        problem = problems.drawn(name, robots, seed=0)
        entrants = Pibt, Planner, tuned(Planner, Tuning(clears_jams=False))
        scores = [judge(problem, entrant) for entrant in entrants]
        row(name, robots, *(score.tasks_a_step for score in scores))


def tight() -> None:
    columns = ("PIBT", "Wardrop", "Delay 0.1", "Turning", "Turning, delay 0.1")
    heading("The longest task in 600 steps, worst of seeds 0-2", "Problem", *columns)
    rules = [
        {"delay": delay, "turning": turning} for turning in (False, True) for delay in (0, 0.1)
    ]
    for name in problems.TIGHT:
        with tempfile.TemporaryDirectory() as folder:
            run = partial(judge, problems.tight(name, Path(folder)), steps=600)
            entries = [{"entrant": Pibt}, *rules]
            row(name, *(max(run(seed=s, **e).longest_task for s in SEEDS) for e in entries))


def scale() -> None:
    columns = ("Tasks a step", "First move, s", "Median step, ms", "p99, ms", "Memory, MB")
    heading("warehouse_large, 600 steps", "Robots", "Turning", *columns)
    for robots, turning in ((1000, False), (10_000, False), (10_000, True)):
        problem = problems.drawn("warehouse_large", robots, seed=0)
        s = _in_a_new_process(problem, steps=600, turning=turning)
        row(robots, turning, s.tasks_a_step, s.first_move_s, s.median_ms, s.p99_ms, s.megabytes)


def closures() -> None:
    columns = ("Lanes closed", "Rebuilding, ms", "Repair on closing, ms", "On opening, ms")
    heading("The tables of 1,000 goals on warehouse_large", *columns)
    for lanes, times in closure_times(goals=1000, counts=(2, 20, 200)):
        row(lanes, *times)


def _in_a_new_process(problem: problems.Problem, **rules: Any) -> Score:
    """So that the memory is that of one run."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(judge, problem, **rules).result()


if __name__ == "__main__":
    print_tables(league, budget, throughput, ablation, maps, tight, scale, closures)
