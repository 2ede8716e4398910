"""What the server of `forks.py` loads."""

import gc
import importlib

from tests.support import FIRST_PLANS

MODULES = (
    "tests.forks sim.recording.reader sim.study.runs wardrop.launchfile.scenario"
    " wardrop.launcher.run wardrop.launcher.simulated_time wardrop.launcher.viewing"
    " wardrop.systemd.planner wardrop.view.playback wardrop.view.server"
)

for name in MODULES.split():
    importlib.import_module(name)
for plan in FIRST_PLANS:
    exec(plan)
gc.freeze()
