"""A launch file's [[lanes]]: what if the map were otherwise."""

import random
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from typer.testing import CliRunner

from msgs import InputError
from planner import load_map
from planner.control.floor import describe_floor
from planner.journal import Journal
from sim.recording.setup import describe_setup, restore_scenario
from sim.simulation import Simulation
from tests.maps.helpers import MAPS, SAMPLES, save_occupancy
from tests.support import ROOT
from wardrop.cli import app
from wardrop.launcher.changes import Changes, Parts
from wardrop.launchfile.lane_changes import Change, with_changes
from wardrop.launchfile.loading import load_launch

RING = ["S.....E", ".@@@@@.", ".......", ".@@@@@.", "......."]
WORKS = f'map = "{ROOT}/launch/maps/works.graphml"\nlevel = "all"\nclock = "sim"\nrobots = 1\n'


@pytest.fixture
def load(tmp_path):
    (tmp_path / "ring.map").write_text("type octile\nheight 5\nwidth 7\nmap\n" + "\n".join(RING))

    def load(lanes, rest='map = "ring.map"\nrobots = 3\n', **overrides):
        (tmp_path / "site.toml").write_text(f"lanes = [{lanes}]\n{rest}")
        return load_launch(str(tmp_path / "site.toml"), overrides).scenario

    return load


def lanes_of(warehouse):
    pairs = zip(warehouse.lanes.tail, warehouse.lanes.head, strict=True)
    return {(warehouse.names[tail], warehouse.names[head]) for tail, head in pairs}


def row(number, *columns):
    return {(f"{number},{a}", f"{number},{b}") for a, b in pairwise(columns)}


def deliveries(scenario, steps=80):
    with closing(Journal()) as journal:
        simulation = Simulation(scenario, journal)
        simulation.run(steps)
        summary = simulation.summary()
    assert summary.collisions == summary.breaches == 0
    return summary.deliveries


def test_the_way_between_two_nodes_becomes_one_way_or_closed(load):
    before = lanes_of(load("").warehouse)
    one_way = load('{along = ["2,0", [2, 3]], one_way = true}')
    assert before - lanes_of(one_way.warehouse) == row(2, 3, 2, 1, 0)
    assert "3.0 m of lanes from '2,0' to '2,3' are one-way." in one_way.notes
    closed = load('{along = ["2,1", "2,3"], closed = true}')
    assert before - lanes_of(closed.warehouse) == row(2, 1, 2, 3, 2, 1)
    assert "That cuts off 1 node: '2,2'." in closed.notes


@pytest.mark.parametrize("clock", ["lockstep", "sim"])
@pytest.mark.parametrize("change", ["closed = true", 'vehicles = "tug"', "one_way = true"])
def test_robots_go_round_what_is_changed(load, clock, change):
    rest = f'map = "ring.map"\nclock = "{clock}"\nrobots = 1\nvehicles.tug = {{}}\n'
    rest += "packages.rate = 1"
    changed = load(f'{{along = ["0,4", "0,2"], {change}}}', rest)
    assert 0 < deliveries(changed) < 0.85 * deliveries(load("", rest))


def test_a_speed_limit_slows_robots_and_holds_on_holding_points(load):
    rest = 'map = "ring.map"\nrobots = 1\nradius = 0.1\nholding_points = true\npackages.rate = 1\n'
    slow = load('{along = ["0,0", "0,6", "4,6", "4,0", "0,0"], speed_limit = 0.3}', rest)
    warehouse = slow.warehouse
    assert warehouse.holding_points
    top = warehouse.positions[:, 1] == 4
    along_top = top[warehouse.lanes.tail] & top[warehouse.lanes.head]
    assert along_top.sum() > 12 and (warehouse.lanes.speed_limit[along_top] == 0.3).all()
    assert 0 < deliveries(slow) < 0.7 * deliveries(load("", rest))


def test_a_strip_takes_the_whole_width_of_an_aisle_and_not_its_ends(load, tmp_path):
    save_occupancy(tmp_path / "hall.yaml", np.full((120, 200), 255))
    rest = 'map = "hall.yaml"\nrobots = 1\nplaces = {a = [2, 3], b = [8, 3]}\n'
    before = load("", rest).warehouse
    (west, middle), (east, _) = before.positions[[before.find("a"), before.find("b")]]

    def taken(change):
        after = load(f'{{along = ["a", "b"], width = 2.5, {change}}}', rest).warehouse
        gone = lanes_of(before) - lanes_of(after)
        return np.array([before.positions[[*map(before.find, ends)]] for ends in gone])

    against = taken("one_way = true")
    assert (against[:, 1, 0] < against[:, 0, 0]).all() and len(set(against[:, 0, 1])) == 3
    assert (against[..., 0].min(), against[..., 0].max()) == (west, east)
    closed = taken("closed = true")
    assert (abs(closed[..., 1] - middle).min(axis=1) <= 1.25).all()
    assert west < closed[..., 0].mean(axis=1).min() and closed[..., 0].mean(axis=1).max() < east
    assert len(closed) > 2 * len(against)


