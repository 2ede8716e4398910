"""A trial's floor, and where its crews stand on it."""

import json
from collections import Counter
from itertools import cycle
from pathlib import Path

from bench.faults.script import Trial
from msgs.errors import InputError
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from wardrop.launchfile.loading import load_launch
from wardrop.launchfile.reading import read_launch_file

# What a trial keeps of a vehicle type. Its speeds are the trial's own, which keep it short.
BUILD = "footprint", "radius", "length", "width", "margin", "turns_on_spot"


def write_launch_file(trial: Trial, folder: Path, settings: str) -> Path:
    """For a planner that makes up no tasks. Each crew is of one type, and the types take turns."""
    given = read_launch_file(trial.map.resolve(), {})
    lines = [f"map = {_toml(str(given.map))}", "clock = 'wall'", "packages.rate = 0"]
    lines += [f"planner.silence = {trial.silence}", settings]
    types = Counter(name for name, _ in zip(cycle(given.vehicles), range(trial.crews)))
    for name, crews in types.items():
        lines += [f"[vehicles.{_toml(name)}]", f"robots = {crews * trial.crew_size}"]
        build = ((key, getattr(given.vehicles[name], key)) for key in BUILD)
        lines += [f"{key} = {_toml(value)}" for key, value in build if value is not None]
    (path := folder / "floor.toml").write_text("\n".join(lines))
    return path


def place_crews(trial: Trial, launch_file: Path) -> tuple[Scenario, dict[str, list[RobotSpec]]]:
    scenario = load_launch(str(launch_file), {"robots": trial.robots, "seed": trial.seed}).scenario
    by_type: dict[str | None, list[RobotSpec]] = {}
    for robot in scenario.robots:
        by_type.setdefault(robot.vehicle, []).append(robot)
    crews: list[list[RobotSpec]] = []
    for robots in by_type.values():
        count, left_over = divmod(len(robots), trial.crew_size)
        if left_over:
            raise InputError(f"{trial.map}: its types do not fill whole crews; give a launch file")
        crews += (robots[number::count] for number in range(count))
    return scenario, dict(zip(trial.crew_names, crews, strict=True))


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
