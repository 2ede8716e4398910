"""Cost-to-go in seconds, for robots that must stop at a sharp bend and before they reverse.

A table has an entry for each pose, which is for a robot at rest and facing the best way, and then
one for each move, for a robot that is passing its head at speed. The entries are the states of a
robot's decision process. Its actions are to come to rest, to set out on a move, and to go on.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from msgs.motion import SHARP_BEND, Motion
from planner.arrays import Flags, Floats, Ints, Records, Singles, expand, offsets
from planner.fleet.guidance.paths import Inbound, Outbound, fill_to, follow, sum_along
from planner.fleet.guidance.tables import FEWEST_SLOTS, NO_TABLE, idle_table
from planner.fleet.guidance.tuning import QUICKEST_LANE, TABLE_MEGABYTES
from planner.fleet.moves import MoveGraph, open_moves
from planner.solver import NO_GOAL


class Trip(NamedTuple):
    """What a table is for. With no goal, it says where an idle robot would be trapped."""

    goal: int
    access: int  # a row of the open moves
    motion: Motion


class Prices(NamedTuple):
    """For each action, in seconds."""

    costs: Singles
    tolls: Singles  # the part of the costs that is not the robot's own time
    driving: Floats  # how long it is to be expected on a lane, with its hold-ups
    inbound: Inbound
    cheapest: float


class HeadingTables:
    """values[slot] is a trip's table. When prices or closures change, it serves until rebuilt.

    Action a leads from the entry before[a] to after[a], on the lane lane[a] or on none (-1).
    """

    def __init__(self, moves: Records, graph: MoveGraph, goals: Callable[[Trip], Ints]) -> None:
        """`goals` gives the poses in which a trip may end."""
        self._moves, self._graph, self._goals = moves, graph, goals
        self.size, tails, heads = graph.nodes + len(moves), moves["tail"], moves["head"]
        slots = FEWEST_SLOTS + min(TABLE_MEGABYTES * 2**20 // (4 * self.size), 4 * graph.nodes)
        self.values: Singles = np.zeros((slots, self.size), np.float32)
        self.slots: dict[Trip, int] = {}  # the one that was needed longest ago first
        self._edition = 0  # of the prices
        self._editions: dict[Trip, int] = {}  # of each table that has the closures right
        self._open: Flags = np.ones((1, len(moves)), bool)
        self.prices = lru_cache(8)(self._price)

        self._from, self._to = expand(np.searchsorted(tails, np.arange(graph.nodes + 1)), heads)
        turns = np.abs(moves["entry"][self._to] - moves["exit"][self._from])
        self._turns = np.minimum(turns, math.tau - turns)
        reverses = moves["backward"][self._from] != moves["backward"][self._to]
        self._rests = (self._turns > SHARP_BEND) | reverses
        entries = graph.nodes + np.arange(len(moves), dtype=np.int32)
        self.before = np.concatenate([entries, tails, entries[self._from]])
        self.after = np.concatenate([heads, entries, entries[self._to]])
        self.lane = np.concatenate(
            [np.full_like(tails, -1), moves["lane"], moves["lane"][self._to]]
        )
        self._inward = np.argsort(self.after, kind="stable")
        self._first = offsets(np.bincount(self.after, minlength=self.size)).view(np.uint32)
        self._sources = self.before[self._inward].astype(np.uint32)
        outward = np.argsort(self.before, kind="stable").astype(np.int32)
        first = offsets(np.bincount(self.before, minlength=self.size))
        self._outbound, self._route = (
            Outbound(first, outward, self.after),
            np.empty(self.size, np.int32),
        )

    def open(self, is_open: Flags) -> None:
        pairs = zip(self._open, is_open, strict=False)
        same = {row for row, (old, new) in enumerate(pairs) if np.array_equal(old, new)}
        self._editions = {t: e for t, e in self._editions.items() if t.access in same}
        self._open = is_open
        self.prices.cache_clear()

    def reprice(self) -> None:
        """The moves' tolls, hold-ups or rides have changed."""
        self._edition += 1
        self.prices.cache_clear()

    def age(self, trip: Trip) -> float:
        """How often prices have changed since its table was built; infinity if closures have."""
        if trip not in self._editions:
            return math.inf
        return 0 if trip.goal == NO_GOAL else self._edition - self._editions[trip]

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
                self._editions.pop(spare, None)
        slot = self.slots[trip] = self.slots.pop(trip)
        self._editions[trip] = self._edition
        if trip.goal == NO_GOAL:
            moves = open_moves(self._graph, self._open[[trip.access]])[0]
            self.values[slot, : self._graph.nodes] = idle_table(self._graph, moves)
        else:
            prices = self.prices(trip.access, trip.motion)
            fill_to(prices.inbound, prices.cheapest, self._goals(trip), self.values[slot])
        return True

    def route(self, trip: Trip, start: int) -> Ints:
        """The actions of the best way from an entry, by the trip's table."""
        costs, table = self.prices(trip.access, trip.motion).costs, self.values[self.slots[trip]]
        return self._route[: follow(self._outbound, costs, table, start, self._route)].copy()

    def times(self, trip: Trip, starts: Ints, toll_share: float) -> Singles:
        """The seconds of the best ways from some entries, with only a share of their tolls."""
        prices, table = self.prices(trip.access, trip.motion), self.values[self.slots[trip]]
        weights = prices.costs - np.float32(1 - toll_share) * prices.tolls
        sums = np.full(self.size, -1, np.float32)
        sum_along(self._outbound, prices.costs, table, starts, weights, sums, self._route)
        return sums[starts]

    def _price(self, access: int, motion: Motion) -> Prices:
        moves = self._moves
        speed = np.minimum(motion.speed, moves["speed_limit"])
        seconds, ramp = moves["length"] / speed, speed / (2 * motion.acceleration)
        cheapest = QUICKEST_LANE * (float(np.median(seconds)) if seconds.any() else 1.0) or 1e-3
        expected = seconds * (1 + moves["slowing"])
        driving = np.maximum(expected + seconds * moves["toll"] + moves["ride"], cheapest)
        driving[~self._open[access]] = np.inf
        turning = self._turns / motion.turn_rate + ramp[self._from] + ramp[self._to]
        onward = driving[self._to] + np.where(self._rests, turning, 0)
        # Coming to rest counts as a half turn, so that it pays at the goal alone.
        resting = max(math.pi / motion.turn_rate + ramp.max(initial=0), cheapest)
        costs = np.concatenate(
            [np.full_like(ramp, resting), driving + ramp, onward], dtype=np.float32
        )
        tolls = seconds * moves["toll"]
        return Prices(
            costs,
            np.concatenate([np.zeros_like(ramp), tolls, tolls[self._to]], dtype=np.float32),
            np.concatenate([np.zeros_like(ramp), expected, expected[self._to]]),
            Inbound(self._first, self._sources, costs[self._inward]),
            max(cheapest, float(costs.min(initial=np.inf)) if costs.any() else 0),
        )
