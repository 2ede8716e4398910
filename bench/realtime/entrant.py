"""Put some layers before the referee: python -m bench.realtime.entrant NAME REFEREE ..."""

import runpy
import sys
from functools import partial

from planner.control import library
from planner.fleet.realtime import game, guide

# Each has all that those before it have. The planner as it is has the first three.
LAYERS = ["singles", "teams", "guidance", "meetings"]

if __name__ == "__main__":
    _, name, *sys.argv = sys.argv
    left_out = LAYERS[LAYERS.index(name) + 1 :]
    if "teams" in left_out:
        library.TrafficControl = partial(library.TrafficControl, sweeps=0)
    if "guidance" in left_out:
        guide.TOLL = 0.0
    if "meetings" not in left_out:
        game.MEETING_PRICE = 1.0
    runpy.run_path(sys.argv[0], run_name="__main__")
