"""The MDP congestion game that guides the fleet, solved by the paper's Algorithm 1.

A player is one robot on its way to one stop. Its density says how often it takes each action, and
is kept as a mix of routes. The whole horizon, up to each robot's second stop, is one slot of time.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from msgs.motion import Motion
from planner.arrays import Floats, Ints
from planner.fleet.guidance.headings import HeadingTables, Trip
from planner.fleet.realtime.tuning import (
    CROWDING,
    LATER_MEMORY,
    LATER_SHARE,
    LEAST_MIX,
    MEETING,
    SATURATION,
    WARM_ITERATION,
    beat,
)
from planner.maps.warehouse import Lanes


class Stake(NamedTuple):
    """Where a player is going, from where, and how much its lost time counts."""

    trip: Trip
    start: int  # an entry of the tables
    impact: float


@dataclass
class Player:
    stake: Stake
    routes: list[Ints] = field(default_factory=list)  # of actions
    shares: list[float] = field(default_factory=list)
    iteration: int = 0

    def move_on(self, stake: Stake, before: Ints) -> None:
        """Keep what is left of the routes that lead through its new start."""
        if stake.start != self.stake.start:
            cuts = (np.flatnonzero(before[route] == stake.start)[:1] for route in self.routes)
            kept = [
                (r[c[0] :], s)
                for r, s, c in zip(self.routes, self.shares, cuts, strict=True)
                if len(c)
            ]
            self.routes, self.shares = [r for r, _ in kept], [s for _, s in kept]
            self.iteration = min(self.iteration, WARM_ITERATION)
            self._trim(LEAST_MIX * sum(self.shares))
        self.stake = stake

    def step_toward(self, best: Ints) -> None:
        self.iteration = self.iteration + 1 if self.routes else 1
        step = 2 / (self.iteration + 1)
        self.shares = [share * (1 - step) for share in self.shares]
        known = [np.array_equal(route, best) for route in self.routes]
        if any(known):
            self.shares[known.index(True)] += step
        else:
            self.routes, self.shares = [*self.routes, best], [*self.shares, step]

    def _trim(self, least: float) -> None:
        self.routes = [r for r, s in zip(self.routes, self.shares, strict=True) if s >= least]
        shares = [share for share in self.shares if share >= least]
        self.shares = [share / sum(shares) for share in shares]


class Equilibrium:
    """A lane's load is the mean number of robots on it, each counted by its impact.

    Part of that is the players', and the rest is that of later stops, which are not known yet and
    are taken to be like the earlier ones.
    """

    def __init__(self, tables: HeadingTables, lanes: Lanes, motion: Motion) -> None:
        self._tables, self._lanes = tables, lanes
        self._metres, self._beat_metres = lanes.length.clip(0.1), beat(motion) * motion.speed
        self.players: dict[Hashable, Player] = {}
        self.loads, self.later = np.zeros((2, len(lanes.head)))
        self.fixed = self.loads  # the part that is not the players'
        self.scale = 0.0  # turns the players' seconds on a lane into its load
        self.tolls = np.zeros(len(lanes.head))  # for each second on a lane
        self.gap = 0.0  # the seconds that the players could gain in all, each times its impact
        self._remembered = 0.0

    @property
    def opposing(self) -> Floats:
        """For each lane, the toll for a load of 1 that comes the other way.

        A robot then meets two others in the lane's length. On a quiet floor the plans take care
        of that. The more robots are near, the more of them are held up as one steps aside.
        """
        density = self.later @ (self.later / self._metres) / (self.later.sum() or 1.0)
        lost = MEETING * self._beat_metres * min(density * self._beat_metres, 1.0)
        return np.asarray(2 * lost / self._metres)

    def iterate(self, stakes: Mapping[Hashable, Stake], robots: int, seconds: float) -> None:
        """The tables must have the present tolls. So many `seconds` have passed since the last."""
        tables, known, self.players = self._tables, self.players, {}
        self.gap, seconds_on = 0.0, np.zeros(len(self.loads) + 1)
        for key, stake in stakes.items():
            prices, best = tables.prices(*stake.trip[1:]), tables.route(stake.trip, stake.start)
            player = self.players[key] = known.get(key) or Player(stake)
            player.move_on(stake, tables.before)
            least, own = prices.costs[best].sum(), [prices.costs[r].sum() for r in player.routes]
            if np.isfinite(own).all():
                self.gap += stake.impact * max(np.dot(own - least, player.shares), 0.0)
            else:  # a lane has been closed
                player = self.players[key] = Player(stake)
            player.step_toward(best)
            for route, share in zip(player.routes, player.shares, strict=True):
                seconds_on[tables.lane[route]] += stake.impact * share * prices.driving[route]
        self._load(seconds_on[:-1], robots, seconds)

    def _load(self, seconds_on: Floats, robots: int, seconds: float) -> None:
        """A toll stands for the delay that other robots cause, so a lone robot pays none."""
        lanes, others = self._lanes, max(robots - 1, 0)
        own = seconds_on * others / (seconds_on.sum() or 1.0)
        if seconds:
            self._remembered = min(self._remembered + seconds, LATER_MEMORY)
            self.later += min(seconds / self._remembered, 1.0) * (own - self.later)
        self.fixed = LATER_SHARE * self.later * others / (self.later.sum() or 1.0)
        self.scale = (1 - LATER_SHARE) * others / (seconds_on.sum() or 1.0)
        self.loads = self.scale * seconds_on + self.fixed
        entering = np.bincount(lanes.head, self.loads, len(lanes.first))[lanes.head]
        opposing = np.append(self.loads, 0.0)[lanes.opposite]
        crowding = CROWDING * entering + SATURATION * np.minimum(entering, 1) ** 3
        self.tolls = crowding + self.opposing * opposing
