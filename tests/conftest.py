import subprocess
import sys

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

FIRST_PLANS = (
    "planner.Controller(floor).update(0.0, [(0, 0)], None, [[(2, 2)]])",
    "planner.Planner(floor).step([(0, 0)], [(2, 2)])",
)


def pytest_xdist_setupnodes():
    """Compile the kernels once, or each worker would compile them all for itself."""
    floor = "import networkx, planner; floor = networkx.grid_2d_graph(3, 3); "
    for process in [subprocess.Popen([sys.executable, "-c", floor + p]) for p in FIRST_PLANS]:
        process.wait()
