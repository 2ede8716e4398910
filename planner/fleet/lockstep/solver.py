"""The solver that joins the three layers."""

import math
from typing import NamedTuple

import numpy as np

from msgs.errors import InputError
from planner.arguments import check_count
from planner.arrays import Flags, Floats, Ints, Singles
from planner.fleet.deadline import Deadline
from planner.fleet.guidance.flow import StandingFlow
from planner.fleet.guidance.tables import Tables
from planner.fleet.guidance.tuning import DEAREST_WAIT
from planner.fleet.jams.clearing import JamClearing
from planner.fleet.jams.progress import Progress
from planner.fleet.jams.region import Scene
from planner.fleet.lockstep.game import Game
from planner.fleet.lockstep.players import PlayerTables
from planner.fleet.lockstep.resolve import new_claims, resolve
from planner.fleet.lockstep.tuning import (
    CROWDED,
    CROWDED_SHARE,
    EDITION_STEPS,
    ESCORTS_BY,
    FREE_TURNS,
    GAME_BY,
    GAP_BY,
    LARGEST_LOSS,
    LONGEST_HORIZON,
    REFRESH_NODES,
    TABLES_BY,
    TURNING,
)
from planner.fleet.lockstep.zones import levels
from planner.fleet.moves import NO_MOVE, nodes_changed, number_moves, open_moves
from planner.fleet.turning import Poses
from planner.holdups import Holdup
from planner.maps import Warehouse
from planner.solver import NEW, NO_GOAL, Plan, Situation


class JointMove(NamedTuple):
    """The last joint move, kept to learn from what came of it."""

    moves: Ints
    regrets: Singles  # for each move that was open to a robot
    working: int
    pinned: Flags