@pytest.mark.parametrize("name", MAPS)
def test_on_every_format_a_change_only_takes_away(name):
    drawn, draw = load_map(SAMPLES / name, level="all"), random.Random(name)
    before, made = describe_floor(drawn, load_launch("paper").planner.settings), 0
    kinds = [{"closed": True}, {"one_way": True}, {"speed_limit": 0.2}, {"vehicles": ["forklift"]}]
    for _ in range(40):
        along = draw.sample(range(len(drawn.nodes)), 2)
        change = Change("here", along, draw.choice([None, 2]), **draw.choice(kinds))
        try:
            changed = with_changes(drawn, [change])
        except InputError as error:
            assert str(error).startswith("here: ")
            continue
        made += 1
        assert changed.names == drawn.names and lanes_of(changed) <= lanes_of(drawn)
        assert not change.closed or lanes_of(changed) < lanes_of(drawn)
        old = [drawn.lane(*ends) for ends in zip(*changed.lanes[1:3], strict=True)]
        assert (changed.lanes.speed_limit <= drawn.lanes.speed_limit[old]).all()
        for vehicle in ("forklift", *drawn.types):
            assert (changed.open_to(vehicle) <= drawn.open_to(vehicle)[old]).all()
            for lane, way in changed.rules(vehicle).ways if change.speed_limit else ():
                assert changed.lanes.speed_limit[lane] != 0.2 or (way.speed_limit or 0) <= 0.2
    assert made >= 10
    drawn._rules.clear()
    assert describe_floor(drawn, load_launch("paper").planner.settings) == before


def test_a_lift_whose_rides_are_closed_is_cut_off(load):
    drawn = load("", WORKS).warehouse
    [cabin] = [each.nodes for each in drawn.resources if each.kind == "lift"]
    along = [drawn.names[node] for node in cabin]
    after = load(f"{{along = {along}, closed = true}}", f"{WORKS}holding_points = true").warehouse
    for tail, head in zip(after.lanes.tail, after.lanes.head, strict=True):
        assert (tail in cabin) == (head in cabin)


def test_doors_people_and_clear_nodes_may_lie_on_closed_lanes(load):
    rest = (
        'map = "ring.map"\nrobots = 2\nkeep_clear = ["2,3"]\npeople = [{at = "2,3", every = 9}]\n'
    )
    rest += (
        'door = [{name = "a", between = ["2,2", "2,3"]}, {name = "b", between = ["4,2", "4,3"]}]'
    )
    scenario = load('{along = ["2,0", "2,6"], closed = true}', rest)
    [door] = scenario.shared
    assert {scenario.warehouse.names[n] for n in scenario.warehouse.lanes.tail[door.lanes]} == {
        "4,2",
        "4,3",
    }
    assert deliveries(scenario)


def test_an_option_holds_only_when_chosen_and_keeps_the_chosen_stations(load):
    rest = f'map = "{ROOT}/launch/maps/open_5x10.map"\nrobots = 2\n'
    tables = '{along = ["2,2", "2,7"], closed = true, option = ["shut", "both"]},'
    tables += '{along = ["1,2", "1,7"], one_way = true, option = "both"}'
    sites = [load(tables, rest, option=name) for name in (None, "shut", "both")]
    counts = [len(site.warehouse.lanes.head) for site in sites]
    assert counts == [counts[0], counts[0] - 10, counts[0] - 15]
    assert len({(*site.demand.picks, *site.demand.drops) for site in sites}) == 1


def test_a_recording_and_a_reload_have_the_changes(load):
    rest = 'map = "ring.map"\nrobots = 1\nradius = 0.1\nholding_points = true\nvehicles.tug = {}\n'
    tables = '{along = ["2,0", "2,2"], one_way = true, speed_limit = 0.5, vehicles = ["tug"]}'
    before, after = load("", rest), load(tables, rest)
    restored = restore_scenario(describe_setup(after, "run"))
    floors = [describe_floor(each.warehouse, each.settings) for each in (after, restored)]
    assert floors[0] == floors[1]
    found = {
        each.what: set(each.names) for each in Changes(Parts(before), Parts(after)).differences
    }
    assert found["lanes removed"] == {"2,1 > 2,0", "2,2 > 2,1"}
    assert found["lanes changed"] == {"2,0 > 2,1", "2,1 > 2,2"}


