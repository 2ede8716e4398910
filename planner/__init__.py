"""Plan the traffic of a robot fleet on a warehouse graph."""

from msgs.errors import InputError
from planner.fleet import Planner
from planner.maps import Warehouse, load_map

__all__ = ["InputError", "Planner", "Warehouse", "load_map"]
