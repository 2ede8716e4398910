"""Plan the traffic of a robot fleet on a warehouse graph."""

import importlib
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from msgs.errors import InputError
    from msgs.vehicles import Vehicle
    from planner.control.library import Controller
    from planner.fleet.lockstep.library import Planner
    from planner.maps import Warehouse, load_map

__all__ = ["Controller", "InputError", "Planner", "Vehicle", "Warehouse", "load_map"]

# What robots pay: the fleet's own cost, or one of the paper's. Launch files need it this early.
Cost = Literal["fleet", "congestion", "pairwise"]

# Imported on first use, so that a bridge can read a launch file without numba or networkx.
_HOMES = {
    "Controller": "planner.control.library",
    "InputError": "msgs.errors",
    "Planner": "planner.fleet.lockstep.library",
    "Vehicle": "msgs.vehicles",
    "Warehouse": "planner.maps",
    "load_map": "planner.maps",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