class Fleet:
    """Plans a fleet's traffic over a receding horizon. It is a `planner.solver.Solver`.

    slip: the probability that a move ends on some other neighbour. It is planned for as a delay,
        and policies then cover every node within the horizon.
    horizon: steps to look ahead; the default depends on delays and turning.
    sweeps: the most rounds of best responses in a replan. With 0 there is no game.
    table_megabytes: the cap on the memory of the cost-to-go tables.
    turning: robots drive only forwards and a quarter turn takes a step, so each situation has
        headings. A target that a robot does not face is one to turn toward.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        *,
        seed: int = 0,
        slip: float = 0.0,
        horizon: int | None = None,
        sweeps: int | None = None,
        table_megabytes: float = 1024,
        turning: bool = False,
        clears_jams: bool = True,
    ) -> None:
        _check(seed, slip, horizon, sweeps, table_megabytes)
        self._floor = floor = number_moves(warehouse.lanes)
        self._poses = Poses(warehouse, floor) if turning else None
        self._graph = graph = self._poses.graph if self._poses else floor
        self._targets = self._poses.targets if self._poses else floor.head
        self._slip, self._horizon, self._clears_jams = slip, int(horizon or 0), clears_jams
        self._sweeps, self._tactics = sweeps, TURNING if turning else FREE_TURNS
        self._rng = np.random.default_rng(seed)
        picks, drops = warehouse.stations("pick"), warehouse.stations("drop")
        self._flow = StandingFlow(
            graph, np.array(picks, np.int32), np.array(drops, np.int32), self._rng
        )
        self._tables = Tables(graph, self._flow.revise(0), table_megabytes)
        self._progress = Progress()
        self._jams = JamClearing(floor, self._progress, rings=True)
        self._levels = levels(floor)
        self._game = Game(graph, self._levels, self._tactics, 0, 1, False)
        self._player_tables = PlayerTables(self._tables, 0, self._tactics)
        self._open_lanes: Flags | None = None
        self._closed = np.zeros((0, 0), np.float32)  # by access row: infinite for a closed move
        self._last_move: JointMove | None = None
        self._positions = np.zeros(0, np.int32)  # in the last situation
        self._revised, self._refresh = -np.inf, 0.0

    def replan(self, situation: Situation, budget: float | None = None) -> Plan:
        """The best safe plan found within `budget` seconds."""
        deadline = Deadline(budget)
        moves = self._decide(situation, deadline)
        gap = self._game.nash_gap(deadline.part(GAP_BY))
        rows, first = self._game.policies(moves, self._targets, self._slip > 0)
        return Plan(self._targets[moves], gap, rows, first, self.stuck())

    def step(self, situation: Situation, budget: float | None = None) -> Ints:
        """Replan, and return only the targets."""
        return self._targets[self._decide(situation, Deadline(budget))]

    def nash_gap(self) -> float:
        """The Nash gap of the last `step`. Ask before `cost_to_go`, which may reuse its tables."""
        return 0.0 if self._last_move is None else self._game.nash_gap(Deadline(None))

    def stuck(self) -> dict[int, Holdup]:
        """The robots that cannot arrive, and why."""
        cut_off = np.flatnonzero(self._player_tables.cut_off).tolist()
        return self._jams.stuck() | dict.fromkeys(cut_off, Holdup("no_route"))

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The congested cost to `goal` from each node, or infinity where there is no way."""
        costs = np.empty(len(nodes))
        for row in np.unique(access).tolist():
            costs[access == row] = self._tables.read(int(goal), nodes[access == row], row)
        return costs

    def congestion(self) -> Floats:
        """For each node, the mean number of robots that the last plan expects on it."""
        return self._game.congestion()

    def standing_flow(self) -> Floats:
        """For each lane, the standing flow, in robots a step."""
        return self._flow.flow[self._graph.of_lane]

    def _decide(self, now: Situation, deadline: Deadline) -> Ints:
        """Each robot's move."""
        self._fit(now)
        poses = (now.positions << self._graph.heading_bits).astype(np.int32)
        if now.headings is not None:
            poses += now.headings
        self._learn(now, poses, deadline.part(TABLES_BY))
        fresh = now.goals != self._progress.goals
        self._player_tables.look_up(now, poses, deadline.part(TABLES_BY))
        fixed, reserved = self._safeguard(now, poses, deadline.part(ESCORTS_BY))
        resting = self._jams.hopeless(len(fresh)) | ((now.positions == now.goals) & ~fresh)
        resting[self._surplus(now, resting | (fixed != NO_MOVE))] = True
        players = self._player_tables.players(
            now, poses, resting, fixed != NO_MOVE, self._progress.stall, self._slip
        )
        self._game.pose(players, self._tables.values, self._tables.costs, fresh, reserved)
        sweeps = self._game.usual_sweeps() if self._sweeps is None else self._sweeps
        self._game.play(sweeps, self._rng, deadline.part(GAME_BY))

        claims = new_claims(self._graph, players.pose, fixed, reserved)
        free = np.flatnonzero(claims.moves == NO_MOVE).astype(np.int32)
        regrets, ranks = self._game.rank_moves(free)
        ranks = ranks if sweeps else regrets.copy()
        eldest_first = free[np.argsort(-self._progress.age[free], kind="stable")]
        resolve(self._graph, claims, ranks, eldest_first)
        working = int((players.goal != NO_GOAL).sum())
        self._last_move = JointMove(claims.moves, regrets, working, now.pinned.copy())
        return claims.moves

    def _surplus(self, now: Situation, exempt: Flags) -> Ints:
        """The robots that a full floor has no room for. They are the last to have got a goal."""
        working = np.flatnonzero((now.goals != NO_GOAL) & ~exempt).astype(np.int32)
        room = math.ceil(self._tactics.working_share * self._floor.nodes)
        surplus = working[np.argsort(-self._progress.age[working], kind="stable")[room:]]
        self._progress.stall[surplus] = 0
        return surplus

    def _fit(self, now: Situation) -> None:
        """Reset whatever a change in the fleet or the open lanes has made void."""
        robots, delayed = len(now.positions), bool(self._slip or now.delays.any())
        before, changed = len(self._progress.goals), set[int]()
        seats = now.old_seats or [seat if seat < before else NEW for seat in range(robots)]
        if is_reseated := seats != [*range(before)]:
            changed.update(np.delete(self._positions, [s for s in seats if s != NEW]).tolist())
        if robots != before:
            if self._poses:
                self._tactics = CROWDED if robots > CROWDED_SHARE * self._floor.nodes else TURNING
            self._player_tables = PlayerTables(self._tables, robots, self._tactics)
            self._last_move, self._revised = None, -np.inf
        if now.open_lanes is not self._open_lanes:
            self._open_lanes = now.open_lanes
            self._tables.open(open_moves(self._graph, now.open_lanes))
            is_open = open_moves(self._floor, now.open_lanes)
            closed = np.where(is_open, 0, np.inf).astype(np.float32)
            changed.update(nodes_changed(self._floor, self._closed, closed))
            self._closed = closed
        if is_reseated or changed:
            self._jams.reseat(seats, changed)
        self._positions = now.positions
        horizon = self._tactics.delayed_horizon if delayed else self._tactics.horizon
        shape = (robots, self._horizon or horizon, delayed)
        if shape != self._game.shape:
            self._game = Game(self._graph, self._levels, self._tactics, *shape)

    def _learn(self, now: Situation, poses: Ints, deadline: Deadline) -> None:
        """Let the standing flow see what came of the last joint move, and the tables follow it."""
        graph, last, progress = self._graph, self._last_move, self._progress
        if last:
            tails, heads = graph.tail[last.moves], graph.head[last.moves]
            pace = progress.tick(heads != tails, (heads != tails) & (poses == tails))
            made = np.where(poses == heads, last.moves, graph.first[tails])
            lost = np.where(last.pinned, DEAREST_WAIT, np.minimum(last.regrets[made], LARGEST_LOSS))
            self._flow.observe(
                made, np.where(made == graph.first[tails], pace, 1) * lost, last.working, pace
            )
            self._refresh += pace * len(made) * REFRESH_NODES / graph.nodes
        outdated, working = self._tables.outdated(), int((now.goals != NO_GOAL).sum())
        if len(outdated):
            self._tables.fill(outdated[: int(self._refresh)], deadline)
        elif working and progress.clock >= self._revised + EDITION_STEPS:
            self._tables.publish(self._flow.revise(working))
            self._revised = progress.clock
        self._refresh %= 1

    def _safeguard(self, now: Situation, poses: Ints, deadline: Deadline) -> tuple[Ints, list[int]]:
        """The moves that are not the game's to decide, and the nodes that escorts have reserved."""
        tables, slots = self._tables, self._player_tables.to_goal
        self._progress.update(poses, now.goals, now.pinned, tables.values, slots)
        where = self._floor, now.positions, now.pinned, now.access
        scene = Scene(*where, tables.values, slots, self._closed, now.access)
        if self._clears_jams:
            self._jams.review(scene._replace(poses=1 << self._graph.heading_bits), deadline)
        fixed = self._jams.orders(len(slots))
        fixed[now.pinned] = self._floor.first[now.positions[now.pinned]]
        return self._poses.steer(poses, fixed) if self._poses else fixed, self._jams.reserved()


def _check(
    seed: int, slip: float, horizon: int | None, sweeps: int | None, table_megabytes: float
) -> None:
    if not 0 <= slip <= 1:
        raise InputError(f"slip must lie between 0 and 1, not {slip}")
    if horizon is not None and horizon not in range(1, LONGEST_HORIZON + 1):
        raise InputError(
            f"horizon must be a whole number from 1 to {LONGEST_HORIZON}, not {horizon}"
        )
    check_count("seed", seed)
    check_count("sweeps", sweeps or 0)
    if not 0 < table_megabytes < np.inf:
        raise InputError(f"table_megabytes must be above 0, not {table_megabytes}")
