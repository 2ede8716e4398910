"""An action lands on what the person saw, and once."""

import signal
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from msgs import Operator
from tests.recording.running import launch_file, running
from tests.support import eventually
from tests.view.test_page import ANY_PORT

pytestmark = pytest.mark.slow

PHONE = {"viewport": {"width": 390, "height": 760}, "has_touch": True, "is_mobile": True}


@contextmanager
def serving(file, **options):
    """A planner with no robots, and a view beside it."""
    listen = "--listen", "127.0.0.1:0", "--real-orders-only"
    with (
        running("planner", file, *listen, cwd=file.parent) as planner,
        running("view", "--planner", planner.planner, *ANY_PORT, **options) as view,
    ):
        yield planner, view.url


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with serving(launch_file(tmp_path_factory.mktemp("actions"), "")) as (planner, url):
        yield Operator(planner.planner, timeout=120), url


@pytest.fixture
def operator(site, page):
    operator, url = site
    for task in operator.tasks("waiting"):
        operator.cancel(task.id)
    for closure in operator.status().closures:
        operator.reopen(closure.node)
    operator.resume()
    page.goto(url)
    expect(page.locator("#condition")).to_have_text("Live")
    return operator


def questions(page, *, agree=True):
    asked = []

    def answer(dialog):
        asked.append(dialog.message)
        dialog.accept() if agree else dialog.dismiss()

    page.on("dialog", answer)
    return asked


def middle(button):
    expect(button).to_be_enabled()
    button.scroll_into_view_if_needed()
    box = button.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def in_row(page, text, label):
    return page.locator("#panels li", has_text=text).get_by_role("button", name=label)


def press(page, count=1):
    page.mouse.down(click_count=count)
    page.mouse.up(click_count=count)


def settle(page):
    """Until every request that the page has made is answered."""
    expect(page.locator(".action[aria-disabled]")).to_have_count(0)


def waiting(operator):
    return {task.id for task in operator.tasks("waiting")}


def closed(operator):
    return [closure.node for closure in operator.status().closures]


def test_a_row_stays_under_the_pointer_while_the_list_and_all_above_it_shift(page, operator):
    asked = questions(page)
    operator.close("3,3")
    operator.submit("seen", "2,1", "0,0")
    expect(page.locator("#closures li")).to_have_count(1)
    page.mouse.move(*middle(in_row(page, "seen", "Cancel")))
    operator.reopen("3,3")
    expect(page.locator("#closed")).to_be_hidden()
    for id in ("new-1", "new-2"):
        operator.submit(id, "2,5", "0,6")
        expect(page.locator("#task-list b").first).to_have_text(id)
    settle(page)
    press(page)
    eventually(lambda: waiting(operator) == {"new-1", "new-2"})
    assert asked == ["Cancel seen (2,1 → 0,0)? This cannot be undone."]
    page.mouse.move(100, 300)
    expect(page.locator("#figures")).to_be_in_viewport(ratio=1)


def test_a_button_that_slides_under_a_resting_pointer_is_not_pressed(page, operator):
    for node in ("3,1", "3,2"):
        operator.close(node)
    expect(page.locator("#closures li")).to_have_count(2)
    page.mouse.move(*middle(in_row(page, "3,1", "Reopen")))
    operator.reopen("3,1")
    expect(page.locator("#closures li")).to_have_count(1)
    settle(page)
    press(page)
    expect(page.locator("#notice")).to_contain_text("Nothing was done")
    assert closed(operator) == ["3,2"]
    press(page)
    eventually(lambda: closed(operator) == [])


def test_a_pause_by_someone_else_is_not_undone_by_a_click_meant_to_pause(page, operator):
    page.mouse.move(*middle(page.locator("#pause")))
    operator.pause()
    expect(page.locator("#pause")).to_have_text("Resume the fleet")
    settle(page)
    press(page)
    expect(page.locator("#notice")).to_contain_text("Nothing was done")
    assert operator.status().paused


