"""The page's history of events, and a webhook that fails."""

import base64
import os
import re
import socket

import pytest
from playwright.sync_api import expect

from msgs import Operator
from tests.recording.running import launch_file
from tests.support import eventually
from tests.view.test_actions import in_row, serving
from tests.view.test_map import find
from tests.view.test_page import HOSTILE
from tests.view.test_troubles import robot_at

pytestmark = pytest.mark.slow


def test_the_history_of_the_site_of_a_task_and_of_a_robot(page, tmp_path):
    with (
        serving(launch_file(tmp_path, "")) as (planner, url),
        robot_at("r", "3,0", planner.planner),
    ):
        operator = Operator(planner.planner, timeout=120, by="ann")
        operator.submit("crate", "2,1", "0,0")
        eventually(lambda: operator.task("crate").state == "done")
        for number in range(30):
            operator.close("3,6", reason=HOSTILE)
            operator.reopen("3,6", reason=f"swept {number}")
        page.goto(url)
        rows = page.locator("#event-list li")
        in_row(page, "crate", "History").click()
        expect(rows.locator(".pill")).to_have_text(["done", "started", "assigned", "submitted"])
        expect(rows.last).to_have_text(re.compile(r"\d\d:\d\d:\d\dcratesubmittedby ann"))
        page.get_by_role("button", name="Show all").click()
        expect(rows).to_have_count(50)
        expect(rows.nth(0)).to_contain_text("by ann · “swept 29”")
        expect(rows.nth(1)).to_contain_text(HOSTILE)
        page.locator("#more-history").click()
        expect(rows).to_have_count(len(operator.events()))
        find(page, "r")
        page.locator("#selection").get_by_role("button", name="History").click()
        page.get_by_role("button", name="Disable").click()
        expect(rows.first).to_contain_text("rdisabled")
        expect(rows).to_have_count(len(operator.events(robot="r")))


def test_a_webhook_that_fails_needs_a_person(page, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        secret = "whsec_" + base64.b64encode(bytes(range(32))).decode()
        env = os.environ | {
            "WARDROP_WEBHOOK": f"http://127.0.0.1:{deaf.getsockname()[1]}/events",
            "WARDROP_WEBHOOK_SECRET": secret,
        }
        with serving(launch_file(tmp_path, ""), env=env, cwd=tmp_path) as (_, url):
            page.goto(url)
            card = re.compile(r"Webhook to .*127\.0\.0\.1.*failing.*Waiting to be sent: \d+ event")
            expect(page.locator("#troubles")).to_contain_text(card)
