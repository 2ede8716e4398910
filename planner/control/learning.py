"""Count the hold-ups, and journal what has been learnt, by names that outlast a changed map."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from msgspec import Struct

from msgs.errors import InputError
from planner.control.member import Member
from planner.fleet.realtime.delays import HALTS, TRACE, Delays
from planner.fleet.realtime.habits import Habits
from planner.journal import Journal
from planner.maps import Warehouse

SAVING_SECONDS = 30.0


class CountedDelays(Delays):
    """The evidence fades. These totals of each lane's hold-ups do not, and steer nothing."""

    def __init__(self, warehouse: Warehouse, beat: float) -> None:
        super().__init__(warehouse, beat)
        self.counts, self.totals = np.zeros(len(self.rates), np.int64), np.zeros(len(self.rates))

    def note_halt(self, lane: int, seconds: float) -> None:
        super().note_halt(lane, seconds)
        self.counts[lane] += 1
        self.totals[lane] += seconds


class Learnt(Struct):
    usual: list[float]
    halt: float
    lanes: list[tuple[str, str, list[float]]]  # tail, head and evidence
    robots: dict[str, Habits]


def save(journal: Journal, warehouse: Warehouse, delays: Delays, members: Iterable[Member]) -> None:
    """A lane with no hold-up near it is as the floor usually is, and needs no entry."""
    names, lanes = warehouse.names, warehouse.lanes
    telling = np.flatnonzero((delays.slowing > 0) | (delays.evidence[HALTS] > TRACE)).tolist()
    evidence = [
        (names[lanes.tail[n]], names[lanes.head[n]], delays.evidence[:, n].tolist())
        for n in telling
    ]
    robots = {member.name: member.course.habits for member in members}
    journal.put(
        "floor", "learnt", Learnt(delays.usual.tolist(), delays.halt.value, evidence, robots)
    )


def restore(journal: Journal, warehouse: Warehouse, delays: Delays) -> dict[str, Habits]:
    """Returns the robots' habits."""
    if not (learnt := journal.get("floor", "learnt", Learnt)):
        return {}
    evidence = {}
    for tail, head, figures in learnt.lanes:
        with suppress(InputError):
            evidence[warehouse.lane(*map(warehouse.find_stored, (tail, head)))] = figures
    evidence.pop(-1, None)
    delays.recall(learnt.usual, learnt.halt, evidence)
    return learnt.robots
