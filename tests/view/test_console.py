"""The lists of tasks and robots, and what needs a person."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from msgs import Operator, Robot, Step, drive
from tests.recording.running import launch_file, running, tower_file
from tests.support import eventually, wardrop
from tests.view.test_page import ANY_PORT, HOSTILE, fact, in_page

pytestmark = pytest.mark.slow

FLEET = """
robots = 2
robot = [{ start = "A1,1" }, { start = "B1,4" }]
packages = { rate = 0, handling = "1 s" }
battery = { minutes = 600, charge_minutes = 60, chargers = ["A1,0"] }
"""
# The click comes before the typing has paused for long enough to be searched for.
TYPE_AND_SHOW_MORE = """async () => {
  const filter = document.getElementById("task-filter");
  filter.elements.search.value = "order";
  filter.dispatchEvent(new Event("input"));
  document.getElementById("more-tasks").click();
  await new Promise((resolve) => setTimeout(resolve, 1000));
}"""


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    with running("launch", tower_file(tmp_path_factory.mktemp("tower"), FLEET), *ANY_PORT) as run:
        yield run


@pytest.fixture
def operator(launch, page):
    page.goto(launch.url)
    expect(page.locator("#robot-count")).to_have_text("2 robots")
    return Operator(launch.planner, timeout=120)


def test_find_and_cancel_a_task_of_another_client_and_change_level(page, operator):
    wanted, later = f"a/b?c#{HOSTILE}", 10**6
    for id in (wanted, *(f"order-{n}" for n in range(60))):
        operator.submit(id, "A0,1", "B0,4", not_before=later)
    rows = page.locator("#task-list li")
    expect(rows).to_have_count(50)
    page.get_by_label("Search tasks").fill("<IMG")
    expect(rows.locator("b")).to_have_text([wanted])
    expect(rows).to_contain_text("it may not start for another")
    page.once("dialog", lambda dialog: dialog.accept())
    rows.get_by_role("button", name="Cancel").click()
    expect(rows.locator(".pill")).to_have_text("cancelled")
    assert [task.id for task in operator.tasks("cancelled")] == [wanted]
    page.get_by_label("Search tasks").fill("")
    page.get_by_role("button", name="Show more").click()
    expect(rows).to_have_count(61)
    page.evaluate(TYPE_AND_SHOW_MORE)
    expect(rows).to_have_count(60)

    page.locator("#levels").get_by_role("button", name="B").click()
    assert in_page(page, "state.fleet.placed().map((robot) => robot.name)") == ["r1"]


def test_an_aborted_task_leaves_a_robot_that_needs_a_person(page, operator):
    operator.submit("load", steps=[Step("pick", "A1,1"), Step("wait", seconds=3600)], robot="r0")
    page.get_by_label("State", exact=True).select_option("started")
    expect(page.locator("#task-list b")).to_have_text(["load"])
    expect(page.locator("#attention")).to_be_hidden()
    page.once("dialog", lambda dialog: dialog.accept())
    page.locator("#task-list").get_by_role("button", name="Abort").click()
    expect(page.locator("#troubles")).to_contain_text(re.compile("r0disabled.+Take off any load"))
    page.get_by_role("tab", name="Robots").click()
    rows = [re.compile(r"r0disabled.*\d+%"), re.compile(r"r1.*, B.*\d+%")]
    expect(page.locator("#robot-list tr")).to_have_text(rows)
    page.locator("#troubles").get_by_role("button", name="Enable").click()
    expect(page.locator("#attention")).to_be_hidden()
    assert all(robot.enabled for robot in operator.status().robots)


def test_on_a_phone_the_map_and_the_selection_are_both_in_sight(page, operator):
    page.set_viewport_size({"width": 390, "height": 700})
    page.get_by_label("Find a robot").fill("b1, 5")
    page.keyboard.press("Enter")
    expect(page.locator("#selection-title")).to_have_text("Node B1,5")
    for part in (page.locator("#fleet"), fact(page, "Position"), page.locator("#pause")):
        expect(part).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_silent_door_needs_a_person(page, tmp_path):
    door = 'devices = "real"\ndoor = [{ name = "gate", between = ["0,2", "0,3"] }]'
    file = launch_file(tmp_path, f'clock = "wall"\n{door}')
    with (
        running("planner", file, "--listen", "127.0.0.1:0", cwd=tmp_path) as planner,
        running("view", "--planner", planner.planner, *ANY_PORT) as view,
    ):
        page.goto(view.url)
        expect(page.locator("#troubles")).to_contain_text("gatesilentIt is not reporting")


def test_a_task_whose_drop_keeps_failing_needs_a_person_and_is_redirected(page, tmp_path):
    file = launch_file(tmp_path, 'places = { dock = "0,0" }')
    with (
        running("planner", file, "--listen", "127.0.0.1:0", cwd=tmp_path) as planner,
        running("view", "--planner", planner.planner, *ANY_PORT) as view,
        ThreadPoolExecutor() as pool,
        ExitStack() as stack,
    ):
        over, passed = threading.Event(), []
        stack.callback(over.set)
        machine = {
            "move_to": lambda waypoint: passed.append(waypoint.name),
            "pick": lambda task: True,
            "drop": lambda task: passed[-1] != "0,0",
        }
        pool.submit(drive, Robot("r"), "1,0", **machine, planner=planner.planner, until=over)
        Operator(planner.planner, timeout=120).submit("crate", "2,0", "0,0")
        page.goto(view.url)
        expect(page.locator("#troubles")).to_contain_text("crateheld upr failed to drop at")
        page.get_by_label("Search tasks").fill("dock")
        expect(page.locator("#task-list")).to_contain_text("2,0 → dock")
        page.once("dialog", lambda dialog: dialog.accept("3, 0"))
        page.locator("#task-list").get_by_role("button", name="Redirect").click()
        expect(page.locator("#delivered")).to_have_text("1 delivered")
        expect(page.locator("#attention")).to_be_hidden()


def test_a_replay_lists_the_tasks_of_its_moment(page, tmp_path):
    options = "--clock", "sim", "--seconds", 40, "--record", tmp_path / "run.mcap", "--json"
    summary = json.loads(wardrop("launch", launch_file(tmp_path), *options).stdout)
    assert summary["deliveries"]
    with running("replay", tmp_path / "run.mcap", *ANY_PORT) as replay:
        page.goto(replay.url)
        page.get_by_label("Speed").select_option("64")
        page.get_by_label("State", exact=True).select_option("done")
        expect(page.locator("#task-list li")).to_have_count(summary["deliveries"])
        expect(page.get_by_role("button", name="Play")).to_be_visible()
        page.get_by_label("Step", exact=True).fill("0")
        expect(page.locator("#no-tasks")).to_have_text("No task fits.")
        page.get_by_label("State", exact=True).select_option("assigned")
        page.get_by_label("Step", exact=True).fill("10")
        expect(page.locator("#task-list")).to_contain_text(re.compile(r"assigned.*, by r\d"))
        expect(page.locator("#tasks").get_by_role("button", name="Abort")).to_have_count(0)
        page.locator("#task-list").get_by_role("button", name="History").first.click()
        expect(page.locator("#event-list")).to_contain_text("assigned")
        expect(page.locator("#event-list").get_by_text("done", exact=True)).to_have_count(0)


def test_an_occupancy_map_is_drawn_with_its_walls_and_to_scale(page, tmp_path):
    shades = np.full((60, 100), 254, np.uint8)
    shades[:20, 60:] = 0  # 4 m by 2 m, at the top right
    Image.fromarray(shades).save(tmp_path / "room.png")
    (tmp_path / "room.yaml").write_text(
        "image: room.png\nresolution: 0.1\norigin: [-5, 10, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    with running("launch", tmp_path / "room.yaml", "--robots", 1, *ANY_PORT) as launch:
        page.goto(launch.url)

        def is_dark(x, y):
            pixel = in_page(page, "map.camera.toScreen(argument)", {"x": x, "y": y})
            pen = "document.getElementById('floor').getContext('2d')"
            dot = f"[...{pen}.getImageData(argument.x, argument.y, 1, 1).data]"
            red, *_, alpha = in_page(page, dot, pixel)
            return alpha == 255 and red < 128

        eventually(lambda: is_dark(4.8, 15.8) and is_dark(1.2, 14.2))
        assert not any(is_dark(*spot) for spot in ((4.9, 10.1), (-4.9, 15.9), (4.9, 13.8)))
        metres = float(page.locator("#scale").inner_text().removesuffix(" m"))
        pixels = page.locator("#scale").bounding_box()["width"]
        assert pixels / metres == pytest.approx(in_page(page, "map.camera.scale"), rel=0.01)
        x, y = in_page(page, "[state.floor.x[0], state.floor.y[0]]")
        for miss, part, text in (
            (0.3, "#notice", "0.30 m away"),
            (0.05, "#selection-title", "Node"),
        ):
            page.get_by_label("Find a robot").fill(f"{x - miss:.3f}, {y:.3f}")
            page.keyboard.press("Enter")
            expect(page.locator(part)).to_contain_text(text)
