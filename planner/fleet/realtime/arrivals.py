"""When each robot will be at its stop, corrected by how wrong earlier forecasts have been."""

import math
from collections import deque
from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.fleet.realtime.tracking import Tracker
from planner.fleet.realtime.tuning import (
    BANDS,
    FIRST_QUANTILES,
    FORECASTS_KEPT,
    FORECASTS_PRIOR,
    LONGEST_BLOCK,
)

LEVELS = 0.1, 0.5, 0.9


class Said(NamedTuple):
    time: float
    to_go: float
    spread: float


class Leg(NamedTuple):
    """A robot's way to one stop, and the forecasts that have been made of it."""

    name: Hashable
    began: float
    said: list[Said]


class Arrivals:
    """The sampled runs keep the plan's passing orders, and end with it. Real robots are replanned.

    So the percentiles are those of earlier errors, each as a share of the spread that was expected.
    A way is a row of `Forecast.ways`: the seconds to go, and their spread.
    """

    def __init__(self) -> None:
        self._legs: dict[Tracker, Leg] = {}
        self._judged: deque[tuple[float, float]] = deque(maxlen=FORECASTS_KEPT)  # to go, and error
        self._quantiles = np.array([FIRST_QUANTILES])
        self._bands = np.zeros(1)  # the time to go in the middle of each
        self._fresh = 0

    def note(self, trackers: Sequence[Tracker], ways: Floats, now: float) -> None:
        """Keep the forecasts of this moment, to be judged when the robots arrive."""
        for tracker in trackers:
            last = self._legs.get(tracker)
            if last and tracker.arrival and tracker.arrival[0] == last.name:
                self._judge(last.said, tracker.arrival[1])
        self._legs = {tracker: self._leg_of(tracker, now) for tracker in trackers}
        for (tracker, leg), (to_go, spread) in zip(self._legs.items(), ways.tolist(), strict=True):
            if 0 < spread < math.inf and not (tracker.pinned or tracker.aim.parks):
                leg.said.append(Said(now, to_go, spread))
                del leg.said[:-FORECASTS_KEPT]

    def percentiles(
        self, trackers: Sequence[Tracker], ways: Floats, now: float, stuck: Container[int]
    ) -> Floats:
        """For each robot, the seconds within which it arrives with a chance of 10, 50 and 90%."""
        if self._fresh > len(self._judged) / 20:
            self._fit()
        for robot in np.flatnonzero(np.isinf(ways[:, 0])).tolist():
            if robot not in stuck and not trackers[robot].aim.parks:
                ways[robot] = self._way_once_open(trackers[robot], now)
        seconds, is_known = np.full((len(ways), 3), np.inf), np.isfinite(ways[:, 0])
        to_go, spread = ways[is_known].T
        errors = [np.interp(to_go, self._bands, level) * spread for level in self._quantiles.T]
        seconds[is_known] = (to_go + errors).clip(0).T
        return seconds

    def _leg_of(self, tracker: Tracker, now: float) -> Leg:
        leg = self._legs.get(tracker)
        return leg if leg and leg.name == tracker.aim.leg else Leg(tracker.aim.leg, now, [])

    def _way_once_open(self, tracker: Tracker, now: float) -> tuple[float, float]:
        """A way that is blocked mostly opens, after about as long again.

        One that has been blocked from the start is taken to be among the longer ones.
        """
        leg = self._leg_of(tracker, now)
        last = leg.said[-1] if leg.said else Said(leg.began, self._bands[-1], self._bands[-1])
        if (blocked := now - last.time) > LONGEST_BLOCK or not last.to_go:
            return math.inf, math.inf
        return last.to_go + blocked, last.spread + blocked

    def _judge(self, made: list[Said], came: float) -> None:
        self._judged.extend((s.to_go, (came - s.time - s.to_go) / s.spread) for s in made)
        self._fresh += len(made)
        made.clear()

    def _fit(self) -> None:
        (to_go, errors), self._fresh = np.array(self._judged).T, 0
        trust = FORECASTS_PRIOR / (FORECASTS_PRIOR + len(errors))
        bands = np.array_split(np.argsort(to_go), min(BANDS, len(to_go)))
        self._bands = np.array([np.median(to_go[band]) for band in bands])
        found = np.array([np.quantile(errors[band], LEVELS) for band in bands])
        self._quantiles = trust * np.array(FIRST_QUANTILES) + (1 - trust) * found
