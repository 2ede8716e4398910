"""Cost-to-go in seconds, for robots that must stop and turn at a sharp bend.

A table has an entry for each node, which is for a robot at rest and facing the best way, and then
one for each lane, for a robot that is passing its head at speed.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from msgs.motion import SHARP_BEND, Motion
from planner.arrays import Flags, Floats, Singles
from planner.fleet.guidance.paths import Inbound, fill_by
from planner.fleet.guidance.tables import FEWEST_SLOTS, NO_TABLE, idle_table
from planner.fleet.guidance.tuning import QUICKEST_LANE, TABLE_MEGABYTES
from planner.fleet.moves import MoveGraph, offsets, open_moves
from planner.maps.warehouse import Lanes
from planner.solver import NO_GOAL


class Trip(NamedTuple):
    """What a table is for. With no goal, it says where an idle robot would be trapped."""

    goal: int
    access: int  # a row of the open lanes
    motion: Motion


class HeadingTables:
    """values[slot] is a trip's table. When tolls or closures change, it serves until rebuilt."""

    def __init__(self, lanes: Lanes, headings: Floats, graph: MoveGraph) -> None:
        self._lanes, self._graph = lanes, graph
        self.size = graph.nodes + len(headings)
        slots = FEWEST_SLOTS + min(TABLE_MEGABYTES * 2**20 // (4 * self.size), 4 * graph.nodes)
        self.values: Singles = np.zeros((slots, self.size), np.float32)
        self.slots: dict[Trip, int] = {}  # the one that was needed longest ago first
        self.outdated: dict[Trip, None] = {}
        self._open: Flags = np.ones((1, len(headings)), bool)
        self._tolls = np.zeros(len(headings))
        self._waits = np.zeros(len(headings))
        self._prices = lru_cache(8)(self._price)

        # Each way to go on from a lane: first by coming to rest, then into each lane at its head.
        onward = np.diff(lanes.first)[lanes.head]
        self._from = np.repeat(np.arange(len(headings)), onward)
        self._to = (
            np.arange(onward.sum()) + (lanes.first[lanes.head] - offsets(onward)[:-1])[self._from]
        )
        turns = np.abs(headings[self._to] - headings[self._from])
        self._turns = np.minimum(turns, math.tau - turns)
        entries = graph.nodes + np.arange(len(headings))
        before = np.concatenate([entries, lanes.tail, entries[self._from]])
        after = np.concatenate([lanes.head, entries, entries[self._to]])
        self._order = np.argsort(after, kind="stable")
        self._first = offsets(np.bincount(after, minlength=self.size)).view(np.uint32)
        self._before = before[self._order].astype(np.uint32)

    def revise(self, open_lanes: Flags, tolls: Floats) -> None:
        """`tolls` are shares of the time that each lane takes."""
        pairs = zip(self._open, open_lanes, strict=False)
        same = {row for row, (old, new) in enumerate(pairs) if np.array_equal(old, new)}
        same = same if tolls is self._tolls else set()
        self._open, self._tolls = open_lanes, tolls
        self._prices.cache_clear()
        self.outdated |= {trip: None for trip in self.slots if trip.access not in same}

    def expect(self, waits: Floats) -> None:
        """The seconds that a robot stands before each lane, as in a lift."""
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
            goals, slots = np.array([[trip.goal], [slot]], np.int32)
            fill_by(*self._prices(trip.access, trip.motion), goals, self.values, slots)
        return True

    def is_current(self, trip: Trip) -> bool:
        return trip in self.slots and trip not in self.outdated

    def _price(self, access: int, motion: Motion) -> tuple[Inbound, float]:
        speed = np.minimum(motion.speed, self._lanes.speed_limit)
        seconds, ramp = self._lanes.length / speed, speed / (2 * motion.acceleration)
        cheapest = QUICKEST_LANE * (float(np.median(seconds)) if seconds.any() else 1.0) or 1e-3
        driving = np.maximum(seconds * (1 + self._tolls) + self._waits, cheapest)
        driving[~self._open[access]] = np.inf
        turning = self._turns / motion.turn_rate + ramp[self._from] + ramp[self._to]
        onward = driving[self._to] + np.where(self._turns > SHARP_BEND, turning, 0)
        # Coming to rest counts as a half turn, so that it pays at the goal alone.
        resting = max(math.pi / motion.turn_rate + ramp.max(initial=0), cheapest)
        costs = np.concatenate([np.full_like(ramp, resting), driving + ramp, onward])
        inbound = Inbound(self._first, self._before, costs[self._order].astype(np.float32))
        return inbound, max(cheapest, float(costs.min(initial=np.inf)) if costs.any() else 0)
