"""Plan the traffic of a robot fleet on a warehouse graph."""

from msgs.errors import InputError
from planner.maps import Warehouse, load_map

__all__ = ["InputError", "Warehouse", "load_map"]
