"""The learnt delays as they are published: only what stands out, so that any map's are few."""

import statistics
from collections.abc import Iterable

import numpy as np

from msgs.delays import DELAY_ROW, OTHER_LANES, RobotDelay
from planner.arrays import Floats, Ints
from planner.control.learning import CountedDelays
from planner.control.member import Member

MOST_BUSY, MOST_COSTLY, MOST_ROBOTS = 1500, 500, 100
LEAST_EXCESS = 3.0  # seconds in a minute of driving
# A pace follows the last few lanes, so hold-ups in a row can raise it for a while.
PLAINLY_SLOWER, PLAINLY_PRONE = 1.25, 1.5


def describe_lanes(delays: CountedDelays) -> bytes:
    """Those that are busy now, those that have cost the most, and a row for all the others."""
    excess, counts, totals = 60 * delays.slowing, delays.counts, delays.totals
    lanes = np.union1d(_most(excess, LEAST_EXCESS, MOST_BUSY), _most(totals, 0, MOST_COSTLY))
    usual = 60 * float(delays.rates.min(initial=np.inf)), delays.halt.value, 0.0
    others = np.ones(len(counts), bool)
    others[lanes] = False
    rest = DELAY_ROW.pack(OTHER_LANES, *usual, counts[others].sum(), totals[others].sum())
    columns = 60 * delays.rates, delays.lengths, excess * (excess > LEAST_EXCESS), counts, totals
    rows = map(DELAY_ROW.pack, lanes.tolist(), *(column[lanes].tolist() for column in columns))
    return b"".join([rest, *rows])


def describe_robots(members: Iterable[Member]) -> tuple[RobotDelay, ...]:
    """The worst first."""
    habits = {member.name: member.course.habits for member in members}
    usual = statistics.median_low([each.pace for each in habits.values()] or [1.0])
    found = [
        RobotDelay(name, round(own.pace / usual, 2), round(own.proneness, 2))
        for name, own in habits.items()
        if own.pace > PLAINLY_SLOWER * usual or own.proneness > PLAINLY_PRONE
    ]
    return tuple(sorted(found, key=lambda each: -each.pace * each.proneness)[:MOST_ROBOTS])


def _most(values: Floats, least: float, count: int) -> Ints:
    above = np.flatnonzero(values > least)
    return above[np.argsort(-values[above])[:count]].astype(np.int32)
