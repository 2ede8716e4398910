import pytest

from bench.live.stops import busy_fleet, run_live, simulate
from tests.recording.running import launch_file


@pytest.mark.slow
def test_busy_robots_make_stops_with_and_without_sockets(tmp_path):
    scenario = busy_fleet(launch_file(tmp_path).with_suffix(".map"), robots=2, seed=0)
    for figures in (simulate(scenario, 90), run_live(scenario, 90, speedup=10)):
        assert figures.collisions == 0
        assert 0 < figures.stops_an_hour < 2 * 3600 / 2.5  # the shortest stop takes 2.5 s
