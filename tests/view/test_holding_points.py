"""On the page, a holding point or a piece of a lane means the map's own lane."""

import pytest
from playwright.sync_api import expect

from msgs import Operator
from msgs.operating import Closure
from tests.launch.test_holding_points import ring_file
from tests.support import eventually
from tests.view.test_actions import serving
from tests.view.test_map import looked_up
from tests.view.test_page import click_between, fact

pytestmark = pytest.mark.slow


def test_a_click_on_a_point_selects_and_closes_its_lane(page, tmp_path):
    with serving(ring_file(tmp_path)) as (planner, url):
        page.goto(url)
        expect(page.locator("#condition")).to_have_text("Live")
        assert looked_up(page, ["a~b~3"]) == [None]
        click_between(page, "a~b~3")
        expect(page.locator("#selection-title")).to_have_text("Lane a ↔ b")
        expect(fact(page, "Length")).to_have_text("12.0 m")
        page.get_by_role("button", name="Close lane").click()
        operator = Operator(planner.planner, timeout=120)
        assert eventually(lambda: operator.status().closures) == [Closure("a", "b", None)]
