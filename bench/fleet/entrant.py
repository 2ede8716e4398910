"""Put one planner before the referee: python -m bench.fleet.entrant NAME REFEREE ARGUMENTS..."""

import json
import runpy
import statistics
import sys
from functools import partial
from typing import Any

import planner
from bench.fleet.pibt import Pibt
from planner.fleet.lockstep.library import Planner

GAP_EVERY = 10  # steps
gaps: list[float] = []


class Measured(Planner):
    """The planner with its defaults, asked now and then for its Nash gap."""

    steps = 0

    def step(self, positions: Any, goals: Any, budget: float | None = None) -> list[Any]:
        targets = super().step(positions, goals, budget)
        self.steps += 1
        if self.steps % GAP_EVERY == 0:
            gaps.append(self.nash_gap / len(positions))
        return targets


ENTRANTS = {"pibt": Pibt, "flow": partial(Planner, sweeps=0), "measured": Measured}

if __name__ == "__main__":
    _, name, *sys.argv = sys.argv
    planner.Planner = ENTRANTS[name]
    runpy.run_path(sys.argv[0], run_name="__main__")
    print(json.dumps({"gap": statistics.median(gaps)} if gaps else {}))
