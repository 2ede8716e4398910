"""Get one robot, the leader, through a jam: a sliding puzzle in which the others only make way.

The search is best-first. It tries whole manoeuvres first, from arrangements unlike any before
(as in best-first width search), and single moves last, which makes it complete.
"""

import heapq
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from planner.fleet.deadline import Deadline
from planner.fleet.jams.tuning import GREED, PAUSE


class Lane(NamedTuple):
    move: int
    tail: int
    head: int
    swept: list[int]


# Robots that must drive at once, each with its lane: one robot, or all of a ring.
Shift = list[tuple[int, Lane]]


@dataclass
class Layout:
    """Where robots stand, and the shifts that led there from the parent layout."""

    standing: dict[int, int]
    leader_at: int
    shifts: list[Shift]
    parent: "Layout | None" = None
    moves: int = 0

    def branch(self) -> "Layout":
        return Layout(dict(self.standing), self.leader_at, [], self, self.moves)

    def is_clear(self, lane: Lane) -> bool:
        return not any(node in self.standing for node in lane.swept)

    def drive(self, *lanes: Lane) -> "Layout":
        shift = [(self.standing.pop(lane.tail), lane) for lane in lanes]
        self.standing.update((lane.head, robot) for robot, lane in shift)
        self.leader_at = next((x.head for x in lanes if x.tail == self.leader_at), self.leader_at)
        self.shifts.append(shift)
        self.moves += len(shift)
        return self

    def script(self) -> list[Shift]:
        layouts = [self]
        while parent := layouts[-1].parent:
            layouts.append(parent)
        return [shift for layout in reversed(layouts) for shift in layout.shifts]


@dataclass
class Puzzle:
    """A part of the floor with no fixed obstacle in it.

    lanes: the lanes out of each node.
    onward: for each node from which the leader can finish, the next node, or None to finish.
    may: whether a robot may drive a lane; if the last argument is false, also drive back again.
    kind: robots of one kind may use the same lanes, so it does not matter which is where.
    """

    lanes: dict[int, list[Lane]]
    onward: dict[int, int | None]
    may: Callable[[int, Lane, bool], bool]
    kind: Callable[[int], int]
    rings: bool
    effort: int = 0  # layouts looked at so far
    exhausted: bool = False  # there is no solution

    def solve(
        self, start: Layout, limit: int, deadline: Deadline
    ) -> Generator[Collection[int], None, list[Shift] | None]:
        """The shifts that take the leader to a finish, if found within `limit` layouts.

        Every few milliseconds it yields its nodes, so that a caller can do other work between.
        """
        queue, ties = [(False, 0, 0, start)] if start.leader_at in self.onward else [], count(1)
        seen, outlines = {self._key(start)}, set()
        while queue and self.effort < limit and not deadline.passed():
            # A layout is taken twice: as new, for manoeuvres, and as familiar, for single moves.
            familiar, score, _, layout = heapq.heappop(queue)
            if self.onward[layout.leader_at] is None:
                return layout.script()
            if not familiar:
                heapq.heappush(queue, (True, score, next(ties), layout))
                if (outline := (layout.leader_at, score - layout.moves)) in outlines:
                    continue
                outlines.add(outline)
            for after in self._single_moves(layout) if familiar else self._manoeuvres(layout):
                self.effort += 1
                if self.effort % PAUSE == 0:
                    yield self.lanes
                if after.leader_at in self.onward and (key := self._key(after)) not in seen:
                    seen.add(key)
                    heapq.heappush(queue, (False, self._score(after), next(ties), after))
        self.exhausted = not queue
        return None

    def _key(self, layout: Layout) -> tuple[int, frozenset[tuple[int, int]]]:
        kinds = map(self.kind, layout.standing.values())
        return layout.leader_at, frozenset(zip(layout.standing, kinds, strict=True))

    def _route(self, node: int) -> list[int]:
        route = [node]
        while (onward := self.onward.get(route[-1])) is not None:
            route.append(onward)
        return route

    def _score(self, layout: Layout) -> int:
        route = self._route(layout.leader_at)
        return layout.moves + GREED * (len(route) + sum(node in layout.standing for node in route))

    def _leader_lanes(self, layout: Layout) -> list[Lane]:
        leader = layout.standing[layout.leader_at]
        return [lane for lane in self.lanes[layout.leader_at] if self.may(leader, lane, True)]

    def _manoeuvres(self, layout: Layout) -> Iterator[Layout]:
        """The leader takes a lane, with its whole route cleared, one node beyond, or no more."""
        for lane in self._leader_lanes(layout):
            needed = [lane.head, *lane.swept]
            beyond = [[x.head] for x in self.lanes[lane.head] if x.head in layout.standing]
            for wanted in ([], self._route(lane.head)[1:], *beyond):
                after, keep_off = layout.branch(), {*needed, *wanted}
                if layout.leader_at in keep_off:
                    continue
                for node in (*wanted, *needed):
                    if node in after.standing:
                        self._evict(after, node, keep_off)
                if not any(node in after.standing for node in needed):
                    yield after.drive(lane)
        yield from self._rotations(layout)

    def _single_moves(self, layout: Layout) -> Iterator[Layout]:
        for node, robot in layout.standing.items():
            for lane in self.lanes[node]:
                free = lane.head not in layout.standing and layout.is_clear(lane)
                if free and self.may(robot, lane, True):
                    yield layout.branch().drive(lane)
        yield from self._rotations(layout)

    def _rotations(self, layout: Layout) -> Iterator[Layout]:
        """The leader moves round a ring that is full of robots."""
        for lane in self._leader_lanes(layout) if self.rings else []:
            if lane.head in layout.standing and layout.is_clear(lane):
                for path in self._paths(layout, lane.head, through=layout.standing):
                    if len(path) > 1 and path[-1].head == lane.tail:
                        yield layout.branch().drive(lane, *path)
                        break

    def _evict(self, layout: Layout, node: int, keep_off: set[int]) -> None:
        """Empty a node, if possible, by shifting robots along a path to the nearest free node."""
        for path in self._paths(layout, node, through=self.lanes):
            if path[-1].head not in layout.standing and path[-1].head not in keep_off:
                starts = [k for k, lane in enumerate(path) if lane.tail in layout.standing]
                for start, end in reversed(list(zip(starts, [*starts[1:], None], strict=True))):
                    for lane in path[start:end]:
                        if not layout.is_clear(lane):
                            return
                        layout.drive(lane)
                return

    def _paths(self, layout: Layout, start: int, through: Collection[int]) -> Iterator[list[Lane]]:
        """Paths that robots can shift along, shortest first. They end at the leader."""
        seen = {start, layout.leader_at}
        queue: deque[tuple[int, int, list[Lane]]] = deque([(start, layout.standing[start], [])])
        while queue:
            node, driver, path = queue.popleft()
            for lane in self.lanes[node]:
                new = lane.head not in seen and lane.head in through
                usable = new or lane.head == layout.leader_at
                if usable and layout.is_clear(lane) and self.may(driver, lane, False):
                    yield (longer := [*path, lane])
                    if new:
                        seen.add(lane.head)
                        queue.append((lane.head, layout.standing.get(lane.head, driver), longer))
