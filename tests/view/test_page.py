import os
import re

import networkx as nx
import pytest
from playwright.sync_api import expect

from msgs import Operator
from msgs.operating import Closure
from tests.recording.running import SAMPLE, launch_file, running, tower_file
from tests.support import eventually, free_ports

pytestmark = pytest.mark.slow

ANY_PORT = ("--http", "127.0.0.1:0")
HOSTILE = "<img src=x onerror=alert(1)>"
FLEET = f"""
robots = 3
packages.rate = 0
robot = [{{ name = "<script>", start = "3,0" }}, {{ name = "{HOSTILE}", start = "3,6" }}]
"""


def in_page(page, expression, argument=None):
    """Evaluate with the page's own `state` and `map` at hand."""
    module = "const { state, map } = await import('./main.js');"
    return page.evaluate(f"async (argument) => {{ {module} return {expression}; }}", argument)


def pixel_between(page, *nodes):
    spots = in_page(
        page, "argument.map((n) => map.camera.toScreen(state.floor.spotNamed(n)))", nodes
    )
    return {axis: sum(spot[axis] for spot in spots) / len(spots) for axis in "xy"}


def click_between(page, *nodes):
    page.click("#fleet", position=pixel_between(page, *nodes))


def has_robot_drawn_at(page, node):
    pixel = pixel_between(page, node)
    pen = "document.getElementById('fleet').getContext('2d')"
    return in_page(page, f"{pen}.getImageData(argument.x, argument.y, 1, 1).data[3] > 0", pixel)


def fact(page, term):
    return page.locator(f"dt:text-is('{term}') + dd")


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    file = launch_file(tmp_path_factory.mktemp("page"), FLEET)
    with running("launch", file, *ANY_PORT) as launch:
        yield launch


@pytest.fixture
def operator(launch, page):
    operator = Operator(launch.planner, timeout=120)
    eventually(lambda: operator.status().step)
    page.goto(launch.url)
    expect(page.locator("#robot-count")).to_have_text("3 robots")
    return operator


def robot_nodes(operator):
    return {robot.name: robot.released[0] for robot in operator.status().robots}


def pause(page, operator, drawn=None):
    """Returns each robot's node, once the page shows it at rest there."""
    page.get_by_role("button", name="Pause the fleet").click()
    expect(page.locator("#condition")).to_have_text("Paused")
    eventually(lambda: all(len(robot.released) == 1 for robot in operator.status().robots))
    nodes = robot_nodes(operator)
    at_rest = "state.fleet.placed().every((r) => !r.glide && r.target === argument[r.name])"
    eventually(lambda: in_page(page, at_rest, nodes))
    eventually(lambda: all(has_robot_drawn_at(page, nodes[name]) for name in drawn or nodes))
    expect(page.locator("#robot-states")).not_to_contain_text(re.compile("moving|stopping"))
    return nodes


def resume(page):
    page.get_by_role("button", name="Resume the fleet").click()
    expect(page.locator("#condition")).to_have_text("Live")


def test_close_a_lane_submit_a_task_and_watch_it_done(page, operator):
    before = pause(page, operator)
    click_between(page, "0,3", "1,3")
    page.get_by_role("button", name="Close lane").click()
    expect(page.locator("#closures")).to_contain_text("0,3 ↔ 1,3")
    assert operator.status().closures == [Closure("0,3", "1,3")]

    pick = next(node for node in ("2,1", "2,5", "2,2", "2,4") if node not in before.values())
    click_between(page, pick)
    page.get_by_role("button", name="Pick here").click()
    page.get_by_label("Drop at").fill("0,3")
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#task-list")).to_contain_text(f"{pick} → 0,3")
    assert not has_robot_drawn_at(page, pick)
    resume(page)

    between_nodes = "state.fleet.placed().some(({ spot }) => spot.x % 1 || spot.y % 1)"
    eventually(lambda: in_page(page, between_nodes))
    expect(page.locator("#task-list .pill")).to_have_text("done")
    expect(page.locator("#delivered")).to_have_text("1 delivered")
    assert operator.tasks("done")[0].stops == [("pick", pick), ("drop", "0,3")]
    page.locator("#closures").get_by_role("button", name="Reopen").click()
    expect(page.locator("#closed")).to_be_hidden()


