"""Vehicle types in a launch file: what they mean, where their robots start, and their orders."""

import itertools
import math
import random
from collections import Counter

import networkx as nx
import pytest
import shapely
from shapely import affinity

from msgs import InputError
from msgs.battery import Battery
from msgs.vehicles import Vehicle
from planner.journal import Journal
from planner.maps import Warehouse
from planner.tasks import demand
from planner.tasks.book import TaskBook
from tests.support import ROOT, shared
from wardrop.launchfile.loading import load_launch
from wardrop.launchfile.reading import read_launch_file
from wardrop.launchfile.vehicles import site_vehicles

CROSSDOCK = f'map = "{ROOT}/launch/maps/crossdock.graphml"\n'
TYPES = """
[vehicles.forklift]
robots = 2
length = 2.4
width = 1
turns_on_spot = false
[vehicles.tote]
robots = 4
radius = 0.4
"""


@pytest.fixture
def load(tmp_path):
    def load(text, overrides=None, **options):
        (tmp_path / "site.toml").write_text(text if "map =" in text else CROSSDOCK + text)
        return load_launch(str(tmp_path / "site.toml"), overrides, **options).scenario

    return load


def mix(scenario):
    return Counter(robot.vehicle for robot in scenario.robots)


def orders(scenario, steps):
    book = TaskBook(scenario.warehouse, Journal())
    scenario.demand.supply(book, steps, 0.0, ())
    return [tuple(node for _, node in task.stops) for task in book.waiting.values()]


def test_a_type_has_its_own_keys_and_else_the_fleets(load):
    fleet = "speed = 2\nturn_rate = 3\npackages.handling = '7 s'\n"
    battery = "[battery]\nminutes = 60\ncharge_minutes = 5\nchargers = ['spot1']\nlow = 0.2\n"
    own = "speed = 1\nloaded_speed = 0.5\nhandling = 2\n[vehicles.tote.battery]\nfull = 0.8"
    scenario = load(fleet + battery + TYPES + own)
    settings, step = scenario.settings, scenario.settings.step_seconds(scenario.warehouse)
    assert settings.clock == "wall"
    assert settings.battery == Battery(minutes=60, charge_minutes=5, low=0.2)
    assert settings.vehicles == (
        Vehicle("forklift", length=2.4, width=1, speed=2, turn_rate=3, turns_on_spot=False),
        Vehicle(
            "tote",
            radius=0.4,
            loaded_speed=0.5,
            turn_rate=3,
            handling=2 * step,
            battery=Battery(minutes=60, charge_minutes=5, low=0.2, full=0.8),
        ),
    )
    forklift, tote = scenario.robots[0], scenario.robots[-1]
    assert (forklift.motion, forklift.handling_seconds) == ((2, 2, 3), 7)
    assert (tote.motion, tote.handling_seconds) == ((1, 0.5, 3), 2 * step)
    assert forklift.battery == tote.battery == (3600, 300)


def test_the_map_gives_defaults(tmp_path):
    graph = nx.path_graph([(0, 0), (0, 1)])
    said = {"length": 2, "width": 1, "speed": 0.7, "reverse_speed": 0.2}
    graph.graph["vehicles"] = dict.fromkeys(("tug", "long", "round"), said)
    text = "map = ''\n[vehicles.long]\nlength = 3\nspeed = 1\n[vehicles.round]\nradius = 1"
    (tmp_path / "site.toml").write_text(text)
    file = read_launch_file(tmp_path / "site.toml", {})
    assert site_vehicles(file, Warehouse(graph), 1.0) == (
        Vehicle("long", length=3, width=1, reverse_speed=0.2),
        Vehicle("round", radius=1, speed=0.7, reverse_speed=0.2),
        Vehicle("tug", **said),
    )


@pytest.mark.parametrize(
    ("overrides", "forklifts", "totes"),
    [
        ({}, 2, 4),
        ({"robots": 12}, 4, 8),
        ({"robots": 2}, 1, 1),
        ({"vehicles.forklift.robots": 5}, 5, 4),
        ({"clock": "lockstep"}, 2, 4),
    ],
)
def test_a_fleet_of_another_size_keeps_its_mix(load, overrides, forklifts, totes):
    assert mix(load(TYPES, overrides)) == {"forklift": forklifts, "tote": totes}


def test_a_fleet_with_no_types_takes_the_maps_if_it_must(load):
    scenario = load("clock = 'sim'\nrobots = 5\nspeed = 2")
    assert mix(scenario) == {"forklift": 3, "tote": 2}
    assert {robot.speed for robot in scenario.robots} == {2}
    assert any("take the map's: 'forklift', 'tote'" in note for note in scenario.notes)


