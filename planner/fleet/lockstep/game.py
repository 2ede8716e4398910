"""Layer 2, the game over the horizon, played by best responses from one replan to the next."""

from collections.abc import Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from planner.arrays import Flags, Floats, Ints, Singles
from planner.fleet.deadline import Deadline
from planner.fleet.lockstep import responses
from planner.fleet.lockstep.mdp import (
    CHOICE,
    Board,
    Players,
    Records,
    Scratch,
    new_scratch,
    unsigned,
)
from planner.fleet.lockstep.tuning import (
    BATCH,
    BLOCKED,
    CAUTION,
    FREE_TURNS,
    HEAD_ON,
    ROBOT_SWEEPS,
    SLACK,
    SMALL_FLEET,
    SURGE_MEMORY,
    Tactics,
)
from planner.fleet.lockstep.zones import Zones
from planner.fleet.moves import MoveGraph
from planner.solver import POLICY_ROW


class Game:
    """The plans of a fleet of one size, and the prices of their meetings."""

    def __init__(
        self,
        graph: MoveGraph,
        levels: Ints,
        tactics: Tactics,
        robots: int,
        horizon: int,
        delayed: bool,
    ) -> None:
        self.shape = (robots, horizon, delayed)
        self._graph, self._levels, self._tactics = unsigned(graph), levels, tactics
        self._scratch = [new_scratch(graph, horizon) for _ in range(Zones.count(robots))]
        self._base = tactics.meeting * tactics.discount ** np.arange(horizon)
        self._haste = np.array([tactics.haste**time for time in range(horizon)])
        self._meeting = np.tile(self._base.astype(np.float32), (graph.floor_nodes, 1))
        self._on_node = np.zeros_like(self._meeting)
        self._against = np.zeros((len(graph.head), horizon), np.float32)
        # A plan forks where a move may be held back, and most forks soon join again.
        room = min(2**horizon, 4 * horizon**2) if delayed else horizon
        self._plans, self._lengths = np.zeros((robots, room), CHOICE), np.zeros(robots, np.int32)
        self._policy_room = robots * horizon**2

    def pose(
        self, players: Players, tables: Singles, costs: Singles, fresh: Flags, blocked: list[int]
    ) -> None:
        """Move on a step. `fresh` robots drop their plans, and all avoid the `blocked` nodes."""
        self._ease_prices()
        self._on_node.fill(0)
        self._against.fill(0)
        self._on_node[blocked] = BLOCKED
        self._lengths[fresh | players.pinned] = 0
        self.board = Board(
            self._graph,
            players,
            tables,
            costs,
            self._meeting,
            self._on_node,
            self._against,
            self._plans,
            self._lengths,
            HEAD_ON,
            self._haste,
        )
        self._zones = Zones(
            self._levels[players.pose >> self._graph.heading_bits], len(self._base), self._scratch
        )
        order = self._zones.order(fresh.astype(float))
        self._zones.each(order, partial(responses.carry_over, self.board))

    def usual_sweeps(self) -> int:
        robots, _, delayed = self.shape
        sweeps = self._tactics.delayed_sweeps if delayed else self._tactics.sweeps
        return min(sweeps, max(ROBOT_SWEEPS // max(robots, 1), FREE_TURNS.sweeps))

    def play(self, sweeps: int, rng: np.random.Generator, deadline: Deadline) -> None:
        """Everyone responds, and then those in conflict do, until none is."""
        slack = SLACK if len(self._lengths) > SMALL_FLEET else np.inf

        def respond(everyone: bool, surge: Floats, robots: Ints, scratch: Scratch) -> int:
            batches = takewhile(lambda _: not deadline.passed(), _batches(robots))
            return sum(
                responses.sweep(self.board, b, surge, everyone, slack, scratch) for b in batches
            )

        first, last = self._tactics.first_surge, self._tactics.last_surge
        for turn in range(sweeps):
            surge = first * (last / first) ** (turn / sweeps) * self._base
            responding = partial(respond, turn % self._tactics.everyone == 0, surge)
            order = self._zones.order(rng.random(len(self._lengths)))
            movable = order[~self.board.players.pinned[order]]
            if not sum(self._zones.each(movable, responding)) or deadline.passed():
                return

    def nash_gap(self, deadline: Deadline) -> float:
        """What robots could gain in all, each changing its policy alone. If hurried, a bound."""

        def measure(robots: Ints, scratch: Scratch) -> float:
            gaps = (
                responses.nash_gap(self.board, b, not deadline.passed(), scratch)
                for b in _batches(robots)
            )
            return sum(gaps)

        return sum(self._zones.each(self._zones.order(0.0), measure))

    def rank_moves(self, robots: Ints) -> tuple[Singles, Singles]:
        """Regrets and ranks of the moves from these robots' nodes. A planned move ranks first."""
        regrets, meetings = np.zeros((2, len(self._graph.head)), np.float32)
        responses.weigh_moves(self.board, robots, regrets, meetings)
        ranks = regrets + np.float32(CAUTION) * meetings
        ranks[self._plans["move"][robots, 0]] = -1
        return regrets, ranks

    def policies(self, moves: Ints, targets: Ints, slips: bool) -> tuple[Records, Ints]:
        """Each robot's policy rows, beginning with the given move, and where its rows start."""
        planned = self._plans["move"][:, 0].copy()
        self._plans["move"][:, 0] = moves
        first = np.zeros(len(moves) + 1, np.int32)
        rows = np.empty(self._policy_room, POLICY_ROW)
        while not responses.write_policies(
            self.board, targets, slips, self._scratch[0], rows, first
        ):
            self._policy_room *= 2
            rows = np.empty(self._policy_room, POLICY_ROW)
        self._plans["move"][:, 0] = planned
        return rows[: first[-1]], first

    def congestion(self) -> Floats:
        """For each node, the mean over the horizon of the robots expected on it."""
        choices = self._plans[np.arange(self._plans.shape[1]) < self._lengths[:, None]]
        nodes = self._graph.tail[choices["move"]] >> self._graph.heading_bits
        mass = np.bincount(nodes, choices["mass"], len(self._meeting))
        return mass / len(self._base)

    def _ease_prices(self) -> None:
        """A raised price moves up a step with its conflict, and fades."""
        base = self._base.astype(np.float32)
        surge = (self._meeting[:, 1:] - base[1:]) * (SURGE_MEMORY / self._tactics.discount)
        self._meeting[:] = base
        self._meeting[:, :-1] += surge


def _batches(robots: Ints) -> Iterator[Ints]:
    return (robots[start : start + BATCH] for start in range(0, max(len(robots), 1), BATCH))