def test_a_robot_shows_its_policy_and_its_name_stays_text(page, operator):
    nodes = pause(page, operator)
    for name in ("<script>", HOSTILE):
        click_between(page, nodes[name])
        expect(page.locator("#selection-title")).to_have_text(f"Robot {name}")
        expect(page.locator("#tooltip")).to_have_text(f"Robot {name}")
        expect(fact(page, "Released")).to_have_text(nodes[name])
        expect(fact(page, "Policy")).to_contain_text("100%")
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 1)
    resume(page)


def test_a_refusal_is_shown_as_text(page, operator):
    page.get_by_label("Pick at").fill("<b>nowhere")
    page.get_by_label("Drop at").fill("0,0")
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#notice")).to_contain_text("has no node '<b>nowhere'")


def test_a_changed_text_takes_the_place_of_the_old_one_at_once(page, operator):
    shown = page.evaluate(
        """async () => {
          const { element, fill } = await import('./dom.js');
          const parent = element('p', {});
          return [['1 moving', '2 idle'], ['3 idle'], ['3 idle', '1 lost']].map((texts) => {
            fill(parent, texts.map((text) => element('span', {}, text)));
            return [...parent.children].map((child) => child.textContent);
          });
        }"""
    )
    assert shown == [["1 moving", "2 idle"], ["3 idle"], ["3 idle", "1 lost"]]


def test_pan_and_zoom(page, operator):
    corner, fitted = pixel_between(page, "0,0"), pixel_between(page, "3,6")
    page.hover("#fleet", position=corner)
    page.mouse.wheel(0, -200)
    eventually(lambda: pixel_between(page, "3,6")["x"] > fitted["x"] + 50)
    assert pixel_between(page, "0,0") == pytest.approx(corner, abs=1)
    page.mouse.down()
    page.hover("#fleet", position={"x": corner["x"] + 60, "y": corner["y"]})
    page.mouse.up()
    assert pixel_between(page, "0,0")["x"] == pytest.approx(corner["x"] + 60, abs=2)
    expect(page.locator("#selection-title")).to_be_empty()
    page.get_by_role("button", name="Fit").click()
    assert pixel_between(page, "3,6") == pytest.approx(fitted)


def test_a_site_map_by_the_wall_clock_with_both_layers(page, tmp_path):
    site = nx.cycle_graph(7, nx.DiGraph)
    for node, (x, y) in nx.circular_layout(site, scale=4).items():
        site.nodes[node].update(x=float(x), y=float(y))
    nx.write_graphml(site, tmp_path / "ring.graphml")
    options = ("--robots", 2, "--clock", "wall", *ANY_PORT)
    with running("launch", tmp_path / "ring.graphml", *options) as launch:
        page.goto(launch.url)
        eventually(lambda: in_page(page, "state.fleet?.placed().some((robot) => robot.glide)"))
        eventually(lambda: in_page(page, "state.traffic?.congestion.some((y) => y > 0)"))
        # The flow is that of the robots which now have work, so the fleet must run.
        for layer in ("Predicted congestion", "Hold-ups"):
            page.get_by_label(layer).uncheck()
        page.evaluate("new Promise((done) => requestAnimationFrame(done))")

        def floor_picture():
            return page.evaluate("document.getElementById('floor').toDataURL()")

        plain = floor_picture()
        page.get_by_label("Standing flow").check()
        eventually(lambda: floor_picture() != plain)
        pause(page, Operator(launch.planner, timeout=120))
        click_between(page, "2", "3")
        expect(page.locator("#selection-title")).to_have_text("Lane 2 → 3")


