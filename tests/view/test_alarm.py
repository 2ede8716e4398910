"""The alarm and single robots, from the launch file, the command line, HTTP and the page."""

import httpx
import pytest
from playwright.sync_api import expect

from msgs import Device, InputError, Operator
from tests.recording.running import launch_file
from tests.support import eventually, wardrop
from tests.view.test_actions import questions, serving
from tests.view.test_troubles import card, robot_at
from wardrop.launchfile.loading import load_launch


def test_a_node_to_keep_clear_must_be_on_the_map(tmp_path):
    with pytest.raises(InputError, match=r"keep_clear.*9,99"):
        load_launch(str(launch_file(tmp_path, 'keep_clear = ["9,99"]')))


@pytest.mark.slow
def test_the_alarm_and_a_robot_by_hand(page, tmp_path):
    asked = questions(page)
    file = launch_file(tmp_path, 'keep_clear = ["0,0"]\nalarm = "panel"')
    with serving(file) as (planner, url), robot_at("r", "0,0", planner.planner):
        operator, at = Operator(planner.planner, timeout=120), ("--planner", planner.planner)
        http = httpx.Client(base_url=url, timeout=120, trust_env=False)
        eventually(lambda: [robot.state for robot in operator.status().robots] == ["idle"])
        assert http.post("/api/robots/send", json={"robot": "r", "place": "0,0"}).is_success
        eventually(lambda: operator.status().robots[0].by_hand == "hold")
        assert http.post("/api/robots/charge", json={"robot": "r"}).status_code == 409

        page.goto(url)
        page.locator("#alarm").click()
        expect(page.locator("#condition")).to_have_text("Alarm")
        assert "no emergency stop" in asked[0]
        assert "r is not clear: it blocks a place" in wardrop("status", *at).stdout
        eventually(lambda: "wardrop_robots_not_clear 1.0" in http.get("/metrics").text)
        card(page, "r").first.get_by_role("button", name="Resume").click()
        expect(page.locator("#troubles")).to_contain_text("all clear")
        assert operator.status().robots[0].released != ["0,0"]
        wardrop("alarm", "off", *at, own_process=True)
        assert not operator.status().alarm.on

        with Device("panel", planner.planner) as panel:
            eventually(lambda: panel.report(open=False, mode="fire"))
        assert operator.status().alarm.by == "panel"
        eventually(lambda: http.put("/api/alarm", json={"on": False}).is_success)  # once silent
        expect(page.locator("#troubles")).to_contain_text("It cannot raise or end the alarm.")
        http.close()
