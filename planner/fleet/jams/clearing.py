"""Look for robots that get no nearer, escort them through, or say why that cannot be done."""

from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from planner.arrays import Flags, Ints
from planner.fleet.deadline import Deadline
from planner.fleet.jams.escort import Escort
from planner.fleet.jams.progress import Progress
from planner.fleet.jams.region import Scene, Surroundings, cut_puzzle
from planner.fleet.jams.tuning import (
    ALLOWANCE,
    DOUBLINGS,
    EFFORT,
    FEW,
    HOLD_UP,
    LIGHT_TRAFFIC,
    LONG_REST,
    LONGEST_QUEUE,
    PATIENCE,
    REGION,
    TRAFFIC_STEPS,
)
from planner.fleet.moves import NO_MOVE, MoveGraph
from planner.holdups import Holdup

NO_ROOM, NOT_FOUND, WALLED_IN = Holdup("no_room"), Holdup("not_found"), Holdup("walled_in")


@dataclass
class Case:
    """A stalled robot."""

    goal: int
    due: float = 0.0  # when to try again
    failures: int = 0
    reason: Holdup | None = None
    region: Collection[int] = ()  # the nodes of its last search


class JamClearing:
    """The safeguard against deadlock and starvation."""

    def __init__(
        self, graph: MoveGraph, progress: Progress, rings: bool, poses_a_node: float = 1
    ) -> None:
        self._region = round(REGION * poses_a_node)
        self._graph, self._progress, self._rings = graph, progress, rings
        self.escorts: list[Escort] = []
        self._cases: dict[int, Case] = {}
        self._credit = 0
        self._surroundings = Surroundings(graph)
        self._traffic = np.zeros(graph.nodes)  # robots a step that get nearer by entering a node

    def reseat(self, old_seats: Sequence[int], changed: Collection[int]) -> None:
        """Robots have joined or left, or the lanes at some nodes have opened or closed.

        An escort ends only if one of its own robots has left. A search that failed is made again
        only if the change lies in its region.
        """
        self._progress.reseat(old_seats)
        seats = {old: seat for seat, old in enumerate(old_seats)}
        staying = (e for e in self.escorts if {e.leader, *e.places()} <= seats.keys())
        self.escorts = [escort.reseated(seats) for escort in staying]
        self._cases = {seats[old]: case for old, case in self._cases.items() if old in seats}
        for case in self._cases.values():
            if any(node in case.region for node in changed) or (changed and not case.region):
                case.due, case.reason = 0.0, None

    def review(self, scene: Scene, deadline: Deadline) -> None:
        """Follow the escorts under way, and start new ones for those in need. Once a step."""
        getting_on = (self._progress.stall == 0) & (self._progress.age > 0) & ~scene.pinned
        self._traffic *= 1 - 1 / TRAFFIC_STEPS
        self._traffic[scene.positions[getting_on]] += 1 / TRAFFIC_STEPS
        for escort in self.escorts:
            escort.advance(scene.positions)
        self.follow(scene.positions, lambda escort: self._holds(escort, scene))
        for _ in self.search(scene, deadline):
            pass

    def follow(self, positions: Ints, holds: Callable[[Escort], bool]) -> list[Escort]:
        """End the escorts that are finished or no longer hold, and return them."""
        ended = [escort for escort in self.escorts if not (escort.shifts and holds(escort))]
        for escort in ended:
            self.escorts.remove(escort)
            if not escort.shifts:
                self._start_afresh(escort.leader, positions)
        return ended

    def search(self, scene: Scene, deadline: Deadline) -> Iterator[Collection[int]]:
        """Start new escorts. It pauses often and after each, with the nodes that it works on."""
        progress = self._progress
        self._cases = {
            robot: case
            for robot, case in self._cases.items()
            if progress.stall[robot] > 0 and progress.goals[robot] == case.goal
        }
        self._credit = min(self._credit + ALLOWANCE, ALLOWANCE)
        for robot in self._in_need(scene):
            if self._credit <= 0 or deadline.passed():
                return
            if not (yield from self._help(robot, scene, deadline)):
                return

    def orders(self, robots: int) -> Ints:
        """The move of each robot under escort, and NO_MOVE for the rest."""
        moves = np.full(robots, NO_MOVE, np.int32)
        for escort in self.escorts:
            waits = {robot: self._graph.first[node] for robot, node in escort.places().items()}
            for robot, move in (waits | escort.order()).items():
                moves[robot] = move
        return moves

    def reserved(self) -> list[int]:
        """The nodes that only robots under escort may enter."""
        return [node for escort in self.escorts for node in escort.nodes()]

    def stuck(self) -> dict[int, Holdup]:
        return {robot: case.reason for robot, case in self._cases.items() if case.reason}

    def hopeless(self, robots: int) -> Flags:
        """Which robots cannot arrive however the others move, and so had better make way."""
        flags = np.zeros(robots, bool)
        flags[[robot for robot, case in self._cases.items() if case.reason == NO_ROOM]] = True
        return flags

    def _start_afresh(self, leader: int, positions: Ints) -> None:
        """Give the game a new chance with those an escort held up, or each would beget the next.

        The eldest of them keeps its count, so it cannot be passed over for ever.
        """
        near = list(islice(self._surroundings.spread(int(positions[leader])), self._region))
        robots = np.flatnonzero(np.isin(positions, near))
        eldest_first = robots[np.argsort(-self._progress.age[robots], kind="stable")]
        self._progress.stall[eldest_first[1:]] = 0

    def _holds(self, escort: Escort, scene: Scene) -> bool:
        """Whether an escort is still wanted, and its robots are where it left them."""
        present = np.flatnonzero(np.isin(scene.positions, list(escort.nodes()))).tolist()
        return (
            self._progress.goals[escort.leader] == escort.goal
            and {robot: scene.positions[robot] for robot in present} == escort.places()
            and not scene.pinned[present].any()
            and all(scene.is_open(robot, lane) for shift in escort.shifts for robot, lane in shift)
        )

    def _in_need(self, scene: Scene) -> Iterator[int]:
        """The robots whose stall has come to outweigh an escort's cost to others, eldest first."""
        progress, positions = self._progress, scene.positions
        stalled = np.flatnonzero(progress.stall >= PATIENCE)
        if not len(stalled):
            return
        busy = np.bincount(positions[progress.age > 0], minlength=self._graph.nodes)
        for robot in stalled[np.argsort(-progress.age[stalled], kind="stable")].tolist():
            case = self._cases.setdefault(robot, Case(int(progress.goals[robot])))
            if case.due <= progress.clock and not any(robot in e.places() for e in self.escorts):
                near = islice(self._surroundings.spread(int(positions[robot])), self._region)
                too_early = PATIENCE + busy[list(near)].sum() - 1 - progress.stall[robot]
                case.due = progress.clock + too_early
                if too_early <= 0:
                    yield robot

    def _help(
        self, robot: int, scene: Scene, deadline: Deadline
    ) -> Generator[Collection[int], None, bool]:
        """Search for an escort. False if younger robots must wait their turn."""
        case, start = self._cases[robot], int(scene.positions[robot])
        pinned = set(scene.positions[scene.pinned].tolist()) - {start}
        if self._is_shut_off(case.goal, start, pinned):
            self._await_pinned(robot, scene)
            return True
        scale = 2 ** min(case.failures, DOUBLINGS)
        nearest = scene.cost_to_go(robot, self._progress.nearest[robot] // scene.poses)
        enough = max(nearest - scene.reach, 0)
        nodes = self._surroundings.spread(start, pinned.union(self.reserved()))
        puzzle, whole = cut_puzzle(scene, robot, enough, nodes, self._region * scale, self._rings)
        layout, case.region = scene.layout(robot, puzzle.lanes), puzzle.lanes.keys()
        shifts = yield from puzzle.solve(layout, EFFORT * scale, deadline)
        self._credit -= puzzle.effort + len(puzzle.lanes)
        impossible = puzzle.exhausted and whole
        if shifts and (wait := self._wait_for_traffic(escort := Escort(robot, case.goal, shifts))):
            case.due, case.reason = self._progress.clock + wait, None
        elif shifts:
            self.escorts.append(escort)
            del self._cases[robot]
            yield puzzle.lanes
        elif self.escorts:
            return False  # their nodes may be all that was missing
        elif impossible and any(
            not pinned.isdisjoint(self._surroundings.near(n)) for n in puzzle.lanes
        ):
            self._await_pinned(robot, scene)
        else:
            case.due, case.failures = self._progress.clock + PATIENCE * scale, case.failures + 1
            case.reason = NO_ROOM if impossible else NOT_FOUND if case.failures > 2 else None
        return True

    def _wait_for_traffic(self, escort: Escort) -> float:
        """A queue that moves is no deadlock, and an escort would close the doorway it drains by.

        So the escort is put off, though not for ever, and looked at again in case the queue stops.
        """
        if (self._progress.age > 0).sum() <= FEW:
            return 0.0
        stream = self._traffic[list(escort.nodes())].sum() - LIGHT_TRAFFIC
        stall = self._progress.stall[escort.leader]
        too_early = min(HOLD_UP * stream * len(escort.shifts), LONGEST_QUEUE) - stall
        return float(np.clip(too_early, 0, stall))

    def _is_shut_off(self, goal: int, start: int, pinned: set[int]) -> bool:
        """The usual case of a station in use, which is quickest to see from its side."""
        pocket = (
            []
            if goal in pinned
            else [*islice(self._surroundings.spread(goal, pinned), self._region)]
        )
        return len(pocket) < self._region and start not in pocket

    def _await_pinned(self, robot: int, scene: Scene) -> None:
        progress, case = self._progress, self._cases[robot]
        wait = min(progress.stall[robot], progress.rest[scene.pinned].max(initial=0))
        case.due, case.reason = progress.clock + PATIENCE, WALLED_IN if wait >= LONG_REST else None
