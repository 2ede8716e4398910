"""Where hold-ups cost a site its time over a whole run, by the map's own names."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from msgs.delays import LaneDelay
from msgs.driving import Floor
from msgs.watching import Traffic
from planner.arrays import Floats
from planner.maps import Warehouse
from sim.pictures.floor import lane_lines

NEAR = 2.5  # metres between the middles of lanes that count as one place

Ends = tuple[str, str]


class Place(NamedTuple):
    """Its worst lane, in either direction, with the `others` that are near that."""

    ends: Ends
    is_two_way: bool
    others: int
    hold_ups: int
    seconds: float
    spot: Floats  # where most of the time went
    level: int


class Losses:
    """The planner publishes running totals, which begin again when it reloads its map."""

    def __init__(self) -> None:
        self.is_known = False  # not in lockstep, or in a recording of an earlier release
        self._runs: list[tuple[Floor, dict[int, LaneDelay]]] = []
        self._sums: list[tuple[int, float]] = []

    def begin(self, floor: Floor) -> None:
        self._runs.append((floor, {}))
        self._sums.append((0, 0.0))

    def note(self, traffic: Traffic) -> None:
        if rows := traffic.lane_delays():
            self.is_known, (floor, known) = True, self._runs[-1]
            known |= {n: r for n, r in rows.items() if r.hold_ups and 0 <= n < len(floor.tails)}
            everywhere = rows.values()
            self._sums[-1] = (
                sum(row.hold_ups for row in everywhere),
                sum(row.total_seconds for row in everywhere),
            )

    @property
    def hold_ups(self) -> int:
        return sum(count for count, _ in self._sums)

    @property
    def seconds(self) -> float:
        return sum(seconds for _, seconds in self._sums)

    def by_lane(self, warehouse: Warehouse) -> Floats:
        """The hold-ups and their seconds on each of a map's lanes. Others are left out."""
        numbers = {name: node for node, name in enumerate(warehouse.names)}
        totals = np.zeros((2, len(warehouse.lanes.head)))
        for floor, rows in self._runs:
            for lane, row in rows.items():
                ends = [numbers.get(floor.nodes[e[lane]], -1) for e in (floor.tails, floor.heads)]
                if min(ends) >= 0 and (own := warehouse.lane(*ends)) >= 0:
                    totals[:, own] += row.hold_ups, row.total_seconds
        return totals

    def places(self, warehouse: Warehouse, count: int) -> list[Place]:
        """The costliest first."""
        totals, lanes, names = self.by_lane(warehouse), warehouse.lanes, warehouse.names
        whole = np.arange(len(lanes.head))  # the map's own lane that each is a piece of
        for lane, own in warehouse.pieces.items():
            whole[own] = lane
        pieces = defaultdict[Ends, list[int]](list)
        for lane in np.flatnonzero(totals[0]).tolist():
            both_ways = whole[lane], lanes.opposite[whole[lane]]
            first = min(way for way in both_ways if way >= 0)
            pieces[names[lanes.tail[first]], names[lanes.head[first]]].append(lane)
        if not pieces:
            return []
        worst = np.array([max(own, key=lambda n: totals[1, n]) for own in pieces.values()])
        hold_ups, seconds = np.array([totals[:, own].sum(axis=1) for own in pieces.values()]).T
        spots = np.array([line.mean(axis=0) for line in lane_lines(warehouse, worst.tolist())])
        levels = warehouse.level_of[lanes.tail[worst]]
        ends, is_left, places = [*pieces], np.ones(len(worst), bool), []
        for n in np.argsort(-seconds, kind="stable").tolist():
            if is_left[n]:
                near = is_left & (levels == levels[n]) & (np.hypot(*(spots - spots[n]).T) <= NEAR)
                is_left &= ~near
                sums = int(near.sum()) - 1, int(hold_ups[near].sum()), float(seconds[near].sum())
                is_two_way = bool(lanes.opposite[whole[worst[n]]] >= 0)
                places.append(Place(ends[n], is_two_way, *sums, spots[n], int(levels[n])))
        return sorted(places, key=lambda place: -place.seconds)[:count]
