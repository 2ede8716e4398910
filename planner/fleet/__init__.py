"""The fleet planner: a standing flow, a game over the horizon, and conflict resolution."""

from planner.fleet.fleet import Fleet
from planner.fleet.floor import Rules
from planner.fleet.library import Planner

__all__ = ["Fleet", "Planner", "Rules"]
