"""The planner with fewer layers, or one more."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

from planner.control import library
from planner.fleet.realtime import game, guide

# Each has all that those before it have.
LAYERS = ["singles", "teams", "guidance", "meetings"]
AS_IT_IS = "guidance"


@contextmanager
def layers_up_to(last: str) -> Iterator[None]:
    left_out = LAYERS[LAYERS.index(last) + 1 :]
    with ExitStack() as changes:
        if "teams" in left_out:
            singles = partial(library.TrafficControl, sweeps=0)
            changes.enter_context(patch.object(library, "TrafficControl", singles))
        if "guidance" in left_out:
            changes.enter_context(patch.object(guide, "TOLL", 0.0))
        if "meetings" not in left_out:
            changes.enter_context(patch.object(game, "MEETING_PRICE", 1.0))
        yield
