"""Finding things on the map, on a desktop and a phone, and a replay's clock."""

import json
import random
import re

import pytest
from playwright.sync_api import expect

from msgs import Operator
from msgs.errors import InputError
from msgs.names import Names
from sim.recording.reader import Recording
from tests.recording.running import launch_file, running
from tests.support import eventually, wardrop
from tests.view.test_actions import PHONE, serving
from tests.view.test_page import ANY_PORT, fact, in_page
from wardrop.view.playback import Playback
from wardrop.view.scene import Wish

pytestmark = pytest.mark.slow


def find(page, name):
    page.get_by_label("Find a robot").fill(name)
    page.keyboard.press("Enter")


def looked_up(page, names):
    look_up = "(await import('./look-up.js')).lookUp(name, state).selection ?? null"
    return in_page(page, f"Promise.all(argument.map(async (name) => {look_up}))", names)


def test_find_takes_what_the_forms_take_and_a_pair_is_no_part_of_another(page, tmp_path):
    places = 'places = { cold_store = "2,2", "Straße" = "3,3", dock_10 = "4,4" }'
    file = launch_file(
        tmp_path, f'{places}\ndoor = [{{ name = "Gate 1", between = ["5,1", "5,2"] }}]'
    )
    rows = ["@....", *["....."] * 11]
    (tmp_path / "small.map").write_text("type octile\nheight 12\nwidth 5\nmap\n" + "\n".join(rows))
    with serving(file) as (planner, url):
        names = Names.of_floor(Operator(planner.planner, timeout=120).floor())
        page.goto(url)
        expect(page.locator("#condition")).to_have_text("Live")

        def meant(typed):
            try:
                return {"node": names.numbers[names.spell(typed)]}
            except InputError:
                return None

        chance, shapes = (
            random.Random(0),
            ["{},{}", "({}, {})", "[{}.0 ,+{}]", "0{},{}.", "{},{}.05"],
        )
        pairs = ((chance.randrange(14), chance.randrange(7)) for _ in range(200))
        typed = ["0,0", "Cold  Store", "STRASSE", "\N{FULLWIDTH DIGIT ONE},1", "dock 1"]
        typed += [chance.choice(shapes).format(*pair) for pair in pairs]
        assert looked_up(page, typed) == [meant(each) for each in typed]
        find(page, "gate_1")
        expect(page.locator("#selection-title")).to_have_text("Door Gate 1")
        expect(fact(page, "At")).to_have_text("5,1 · 5,2")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Twelve minutes on a floor so large that a phone draws its robots larger than life."""
    folder = tmp_path_factory.mktemp("replay")
    file = launch_file(folder, "robots = 2\nplanner = { sweeps = 1, rate = 2 }\n")
    rows = ["E" + "." * 88 + "S", "." * 90, "." * 90]
    (folder / "small.map").write_text("type octile\nheight 3\nwidth 90\nmap\n" + "\n".join(rows))
    options = "--clock", "sim", "--seconds", 720, "--record", folder / "run.mcap", "--json"
    assert json.loads(wardrop("launch", file, *options).stdout)["deliveries"]
    return folder / "run.mcap"


def go_to(page, typed, shown):
    page.get_by_label("Go to a time").fill(typed)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Go to a time")).to_have_value(shown)
    hours, minutes, seconds = map(int, shown.split(":"))
    off = f"state.status.step * state.status.step_seconds - {3600 * hours + 60 * minutes + seconds}"
    eventually(lambda: abs(in_page(page, off)) < 3)
    eventually(lambda: in_page(page, "state.fleet.placed().every((robot) => !robot.glide)"))


def test_a_replays_rate_is_that_of_the_ten_minutes_before_its_moment(recording):
    playback = Playback(Recording(recording))
    scene = playback.scene(Wish(step=1e9))
    last = scene.trend[-1]
    steps = last.step, last.step - last.span / scene.status.step_seconds + 1e-6
    now, then = (playback.scene(Wish(step=step)).status.figures.tasks["done"] for step in steps)
    assert 600 <= last.span < 620
    assert last.throughput == (now - then) / last.span > 0


def test_on_a_phone_a_replay_has_its_time_and_a_tapped_robot_is_followed(browser, recording):
    with running("replay", recording, *ANY_PORT) as replay, browser.new_context(**PHONE) as phone:
        page = phone.new_page()
        page.goto(replay.url)
        expect(page.locator("#condition")).to_have_text("Replay")
        expect(page.get_by_label("Go to a time")).to_be_in_viewport(ratio=1)
        rates = set()
        for start in (("20", "0:00:20"), ("9 min 5 s", "0:09:05"), ("0:11:40", "0:11:40")):
            go_to(page, *start)
            go_to(page, "11:00", "0:11:00")
            rates.add(page.locator("#figures figure").inner_text())
        assert len(rates) == 1
        assert re.search(r"over the last 10 min \d+ s\s+[1-9]", rates.pop())
        go_to(page, "soon", "0:11:00")
        expect(page.locator("#notice")).to_contain_text("Type a time such as")

        go_to(page, "30", "0:00:30")
        pixel = "map.camera.toScreen(state.fleet.robots.get('r0').spot)"
        centre = in_page(page, pixel)
        page.tap("#fleet", position={"x": centre["x"], "y": centre["y"] + 6})
        expect(page.locator("#selection-title")).to_have_text("Robot r0")
        in_page(page, "map.camera.zoom(12)")
        places = set()
        for moment in ("0:01:00", "0:01:30", "0:02:10"):
            go_to(page, moment, moment)
            eventually(lambda: 0 < in_page(page, pixel)["x"] < 390)
            places.add(in_page(page, "Math.round(state.fleet.robots.get('r0').spot.x / 10)"))
        assert len(places) > 1
        assert page.evaluate("document.documentElement.scrollWidth") == 390
