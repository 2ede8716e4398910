"""Named places, `wardrop init`, and a launch file's mistakes."""

import json

import pytest
from typer.testing import CliRunner

from msgs import InputError
from msgs.names import Names
from planner.control.floor import describe_floor
from sim.recording.setup import describe_setup, restore_scenario
from tests.maps.helpers import SAMPLES
from wardrop.cli import app
from wardrop.launchfile.loading import load_launch

MAP = "type octile\nheight 3\nwidth 6\nmap\n....@.\n....@.\n....@.\n"
SITE = """robots = 1
[places]
dock = [0.2, 2.0]
"Cold store" = "2,3"
[packages]
pick = ["Dock"]
drop = ["cold store"]
park = [[1, 1]]
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture
def write(tmp_path):
    (tmp_path / "floor.map").write_text(MAP)

    def write(text):
        (tmp_path / "site.toml").write_text(f'map = "floor.map"\n{text}')
        return str(tmp_path / "site.toml")

    return write


def test_a_place_snaps_to_its_node_and_is_known_to_clients_and_recordings(write):
    scenario = load_launch(write(SITE)).scenario
    assert (scenario.demand.picks, scenario.demand.drops) == (["0,0"], ["2,3"])
    assert "dock is node 0,0, 0.20 m from where the file has it." in scenario.notes
    assert (
        Names.of_floor(describe_floor(scenario.warehouse, scenario.settings)).spell("DOCK")
        == "dock"
    )
    assert restore_scenario(describe_setup(scenario, "run")).warehouse.find("dock") == 0


def test_the_map_command_shows_the_site_as_configured(write, tmp_path):
    facts = json.loads(run("map", write(SITE), "--json", "--png", tmp_path / "site.png"))
    assert facts["stations"] == {"pick": ["dock"], "drop": ["Cold store"], "park": ["1,1"]}
    assert facts["places"]["dock"] == {"node": "0,0", "x": 0, "y": 2, "level": None}
    assert (tmp_path / "site.png").stat().st_size > 10_000


def test_all_mistakes_are_told_at_once_and_none_twice(write):
    text = """robots = "many"
delays = 0.1
slip = 0.1
clock = "sim"
[places]
far = [5.0, 1.0]
"0,1" = [0, 0]
[packages]
pick = ["far", "nowhere"]
drop = ["0,5"]
seed = 3
failure = 2
[[robot]]
start = "9,9"
"""
    with pytest.raises(InputError) as refusal:
        load_launch(write(text))
    causes = [
        "robots: expected int",
        "unknown key 'delays'; did you mean 'delay'?",
        "unknown key 'seed' in [packages]; it belongs above the first table",
        "packages.failure: expected float < 1",
        "slip needs",
        "places.far: the nearest node that robots can reach is 1,3, 2.00 m away, and snap allows 1",
        "places.0,1: the map has another node of that name",
        "r0's start: floor.map has no node '9,9'",
        "packages.pick: floor.map has no node 'nowhere'",
        "packages.drop: 0,5 is cut off",
    ]
    for cause, line in zip(causes, str(refusal.value).splitlines(), strict=True):
        assert f"site.toml: {cause}" in line


@pytest.mark.parametrize("spot", ["[1]", "[1, 2, 3]", "[nan, 2]", "['1', '2']", "{x = 1}", "1.5"])
def test_a_place_that_is_none_is_named(write, spot):
    with pytest.raises(InputError, match=r"places\.dock: .* in metres"):
        load_launch(write(f"[places]\ndock = {spot}"))


def test_a_place_over_another_needs_its_level(tmp_path):
    site, top = tmp_path / "site.toml", f'map = "{SAMPLES}/tower.building.yaml"\nlevel = "all"\n'
    site.write_text(top)
    warehouse = load_launch(str(site)).planner.warehouse
    cabins = next(each.nodes for each in warehouse.resources if each.kind == "lift")
    x, y = warehouse.positions[cabins[1]]
    site.write_text(f"{top}places.cabin = [{x}, {y}]")
    with pytest.raises(InputError, match="several levels have a node there"):
        load_launch(str(site))
    level = warehouse.levels[warehouse.level_of[cabins[1]]]
    site.write_text(f'{top}places.cabin = [{x}, {y}, "{level}"]')
    assert load_launch(str(site)).planner.warehouse.find("cabin") == cabins[1]


@pytest.mark.parametrize("name", ["room.yaml", "route.geojson", "hall.map", "plant.xml"])
def test_init_writes_a_file_that_loads_and_overwrites_none(tmp_path, monkeypatch, name):
    monkeypatch.chdir(SAMPLES)
    run("init", name, "--out", tmp_path / "site.toml")
    scenario = load_launch(str(tmp_path / "site.toml")).scenario
    assert scenario.robots and scenario.demand.picks and scenario.demand.drops
    with pytest.raises(InputError, match="File exists"):
        run("init", name, "--out", tmp_path / "site.toml")