def test_a_robots_table_counts_toward_its_type_and_the_fleet_has_the_rest(load):
    own = "[[robot]]\nname = 'Al'\nvehicle = 'forklift'\nstart = 'dock1'\nspeed = 0.5"
    scenario = load(f"robots = 9\nvehicle = 'tote'\n{TYPES}{own}")
    assert mix(scenario) == {"forklift": 2, "tote": 7}
    first = scenario.robots[0]
    assert (first.name, first.start, first.speed) == ("Al", "dock1", 0.5)
    assert first.heading == pytest.approx(-math.pi / 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[vehicles.a]\nfootprint = [[1, 1], [-1, -1], [1, -1], [-1, 1]]",
            "vehicles.a: footprint crosses itself: the sides after corners 1 and 3 meet",
        ),
        ("[vehicles.a]\nfootprint = [[1, 1], [2, 2]]", "vehicles.a: footprint needs 3 to 64"),
        ("[vehicles.a]\nfootprint = [[1, 1], [2, nan], [0, 1]]", "vehicles.a: footprint must"),
        ("[vehicles.a]\nfootprint = [1, 2]", "vehicles.a.footprint[0]: expected array"),
        ("[vehicles.a]\nradius = 1\nwidth = 1", "vehicles.a: give a footprint, or a radius"),
        ("[vehicles.a]\nlength = 1", "vehicles.a: give a footprint, or a radius"),
        ("[vehicles.a]\nspeed = 0", "vehicles.a.speed: expected float > 0"),
        ("[vehicles.a]\nsped = 1", "unknown key 'sped' in [vehicles.a]; did you mean 'speed'?"),
        ("[vehicles.a]\nhandling = '5 min'", "vehicles.a: handling is a number of steps"),
        ("[vehicles.a.battery]\nminutes = 5", "vehicles.a.battery: give both minutes and"),
        ("[vehicles.a.battery]\nchargers = []", "it belongs in [battery]"),
        ("[vehicles.a.battery]\nminutes = 5\ncharge_minutes = 1", "has no charger"),
        ("[vehicles]\nrobots = 3", "vehicles.robots: each type has a table of its own"),
        ("[vehicles.'']", "a type's name has 1 to 64 characters"),
        ("margin = 0.1", "it belongs in [vehicles.NAME]"),
        ("robots = 5" + TYPES, "robots: the fleet may have 5, but its types have 6"),
        ("vehicle = 'Tote'" + TYPES, "has a vehicle type 'Tote'; did you mean 'tote'?"),
        (TYPES + "[[robot]]\nvehicle = 'tug'", "robot[0].vehicle: neither the file nor the map"),
        (TYPES + "[ros2]\nrobots = [{namespace = 'x', vehicle = 'tug'}]", "x's vehicle: neither"),
        (TYPES + "[[robot]]\nvehicle = 'tote'\nstart = 's1'", "r0's start: s1 is not for its type"),
        (
            TYPES + "[[robot]]\nvehicle = 'forklift'\nstart = 's1'\nheading = 3.14",
            "r0's heading: on s1 its type faces 0.00",
        ),
        (
            "vehicle = 'forklift'\nrobot = [{start = 'dock1'}, {start = 'dock1-in'}]" + TYPES,
            "robots r0 and r1 start within each other's outlines",
        ),
        (TYPES.replace("robots = 2", "robots = 200"), "of the type 'forklift', not 200"),
        ("[vehicles.tug]\nrobots = 1", "room for 0 of the type 'tug', not 1: at "),
    ],
)
def test_what_cannot_run_is_refused_with_the_file_and_the_place(load, text, message):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert message in str(refusal.value)
    assert "site.toml" in str(refusal.value)


@pytest.mark.parametrize("seed", range(4))
def test_a_crowded_fleet_starts_on_its_own_lanes_with_its_outlines_clear(load, seed):
    scenario = load(TYPES, {"robots": 30 + 20 * seed, "seed": seed})
    warehouse, outlines = scenario.warehouse, []
    for robot in scenario.robots:
        node = warehouse.find(robot.start)
        assert node in warehouse.lanes.tail[warehouse.open_to(robot.vehicle)]
        body = shapely.Point(0, 0).buffer(0.4)
        if robot.vehicle == "forklift":
            body = affinity.rotate(shapely.box(-1.2, -0.5, 1.2, 0.5), math.degrees(robot.heading))
        outlines.append(affinity.translate(body, *warehouse.positions[node]))
    assert not any(a.intersects(b) for a, b in itertools.combinations(outlines, 2))


