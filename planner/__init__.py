"""Plan the traffic of a robot fleet on a warehouse graph."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from msgs.errors import InputError
    from planner.fleet import Planner
    from planner.maps import Warehouse, load_map

__all__ = ["InputError", "Planner", "Warehouse", "load_map"]

# Imported on first use, so that a bridge can read a launch file without numba or networkx.
_HOMES = {
    "InputError": "msgs.errors",
    "Planner": "planner.fleet",
    "Warehouse": "planner.maps",
    "load_map": "planner.maps",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
