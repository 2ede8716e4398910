"""A launch file's [[lanes]], taken up by a planner while its robots drive."""

import pytest

from sim.recording.reader import Recording
from tests.launch.test_reload import Hall
from tests.support import eventually
from wardrop.view.playback import Playback
from wardrop.view.scene import Wish

pytestmark = pytest.mark.slow

LANES = """
[[lanes]]
along = ["0,2", "4,2"]
one_way = true
speed_limit = 4
"""


def aisle(floor):
    """Each lane into its middle, by where it comes from, with its speed limit."""
    lanes = zip(floor.tails, floor.heads, floor.speed_limits, strict=True)
    return {floor.nodes[tail]: limit for tail, head, limit in lanes if floor.nodes[head] == "2,2"}


def test_a_reload_makes_an_aisle_one_way_and_the_recording_has_both_floors(tmp_path):
    with Hall(tmp_path, "--record", "run.mcap") as hall:
        hall.start_robots()
        hall.submit("t", 4)
        with (tmp_path / "hall.toml").open("a") as file:
            file.write(LANES)
        hall.operator.reload()
        hall.submit("u", 2)
        eventually(lambda: hall.done() == 6)
        assert aisle(hall.operator.floor()) == {"1,2": 4}
        hall.node.process.terminate()
        assert hall.node.process.wait(120) == 0
    playback = Playback(Recording(tmp_path / "run.mcap"))
    first, last = (aisle(playback.scene(Wish(step=step)).floor) for step in (0, 1e9))
    assert (first, last) == ({"1,2": None, "3,2": None}, {"1,2": 4})