def test_discs_keep_their_starts_for_a_seed():
    scenario = load_launch("warehouse", {"clock": "sim", "seed": 3}).scenario
    names = scenario.warehouse.names
    drawn = random.Random("starts 3").sample(names, len(names))[:50]
    assert [(r.start, r.heading) for r in scenario.robots] == [(name, None) for name in drawn]


def test_a_lattice_is_laid_for_the_narrowest_type(load):
    hall = f'map = "{ROOT}/examples/hall.yaml"\nclock = "sim"\n'
    types = (
        "[vehicles.a]\nrobots = 1\nlength = 1\nwidth = 0.7\nmargin = 0.05\n[vehicles.b]\nradius = 1"
    )
    assert load(hall + types).warehouse.names == load(hall + "radius = 0.4").warehouse.names


def test_invented_orders_pair_stations_of_one_type_at_what_each_could_carry(load):
    kinds = Counter((pick[:4], drop[:4]) for pick, drop in orders(load(TYPES), 10_000))
    assert kinds.keys() == {("rack", "dock"), ("shel", "pack")}
    more = load(TYPES, {"vehicles.forklift.robots": 6}).demand.pairings
    assert [
        a.weight / b.weight for a, b in zip(more, load(TYPES).demand.pairings, strict=True)
    ] == (pytest.approx([3, 1]))


def test_an_overloaded_type_takes_only_its_share_of_the_backlog(load):
    scenario = load("packages.rate = 100" + TYPES)
    waiting = Counter(pick[:4] for pick, _ in orders(scenario, 100))
    assert waiting == dict.fromkeys(("rack", "shel"), demand.MAX_BACKLOG / 2)


def test_stations_and_types_with_no_part_in_the_orders_are_named(load):
    scenario = load("packages = {pick = ['rack1', 'shelf1'], drop = ['dock1']}" + TYPES)
    assert set(orders(scenario, 1000)) == {("rack1", "dock1")}
    notes = " ".join(scenario.notes)
    assert "No orders are invented for the type 'tote': it can drop nowhere; at dock1, " in notes
    assert "Left out 1 station that no robot can serve: 'shelf1'" in notes
    with pytest.raises(
        InputError, match="packages: no orders are invented for the type 'forklift'"
    ):
        load("packages = {pick = ['shelf1'], drop = ['dock1']}" + TYPES)


def test_types_may_have_lanes_that_do_not_join(load, tmp_path):
    graph = nx.DiGraph()
    for name, y, count in (("forklift", 0, 5), ("tote", 9, 9)):
        line = [f"{name}{x}" for x in range(count)]
        graph.add_edges_from(nx.path_graph(line).to_directed().edges, vehicles=name)
        for x, node in enumerate(line):
            graph.nodes[node].update(x=4.0 * x, y=float(y))
        graph.nodes[line[0]]["role"], graph.nodes[line[-1]]["role"] = "pick", "drop"
    nx.write_graphml(graph, tmp_path / "two.graphml")
    scenario = load("map = 'two.graphml'" + TYPES.replace("turns_on_spot = false", ""))
    assert all(robot.start.startswith(robot.vehicle) for robot in scenario.robots)
    assert set(orders(scenario, 1000)) == {("forklift0", "forklift4"), ("tote0", "tote8")}


def test_orders_keep_to_the_lanes_that_a_load_may_take(load, tmp_path):
    graph = nx.star_graph(["hub", "rack", "dock", "ramp"]).to_directed()
    for node, x, y in zip(graph, (0, -4, 4, 0), (0, 0, 0, 4), strict=True):
        graph.nodes[node].update(x=float(x), y=float(y))
    graph.edges["hub", "ramp"]["loaded"] = False
    nx.write_graphml(graph, tmp_path / "star.graphml")
    stations = "packages = {pick = ['rack'], drop = ['dock', 'ramp']}"
    scenario = load(f"map = 'star.graphml'\n{stations}\n[vehicles.tug]\nrobots = 1")
    assert set(orders(scenario, 1000)) == {("rack", "dock")}


@pytest.mark.parametrize(
    ("name", "robots"), [("aisles", 10), ("mixed", 24), ("pallets", 14), ("plant", 14)]
)
def test_the_shared_fleets_load_as_they_are(name, robots):
    scenario = load_launch(str(shared(f"data/fleets/{name}.toml"))).scenario
    assert len(scenario.robots) == robots
    assert {vehicle.name for vehicle in scenario.settings.vehicles} == mix(scenario).keys()
