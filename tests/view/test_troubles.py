"""Whatever needs a person has a card, with a remedy that fits and works on the page."""

import os
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from playwright.sync_api import expect

from msgs import Operator, Robot, Step, drive
from tests.recording.running import launch_file, running, tower_file
from tests.support import eventually
from tests.view.test_actions import questions, serving
from tests.view.test_page import ANY_PORT

pytestmark = pytest.mark.slow


@contextmanager
def robot_at(name, node, planner, **machine):
    """Leaving the block switches it off."""
    quick = {"move_to": lambda waypoint: None, "pick": lambda t: True, "drop": lambda t: True}
    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        over = threading.Event()
        stack.callback(over.set)
        pool.submit(drive, Robot(name), node, **quick | machine, planner=planner, until=over)
        yield


def card(page, name):
    return page.locator("#troubles li", has=page.locator(f"b :text-is('{name}')"))


def test_a_dead_robot_is_named_by_the_task_that_it_blocks_and_cleared_from_the_page(page, tmp_path):
    asked = questions(page)
    with serving(launch_file(tmp_path, "")) as (planner, url):
        operator = Operator(planner.planner, timeout=120)
        stay = [Step("wait", "0,0", seconds=3600)]
        operator.submit("stay", steps=stay, robot="dead")
        with running("robot", "dead@0,0", "--planner", planner.planner):
            eventually(lambda: [r.state for r in operator.status().robots] == ["handling"])
        page.goto(url)
        expect(card(page, "dead").locator(".pill")).to_have_text(["silent"])
        operator.disable("dead")
        expect(card(page, "dead").locator(".pill")).to_have_text(["silent", "disabled"])
        with robot_at("fit", "3,6", planner.planner):
            operator.submit("crate", "3,5", "0,0")
            row = page.locator("#task-list li", has_text="crate")
            expect(row).to_contain_text("Held up by dead, which is silent.")
            expect(page.locator("#troubles li")).to_have_count(1)
            expect(card(page, "dead")).to_contain_text("crate")
            assert "wardrop remove" not in page.locator("#troubles").inner_text()
            card(page, "dead").get_by_role("button", name="Remove").click()
            expect(page.locator("#delivered")).to_have_text("1 delivered")
            assert [robot.name for robot in operator.status().robots] == ["fit"]
        assert [question.split("?")[0] for question in asked] == ["Remove dead"]


def test_the_cards_of_a_disabled_and_of_a_stuck_robot_fit_how_it_stands(page, tmp_path):
    with (
        serving(launch_file(tmp_path, "")) as (planner, url),
        robot_at("r", "3,0", planner.planner),
    ):
        operator = Operator(planner.planner, timeout=120)
        operator.pause()
        operator.submit(
            "crate", steps=[Step("pick", "3,1"), Step("wait", seconds=3), Step("drop", "0,6")]
        )
        operator.resume()
        eventually(lambda: operator.task("crate").state == "started")
        operator.close("0,6")
        operator.close("3,6")
        page.goto(url)
        expect(card(page, "r")).to_contain_text("Reopen its goal")
        operator.pause()
        operator.disable("r")
        expect(card(page, "r")).to_contain_text("took it out of service")
        card(page, "r").get_by_role("button", name="Reopen 0,6").click()
        expect(card(page, "r")).to_contain_text("no other task until you enable it")
        expect(card(page, "r")).not_to_contain_text("Take off")
        operator.resume()
        expect(card(page, "r")).to_contain_text("Enable it to give it work")
        assert operator.task("crate").state == "done"


def test_a_robot_that_hangs_in_a_pick_is_freed_from_the_page(page, tmp_path, monkeypatch):
    impatient = (
        "import runpy; from planner.tasks.forecast import prospects;"
        " prospects.HANG_SECONDS, prospects.HANG_TIMES = 1, 0;"
        " runpy.run_module('wardrop', run_name='__main__')"
    )
    monkeypatch.setattr("tests.recording.running.WARDROP", [sys.executable, "-c", impatient])
    asked, freed = questions(page), threading.Event()
    with (
        serving(launch_file(tmp_path, "")) as (planner, url),
        robot_at("r", "3,0", planner.planner, pick=lambda task: freed.wait()),
        ExitStack() as stack,
    ):
        stack.callback(freed.set)
        operator = Operator(planner.planner, timeout=120)
        operator.submit("crate", "2,1", "0,0")
        page.goto(url)
        expect(page.locator("#troubles li")).to_have_text([re.compile("rhangs.*its pick.*crate")])
        card(page, "r").get_by_role("button", name="Abort").click()
        expect(card(page, "r")).to_contain_text("Take off any load, then enable it")
        card(page, "r").get_by_role("button", name="Enable").click()
        expect(page.locator("#attention")).to_be_hidden()
        assert (operator.task("crate").state, len(asked)) == ("cancelled", 1)


def test_a_robot_that_is_kept_from_its_charger_needs_a_person(page, tmp_path):
    with serving(launch_file(tmp_path, 'battery.chargers = ["0,0"]')) as (planner, url):
        Operator(planner.planner, timeout=120).close("0,0")
        with robot_at("r", "3,6", planner.planner, battery=lambda: (0.05, False)):
            page.goto(url)
            expect(card(page, "r").locator(".pill")).to_have_text(["cannot charge"])


def test_a_site_says_which_of_its_doors_and_lifts_are_not_kept_to(page, tmp_path):
    file = tower_file(tmp_path, 'ignore = ["west"]\nrobots = 1')
    with running("launch", file, *ANY_PORT) as launch:
        page.goto(launch.url)
        expect(page.get_by_role("note")).to_have_text(re.compile("without asking for them: west.$"))


TOKENS = {
    "guest": ["look"],
    "wms": ["look", "submit"],
    "blind": ["submit"],
    "boss": ["look", "operate"],
}


def sign_in(page, name):
    page.get_by_label("Token").fill(f"{name}-0123456789abcdef ")
    page.get_by_role("button", name="Connect").click()


def test_a_token_is_offered_only_what_it_may_do_and_its_data_goes_with_it(page, tmp_path):
    entry = '[[token]]\nname = "{0}"\nsecret = "{0}-0123456789abcdef"\nrights = {1}\n'
    (tmp_path / "tokens.toml").write_text("".join(entry.format(*each) for each in TOKENS.items()))
    env = os.environ | {"WARDROP_TOKENS": str(tmp_path / "tokens.toml")}
    with serving(launch_file(tmp_path, ""), env=env) as (planner, url):
        operator = Operator(planner.planner, timeout=120)
        operator.submit("secret-order", "2,1", "0,0")
        operator.close("3,3")
        page.goto(url)
        sign_in(page, "blind")
        expect(page.locator("#login-fault")).to_contain_text("blind may not look")
        offers = {"guest": [], "wms": ["Change", "Cancel"]}
        offers["boss"] = ["Alarm", "Pause the fleet", "Reopen"]
        for name, offered in offers.items():
            sign_in(page, name)
            expect(page.locator("#task-list b")).to_have_text(["secret-order"])
            expect(page.locator(".action:visible")).to_have_text(offered)
            expect(page.locator("#task")).to_be_visible(visible=name == "wms")
            if name != "boss":
                page.get_by_role("tab", name="Planner").click()
                page.get_by_role("button", name=f"Sign out {name}").click()
    address = url.removeprefix("http://").strip("/")
    env = os.environ | {"WARDROP_TOKEN": "another-token-altogether"}
    with running("view", "--planner", planner.planner, "--http", address, env=env):
        expect(page.locator("#login")).to_be_visible()
        assert not re.search(r"secret-order|3,3|small\.map", page.content())
