"""Work a finding out once for each warehouse."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from planner.maps.warehouse import Warehouse

Analysis = TypeVar("Analysis", bound=Callable[..., object])


def once_a_map(analyse: Analysis) -> Analysis:
    """For findings that rest on nodes and lanes alone. Callers share the result: leave it as is."""

    @wraps(analyse)
    def remembered(warehouse: Warehouse, *arguments: Any) -> object:
        key = (analyse.__name__, *arguments)
        if key not in warehouse.findings:
            warehouse.findings[key] = analyse(warehouse, *arguments)
        return warehouse.findings[key]

    return cast(Analysis, remembered)
