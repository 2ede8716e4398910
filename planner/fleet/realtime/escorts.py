"""Hand robots that get no nearer to the complete search, and lay its moves into the orders."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from planner.arrays import Flags, Ints
from planner.fleet.deadline import Deadline
from planner.fleet.jams.clearing import JamClearing
from planner.fleet.jams.escort import Escort
from planner.fleet.jams.progress import Progress
from planner.fleet.jams.region import Scene
from planner.fleet.moves import MoveGraph, nodes_changed, open_moves
from planner.fleet.realtime.kernels.board import ALREADY, Board
from planner.fleet.realtime.tracking import Tracker
from planner.fleet.realtime.tuning import REACH_BEATS, STANDSTILL, STEPS_A_HORIZON
from planner.holdups import Holdup
from planner.solver import NEW, NO_GOAL

Moves = dict[Tracker, list[tuple[int, float]]]  # for each robot, moves with their starts


class Escorts:
    """The search sees each robot at the end of its release, and a move is made once released.

    It keeps its own numbers for the robots from one review to the next, so that a search goes on
    while the game is reseated.
    """

    def __init__(self, graph: MoveGraph, poses_a_node: float) -> None:
        self.frozen: Collection[int] = ()  # poses on which a search counts on nothing changing
        self._graph = graph
        self._progress = Progress()
        self._jams = JamClearing(graph, self._progress, rings=False, poses_a_node=poses_a_node)
        self._lane_of = np.zeros(len(graph.head), int)
        self._lane_of[graph.of_lane] = np.arange(len(graph.of_lane))
        self._closed = np.zeros((0, 0), np.float32)
        self._reviewed_at: float | None = None
        self._trackers: Sequence[Tracker] = []
        self._seats: dict[Tracker, int] = {}
        self._open: Flags | None = None

    def note_release(self, tracker: Tracker) -> None:
        for escort in self._jams.escorts:
            escort.cross_off(self._seats[tracker])

    def stuck(self) -> list[tuple[Tracker, Holdup]]:
        return [(self._trackers[robot], why) for robot, why in self._jams.stuck().items()]

    def rest(self) -> None:
        """The time since the last review counts as nobody's stall."""
        self._reviewed_at = None

    def review(self, board: Board, trackers: Sequence[Tracker], now: float) -> Iterator[Moves]:
        """Follow the escorts, and search for new ones. Yields often, and each new one's moves."""
        self._reseat(board, trackers)
        players, beat = board.players, board.outlook["beat"]
        ends = np.array([tracker.end for tracker in trackers], np.int32)
        pinned = np.array([t.pinned or t.works_too_long(now) for t in trackers], bool)
        slots = players["tables"][:, 0].copy()
        goals = np.where(board.seen["goals"][:, 0] == NO_GOAL, NO_GOAL, players["goal_pose"])
        self._count_stalls(board, players["released"] > 0, now)
        self._progress.update(ends, goals, pinned, board.tables, slots)
        left = players["escorted"] - players["released"]
        for escort in self._jams.follow(ends, lambda escort: _is_whole(escort, left, goals)):
            players["escorted"][list(escort.places())] = 0

        access = players["access"].copy()
        where = self._graph, ends, pinned, access
        scene = Scene(*where, board.tables, slots, self._closed, access, REACH_BEATS * beat)
        known = len(self._jams.escorts)
        for nodes in self._jams.search(scene, Deadline(None)):
            self.frozen = nodes
            yield {}
            ends[:] = [tracker.end for tracker in trackers]  # releases go on, outside those nodes
            for escort in self._jams.escorts[known:]:
                known += 1
                yield self._moves(escort)
                ends[:] = [tracker.end for tracker in trackers]
        self.frozen = ()

    def _reseat(self, board: Board, trackers: Sequence[Tracker]) -> None:
        if trackers is self._trackers and board.open is self._open:
            return
        closed = np.where(open_moves(self._graph, board.open), 0, np.inf).astype(np.float32)
        gone = self._seats.keys() - set(trackers)
        changed = {*nodes_changed(self._graph, self._closed, closed), *(t.end for t in gone)}
        self._jams.reseat([self._seats.get(tracker, NEW) for tracker in trackers], changed)
        self._seats = {tracker: seat for seat, tracker in enumerate(trackers)}
        self._trackers, self._open, self._closed = trackers, board.open, closed
        escorted = {robot for escort in self._jams.escorts for robot in escort.places()}
        board.players["escorted"][[*set(range(len(trackers))) - escorted]] = 0

    def _count_stalls(self, board: Board, driving: Flags, now: float) -> None:
        seconds, self._reviewed_at = now - (self._reviewed_at or now), now
        steps = STEPS_A_HORIZON * seconds / board.outlook["horizon"]
        at_work = (board.players["last"] > 0) | (board.seen["ready"] > 0)
        self._progress.wait(steps if at_work.any() else STANDSTILL * steps, held=driving)

    def _moves(self, escort: Escort) -> Moves:
        """An escort's moves get such early starts that they come first in every passing order."""
        moves: Moves = {}
        for turn, ((robot, lane),) in enumerate(escort.shifts):
            start = ALREADY / 2 + turn
            moves.setdefault(self._trackers[robot], []).append(
                (self._lane_of.item(lane.move), start)
            )
        return moves


def _is_whole(escort: Escort, left: Ints, goals: Ints) -> bool:
    robots = [robot for ((robot, _),) in escort.shifts]
    return goals[escort.leader] == escort.goal and all(
        left[robot] == robots.count(robot) for robot in set(robots)
    )