def test_the_picture_shows_the_changes(load, tmp_path):
    pictures = []
    for tables in ("", '{along = ["2,0", "2,6"], speed_limit = 0.5}'):
        load(tables)
        arguments = ["map", str(tmp_path / "site.toml"), "--png", str(tmp_path / "site.png")]
        CliRunner().invoke(app, arguments, catch_exceptions=False)
        pictures.append((tmp_path / "site.png").read_bytes())
    assert pictures[0] != pictures[1]


A_TO_B = 'along = ["0,0", "0,2"]'


@pytest.mark.parametrize(
    ("tables", "rest", "message"),
    [
        (
            '{along = ["0,0", "dok"], closed = true}',
            'places.dock = "0,2"',
            "lanes[0].along: ring.map has no node 'dok'; did you mean 'dock'?",
        ),
        (
            '{along = ["0,0", "9,9"], closed = true, option = "a"}',
            "",
            "lanes[0].along: ring.map has no node '9,9'",
        ),
        ('{along = ["0,0"], closed = true}', "", "lanes[0].along"),
        ('{along = ["0,0", "0,0"], closed = true}', "", "lanes[0]: along has the node '0,0' twice"),
        (f"{{{A_TO_B}}}", "", "lanes[0]: give either closed = true"),
        (f"{{{A_TO_B}, closed = true, one_way = true}}", "", "lanes[0]: give either"),
        (
            f"{{{A_TO_B}, oneway = true}}",
            "",
            "unknown key 'oneway' in [lanes]; did you mean 'one_way'?",
        ),
        (f"{{{A_TO_B}, speed_limit = 0, one_way = true}}", "", "lanes[0].speed_limit"),
        (
            f'{{{A_TO_B}, vehicles = "tugg"}}',
            "vehicles.tug = {}",
            "lanes[0].vehicles: there is no vehicle type 'tugg'; did you mean 'tug'?",
        ),
        (
            f'{{{A_TO_B}, vehicles = "Tug"}}',
            "vehicles.tug = {}",
            "did you mean 'tug', and not 'Tug'?",
        ),
        (
            f'{{{A_TO_B}, vehicles = "a"}}, {{{A_TO_B}, vehicles = "b"}}',
            "vehicles = {a = {}, b = {}}",
            "lanes[1]: the lane from '0,0' to '0,1' is already kept for 'a'",
        ),
        (
            f'{{{A_TO_B}, one_way = true}}, {{along = ["0,1", "0,0"], one_way = true}}',
            "",
            "lanes[1]: lanes[0] makes the lane from '0,0' to '0,1' one-way, the other way",
        ),
        (
            f'{{{A_TO_B}, closed = true, option = "shut"}}',
            'option = "shot"',
            "option: there is no option 'shot'; did you mean 'shut'?",
        ),
        (f'{{{A_TO_B}, closed = true, option = "base"}}', "", "'base' is the site with no option"),
        (
            f"{{{A_TO_B}, closed = true}}",
            'packages.pick = ["0,1"]',
            "packages.pick: 0,1 is cut off with [[lanes]]",
        ),
        (
            f"{{{A_TO_B}, closed = true}}",
            'battery.chargers = ["0,1"]',
            "battery.chargers: 0,1 is cut off with [[lanes]]",
        ),
        (
            '{along = ["0,0", "4,6"], width = 99, closed = true}',
            "",
            "lanes: they leave no two nodes",
        ),
    ],
)
def test_a_mistake_gets_one_message_with_its_place(load, tables, rest, message):
    with pytest.raises(InputError) as refusal:
        load(tables, f'map = "ring.map"\nrobots = 1\n{rest}')
    [line] = str(refusal.value).splitlines()
    assert "site.toml: " in line and message in line


def test_a_problem_whose_task_is_cut_off_is_refused(load):
    rest = f'map = "{SAMPLES}/hall.json"\n'
    problem = load("", rest)
    stop = problem.demand.tasks[0][0][1]
    ways = (f"{{along = {[*e]}, closed = true}}" for e in lanes_of(problem.warehouse) if stop in e)
    with pytest.raises(InputError, match=r"the problem: .* is cut off with \[\[lanes\]\]"):
        load(",".join(ways), rest)
