"""The benchmark's problems: public ones, ones drawn on public maps, and a few tight places."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bench.data import public

Cells = NDArray[np.int64]  # each is row * width + column

# The League's problems of 2023 on its random map, by their number of robots
LEAGUE = {"MR23-I-04": 100, "MR23-I-03": 200, "MR23-I-05": 400, "MR23-I-07": 600}

# A picture, and the two ends between which each robot shuttles. It starts at the first.
TIGHT = {
    "alcove": ("@@@@@@@.@@ a........b", "ab ba"),
    "crossroads": ("@@@a@@@ @@@.@@@ b.....c @@@.@@@ @@@d@@@", "ad da bc cb"),
    "dead end": ("a.b@@@@ ......s c.d@@@@", "as bs cs ds"),
    "bridge": ("a.@@@@@.d b.......e c.@@@@@.f", "af be cd dc eb fa"),
    "parked in the way": ("@.@@@@@@ a...p..b", "ab pp"),
}


class Problem(NamedTuple):
    """Of N robots, robot i gets tasks i, i + N, i + 2N and so on, round and round the list."""

    map_file: Path
    starts: Cells
    tasks: Cells


def read_marks(map_file: Path) -> NDArray[np.str_]:
    return np.array([list(row) for row in map_file.read_text().split("map", 1)[1].split()])


def is_free(marks: NDArray[np.str_]) -> NDArray[np.bool_]:
    return ~np.isin(marks, list("@OTW"))


def listed(name: str) -> Problem:
    """One of LEAGUE, or one such as sortation_small_0_400, which ends in its number of robots."""
    if name in LEAGUE:
        floor, robots = "random-32-32-20", LEAGUE[name]
        files = f"{floor}_{robots}.agents", f"{floor}_{robots}.tasks"
    else:
        floor, count = name.split("_0_")
        robots, files = int(count), (f"{name}.agents", f"{floor}_0.task")
        if floor == "warehouse_small":
            files = f"{floor}_0_600.agents", f"{floor}_0.tasks"
    starts, tasks = (np.loadtxt(public(file), np.int64, skiprows=1) for file in files)
    return Problem(public(f"{floor}.map"), starts[:robots], tasks)


def drawn(floor: str, robots: int, seed: int) -> Problem:
    """On the map's largest part. Goals alternate between E and S cells, if it has such."""
    map_file, rng = public(f"{floor}.map"), np.random.default_rng(seed)
    marks = read_marks(map_file)
    parts = ndimage.label(is_free(marks))[0].ravel()
    cells = np.flatnonzero(parts == 1 + np.bincount(parts)[1:].argmax())
    ends = [cells[marks.ravel()[cells] == mark] for mark in "ES"]
    either = [rng.choice(end if len(end) else cells, (100, robots)) for end in ends]
    tasks = np.where(np.indices((100, robots)).sum(axis=0) % 2, *either)
    return Problem(map_file, rng.choice(cells, robots, replace=False), tasks.ravel())


def tight(name: str, folder: Path) -> Problem:
    """Its map is written to the folder."""
    picture, shuttles = TIGHT[name]
    rows, map_file = picture.split(), folder / "tight.map"
    body = "\n".join("".join("." if mark.isalpha() else mark for mark in row) for row in rows)
    map_file.write_text(f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n{body}\n")
    starts, goals = np.transpose([[*map("".join(rows).index, ends)] for ends in shuttles.split()])
    return Problem(map_file, starts, np.concatenate([goals, starts]))
