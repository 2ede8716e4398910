"""Files to a networkx warehouse."""

from planner.maps.loader import load_map
from planner.maps.warehouse import Warehouse

__all__ = ["Warehouse", "load_map"]
