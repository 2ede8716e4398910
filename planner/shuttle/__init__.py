"""The paper's warehouse: robots that shuttle between their own pick and drop stations."""

from typing import TYPE_CHECKING

from planner.shuttle.robot import Shuttle

if TYPE_CHECKING:
    from planner.shuttle.model import ShuttleModel

__all__ = ["Shuttle", "ShuttleModel"]


def __getattr__(name: str) -> object:
    """The model is imported on first use, so that a launch file can be read without numba."""
    if name != "ShuttleModel":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from planner.shuttle.model import ShuttleModel

    return ShuttleModel
