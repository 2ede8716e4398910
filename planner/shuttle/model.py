"""Section IV of the paper as a game, on any warehouse.

State `node` is an empty robot on that node, and state `nodes + node` a loaded one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game import (
    Affine,
    Exponential,
    Game,
    HeadOn,
    Meeting,
    Player,
    StateCongestion,
    Transitions,
    value_iteration,
)
from planner.game.costs import Cost
from planner.game.game import require_room
from planner.game.validation import require_count, require_positive
from planner.maps import Warehouse
from planner.shuttle.robot import Shuttle
from planner.shuttle.steering import Steering

EPSILON = 1e-3  # ε and β of the paper's table
BETA = 40.0
MEETING_COST = 1.0  # in deliveries, for two robots of impact 1


@dataclass(frozen=True, eq=False)
class ShuttleMdp:
    """One robot's part of the game, apart from where it starts."""

    shuttle: Shuttle
    steering: Steering
    transitions: Transitions
    objective: Affine

    def player(self, state: int, terminal: Floats | None = None) -> Player:
        initial = np.arange(self.transitions.states) == state
        impact = self.shuttle.impact
        return Player(
            self.transitions, initial, impact=impact, objective=self.objective, terminal=terminal
        )

    @cached_property
    def cost_beyond_horizon(self) -> Floats:
        """The robot's cost-to-go if it were alone, averaged over when its work might end.

        Without it, a robot with steps to spare before a receding horizon dawdles for ever.
        """
        legs = [self.steering.steps_to(end) for end in (self.shuttle.pick, self.shuttle.drop)]
        times = 2 * int(sum(steps[np.isfinite(steps)].max() + 1 for steps in legs))
        cost = np.broadcast_to(self.objective.offset, (times, *self.objective.offset.shape))
        to_go = value_iteration(self.player(0), cost).value.mean(axis=0)
        return np.asarray(to_go - cost[0].min(axis=-1))  # the game counts its own last step


class ShuttleModel:
    """Shuttles in a warehouse, under the paper's "congestion" cost or the "pairwise" one.

    A robot is held back with probability `delay`. Otherwise it reaches its target, or with
    probability `slip` another node of N(u). `shortest` holds each robot's shortest round trip.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        shuttles: Sequence[Shuttle],
        *,
        cost: Literal["congestion", "pairwise"],
        slip: float,
        delay: float = 0.0,
    ) -> None:
        if cost not in ("congestion", "pairwise"):
            raise InputError(f'cost must be "congestion" or "pairwise", not {cost!r}')
        if not (0 <= slip < 1 and 0 <= delay < 1):
            raise InputError(f"slip and delay must be from 0 to below 1, not {slip} and {delay}")
        if not shuttles:
            raise InputError("there must be at least one shuttle")
        self.warehouse, self.shuttles = warehouse, tuple(shuttles)
        self.cost, self.slip, self.delay = cost, slip, delay
        self.nodes = len(warehouse.nodes)
        self._steering = Steering(warehouse, warehouse.open_to(None), slip, delay)
        self.shortest = [self._round_trip(number) for number in range(len(shuttles))]

    def game(self, horizon: int) -> Game:
        """The game in which every robot starts empty on its start node."""
        self._require_room(horizon)
        players = [
            self._mdp(number, self._steering).player(shuttle.start)
            for number, shuttle in enumerate(self.shuttles)
        ]
        return Game(players, horizon, self._costs(horizon))

    def _require_room(self, horizon: int) -> None:
        require_count(horizon, "horizon", 1)
        require_room((len(self.shuttles), horizon + 1, 2 * self.nodes, self._steering.actions))

    def _costs(self, horizon: int) -> list[Cost]:
        cells = np.tile(np.arange(self.nodes), 2)
        # Nobody can change the crowding at time 0, and its cost would drown all the others.
        ahead = np.arange(horizon + 1) > 0
        if self.cost == "pairwise":
            return [Meeting(MEETING_COST * ahead, cells), HeadOn(MEETING_COST, cells)]
        crowding = Exponential(scale=BETA * ahead[:, None], rate=BETA, capacity=1)  # equation (21)
        return [StateCongestion(crowding, cells)]

    def _mdp(self, number: int, steering: Steering) -> ShuttleMdp:
        shuttle, nodes = self.shuttles[number], self.nodes
        picks = shuttle.arrival * (np.arange(nodes) == shuttle.pick)
        drops = 1.0 * (np.arange(nodes) == shuttle.drop)

        def land(share: ArrayLike) -> object:
            return steering.landings @ sparse.diags_array(share)

        modes = [[land(1 - picks), land(picks)], [land(drops), land(1 - drops)]]
        transitions = Transitions(sparse.block_array(modes))
        reward = np.zeros((2 * nodes, steering.actions))
        if self.cost == "congestion":
            reward[[shuttle.pick, nodes + shuttle.drop]] = 1  # equation (20)
            return ShuttleMdp(shuttle, steering, transitions, Affine(-reward, EPSILON))
        reward[nodes:] = (steering.landings @ drops).reshape(nodes, -1)
        return ShuttleMdp(shuttle, steering, transitions, Affine(-reward))

    def _round_trip(self, number: int) -> int:
        """The shortest round of a robot, which must be able to make one."""
        shuttle, names = self.shuttles[number], self.warehouse.names
        if not all(0 <= node < self.nodes for node in (shuttle.start, shuttle.pick, shuttle.drop)):
            raise InputError(f"robot {number}: {self.warehouse.name} has no such node")
        require_positive(shuttle.impact, f"robot {number}: impact")
        if not 0 < shuttle.arrival <= 1:
            raise InputError(f"robot {number}: arrival must be above 0 and at most 1")
        if shuttle.arrival == 1 and self.cost == "congestion":
            raise InputError(
                f"robot {number}: the congestion cost rewards only waiting for a package, "
                "so arrival must be below 1"
            )
        if shuttle.pick == shuttle.drop:
            raise InputError(f"robot {number}: pick and drop are both {names[shuttle.pick]}")
        route = [shuttle.start, shuttle.pick, shuttle.drop, shuttle.pick]
        legs = [self._steering.steps_to(route[leg + 1])[route[leg]] for leg in range(3)]
        if np.inf in legs:
            start, end = route[legs.index(np.inf) :][:2]
            raise InputError(f"robot {number}: there is no way from {names[start]} to {names[end]}")
        return int(legs[1] + legs[2])
