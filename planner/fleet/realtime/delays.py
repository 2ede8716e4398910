"""Where robots get held up, and for how long, as learnt from their reports."""

import math
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.fleet.realtime.mean import Mean
from planner.fleet.realtime.tuning import (
    BUSY_BELIEFS,
    FORGETTING,
    HALT_MEMORY,
    LENGTH_PRIOR,
    NEIGHBOURHOOD,
    QUIET_BEATS,
    USUAL_FORGETTING,
)
from planner.maps import Warehouse

TRACE = 0.05  # of a hold-up; less is forgotten
HALTS, HELD, DRIVEN = range(3)


class Delays:
    """Most lanes are taken to be as the floor usually is, and a few to be several times worse.

    The evidence of a lane and its neighbours says which. So one hold-up changes little, and a
    few in one place change much. Evidence fades, and so robots try again what they have avoided.
    """

    def __init__(self, warehouse: Warehouse, beat: float) -> None:
        self._warehouse, lanes = warehouse, warehouse.lanes
        self.halt = Mean(beat, HALT_MEMORY)  # the seconds that a hold-up lasts
        self._quiet = 1 / (QUIET_BEATS * beat)
        self.usual = np.array([1.0, 0.0, 1 / self._quiet])  # the evidence of all ordinary lanes
        self.evidence = np.zeros((3, len(lanes.head)))  # hold-ups, their seconds, seconds driven
        self.rates = np.full(len(lanes.head), self._quiet, np.float32)  # in a second of driving
        self.lengths = np.full(len(lanes.head), beat, np.float32)
        self.slowing = np.zeros(len(lanes.head))  # time lost beyond the usual, a second of driving
        self._is_busy = np.zeros(len(lanes.head))  # the chance of that
        self.revised_at = -math.inf
        self._middles = (warehouse.positions[lanes.tail] + warehouse.positions[lanes.head]) / 2
        self._tree, self._near = KDTree(self._middles), cache(self._find_near)

    def recall(self, usual: list[float], halt: float, evidence: dict[int, list[float]]) -> None:
        """Go on from what an earlier planner had learnt."""
        self.usual[:], self.halt.value = usual, halt
        for lane, figures in evidence.items():
            self.evidence[:, lane] = figures

    def note_drive(self, lane: int, seconds: float) -> float:
        """Returns the hold-ups that were to be expected."""
        self.evidence[DRIVEN, lane] += seconds
        return seconds * self.rates.item(lane)

    def note_halt(self, lane: int, seconds: float) -> None:
        self.evidence[[HALTS, HELD], lane] += 1, seconds
        self.halt.add(seconds)

    def revise(self, now: float, restart: float) -> None:
        """Draw the conclusions. After a hold-up a robot loses `restart` in getting up to speed."""
        seconds = 0.0 if self.revised_at == -math.inf else now - self.revised_at
        self.revised_at = now
        # Only what fades from a lane counts as usual: by then it is known whether that was busy.
        kept = math.exp(-seconds / FORGETTING)
        self.usual *= math.exp(-seconds / USUAL_FORGETTING)
        self.usual += (1 - kept) * self.evidence @ (1 - self._is_busy)
        self.evidence *= kept
        self._is_busy[:] = 0
        usual = (self.usual[HALTS] + TRACE) / (self.usual[DRIVEN] + TRACE / self._quiet)
        self.rates[:], self.lengths[:], self.slowing[:] = usual, self.halt.value, 0.0
        if not len(held := np.flatnonzero(self.evidence[HALTS] > TRACE).tolist()):
            return
        lanes = np.unique(np.concatenate([self._near(lane)[0] for lane in held]))
        others, weights = zip(*map(self._near, lanes.tolist()), strict=True)
        first = np.cumsum([0, *map(len, others)])[:-1]
        weighted = self.evidence[:, np.concatenate(others)] * np.concatenate(weights)
        halts, held_for, driven = np.add.reduceat(weighted, first, axis=1)

        times, beliefs = np.array(BUSY_BELIEFS).T
        rates = np.where(times > 1, times * max(usual, self._quiet), usual)[:, None]
        odds = np.log(beliefs)[:, None] + halts * np.log(rates) - driven * rates
        odds = np.exp(odds - odds.max(axis=0))
        excess = (odds * rates).sum(axis=0) / odds.sum(axis=0) - beliefs @ rates
        # Where it is plainly busy, the evidence itself says how busy.
        self._is_busy[lanes] = is_busy = 1 - odds[0] / odds.sum(axis=0)
        own = (halts + 2) / (driven + 2 / np.maximum(usual + excess, usual)) - usual
        excess = np.maximum(is_busy * own + (1 - is_busy) * excess, 0) * (excess > 0)
        lengths = (held_for + LENGTH_PRIOR * self.halt.value) / (halts + LENGTH_PRIOR)
        self.rates[lanes], self.lengths[lanes] = usual + excess, lengths
        self.slowing[lanes] = excess * is_busy * (lengths + restart)

    def _find_near(self, lane: int) -> tuple[Ints, Floats]:
        """The lanes whose evidence counts for this one, and how much."""
        level_of, tails = self._warehouse.level_of, self._warehouse.lanes.tail
        near = np.array(
            self._tree.query_ball_point(self._middles[lane], 2 * NEIGHBOURHOOD), np.int32
        )
        near = near[level_of[tails[near]] == level_of[tails[lane]]]
        metres = np.linalg.norm(self._middles[near] - self._middles[lane], axis=1)
        return near, np.exp(-((metres / NEIGHBOURHOOD) ** 2) / 2)
