"""A task's `eta` in Python, over HTTP, on the command line and on the page."""

import json
import re
import time
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from msgs import Operator
from tests.recording.running import launch_file
from tests.support import eventually, wardrop
from tests.view.test_actions import serving
from tests.view.test_troubles import robot_at

pytestmark = pytest.mark.slow

CLOCK = r"[\d-]* ?\d\d:\d\d:\d\d"
INTERVAL = re.compile(rf"ETA:? {CLOCK} \(80%: {CLOCK} to {CLOCK}\)")
UNKNOWN = "not known while it is held up"


def test_every_way_to_read_a_task_gives_its_eta_or_says_that_there_is_none(page, tmp_path):
    def over_http():
        with urlopen(f"{url.rstrip('/')}/api/tasks/t") as answer:
            return json.load(answer)["eta"]

    def shown():
        return wardrop("task", "show", "t", "--planner", planner.planner).stdout

    with (
        serving(launch_file(tmp_path, "")) as (planner, url),
        robot_at("r", "3,0", planner.planner),
    ):
        operator, start = Operator(planner.planner, timeout=120), time.time() + 3600
        eventually(lambda: any(robot.state == "idle" for robot in operator.status().robots))
        eta = operator.submit("t", "2,1", "0,0", not_before=start).eta
        assert start < eta.early < eta.likely < eta.late < start + 120
        assert over_http() == pytest.approx(
            {"early": eta.early, "likely": eta.likely, "late": eta.late}, abs=30
        )
        assert INTERVAL.search(shown())
        page.goto(url)
        row = page.locator("#task-list li")
        expect(row).to_contain_text(INTERVAL)

        operator.pause()
        assert over_http() is None
        assert UNKNOWN in shown()
        expect(row).to_contain_text(UNKNOWN)

        assert operator.cancel("t").eta is None
        expect(row).not_to_contain_text("ETA")
