"""Which lanes each robot may use, given closures, vehicle types and robots that are in the way."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from msgs.errors import InputError, RefusedError
from msgs.operating import Closure
from planner.arrays import Flags, Ints
from planner.journal import Journal
from planner.maps import Warehouse

MAX_CLOSURES = 10_000
# A node that a robot cannot reach is closed to it for this long, and the third time for good.
UNREACHABLE_SECONDS, UNREACHABLE_TIMES = 300.0, 3

Robots = set[str | None]  # None stands for all


class Closures:
    """What operators have closed, and whether they have paused the fleet."""

    def __init__(self, warehouse: Warehouse, journal: Journal) -> None:
        self._warehouse = warehouse
        self._journal = journal
        self._entrances = {whole: pieces[0] for whole, pieces in warehouse.pieces.items()}
        self._open_to = lru_cache(256)(self._find_open)
        self.paused = bool(journal.get("floor", "paused", bool))
        self.in_force: dict[Closure, list[int]] = {}
        self.misfits: list[Closure] = []  # on what has gone from the map; kept in case it returns
        self._until: dict[Closure, float] = {}  # of those that end by themselves
        self._times: Counter[Closure] = Counter()
        for closure in journal.newest("closure", Closure)[::-1]:
            try:
                self.in_force[closure] = self._lanes(closure)
            except InputError:
                self.misfits.append(closure)

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._journal.put("floor", "paused", paused)

    def set(self, closure: Closure, closed: bool) -> None:
        for gone in () if closed else self.misfits:
            if {gone.node, gone.to} == {closure.node, closure.to} and gone.robot == closure.robot:
                self.misfits.remove(gone)
                self._journal.delete("closure", _key(gone))
                return
        # However a lane is written, and by whichever of its names a node, it is one closure.
        given = (name for name in (closure.node, closure.to) if name is not None)
        node, *to = sorted(self._warehouse.names[self._warehouse.find(name)] for name in given)
        closure = Closure(node, to[0] if to else None, closure.robot)
        lanes, key = self._lanes(closure), _key(closure)
        self._until.pop(closure, None)
        self._times.pop(closure, None)
        if not closed:
            self.in_force.pop(closure, None)
            self._journal.delete("closure", key)
        elif len(self.in_force) >= MAX_CLOSURES:
            raise RefusedError("full", f"{MAX_CLOSURES} closures are in force already")
        else:
            self.in_force[closure] = lanes
            self._journal.put("closure", key, closure)

    def note_unreachable(self, robot: str, node: int, now: float) -> None:
        closure = self._round(node, robot)
        if closure in self.in_force or len(self.in_force) >= MAX_CLOSURES:
            return
        self._times[closure] += 1
        if self._times[closure] >= UNREACHABLE_TIMES:
            self.set(closure, True)
        else:
            self.in_force[closure] = self._lanes(closure)
            self._until[closure] = now + UNREACHABLE_SECONDS

    def expire(self, now: float) -> bool:
        """True if any closure has ended."""
        ended = [closure for closure, until in self._until.items() if now >= until]
        for closure in ended:
            del self._until[closure], self.in_force[closure]
        return bool(ended)

    def closed_nodes(self) -> dict[int, Robots]:
        """Each with those to whom it is closed."""
        closed: dict[int, Robots] = {}
        for closure in self.in_force:
            if closure.to is None:
                closed.setdefault(self._warehouse.find(closure.node), set()).add(closure.robot)
        return closed

    def access(self, robots: Sequence[tuple[str, str | None]]) -> tuple[Ints, Flags]:
        """For robots with their vehicle types: each one's row in a table of open lanes, and that
        table. Where the map has a rule on loads for a type, two more rows follow its own: for
        being empty, and for being loaded.
        """
        shut: dict[str | None, list[int]] = {None: []}
        for closure, lanes in self.in_force.items():
            shut.setdefault(closure.robot, []).extend(lanes)
        kinds = [(vehicle, robot if robot in shut else None) for robot, vehicle in robots]
        rows, table = {}, [np.empty((0, len(self._warehouse.lanes.head)), bool)]
        for vehicle, robot in dict.fromkeys(kinds):
            rows[vehicle, robot] = sum(map(len, table))
            table.append(self._open_to(vehicle).copy())
            table[-1][:, shut[None] + shut[robot]] = False
        return np.array([rows[kind] for kind in kinds], np.int32), np.concatenate(table)

    def _find_open(self, vehicle: str | None) -> Flags:
        ways = self._warehouse.rules(vehicle).ways
        needs = [(lane, way.loaded) for lane, way in ways if way.loaded is not None]
        rows = np.tile(self._warehouse.open_to(vehicle), (3 if needs else 1, 1))
        for lane, needs_load in needs:
            rows[1 if needs_load else 2, lane] = False
        return rows

    def _round(self, node: int, robot: str) -> Closure:
        """The closure of a node to a robot or, for a holding point, of its lane."""
        warehouse, lanes = self._warehouse, self._warehouse.lanes
        for whole, pieces in warehouse.pieces.items() if node in warehouse.holding_points else ():
            if node in lanes.head[pieces]:
                one, other = sorted(warehouse.names[end[whole]] for end in (lanes.tail, lanes.head))
                return Closure(one, other, robot)
        return Closure(warehouse.names[node], None, robot)

    def _lanes(self, closure: Closure) -> list[int]:
        """No robot enters a closed lane, and one that is on a holding point there drives off it."""
        own = self._own_lanes(closure)
        return own + [self._entrances[lane] for lane in own if lane in self._entrances]

    def _own_lanes(self, closure: Closure) -> list[int]:
        warehouse = self._warehouse
        node = warehouse.find_stored(closure.node)
        if closure.to is None:
            return np.flatnonzero(warehouse.lanes.head == node).tolist()
        to = warehouse.find_stored(closure.to)
        both_ways = warehouse.lane(node, to), warehouse.lane(to, node)
        if max(both_ways) < 0:
            raise InputError(
                f"{warehouse.name} has no lane between {closure.node!r} and {closure.to!r}"
            )
        return [lane for lane in both_ways if lane >= 0]


def _key(closure: Closure) -> str:
    return repr((closure.node, closure.to, closure.robot))
