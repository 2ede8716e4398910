"""A fleet on a site, with no orders of its own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bench import busy
from bench.sites import find_map
from sim.scenario import Scenario
from wardrop.launchfile.loading import load_launch

# Two rounds a second are enough for these robots, and cost a fifth of the usual ten.
FLEET = {"clock": "sim", "delay": 0.05, "packages.handling": "5 s", "planner.rate": 2}


def fleet_on(
    site: str | Path, robots: int, seed: int, more: dict[str, Any] | None = None
) -> Scenario:
    options = FLEET | {"robots": robots, "seed": seed} | (more or {})
    return replace(load_launch(str(find_map(site)), options).scenario, demand=None)


def stations(scenario: Scenario) -> tuple[list[str], list[str]]:
    """Those to pick at, and those to drop at."""
    names, (picks, drops) = scenario.warehouse.names, busy.stations(scenario.warehouse)
    return [names[node] for node in picks], [names[node] for node in drops]
