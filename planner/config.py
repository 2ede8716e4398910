"""All that a planner is started with, and its assembly.

A solver is imported when it is started, since most processes that hold a config start none.
"""

import copy
from dataclasses import KW_ONLY, dataclass, field

from planner import Cost
from planner.control.dispatcher import Dispatcher
from planner.control.rounds.handover import Handover
from planner.control.settings import Settings
from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.resources import Resource
from planner.maps.site import Site
from planner.shuttle import Shuttle
from planner.solver import Solver
from planner.tasks.demand import Demand
from planner.tuning import Tuning


@dataclass(frozen=True)
class PlannerConfig:
    """Can be pickled, and started any number of times."""

    name: str
    warehouse: Warehouse
    _: KW_ONLY
    settings: Settings = field(default_factory=Settings)
    steps: float | None = None  # None: until it is stopped
    seed: int = 0
    demand: Demand | None = None
    parking: list[int] = field(default_factory=list)
    shared: list[Resource] = field(default_factory=list)  # the doors, lifts and zones kept to
    cost: Cost = "fleet"
    tuning: Tuning = field(default_factory=Tuning)
    slip: float = 0.0  # the most that any robot slips
    delay: float = 0.0  # for the paper's costs, the most that any robot is delayed
    shuttles: list[Shuttle] = field(default_factory=list)  # for the paper's costs, in fleet order
    notes: list[str] = field(default_factory=list)  # what was chosen on the user's behalf

    def dispatcher(self, run: str, journal: Journal | None = None) -> Dispatcher:
        """A planner that has just started. `run` sets its sessions apart from others'."""
        site, demand = self._site(), copy.deepcopy(self.demand)
        given = site, self.settings, run, journal or Journal(), demand
        if self.settings.clock == "lockstep":
            from planner.control.rounds.lockstep import LockstepDispatcher

            return LockstepDispatcher(*given, self._solver())
        from planner.control.rounds.realtime import RealTimeDispatcher

        return RealTimeDispatcher(*given, self.seed, self.tuning)

    def successor(self, run: str, old: Dispatcher, now: float) -> Dispatcher:
        """A planner in real time that goes on from another, which has committed its last."""
        from planner.control.rounds.realtime import RealTimeDispatcher

        handover = Handover(old, now)
        demand = handover.demand(copy.deepcopy(self.demand))
        given = self._site(), self.settings, run, old.journal, demand
        return RealTimeDispatcher(*given, self.seed, self.tuning, handover)

    def _site(self) -> Site:
        return Site(self.warehouse, self.shared, self.parking)

    def _solver(self) -> Solver:
        if self.cost == "fleet":
            from planner.fleet.lockstep.solver import Fleet

            return Fleet(
                self.warehouse,
                seed=self.seed,
                slip=self.slip,
                horizon=self.tuning.horizon,
                sweeps=self.tuning.sweeps,
                clears_jams=self.tuning.clears_jams,
                turning=self.settings.turning,
            )
        from planner.shuttle.solver import ShuttleSolver

        return ShuttleSolver(
            self.warehouse,
            self.shuttles,
            cost=self.cost,
            slip=self.slip,
            delay=self.delay,
            horizon=self.tuning.horizon,
            seed=self.seed,
        )
