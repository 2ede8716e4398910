import gc
import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests import forks
from tests.support import FIRST_PLANS, ROOT
from wardrop.launcher import processes

pytest_plugins = ["tests.browser"]

# The tests start hundreds of processes, and none should compile our modules or kernels again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / "planner/__pycache__"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

LONGEST_FILES = (
    "tests/release/test_guide.py",
    "tests/view/test_warehouse_system.py",
    "tests/bench/test_realtime.py",
    "tests/bridges/test_vda5050_fleet.py",
    "tests/bridges/test_ros2_fleet.py",
    "tests/bridges/test_vda5050_floors.py",
    "tests/faults/test_trials.py",
    "tests/study/test_mixed_fleets.py",
    "tests/view/test_page.py::test_a_site_map_by_the_wall_clock",
)

compilers = []


def pytest_xdist_setupnodes():
    """Compile the kernels and the bytecode once, or each worker would compile them all."""
    compilers.extend(subprocess.Popen([sys.executable, "-c", plan]) for plan in FIRST_PLANS)
    if not any(ROOT.glob("tests/*/__pycache__/test_*")):
        collect = [sys.executable, "-m", "pytest", "--collect-only"]
        subprocess.run(collect, cwd=ROOT, capture_output=True)


def pytest_xdist_node_collection_finished():
    for process in compilers:
        process.wait()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Each worker is given an equal stretch of the list. Put long tests at the head of each."""
    if not (workers := getattr(config, "workerinput", {}).get("workercount")):
        return
    long = [item for file in LONGEST_FILES for item in items if item.nodeid.startswith(file)]
    rest = [item for item in items if not item.nodeid.startswith(LONGEST_FILES)]
    total = len(items)
    items.clear()
    for worker in range(workers):
        head = long[worker::workers]
        room = max((total - len(items)) // (workers - worker) - len(head), 0)
        items += head + rest[:room]
        del rest[:room]
    items += rest


@pytest.fixture(scope="session", autouse=True)
def _fork_server(request):
    if hasattr(request.config, "workerinput"):
        forks.server()
        processes.spawn = forks.spawn


def pytest_sessionstart():
    gc.set_threshold(50_000)  # the tests make many objects, and little garbage that is cyclic


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all the libraries again