def test_a_tap_on_a_button_that_has_just_taken_anothers_place_does_nothing(browser, site, operator):
    for node in ("3,1", "3,2"):
        operator.close(node)
    with browser.new_context(**PHONE) as phone:
        page = phone.new_page()
        page.clock.install()
        page.goto(site[1])
        expect(page.locator("#closures li")).to_have_count(2)
        spot = middle(in_row(page, "3,1", "Reopen"))
        page.clock.pause_at(page.evaluate("Date.now() / 1000 + 2"))
        operator.reopen("3,1")

        def has_shifted():
            page.clock.run_for(20)
            return page.locator("#closures li").count() == 1

        eventually(has_shifted)
        page.touchscreen.tap(*spot)
        page.clock.resume()
        settle(page)
        assert closed(operator) == ["3,2"]
        eventually(lambda: page.touchscreen.tap(*spot) or closed(operator) == [])


def test_the_second_click_of_a_double_click_does_nothing_however_late(page, operator):
    asked = questions(page)
    page.get_by_label("State", exact=True).select_option("waiting")
    for id, node in (("under", "3,1"), ("over", "3,2")):
        operator.submit(id, "2,1", "0,0")
        operator.close(node)
    expect(page.locator("#task-list b")).to_have_text(["over", "under"])
    expect(page.locator("#closures li")).to_have_count(2)
    for button, part, text in (
        (in_row(page, "over", "Cancel"), "#task-list b", ["under"]),
        (in_row(page, "3,1", "Reopen"), "#closures span", ["3,2"]),
        (page.locator("#pause"), "#pause", "Resume the fleet"),
    ):
        page.mouse.move(*middle(button))
        press(page)
        expect(page.locator(part)).to_have_text(text)
        settle(page)
        press(page, 2)
        settle(page)
    assert (waiting(operator), closed(operator), len(asked)) == ({"under"}, ["3,2"], 1)
    assert operator.status().paused


def test_a_task_is_submitted_once_by_a_double_click_or_by_enter_twice(page, operator):
    submit = page.get_by_role("button", name="Submit")
    twice = submit.dblclick, lambda: [page.keyboard.press("Enter") for _ in range(2)]
    for number, send in enumerate(twice, 1):
        page.get_by_label("Pick at").fill("2,1")
        page.get_by_label("Drop at").fill(f"0,{number}")
        send()
        expect(page.locator("#submitted")).to_contain_text(f": 2,1 → 0,{number}.")
        submit.click()
        expect(page.locator("#task-list li").first).to_contain_text(f"0,{number}")
        assert len(waiting(operator)) == number


def test_a_question_that_is_declined_changes_nothing_and_the_focus_keeps_its_task(page, operator):
    asked = questions(page, agree=False)
    operator.submit("focused", "2,1", "0,0")
    in_row(page, "focused", "Cancel").focus()
    operator.submit("later", "2,1", "0,0")
    expect(page.locator("#task-list b").first).to_have_text("later")
    settle(page)
    page.keyboard.press("Enter")
    assert [question.split()[1] for question in asked] == ["focused"]
    assert waiting(operator) == {"focused", "later"}


def test_with_the_planner_away_the_list_is_stale_and_a_submit_says_what_came_of_it(page, tmp_path):
    def submit():
        page.get_by_label("Pick at").fill("2,1")
        page.get_by_label("Drop at").fill("0,0")
        page.get_by_role("button", name="Submit").click()

    with serving(launch_file(tmp_path, "")) as (planner, url):
        operator, said = Operator(planner.planner, timeout=120), page.locator("#submitted")
        operator.submit("old", "2,1", "0,0")
        page.goto(url)
        expect(page.locator("#task-list b")).to_have_text(["old"])

        def lose_the_answer(route):
            route.fetch()
            planner.process.send_signal(signal.SIGSTOP)
            route.abort()

        page.route("**/api/tasks", lose_the_answer, times=1)
        submit()
        expect(said).to_contain_text("may or may not have been taken")
        expect(page.locator("#stale-tasks")).to_contain_text("This is the list as it stood at")
        expect(in_row(page, "old", "Cancel")).to_be_disabled()
        planner.process.send_signal(signal.SIGCONT)
        expect(said).to_contain_text("Taken as view-")
        expect(page.locator("#stale-tasks")).to_be_empty()
        assert len(waiting(operator)) == 2

        planner.process.kill()
        expect(page.locator("#condition")).to_have_text("No word from the planner")
        submit()
        expect(said).to_have_text("Not taken: there is no word from the planner.")
