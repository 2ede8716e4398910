"""Run a planner under the rules of lifelong multi-agent path finding, and check its every move.

A robot waits or moves to one of four neighbours. It may follow another, but no two share a cell or
swap. With turning the rules are those of the 2023 League of Robot Runners.
"""

import math
import resource
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import planner
from bench.fleet.problems import Cells, Problem, is_free, read_marks

GAP_EVERY = 10  # steps


class FoulError(Exception):
    """The planner broke a rule."""


class Score(NamedTuple):
    tasks: int
    tasks_a_step: float
    longest_task: int  # in steps, finished or not
    first_move_s: float
    median_ms: float
    p99_ms: float
    megabytes: int  # the most that this process has held
    gap: float  # the median Nash gap a robot, if it was asked for


class Floor:
    """Where the robots are. All start facing east."""

    def __init__(self, free: NDArray[np.bool_], starts: Cells, turning: bool) -> None:
        self._free, self._turning = free, turning
        self.cells, self.headings = starts, np.zeros(len(starts), int)

    def nodes(self, cells: Cells) -> list[tuple[int, int]]:
        return [divmod(cell, self._free.shape[1]) for cell in cells.tolist()]

    def move(self, targets: list[tuple[int, int]], late: NDArray[np.bool_]) -> None:
        """A robot that is late stays as it is, and so do those that were to follow it."""
        wanted, turns = self._steer(targets)
        entering = np.full(self._free.size, -1)
        entering[wanted] = np.arange(len(wanted))
        if (entering >= 0).sum() < len(wanted):
            raise FoulError("two robots were sent to one cell")
        moving, follower = wanted != self.cells, entering[self.cells]
        if (moving & (follower >= 0) & (self.cells[follower] == wanted)).any():
            raise FoulError("two robots were to swap")
        held = np.flatnonzero(late & moving)
        while len(held):
            moving[held], followers = False, follower[held]
            held = followers[(followers >= 0) & moving[followers]]
        self.cells = np.where(moving, wanted, self.cells)
        self.headings = (self.headings + turns * ~late) % 4

    def _steer(self, targets: list[tuple[int, int]]) -> tuple[Cells, NDArray[np.int64]]:
        """The cell that each robot is to be on, and its quarter turns anticlockwise."""
        if len(targets) != len(self.cells):
            raise FoulError(f"there are {len(targets)} targets for {len(self.cells)} robots")
        (height, width), (row, column) = self._free.shape, np.transpose(targets)
        north, east = self.cells // width - row, column - self.cells % width
        inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        if not (inside.all() and self._free[row, column].all()):
            raise FoulError("a robot was sent off the floor")
        if (abs(north) + abs(east) > 1).any():
            raise FoulError("a robot was sent further than a neighbour")
        side = (np.select([east > 0, north > 0, east < 0], [0, 1, 2], 3) - self.headings) % 4
        turns = np.array([0, 1, -1, -1])[side] * (abs(north) + abs(east)) * self._turning
        return np.where(turns, self.cells, row * width + column), turns


def judge(
    problem: Problem,
    entrant: Callable[..., Any] = planner.Planner,
    *,
    steps: int = 500,
    delay: float = 0.0,
    seed: int = 0,
    turning: bool = False,
    gap: bool = False,
) -> Score:
    """A robot learns of each task when it has finished the one before."""
    floor = Floor(is_free(read_marks(problem.map_file)), problem.starts, turning)
    robots, rng = len(problem.starts), np.random.default_rng([seed, 1])
    began = time.perf_counter()
    fleet = entrant(planner.load_map(problem.map_file), delay=delay, seed=seed)
    setup = time.perf_counter() - began
    done, waited = np.zeros((2, robots), int)
    longest, seconds, gaps = 0, [], []
    for step in range(1, steps + 1):
        goals = problem.tasks[(np.arange(robots) + robots * done) % len(problem.tasks)]
        question = floor.nodes(floor.cells), floor.nodes(goals)
        facing = {"headings": floor.headings * math.pi / 2} if turning else {}
        began = time.perf_counter()
        targets = fleet.step(*question, **facing)
        seconds.append(time.perf_counter() - began)
        if gap and step % GAP_EVERY == 0:
            gaps.append(fleet.nash_gap / robots)
        floor.move(targets, rng.random(robots) < delay)
        longest, arrived = max(longest, int(waited.max()) + 1), floor.cells == goals
        done, waited = done + arrived, np.where(arrived, 0, waited + 1)
    median, p99 = 1000 * np.quantile(seconds[1:], [0.5, 0.99])
    return Score(
        tasks=int(done.sum()),
        tasks_a_step=float(done.sum() / steps),
        longest_task=longest,
        first_move_s=setup + seconds[0],
        median_ms=float(median),
        p99_ms=float(p99),
        megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        gap=float(np.median(gaps)) if gaps else math.nan,
    )
