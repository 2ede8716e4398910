"""Waits, deliveries and collisions in sampled runs. Arrays are [trial, robot, time]."""

import numpy as np
from msgspec import Struct

from planner.arrays import Flags, Floats, Ints


class RobotFigures(Struct):
    """Means over the runs. A wait is the steps to a delivery since the one before, or the start.

    Waits are None for a robot that never delivers.
    """

    name: str
    norm: float
    shortest_wait: int
    mean_wait: float | None
    worst_wait: float | None  # the longest wait of a run
    deliveries: float
    collisions: float


def collisions_by_time(nodes: Ints) -> Floats:
    """For each robot and time, the mean number of other robots on its node."""
    robots = range(nodes.shape[1])
    return np.array([(nodes == nodes[:, [r]]).sum(axis=1).mean(axis=0) - 1 for r in robots])


def deliveries_of(loaded: Flags) -> Flags:
    """Whether each step ends in a delivery."""
    return loaded[..., :-1] & ~loaded[..., 1:]


def waits(delivered: Flags) -> tuple[float | None, float | None]:
    """One robot's mean wait, and the mean of each run's worst. `delivered` is [trial, step]."""
    trial, step = np.nonzero(delivered)
    if not len(trial):
        return None, None
    firsts = np.flatnonzero(np.diff(trial, prepend=-1))
    lengths = np.diff(step, prepend=0)
    lengths[firsts] = step[firsts] + 1
    return float(lengths.mean()), float(np.maximum.reduceat(lengths, firsts).mean())
