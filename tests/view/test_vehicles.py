"""A mixed fleet on the page, live and in a replay."""

import cmath

import pytest
from playwright.sync_api import expect

from msgs import Operator
from tests.recording.running import running
from tests.support import eventually
from tests.view.test_page import ANY_PORT, fact, in_page

pytestmark = pytest.mark.slow

IS_SOLID = """(({ x, y }) => document.getElementById("fleet").getContext("2d")
  .getImageData(x, y, 1, 1).data[3] === 255)(map.camera.toScreen(argument))"""


def check_a_long_vehicle(page, floor):
    """It is drawn as long and as narrow as it is, at its heading, and its far end selects it."""
    kind = max(floor.vehicles, key=lambda kind: kind.reach)
    at_rest = "state.status?.paused && state.fleet.placed().every((robot) => !robot.glide)"
    eventually(lambda: in_page(page, at_rest))
    robot = next(r for r in in_page(page, "state.status.robots") if r["vehicle"] == kind.name)
    pose = robot["position"]

    def spot(offset):
        turned = offset * cmath.rect(1, pose["heading"])
        return {"x": pose["x"] + turned.real, "y": pose["y"] + turned.imag}

    in_page(page, "(map.camera.zoom(100), map.camera.centre(argument))", pose)
    eventually(lambda: all(in_page(page, IS_SOLID, spot(0.95 * c)) for c in kind.corners))
    side = max(corner.imag for corner in kind.corners)
    assert not in_page(page, IS_SOLID, spot(1.15j * side))
    far = spot(0.9 * max(kind.corners, key=abs))
    page.click("#fleet", position=in_page(page, "map.camera.toScreen(argument)", far))
    expect(page.locator("#selection-title")).to_have_text(f"Robot {robot['name']}")
    expect(fact(page, "Type")).to_have_text(kind.name)
    assert in_page(page, "state.floor.shownLanes().some((l) => state.floor.lines(l)[0].length > 5)")


def test_vehicles_are_drawn_as_they_are_built(page, tmp_path):
    with running("launch", "crossdock", "--record", tmp_path / "run.mcap", *ANY_PORT) as launch:
        operator = Operator(launch.planner, timeout=120)
        eventually(lambda: operator.status().step)
        operator.pause()
        eventually(lambda: all(len(robot.released) == 1 for robot in operator.status().robots))
        floor = operator.floor()
        page.goto(launch.url)
        check_a_long_vehicle(page, floor)
        launch.interrupt()
    with running("replay", tmp_path / "run.mcap", *ANY_PORT) as replay:
        page.goto(replay.url)
        expect(page.locator("#condition")).to_have_text("Replay")
        page.get_by_label("Go to a time").fill("1 h")
        page.keyboard.press("Enter")
        check_a_long_vehicle(page, floor)
