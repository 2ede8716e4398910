"""The paper's warehouse: robots that shuttle between their own pick and drop stations."""

from planner.shuttle.model import Shuttle, ShuttleModel
from planner.shuttle.solver import ShuttleSolver

__all__ = ["Shuttle", "ShuttleModel", "ShuttleSolver"]
