"""A task's due time, priority and retry, on the page."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from msgs import Operator
from tests.recording.running import SAMPLE, launch_file, running
from tests.support import eventually
from tests.view.test_actions import in_row, questions, serving
from tests.view.test_page import ANY_PORT
from tests.view.test_troubles import card, robot_at

pytestmark = pytest.mark.slow


def test_a_task_is_given_a_due_time_is_late_and_is_changed(page, tmp_path):
    with serving(launch_file(tmp_path, "")) as (planner, url):
        operator = Operator(planner.planner, timeout=120)
        page.goto(url)
        expect(page.locator("#condition")).to_have_text("Live")
        form, dialog, began = page.locator("#task"), page.locator("#terms"), time.time()
        form.get_by_label("Pick at").fill("2,1")
        form.get_by_label("Drop at").fill("0,0")
        for due, said in (("soon", "Not taken. Give a due time"), ("in 20 min", "Taken as")):
            form.get_by_label("Due").fill(due)
            form.get_by_role("button", name="Submit").click()
            expect(page.locator("#submitted")).to_contain_text(said)
        (task,) = operator.tasks()
        assert began < task.due - 1200 < time.time()

        def change(label, value):
            in_row(page, task.id, "Change").click()
            dialog.get_by_label(label).fill(value)
            dialog.get_by_role("button", name="Save").click()

        row = page.locator("#task-list li")
        change("Priority", "7")
        expect(row).to_contain_text("priority 7")
        assert operator.task(task.id).due == task.due
        change("Due", "2020-01-31 06:00")
        expect(row).to_contain_text("Due 2020-01-31 06:00:00")
        expect(row.locator(".pill")).to_have_text(["late", "waiting"])
        expect(page.locator("#task-states")).to_contain_text("1 late")
        change("Due", "")
        expect(row).not_to_contain_text("Due")
        assert (operator.task(task.id).priority, operator.task(task.id).due) == (7, None)


def test_a_failed_task_is_retried_from_the_card_of_the_one_that_waits_for_it(page, tmp_path):
    asked, works = questions(page), []
    with (
        serving(launch_file(tmp_path, "")) as (planner, url),
        robot_at("r", "3,0", planner.planner, pick=lambda task: bool(works)),
    ):
        operator = Operator(planner.planner, timeout=120)
        operator.submit("first", "2,1", "0,0")
        operator.submit("second", "2,5", "0,6", after=["first"])
        eventually(lambda: operator.task("first").state == "failed")
        page.goto(url)
        expect(in_row(page, "firstfailed", "Retry")).to_be_enabled()
        works.append(True)
        card(page, "second").get_by_role("button", name="Retry first").click()
        expect(page.locator("#delivered")).to_have_text("2 delivered")
        assert [question.split("?")[0] for question in asked] == ["Retry first"]


def test_due_times_are_read_as_people_write_them(browser):
    def berlin(text):
        return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Berlin")).timestamp()

    night = berlin("2030-03-30 23:00")  # before the clocks go forward
    cases = [
        ("23:30", night, night + 1800),
        (" 6:00 ", night, berlin("2030-03-31 06:00")),
        ("22:59:30", night, night - 30),
        ("2030-07-01T12:00", night, berlin("2030-07-01 12:00")),
        ("In 1 h 5 min", night, night + 3900),
        ("90s", 100, 190),
        ("0:05:00", 100, 300),
        *((typed, night, None) for typed in ("24:00", "2030-02-30 06:00", "in", "20", "5 months")),
    ]
    read = """async (cases) => {
      const { readTime } = await import("./words.js");
      return cases.map(([typed, now]) => readTime(typed, now) || null);
    }"""
    with (
        running("replay", SAMPLE, *ANY_PORT) as replay,
        browser.new_context(timezone_id="Europe/Berlin") as context,
    ):
        page = context.new_page()
        page.goto(replay.url)
        assert page.evaluate(read, cases) == [meant for *_, meant in cases]
