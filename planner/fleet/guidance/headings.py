"""Cost-to-go in seconds, for robots that must stop at a sharp bend and before they reverse.

A table has an entry for each pose, which is for a robot at rest and facing the best way, and then
one for each move, for a robot that is passing its head at speed.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from msgs.motion import SHARP_BEND, Motion
from planner.arrays import Flags, Floats, Ints, Records, Singles, expand, offsets
from planner.fleet.guidance.paths import Inbound, fill_to
from planner.fleet.guidance.tables import FEWEST_SLOTS, NO_TABLE, idle_table
from planner.fleet.guidance.tuning import QUICKEST_LANE, TABLE_MEGABYTES
from planner.fleet.moves import MoveGraph, open_moves
from planner.solver import NO_GOAL


class Trip(NamedTuple):
    """What a table is for. With no goal, it says where an idle robot would be trapped."""

    goal: int
    access: int  # a row of the open moves
    motion: Motion


class HeadingTables:
    """values[slot] is a trip's table. When tolls or closures change, it serves until rebuilt."""

    def __init__(self, moves: Records, graph: MoveGraph, goals: Callable[[Trip], Ints]) -> None:
        """`goals` gives the poses in which a trip may end."""
        self._moves, self._graph, self._goals = moves, graph, goals
        self.size, tails, heads = graph.nodes + len(moves), moves["tail"], moves["head"]
        slots = FEWEST_SLOTS + min(TABLE_MEGABYTES * 2**20 // (4 * self.size), 4 * graph.nodes)
        self.values: Singles = np.zeros((slots, self.size), np.float32)
        self.slots: dict[Trip, int] = {}  # the one that was needed longest ago first
        self.outdated: dict[Trip, None] = {}
        self._open: Flags = np.ones((1, len(moves)), bool)
        self._tolls = np.zeros(len(moves))
        self._waits = np.zeros(len(moves))
        self._prices = lru_cache(8)(self._price)

        # Each way to go on from a move: first by coming to rest, then into each move at its head.
        self._from, self._to = expand(np.searchsorted(tails, np.arange(graph.nodes + 1)), heads)
        turns = np.abs(moves["entry"][self._to] - moves["exit"][self._from])
        self._turns = np.minimum(turns, math.tau - turns)
        reverses = moves["backward"][self._from] != moves["backward"][self._to]
        self._rests = (self._turns > SHARP_BEND) | reverses
        entries = graph.nodes + np.arange(len(moves))
        before = np.concatenate([entries, tails, entries[self._from]])
        after = np.concatenate([heads, entries, entries[self._to]])
        self._order = np.argsort(after, kind="stable")
        self._first = offsets(np.bincount(after, minlength=self.size)).view(np.uint32)
        self._before = before[self._order].astype(np.uint32)

    def revise(self, is_open: Flags, tolls: Floats) -> None:
        """`tolls` are shares of the time that each move takes."""
        pairs = zip(self._open, is_open, strict=False)
        same = {row for row, (old, new) in enumerate(pairs) if np.array_equal(old, new)}
        same = same if tolls is self._tolls else set()
        self._open, self._tolls = is_open, tolls
        self._prices.cache_clear()
        self.outdated |= {trip: None for trip in self.slots if trip.access not in same}

    def expect(self, waits: Floats) -> None:
        """The seconds that a robot stands before each move, as in a lift."""
        self._waits = waits
        self._prices.cache_clear()
        self.outdated |= dict.fromkeys(self.slots)

    def build(self, trip: Trip, in_use: Iterable[Trip]) -> bool:
        """Make a trip's table current. False if all the room is in use."""
        if trip not in self.slots:
            if len(self.slots) + 1 < len(self.values):
                self.slots[trip] = NO_TABLE + 1 + len(self.slots)
            else:
                kept = set(in_use)
                if (spare := next((t for t in self.slots if t not in kept), None)) is None:
                    return False
                self.slots[trip] = self.slots.pop(spare)
                self.outdated.pop(spare, None)
        slot = self.slots[trip] = self.slots.pop(trip)
        self.outdated.pop(trip, None)
        if trip.goal == NO_GOAL:
            moves = open_moves(self._graph, self._open[[trip.access]])[0]
            self.values[slot, : self._graph.nodes] = idle_table(self._graph, moves)
        else:
            fill_to(*self._prices(trip.access, trip.motion), self._goals(trip), self.values[slot])
        return True

    def is_current(self, trip: Trip) -> bool:
        return trip in self.slots and trip not in self.outdated

    def _price(self, access: int, motion: Motion) -> tuple[Inbound, float]:
        speed = np.minimum(motion.speed, self._moves["speed_limit"])
        seconds, ramp = self._moves["length"] / speed, speed / (2 * motion.acceleration)
        cheapest = QUICKEST_LANE * (float(np.median(seconds)) if seconds.any() else 1.0) or 1e-3
        driving = np.maximum(seconds * (1 + self._tolls) + self._waits, cheapest)
        driving[~self._open[access]] = np.inf
        turning = self._turns / motion.turn_rate + ramp[self._from] + ramp[self._to]
        onward = driving[self._to] + np.where(self._rests, turning, 0)
        # Coming to rest counts as a half turn, so that it pays at the goal alone.
        resting = max(math.pi / motion.turn_rate + ramp.max(initial=0), cheapest)
        costs = np.concatenate([np.full_like(ramp, resting), driving + ramp, onward])
        inbound = Inbound(self._first, self._before, costs[self._order].astype(np.float32))
        return inbound, max(cheapest, float(costs.min(initial=np.inf)) if costs.any() else 0)
