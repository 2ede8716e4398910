"""When each robot will be at its stop, corrected by how wrong earlier forecasts have been."""

import math
from collections import deque
from collections.abc import Hashable, Sequence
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


class Arrivals:
    """The sampled runs keep the plan's passing orders, and end with it. Real robots are replanned.

    So the percentiles are those of earlier errors, each as a share of the spread that was expected.
    A way is a row of `Forecast.ways`: the seconds to go, and their spread.
    """

    def __init__(self) -> None:
        self._open: dict[Tracker, tuple[Hashable, list[Said]]] = {}  # each robot's on its leg
        self._judged: deque[tuple[float, float]] = deque(maxlen=FORECASTS_KEPT)  # to go, and error
        self._quantiles = np.array([FIRST_QUANTILES])
        self._bands = np.zeros(1)  # the time to go in the middle of each
        self._fresh = 0

    def note(self, trackers: Sequence[Tracker], ways: Floats, now: float) -> None:
        """Keep the forecasts of this moment, to be judged when the robots arrive."""
        before, self._open = self._open, {}
        for tracker, (to_go, spread) in zip(trackers, ways.tolist(), strict=True):
            leg, made = before.get(tracker, (None, []))
            if tracker.arrival and tracker.arrival[0] == leg:
                self._judge(made, tracker.arrival[1])
            if spread and not (tracker.pinned or tracker.aim.parks):
                made = made[-FORECASTS_KEPT:] if leg == tracker.aim.leg else []
                self._open[tracker] = tracker.aim.leg, made
                if to_go < math.inf:
                    made.append(Said(now, to_go, spread))

    def percentiles(self, trackers: Sequence[Tracker], ways: Floats, now: float) -> Floats:
        """For each robot, the seconds within which it arrives with a chance of 10, 50 and 90%."""
        if self._fresh > len(self._judged) / 20:
            self._fit()
        if any(tracker.pinned for tracker in trackers):
            for robot in np.flatnonzero(np.isinf(ways[:, 0])).tolist():
                ways[robot] = self._way_once_unblocked(trackers[robot], now)
        seconds, is_known = np.full((len(ways), 3), np.inf), np.isfinite(ways[:, 0])
        to_go, spread = ways[is_known].T
        errors = [np.interp(to_go, self._bands, level) * spread for level in self._quantiles.T]
        seconds[is_known] = (to_go + errors).clip(0).T
        return seconds

    def _way_once_unblocked(self, tracker: Tracker, now: float) -> tuple[float, float]:
        """A robot that has stalled on the only route mostly goes on, after about as long again."""
        leg, made = self._open.get(tracker, (None, []))
        if made and leg == tracker.aim.leg and (blocked := now - made[-1].time) < LONGEST_BLOCK:
            return made[-1].to_go + blocked, made[-1].spread + blocked
        return math.inf, math.inf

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
