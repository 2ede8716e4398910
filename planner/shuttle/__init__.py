"""The paper's warehouse: robots that shuttle between their own pick and drop stations."""

from planner.shuttle.scenario import Scenario, Shuttle
from planner.shuttle.solver import ShuttleSolver

__all__ = ["Scenario", "Shuttle", "ShuttleSolver"]
