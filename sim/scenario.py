"""All that a run needs: a warehouse, robots, work to do, and a planner's settings."""

import copy
from dataclasses import dataclass, field
from typing import Literal

from planner.control.dispatcher import Dispatcher
from planner.control.settings import Settings
from planner.fleet import Fleet, Rules
from planner.journal import Journal
from planner.maps import Warehouse
from planner.shuttle import Shuttle
from planner.shuttle.solver import ShuttleSolver
from planner.solver import Solver
from planner.tasks.demand import Demand
from sim.robots.motion import RobotSpec

Cost = Literal["fleet", "congestion", "pairwise"]


@dataclass(frozen=True)
class Scenario:
    """Can be pickled, and run any number of times."""

    name: str
    warehouse: Warehouse
    robots: list[RobotSpec]
    settings: Settings = field(default_factory=Settings)
    steps: int | None = None  # None: until it is stopped
    seed: int = 0
    demand: Demand | None = None
    parking: list[int] = field(default_factory=list)
    cost: Cost = "fleet"
    tuning: dict[str, int] = field(default_factory=dict)  # the solver's horizon and sweeps
    shuttles: list[Shuttle] = field(default_factory=list)  # for the paper's costs, in fleet order
    notes: list[str] = field(default_factory=list)  # what was chosen on the user's behalf

    def dispatcher(self, run: str, journal: Journal | None = None) -> Dispatcher:
        """A planner at the start of this scenario. `run` sets its sessions apart from others'."""
        return Dispatcher(
            self.warehouse,
            self.settings,
            self._solver,
            run=run,
            journal=journal or Journal(),
            demand=copy.deepcopy(self.demand),
            parking=self.parking,
        )

    @property
    def slip(self) -> float:
        return max((robot.slip for robot in self.robots), default=0.0)

    @property
    def delay(self) -> float:
        return max((robot.delay for robot in self.robots), default=0.0)

    def _solver(self, rules: Rules) -> Solver:
        if self.cost == "fleet":
            return Fleet(self.warehouse, seed=self.seed, slip=self.slip, rules=rules, **self.tuning)
        return ShuttleSolver(
            self.warehouse,
            self.shuttles,
            cost=self.cost,
            slip=self.slip,
            delay=self.delay,
            horizon=self.tuning.get("horizon"),
            seed=self.seed,
        )