def test_in_simulated_time_a_robot_is_drawn_where_it_says_it_is(page, tmp_path):
    site = nx.path_graph(2)
    nx.set_node_attributes(site, {0: {"x": 0, "y": 0}, 1: {"x": 60, "y": 0}})
    nx.write_graphml(site, tmp_path / "lane.graphml")
    fleet = "robots = 1\nacceleration = 0.02\nrobot = [{ start = 0, pick = 1, drop = 0 }]"
    (tmp_path / "lane.toml").write_text(f'map = "lane.graphml"\n{fleet}')
    with running("launch", tmp_path / "lane.toml", "--clock", "sim", *ANY_PORT) as launch:
        page.goto(launch.url)
        robot = "state.fleet?.robots.get('r0')"
        eventually(lambda: in_page(page, f"{robot}?.spot?.x > 0.2"))
        drawn, said = in_page(page, f"[{robot}.spot.x, {robot}.position.x]")
        assert 0 <= said - drawn < 0.5


def test_each_level_shows_its_own_robots_and_nodes(page, tmp_path):
    fleet = 'robots = 2\npackages.rate = 0\nrobot = [{ start = "A1,1" }, { start = "B1,4" }]'
    with running("launch", tower_file(tmp_path, fleet), "--clock", "sim", *ANY_PORT) as launch:
        page.goto(launch.url)
        expect(page.locator("#levels button")).to_have_text(["B1", "A1"])
        expect(page.locator("#devices")).to_contain_text("gateshut")
        nodes = pause(page, Operator(launch.planner, timeout=120), drawn=["r0"])
        for level, robot in (("B", "r1"), ("A", "r0")):
            page.locator("#levels").get_by_role("button", name=level).click()
            assert in_page(page, "state.fleet.placed().map((robot) => robot.name)") == [robot]
            free = next(n for n in (f"{level}1,0", f"{level}1,5") if n not in nodes.values())
            click_between(page, free)
            expect(page.locator("#selection-title")).to_have_text(f"Node {free}")
        page.get_by_label("Find a robot").fill("r1")
        page.keyboard.press("Enter")
        expect(page.locator("#levels [aria-pressed=true]")).to_have_text("B1")


def test_the_page_outlives_its_planner_and_takes_up_the_next_one(page, tmp_path):
    options = ("--clock", "lockstep", "--listen")
    address = f"127.0.0.1:{free_ports()}"
    with running("planner", launch_file(tmp_path), *options, address) as first:
        with running("view", "--planner", first.planner, *ANY_PORT) as view:
            page.goto(view.url)
            expect(page.locator("#floor-name")).to_have_text("small.map")
            first.process.kill()
            expect(page.locator("#condition")).to_have_text("No word from the planner")
            with running("planner", "warehouse", *options, address):
                expect(page.locator("#floor-name")).to_have_text("racks.map")
                expect(page.locator("#condition")).to_have_text("Live")
            view.interrupt()
            assert view.process.poll() == 0
        expect(page.locator("#condition")).to_have_text("No answer from the view's server")


def test_a_replay_behind_a_token_plays_and_winds_back(page):
    token = "sixteen-letters-or-more"
    with running("replay", SAMPLE, *ANY_PORT, env=os.environ | {"WARDROP_TOKEN": token}) as replay:
        page.goto(replay.url)
        for tried in ("not-the-right-token", f" {token} "):
            page.get_by_label("Token").fill(tried)
            page.get_by_role("button", name="Connect").click()
            if tried == "not-the-right-token":
                expect(page.locator("#login-fault")).to_have_text("That was not the token.")
        expect(page.locator("#condition")).to_have_text("Replay")
        expect(page.locator("#task")).to_be_hidden()
        page.get_by_label("Speed").select_option("16")
        expect(page.get_by_role("button", name="Play")).to_be_visible()
        expect(page.locator("#step")).to_have_text("Step 20 of 20")
        page.get_by_label("Step", exact=True).fill("0")
        expect(page.locator("#delivered")).to_have_text("0 delivered")
        page.get_by_label("Find a robot").fill("r1")
        page.keyboard.press("Enter")
        expect(fact(page, "Policy")).to_have_text(re.compile("100% (to|stay)"))
        page.get_by_label("Step", exact=True).fill("10")
        expect(fact(page, "Then likely")).to_have_text(re.compile(r"^\d,\d"))
