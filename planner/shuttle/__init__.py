"""The paper's warehouse: robots that shuttle between their own pick and drop stations."""

from planner.shuttle.model import Shuttle, ShuttleModel

__all__ = ["Shuttle", "ShuttleModel"]
