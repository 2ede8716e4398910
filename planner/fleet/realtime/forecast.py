"""What will probably happen: the joint plan, driven many times with the learnt hold-ups."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Flags, Floats, Records, expand, offsets
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.kernels.board import OUTLOOK, Board
from planner.fleet.realtime.kernels.sampling import Luck, Runs, count_choices, sample_runs
from planner.fleet.realtime.tuning import BEYOND_PLAN, DELAY_KEPT, POLICY_ROWS, RUNS, SPREAD_SHARE
from planner.solver import POLICY_ROW


class Forecast:
    """It holds until the board changes. Its chance is its own, so reading it changes no plan."""

    def __init__(self, board: Board, queue: Records, experience: Experience, lead: float) -> None:
        """A move is released `lead` seconds before it begins."""
        self._board, source = board, np.zeros(1, OUTLOOK)[0]
        source["random"] = board.outlook["random"] ^ np.float64(board.outlook["now"]).view(
            np.uint64
        )
        first = offsets(board.players["last"] + 1)
        self._runs = Runs(first, *np.empty((2, first[-1], RUNS), np.float32))
        delays, unevenness = experience.delays, 2 * experience.unevenness.value
        sample_runs(
            board, queue, Luck(source, delays.rates, delays.lengths, unevenness), self._runs
        )
        self._runs.starts[:] -= lead
        self._robots, rows = expand(first, np.arange(len(board.players)))
        self._numbers = rows - first[self._robots]

    def policy(self, robot: int, step_seconds: float) -> NDArray[np.void]:
        """Where a robot will be sent after its release, and when."""
        rows, places = np.empty(POLICY_ROWS, POLICY_ROW), np.empty(RUNS, np.int32)
        return rows[: count_choices(self._board, self._runs, robot, step_seconds, places, rows)]

    def warm_up(self) -> None:
        """Have the policies' kernel compiled, though there is no robot to ask about."""
        rows, places = np.empty(0, POLICY_ROW), np.empty(0, np.int32)
        count_choices(self._board, self._runs, 0, np.inf, places, rows)

    def congestion(self, nodes: int) -> Floats:
        """For each node, the robots that are on it or bound for it, as a mean over the horizon."""
        board, horizon = self._board, self._board.outlook["horizon"]
        sent = self._runs.starts.clip(0, horizon).mean(axis=1)
        sent_on = np.append(sent[1:], 0)
        sent_on[self._runs.first[1:] - 1] = horizon
        on = board.poses["node"][board.plans["pose"][self._robots, self._numbers]]
        return np.asarray(np.bincount(on, (sent_on - sent).clip(0) / horizon, nodes))

    def ways(self, beyond: Callable[[int, int], float], headway: Callable[[int], float]) -> Floats:
        """For each robot, the seconds to its first stop and their spread. Infinite with no way.

        `beyond` is the guide's, and `headway` the least seconds between two arrivals at a station.
        """
        board, robots = self._board, np.arange(len(self._board.players))
        numbers = board.players["last"].copy()
        has_stopped = board.plans["mode"][self._robots, self._numbers] != 0
        np.minimum.at(numbers, self._robots[has_stopped], self._numbers[has_stopped])
        ends = board.plans[robots, numbers]
        arrives = ends["mode"] != 0
        planned = np.where(numbers > 0, ends["arrive"] + ends["ramp"] * arrives, ends["ready"])
        to_go = np.where(arrives & (numbers == 0), 0.0, planned.clip(0))
        to_go[board.players["stops"] == 0] = np.inf
        entries = np.where(numbers > 0, len(board.poses) + ends["move"], ends["pose"])
        for robot in np.flatnonzero(~arrives & (to_go < np.inf)).tolist():
            alone = board.seen["pace"][robot] * beyond(robot, entries.item(robot))
            to_go[robot] += BEYOND_PLAN * alone
        queueing = self._queueing(to_go, arrives, headway)
        late = self._runs.lateness[self._runs.first[:-1] + numbers] * (to_go > 0)[:, None]
        low, middle, high = np.sort(late).T[[RUNS // 10, RUNS // 2, -1 - RUNS // 10]]
        spread = np.hypot(high - low, SPREAD_SHARE * to_go)
        delay = DELAY_KEPT * (middle + late.mean(axis=1)) / 2
        return np.column_stack([(to_go + delay + queueing).clip(0), spread])

    def _queueing(self, to_go: Floats, arrives: Flags, headway: Callable[[int], float]) -> Floats:
        """The wait at a station past the end of a plan. The first to have come is served first."""
        goals, waits = self._board.seen["goals"][:, 0].tolist(), np.zeros(len(to_go))
        turns = np.lexsort([np.where(arrives, to_go, self._board.players["expected"]), ~arrives])
        last: dict[int, float] = {}  # arrival at each station
        for robot in turns[np.isfinite(to_go[turns])].tolist():
            if (goal := goals[robot]) in last and not arrives[robot]:
                waits[robot] = max(last[goal] + headway(goal) - to_go[robot], 0.0)
            last[goal] = to_go[robot] + waits[robot]
        return waits
