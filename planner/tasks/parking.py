"""The task that the planner gives an idle robot: to go to a spot out of the way."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Protocol

import numpy as np
from scipy.sparse.csgraph import connected_components

from planner.arrays import Flags
from planner.maps import Warehouse
from planner.maps.analysis.structure import adjacency, cut_nodes, way_off
from planner.shapes.poses import graph_for
from planner.shapes.profiles import Profile
from planner.tasks.routes import Routes
from planner.tasks.steps import Park
from planner.tasks.task import AnyTask, Worker


class Parker(Worker, Protocol):
    @property
    def profile(self) -> Profile | None: ...  # None in lockstep


# Robots choose among this many of the best spots for each robot, so as not to drive far.
CHOICE = 2


class Parking:
    """Who parks where. `spots` are nodes, the best first; a place is a number in that list.

    A row of spots in a dead end fills from the back, so that nobody has to pass a parked robot.
    """

    def __init__(self, warehouse: Warehouse, spots: Sequence[int], routes: Routes) -> None:
        self._warehouse, self._routes = warehouse, routes
        self._spots = np.array(spots, np.int32)
        self._tasks = [AnyTask("", [Park(warehouse.names[spot])]) for spot in spots]
        self._places = {spot: place for place, spot in enumerate(spots)}
        self._behind = _rows(warehouse.drawn, spots)
        self._in_rows = set(self._behind).union(*self._behind.values())
        self.has_rows = bool(self._behind)
        self._free = np.ones(len(spots), bool)
        self._taken: dict[str, int | None] = {}
        self._given_up: defaultdict[str, list[int]] = defaultdict(list)
        self._wanted: Collection[int] = ()  # chargers that robots have been sent to
        self._last_resort = np.zeros(len(spots), bool)
        self._profiles: dict[str, Profile] = {}  # of the robots of a declared type
        self._suits, self._too_near = cache(self._find_suited), cache(self._find_too_near)

    def task_for(self, robot: Parker, fleet_size: int) -> AnyTask[Park] | None:
        """If it has not asked before, to go to the nearest good spot that it can reach."""
        if robot.name not in self._taken:
            self._take(robot.name, self._choose(robot, fleet_size))
        place, warehouse = self._taken[robot.name], self._warehouse
        if place is None and robot.route[-1] in warehouse.holding_points:  # no place to stay
            return AnyTask("", [Park(warehouse.names[way_off(warehouse, robot.route[-1])])])
        return None if place is None else self._tasks[place]

    def leave_be(self, robots: Iterable[Parker]) -> None:
        """Idle robots that stand on a spot keep it, before any other can choose it."""
        for robot in robots:
            place = self._places.get(robot.route[-1])
            if robot.name in self._taken or place is None or place in self._behind:
                continue
            if self._usable(robot)[place] and not self._last_resort[place]:
                self._take(robot.name, place)

    def note_put(self, robot: Parker) -> None:
        """It was moved by hand. If that is onto a spot, any robot that is bound there gives way."""
        self.vacate(robot.name)
        if (place := self._places.get(robot.route[-1])) is None:
            return
        for name in [name for name, taken in self._taken.items() if taken == place]:
            self.vacate(name)
        if self._usable(robot)[place]:
            self._take(robot.name, place)

    def sort_rows(self, robots: Mapping[str, Parker]) -> None:
        """An idle robot in a row trades places with any that would have to get past it."""
        holders = {place: name for name, place in self._taken.items() if name in robots}
        for name, own in self._taken.items():
            here = self._places.get(robots[name].route[-1]) if name in robots else None
            if here is None or here not in self._in_rows:
                continue
            is_past_own = own is None or here in self._behind.get(own, [])
            deeper = self._behind.get(here, []) if own == here else []
            for place in [here] if is_past_own else deeper:
                if place not in holders:
                    continue
                other = robots[holders[place]]
                metres = self._routes.metres_to((int(self._spots[place]),), other.access)
                if metres[self._spots[here]] < metres[other.route[-1]]:
                    self._taken[name], self._taken[other.name] = place, own
                    return

    def reconsider(self) -> None:
        """The floor has changed: robots with a closed spot, or with none, choose again."""
        self._given_up.clear()
        for robot, place in list(self._taken.items()):
            if place is None or self._routes.is_closed(int(self._spots[place]), robot):
                self.vacate(robot)

    def keep_off(self, wanted: Collection[int]) -> None:
        """The fleet charges: chargers are spots of the last resort, and these are none at all."""
        if wanted == self._wanted:
            return
        self._wanted, self._last_resort = wanted, np.isin(self._spots, self._warehouse.chargers)
        for robot, place in list(self._taken.items()):
            if place is None or self._spots[place] in wanted:
                self.vacate(robot)

    def give_up(self, robot: str) -> None:
        """The robot cannot get to its spot, and leaves it alone until the floor changes."""
        if (place := self._taken.get(robot)) is not None:
            self._given_up[robot].append(place)
            self.vacate(robot)

    def vacate(self, robot: str) -> None:
        self._profiles.pop(robot, None)
        if (place := self._taken.pop(robot, None)) is not None:
            self._free[place] = True

    def _take(self, robot: str, place: int | None) -> None:
        self._taken[robot] = place
        if place is not None:
            self._free[place] = False

    def _find_suited(self, profile: Profile) -> Flags:
        served = graph_for(self._warehouse, profile).served
        return np.isin(self._spots, [*served]) | (not profile.is_declared)

    def _find_too_near(self, place: int, parked: Profile, profile: Profile) -> list[int]:
        """The places at which a robot could overlap one that is parked at this place."""
        own, other = (graph_for(self._warehouse, each) for each in (parked, profile))
        nodes = (
            node for patch in own.standing_on(self._spots[place]) for node in other.under(patch)
        )
        return [self._places[node] for node in nodes if node in self._places]

    def _usable(self, robot: Parker) -> Flags:
        if robot.profile and robot.profile.is_declared:
            self._profiles[robot.name] = robot.profile
        closed = [node for node in self._routes.closed if self._routes.is_closed(node, robot.name)]
        usable = self._free.copy()
        usable[[self._places[n] for n in (*closed, *self._wanted) if n in self._places]] = False
        usable[self._given_up.get(robot.name, [])] = False
        if self._profiles and robot.profile:
            usable &= self._suits(robot.profile)
            for name, place in self._taken.items():
                if name != robot.name and place is not None and (other := self._profiles.get(name)):
                    usable[self._too_near(place, other, robot.profile)] = False
        if usable.any():
            usable[usable] = self._routes.can_visit(
                robot.route[-1], self._spots[usable], robot.access
            )
        return usable

    def _choose(self, robot: Parker, fleet_size: int) -> int | None:
        usable, here = self._usable(robot), self._places.get(robot.route[-1])
        clear = usable.copy()
        for place, behind in self._behind.items():
            if not self._free[place] and here not in behind:
                clear[behind] = False
        # With nothing else left it takes a spot behind another robot, which will then move up.
        usable = clear if clear.any() else usable
        usable[[place for place, behind in self._behind.items() if usable[behind].any()]] = False
        if (usable & ~self._last_resort).any():
            usable &= ~self._last_resort
        good = np.flatnonzero(usable[: CHOICE * fleet_size])
        good = good if len(good) else np.flatnonzero(usable)
        if not len(good):
            return None
        positions = self._warehouse.positions
        offsets = positions[self._spots[good]] - positions[robot.route[-1]]
        return int(good[np.hypot(*offsets.T).argmin()])


def _rows(warehouse: Warehouse, spots: Sequence[int]) -> dict[int, list[int]]:
    """For each place at which a parked robot would shut other places off, those others."""
    cuts = set(cut_nodes(warehouse)) if spots else set()
    lanes, rows = adjacency(warehouse), {}
    for place, spot in enumerate(spots):
        if spot in cuts:
            others = np.delete(np.arange(len(warehouse.nodes)), spot)
            parts = connected_components(lanes[others][:, others], directed=False)[1]
            floor = np.bincount(parts, ~np.isin(others, spots)).argmax()
            parts = np.insert(parts, spot, floor)
            neighbours = warehouse.lanes.head[warehouse.lanes.tail == spot]
            shut_off = np.isin(parts[spots], parts[neighbours]) & (parts[spots] != floor)
            if shut_off.any():
                rows[place] = np.flatnonzero(shut_off).tolist()
    return rows
