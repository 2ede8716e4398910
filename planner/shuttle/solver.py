"""The paper's game, solved again at every step over a receding horizon."""

import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.game import Game, best_response_sweeps, frank_wolfe, retrieve_density
from planner.holdups import Holdup
from planner.maps import Warehouse
from planner.shuttle.model import ShuttleMdp, ShuttleModel
from planner.shuttle.robot import Shuttle
from planner.shuttle.steering import Steering
from planner.solver import POLICY_ROW, Plan, Situation

ITERATIONS = 100  # as in the paper
WARM_ITERATION = 10  # a warm start keeps a say: Algorithm 1's first step would erase it
SWEEPS = 10
GOOD_GAP = 1e-3  # in deliveries
PUBLISHED_STEPS = 10
MIN_HORIZON = 10


class ShuttleSolver:
    """Mixed policies for shuttles, with no conflict resolution. It implements `Solver`.

    Robot r of a situation is `shuttles[r]`, and is loaded when its goal is its drop station.
    The horizon defaults to the longest round trip. `seed` draws the first guess.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        shuttles: Sequence[Shuttle],
        *,
        cost: Literal["congestion", "pairwise"],
        slip: float,
        delay: float = 0.0,
        horizon: int | None = None,
        seed: int = 0,
    ) -> None:
        self._model = model = ShuttleModel(warehouse, shuttles, cost=cost, slip=slip, delay=delay)
        self.horizon = max(*model.shortest, MIN_HORIZON) if horizon is None else horizon
        model._require_room(self.horizon)
        self._random = np.random.default_rng(seed)
        self._open_lanes = warehouse.open_to(None)[None]
        self._policy: Floats | None = None
        self._congestion = np.zeros(model.nodes)
        self._steering = lru_cache(len(shuttles) + 2)(self._make_steering)
        self._mdp = lru_cache(2 * len(shuttles))(model._mdp)

    def replan(self, situation: Situation, budget: float | None = None) -> Plan:
        """The equilibrium from where the robots are, as far as `budget` seconds allow."""
        deadline = time.monotonic() + (np.inf if budget is None else budget)
        model, self._open_lanes = self._model, situation.open_lanes
        loaded = situation.goals == [shuttle.drop for shuttle in model.shuttles]
        mdps = [self._mdp_of(number, situation) for number in range(len(loaded))]
        states = zip(mdps, situation.positions + model.nodes * loaded, strict=True)
        players = [own.player(state, own.cost_beyond_horizon) for own, state in states]
        game = Game(players, self.horizon, model._costs(self.horizon))
        density, gap = self._solve(game, deadline)
        by_mode = density.reshape(*game.shape[:2], 2, -1)
        on_node = density.reshape(-1, model.nodes, game.shape[-1]).sum(axis=(0, 2))
        self._congestion = on_node / (self.horizon + 1)
        tables = [
            _policy_rows(own.steering, mass[:PUBLISHED_STEPS, :: -1 if flipped else 1])
            for own, mass, flipped in zip(mdps, by_mode, loaded, strict=True)
        ]
        first = np.cumsum([0, *map(len, tables)], dtype=np.int32)
        return Plan(None, gap, np.concatenate(tables), first, self._stuck(situation))

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The fewest steps to `goal` from each node, or infinity where there is no way."""
        steps = np.empty(len(nodes))
        for row in np.unique(access):
            steering = self._steering(self._open_lanes[row].tobytes())
            steps[access == row] = steering.steps_to(goal)[nodes[access == row]]
        return steps

    def congestion(self) -> Floats:
        """For each node, the mean number of robots that the last plan expects on it."""
        return self._congestion

    def standing_flow(self) -> Floats:
        """Zero on every lane: the paper's game has no standing flow."""
        return np.zeros(len(self._model.warehouse.lanes.tail))

    def _solve(self, game: Game, deadline: float) -> tuple[Floats, float]:
        def late() -> bool:
            return time.monotonic() > deadline

        if self._policy is None:
            guess, first = self._random.dirichlet(np.ones(game.shape[-1]), game.shape[:-1]), 1
        else:
            shifted = np.minimum(np.arange(self.horizon + 1) + 1, self.horizon - 1)
            guess, first = self._policy[:, shifted], WARM_ITERATION
        start = np.array(list(map(retrieve_density, game.players, guess)))
        if self._model.cost == "congestion":
            solution = frank_wolfe(game, ITERATIONS, start=start, first_iteration=first, stop=late)
        else:
            solution = best_response_sweeps(
                game, SWEEPS, tolerance=GOOD_GAP, start=start, stop=late
            )
        self._policy = solution.policy
        return solution.density, solution.nash_gap

    def _mdp_of(self, number: int, situation: Situation) -> ShuttleMdp:
        open_lanes = situation.open_lanes[situation.access[number]] & ~situation.pinned[number]
        return self._mdp(number, self._steering(open_lanes.tobytes()))

    def _make_steering(self, open_lanes: bytes) -> Steering:
        model = self._model
        flags = np.frombuffer(open_lanes, bool)
        return Steering(model.warehouse, flags, model.slip, model.delay)

    def _stuck(self, situation: Situation) -> dict[int, Holdup]:
        names, here, access = self._model.warehouse.names, situation.positions, situation.access
        return {
            robot: Holdup("no_lanes", (names[here[robot]], names[goal]))
            for robot, goal in enumerate(situation.goals)
            if goal >= 0 and np.isinf(self.cost_to_go(goal, here[[robot]], access[[robot]])[0])
        }


def _policy_rows(steering: Steering, density: Floats) -> NDArray[np.void]:
    """A policy for each state that `density`, [time, mode, node * actions + action], reaches."""
    aimed = density.reshape(-1, density.shape[-1]) @ steering.aims
    on_node = density.reshape(len(aimed), steering.nodes, -1).sum(axis=-1)
    moment, aim = np.nonzero(aimed)
    rows = np.empty(len(aim), POLICY_ROW)
    rows["time"], rows["mode"] = np.divmod(moment, 2)
    rows["node"], rows["target"] = steering.origins[aim], steering.targets[aim]
    rows["probability"] = aimed[moment, aim] / on_node[moment, steering.origins[aim]]
    return rows[rows["probability"] > 0]
