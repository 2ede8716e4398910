"""When each robot will be at its stop, corrected by how wrong earlier forecasts have been."""

from collections import deque
from collections.abc import Hashable, Sequence

import numpy as np

from planner.arrays import Floats
from planner.fleet.realtime.forecast import BEYOND, SPREAD
from planner.fleet.realtime.tracking import Tracker
from planner.fleet.realtime.tuning import (
    BANDS,
    FIRST_QUANTILES,
    FIRST_WEIGHTS,
    FORECASTS_KEPT,
    FORECASTS_PRIOR,
    SPREAD_SHARE,
)

LEVELS = 0.1, 0.5, 0.9


class Arrivals:
    """The sampled runs keep the plan's passing orders, and end with it. Real robots are replanned.

    So the time to go is a weighted sum of what the runs say, with weights fitted to the outcomes,
    and its percentiles are those of the errors, each as a share of the spread that was expected.
    """

    def __init__(self) -> None:
        self._open: dict[Tracker, tuple[Hashable, list[tuple[float, ...]]]] = {}
        self.outcomes: deque[tuple[float, ...]] = deque(maxlen=FORECASTS_KEPT)  # seconds, and way
        self._weights, self._quantiles = np.array(FIRST_WEIGHTS), np.array([FIRST_QUANTILES])
        self._bands = np.zeros(1)  # the time to go in the middle of each
        self._fresh = 0

    def note(self, trackers: Sequence[Tracker], ways: Floats, now: float) -> None:
        """Keep the forecasts of this moment, to be judged when the robots arrive."""
        before, self._open = self._open, {}
        for tracker, way in zip(trackers, ways.tolist(), strict=True):
            leg, made = before.get(tracker, (None, []))
            if tracker.arrival and tracker.arrival[0] == leg:
                self.outcomes.extend((tracker.arrival[1] - then, *way) for then, *way in made)
                self._fresh += len(made)
            elif leg == tracker.aim.leg and len(made) < FORECASTS_KEPT:
                self._open[tracker] = leg, made
            if 0 < sum(way) < np.inf and not (tracker.pinned or tracker.aim.parks):
                self._open.setdefault(tracker, (tracker.aim.leg, []))[1].append((now, *way))
            else:
                self._open.pop(tracker, None)

    def percentiles(self, ways: Floats) -> Floats:
        """For each way, the seconds within which it ends with a chance of 10, 50 and 90%."""
        if self._fresh > len(self.outcomes) / 20:
            self._fit()
        seconds, is_known = np.full((len(ways), 3), np.inf), np.isfinite(ways).all(axis=1)
        usual, spread = self._expect(ways[is_known])
        errors = [np.interp(usual, self._bands, level) * spread for level in self._quantiles.T]
        seconds[is_known] = (usual + errors).clip(0).T
        return seconds

    def _expect(self, ways: Floats) -> tuple[Floats, Floats]:
        usual = (ways @ self._weights).clip(0)
        return usual, np.hypot(ways[:, SPREAD], SPREAD_SHARE * (usual + ways[:, BEYOND]))

    def _fit(self) -> None:
        """Least absolute errors, by reweighting. The first weights count as some outcomes."""
        outcomes, self._fresh = np.array(self.outcomes), 0
        seconds, ways = outcomes[:, 0], outcomes[:, 1:]
        trust = FORECASTS_PRIOR / (FORECASTS_PRIOR + len(outcomes))
        for _ in range(4):
            usual, spread = self._expect(ways)
            weighted = ways.T / np.maximum(abs(seconds - usual), 0.1 * spread + 1e-6)
            normal = weighted @ ways
            prior = np.diag(trust * normal.diagonal() + 1e-9)
            self._weights = np.linalg.solve(
                normal + prior, weighted @ seconds + prior @ FIRST_WEIGHTS
            )
        usual, spread = self._expect(ways)
        bands = np.array_split(np.argsort(usual), min(BANDS, len(usual)))
        errors = (seconds - usual) / (spread + 1e-6)
        self._bands = np.array([np.median(usual[band]) for band in bands])
        found = np.array([np.quantile(errors[band], LEVELS) for band in bands])
        self._quantiles = trust * np.array(FIRST_QUANTILES) + (1 - trust) * found
