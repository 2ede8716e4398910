"""The layer of hold-ups: live, over HTTP, in a replay, and in the report."""

import re

import httpx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from sim.recording.reader import Recording
from sim.report.history import History
from sim.report.hold_ups import table_of
from sim.report.pages import drawn_warehouse, write_report
from tests.recording.running import SAMPLE, running
from tests.sim.test_people import PEOPLE, line_file, ring_file
from tests.support import ROOT, eventually, wardrop
from tests.view.test_map import find
from tests.view.test_page import ANY_PORT, click_between, fact, in_page

pytestmark = pytest.mark.slow

VIOLET = """(() => {
  const canvas = document.getElementById('floor'), columns = [];
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  for (let at = 0; at < data.length; at += 4)
    if (data[at] === 0x6d && data[at + 1] === 0x28 && data[at + 2] === 0xd9)
      columns.push(map.camera.toFloor({ x: (at / 4) % canvas.width, y: 0 }).x);
  return columns;
})()"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    options = "--seconds", 150, "--record", folder / "run.mcap", "--json"
    result = wardrop("launch", ring_file(folder), *options)
    assert (result.returncode, result.stderr) == (0, "")
    return folder / "run.mcap"


def go_to(page, moment, shown):
    page.fill("#moment", moment)
    page.keyboard.press("Enter")
    expect(page.locator("#step")).to_contain_text(re.compile(shown))


def test_a_replay_draws_the_layer_as_it_was_and_a_lane_tells_its_figures(page, recorded):
    with running("replay", recorded, *ANY_PORT) as replay:
        page.goto(replay.url)
        expect(page.locator("#delay-key")).to_contain_text("s a minute of driving")
        page.click("#play")
        go_to(page, "2:20", "^2 min (19|20) s")
        columns = eventually(lambda: in_page(page, VIOLET))
        assert 3.5 < min(columns) < max(columns) < 12.5
        click_between(page, "0,7", "0,8")
        expect(fact(page, "Hold-ups")).to_have_text(re.compile(r"^once in \d+ s of driving, for"))
        expect(fact(page, "Time lost")).to_contain_text("s more than usual")
        click_between(page, "2,2", "2,3")
        expect(fact(page, "Hold-ups")).to_contain_text("as usual")
        expect(page.locator("#gap")).to_have_text(re.compile(r"\d s$"))

        worse = {"robot": "r1", "pace": 3.04, "proneness": 2}
        in_page(page, "state.traffic.robots = [argument]", worse)
        find(page, "r1")
        expect(fact(page, "Pace")).to_contain_text("takes 3.0 times as long as others")
        expect(fact(page, "Hold-ups")).to_have_text("2.0 times as often as others")
        find(page, "r0")
        expect(fact(page, "Pace")).to_have_count(0)

        page.get_by_label("Hold-ups").uncheck()
        eventually(lambda: not in_page(page, VIOLET))
        page.get_by_label("Hold-ups").check()
        eventually(lambda: in_page(page, VIOLET))
        go_to(page, "0:01", "^[01] s")
        eventually(lambda: not in_page(page, VIOLET))
        click_between(page, "0,7", "0,8")
        expect(fact(page, "Hold-ups")).to_contain_text("none seen")


def test_every_layer_can_be_read_beside_the_zoom_buttons_at_any_width(page, recorded):
    with running("replay", recorded, *ANY_PORT) as replay:
        page.goto(replay.url)
        page.click("#play")
        go_to(page, "2:00", "^(2 min|1 min 59)")
        expect(page.locator("#delay-layer")).to_be_visible()
        for width in (390, 600, 750, 770, 820, 930, 940, 1000, 1110, 1120, 1400):
            page.set_viewport_size({"width": width, "height": 800})
            last, layers, zoom = (
                page.locator(part).last.bounding_box()
                for part in ("#layers label", "#layers", "#zoom")
            )
            assert last["x"] + last["width"] <= layers["x"] + layers["width"] < zoom["x"], width


@pytest.mark.parametrize("sample", [SAMPLE, ROOT / "tests/formats/recording-1-wall.mcap"])
def test_an_earlier_recording_offers_no_such_layer(page, sample):
    with running("replay", sample, *ANY_PORT) as replay:
        page.goto(replay.url)
        eventually(lambda: in_page(page, "state.traffic?.delays.size === 0"))
        expect(page.locator("#delay-key")).to_be_hidden()
        expect(page.locator("#delay-layer")).to_be_hidden()


def test_the_report_ranks_the_people_first_by_the_site_s_name(recorded, tmp_path):
    recording = Recording(recorded)
    warehouse = drawn_warehouse(recording)
    losses = History(recording, warehouse, 0, 0).losses
    places = losses.places(warehouse, 100)
    assert sum(place.seconds for place in places) == pytest.approx(losses.seconds)
    assert abs(places[0].spot - (8, 2)).max() <= 2
    assert places[0].seconds > losses.seconds / 2
    named = places[0]._replace(ends=("0,7", "0,8"), others=0)
    assert table_of([named], losses.seconds, warehouse)[0][1] == "0,7 ↔ crossing"
    assert tmp_path / "hold_ups.png" in write_report(recording, tmp_path, 0, 0)
    assert np.asarray(Image.open(tmp_path / "hold_ups.png").convert("L")).std() > 10


def test_a_lane_with_holding_points_is_one_lane_in_the_report_and_on_the_page(page, tmp_path):
    work = 'robots = 1\npackages = { pick = ["west"], drop = ["east"], park = [], rate = 1 }'
    file = line_file(tmp_path, f'{work}\npeople = [{{ at = "west", every = 3, radius = 9 }}]')
    result = wardrop("launch", file, "--seconds", 120, "--record", tmp_path / "run.mcap", "--json")
    assert (result.returncode, result.stderr) == (0, "")
    recording = Recording(tmp_path / "run.mcap")
    warehouse = drawn_warehouse(recording)
    losses = History(recording, warehouse, 0, 0).losses
    assert losses.by_lane(warehouse)[0, [*warehouse.pieces]].sum() < losses.hold_ups
    (place,) = losses.places(warehouse, 8)
    assert (place.ends, place.hold_ups) == (("west", "mid~dle"), losses.hold_ups)
    assert len(write_report(recording, tmp_path, 0, 1)) == 7
    with running("replay", recording.path, *ANY_PORT) as replay:
        page.goto(replay.url)
        expect(page.locator("#delay-key")).to_be_visible()
        page.click("#play")
        go_to(page, "2:00", "^(2 min|1 min 59)")
        in_page(page, "state.selection = { lane: state.floor.laneBetween(0, 1) }")
        page.get_by_role("tab", name="Planner").click()
        expect(fact(page, "So far")).to_contain_text(f"{place.hold_ups} hold-ups")


def test_a_live_site_tells_its_hold_ups_over_http_and_on_the_page(page, tmp_path):
    everywhere = PEOPLE.replace("1.5", "50").replace("2 s", "0.5 s").replace("3 s", "1 s")
    with (
        running("launch", ring_file(tmp_path, everywhere), *ANY_PORT) as launch,
        httpx.Client(base_url=launch.url, timeout=60, trust_env=False) as http,
    ):
        page.goto(launch.url)
        worst, *_ = eventually(lambda: http.get("/api/delays").json().get("lanes"))
        assert worst["hold_ups"] >= 1
        assert {worst["tail"], worst["head"]} < {*http.get("/api/floor").json()["nodes"]}
        metrics = http.get("/metrics").text
        assert float(re.search(r"^wardrop_hold_up_seconds_total (.+)", metrics, re.M)[1]) > 0
        expect(page.locator("#delay-key")).to_be_visible()
