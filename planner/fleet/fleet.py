"""The solver that joins the three layers."""

import time

import numpy as np

from planner.arrays import Floats, Ints
from planner.fleet.floor import Rules, lay_floor, offsets, open_moves
from planner.fleet.flow import StandingFlow
from planner.fleet.game import Game, Players, Strategies, new_scratch, sweep, value_moves
from planner.fleet.resolve import UNDECIDED, new_claims, resolve
from planner.fleet.tables import Tables
from planner.maps import Warehouse
from planner.solver import NO_GOAL, POLICY_ROW, Plan, Situation

LOCKSTEP = Rules()


class Fleet:
    """Plans a fleet's traffic over a receding horizon. It is a `planner.solver.Solver`."""

    def __init__(
        self,
        warehouse: Warehouse,
        *,
        seed: int = 0,
        slip: float = 0.0,
        rules: Rules = LOCKSTEP,
        horizon: int | None = None,
        sweeps: int | None = None,
        table_megabytes: float = 1024,
    ) -> None:
        self._floor = floor = lay_floor(warehouse, rules)
        self._rules, self._slip = rules, slip
        self._horizon, self._sweeps = horizon or 6, sweeps or 3
        self._rng = np.random.default_rng(seed)
        picks = np.array(warehouse.stations("pick"), np.int32)
        drops = np.array(warehouse.stations("drop"), np.int32)
        self._flow = StandingFlow(floor, picks, drops, self._rng)
        self._tables = Tables(floor, table_megabytes)
        self._open_lanes = np.ones((1, len(floor.of_lane)), bool)
        self._tables.set_costs(self._flow.costs()[None])
        self._scratch = new_scratch(floor, self._horizon)
        self._goals = self._age = np.zeros(0, np.int32)
        self._congestion = np.zeros(len(warehouse.nodes))

    def replan(self, situation: Situation, budget: float | None = None) -> Plan:
        """The best safe plan found within `budget` seconds."""
        deadline = time.perf_counter() + (np.inf if budget is None else budget)
        floor, count = self._floor, len(situation.positions)
        game, stuck = self._pose(situation)
        positions, goals = game.players.position, game.players.goal
        if count != len(self._goals):
            self._goals, self._age = goals, np.zeros(count, np.int32)
        self._age = (self._age + 1) * ((goals == self._goals) & (goals != positions) & (goals >= 0))
        self._goals = goals
        order = np.argsort(-self._age, kind="stable").astype(np.int32)
        for _ in range(self._sweeps):
            sweep(game, order, True, self._scratch)
            if time.perf_counter() > deadline:
                break
        gap = sweep(game, order, False, self._scratch)
        values = np.zeros(len(floor.head), np.float32)
        value_moves(game, values)
        claims = new_claims(floor, positions, np.where(situation.pinned, positions, UNDECIDED))
        resolve(floor, claims, values, order, self._rules.rings)
        self._congestion = (game.on_node / game.meeting).mean(axis=1).clip(0)
        plans = game.plans
        used = np.arange(plans.move.shape[1]) < plans.size[:, None]
        rows, first = np.zeros(used.sum(), POLICY_ROW), offsets(plans.size)
        rows["time"], rows["mode"], rows["probability"] = plans.time[used], plans.mode[used], 1
        rows["node"], rows["target"] = floor.tail[plans.move[used]], floor.head[plans.move[used]]
        rows["target"][first[:-1]] = claims.targets
        return Plan(claims.targets, gap, rows, first, stuck)

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The congested cost to `goal` from each node, or infinity where there is no way."""
        slots = self._tables.find(np.full(len(nodes), goal, np.int32), np.asarray(access))
        return self._tables.values[slots, nodes].astype(float)

    def congestion(self) -> Floats:
        """For each node, the mean number of robots that the last plan expects on it."""
        return self._congestion

    def standing_flow(self) -> Floats:
        """For each lane, the standing flow."""
        return self._flow.flow[self._floor.of_lane]

    def _pose(self, now: Situation) -> tuple[Game, dict[int, str]]:
        floor, count, horizon = self._floor, len(now.positions), self._horizon
        resized = abs(count - self._flow.robots) > 0.25 * count
        if resized:
            self._flow.settle(count)
        if resized or now.open_lanes is not self._open_lanes:
            self._open_lanes = now.open_lanes
            is_open = open_moves(floor, now.open_lanes)
            self._tables.set_costs(np.where(is_open, self._flow.costs(), np.float32(np.inf)))
        tables = self._tables
        slots = tables.find(np.append(now.goals, now.next_goals), np.tile(now.access, 2))
        slots = slots.reshape(2, count).T.copy()
        cut_off = np.isinf(tables.values[slots[:, 0], now.positions])
        slots[cut_off] = 0
        players = Players(
            now.positions.astype(np.int32),
            np.where(cut_off, NO_GOAL, now.goals).astype(np.int32),
            slots,
            now.access.astype(np.int32),
            now.delays.astype(float),
            now.impacts.astype(float),
            now.pinned.astype(bool),
        )
        shape = (count, 2**horizon)
        times, modes, moves = np.zeros((3, *shape), np.int32)
        mass = np.zeros(shape, np.float32)
        game = Game(
            floor,
            players,
            Strategies(np.zeros(count, np.int32), times, modes, moves, mass),
            tables.costs,
            tables.values,
            3 * 0.8 ** np.arange(horizon),
            np.zeros((len(floor.first) - 1, horizon), np.float32),
            np.zeros((len(floor.head), horizon), np.float32),
        )
        stuck = np.flatnonzero(cut_off).tolist()
        return game, dict.fromkeys(stuck, "no open route leads to its goal")
