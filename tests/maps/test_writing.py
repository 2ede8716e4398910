"""`wardrop map --graphml`: what is written reads back the same."""

import json
import math
import random
from itertools import permutations

import networkx as nx
import pytest
from typer.testing import CliRunner

from msgs import InputError
from planner import load_map
from planner.control.floor import describe_floor, describe_walls
from planner.control.settings import Settings
from planner.maps.readers.graphml.writing import write_graphml
from tests.maps.helpers import MAPS, SAMPLES, edit, warns
from tests.support import shared
from wardrop.cli import app
from wardrop.launchfile.loading import load_launch

PUBLIC = [
    "layouts/ros/depot.yaml",
    "layouts/nav2/warehouse_graph.geojson",
    "layouts/rmf/office_nav.yaml",
    "layouts/rmf/hotel_nav_0.yaml",
    "layouts/rmf/hotel.building.yaml",
    "layouts/rmf/campus.building.yaml",
    "layouts/opentcs/Demo-01_v7.xml",
    "layouts/opentcs/zhaoqin_v0.0.2.xml",
    "layouts/lif/kit_robofleet.lif.json",
    "layouts/lif/vdma_example_10.12.lif.json",
    "layouts/lif/vdma_example_10.14.lif.json",
    "fleets/hall.graphml",
    "problems/warehouse_small_0_100.json",
]
ODD = ["a,b", "x; y", '["q"]', "<b>&amp;", "true", "None", "0", "Süd 1", "倉庫", 'it\'s "so"', "{"]


def meaning(warehouse):
    """All that the planner, robots and pictures take from a map."""
    floor = describe_floor(warehouse, Settings(), warehouse.resources)
    floor.name, floor.places = "", sorted(floor.places)
    own, nodes = warehouse.graph.graph, warehouse.graph.nodes.values()
    return {
        "floor": floor,
        "lengths": warehouse.lanes.length.tolist(),
        "levels": warehouse.levels,
        "types": (warehouse.types, own.get("vehicles")),
        "stations": [(data.get("station"), data.get("actions")) for data in nodes],
        "walls": describe_walls(warehouse),
        "cells": own.get("shape") and (own["shape"], warehouse.nodes),
    }


def read_back(warehouse, folder):
    write_graphml(warehouse, folder / "out.graphml")
    again = load_map(folder / "out.graphml")
    assert meaning(again) == meaning(warehouse)
    assert not warns(again, "Ignored")
    write_graphml(again, folder / "again.graphml")
    assert (folder / "again.graphml").read_bytes() == (folder / "out.graphml").read_bytes()
    return again


def run(*arguments):
    return CliRunner().invoke(app, ["map", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("name", MAPS)
def test_each_sample_reads_back(name, tmp_path):
    for level in (None, "all"):
        warehouse = load_map(SAMPLES / name, level=level)
        read_back(warehouse, tmp_path)
        assert len(nx.read_graphml(tmp_path / "out.graphml").edges) == len(warehouse.lanes.head)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_map_reads_back(name, tmp_path):
    read_back(load_map(shared(f"data/{name}"), level="all"), tmp_path)


def random_site(seed):
    draw = random.Random(seed)
    types, levels = draw.sample([*ODD, "tug", "cart", "lifter"], 3), draw.sample(ODD[:4], 2)

    def some_of(**choices):
        return {key: draw.choice(values) for key, values in choices.items() if draw.random() < 0.3}

    def use(**more):
        angles, square = [draw.uniform(-3, 3), math.pi], [[0, 0], [1, 0], [1, draw.random() + 1]]
        return some_of(heading=angles, envelope=[square], **more)

    def by_type(use):
        return {"by_vehicle": {name: use() for name in types if draw.random() < 0.2}}

    def on_node():
        return use(turns=[True, False], actions=[{"pick": {draw.choice(ODD): [1.5, None]}}])

    def on_lane(start, end):
        middle = [draw.uniform(0, 50), draw.uniform(0, 50), draw.uniform(0.5, 2)]
        nurbs = {"degree": 2, "knots": [0, 0, 0, 3, 3, 3], "points": [start, middle, end]}
        flags, curves = [True, False], [nurbs, [draw.uniform(0, 50) for _ in range(4)]]
        rules = {"loaded": flags, "rotation_allowed": flags, "speed_limit": [draw.random() + 0.1]}
        return use(curve=curves, orientation=[math.pi, 1.0], **rules)

    graph = nx.DiGraph(vehicles={types[0]: {"length": 1.2, "width": 0.8}})
    for name in draw.sample(ODD, 7):
        marks = some_of(role=["pick", "drop", "station", "park"], charger=[True], no_turn=[types])
        marks |= some_of(exclusive_zone=[ODD[:2], "zone"], lift=["lift"], station=[f"at {name}"])
        level = levels[len(graph) % 2]
        where = {"pos": (draw.uniform(0, 50), draw.uniform(0, 50)), "map_id": level}
        graph.add_node(name, **where, **marks, **on_node(), **by_type(on_node))
    for ends in draw.sample([*permutations(graph, 2)], 12):
        spots = [list(graph.nodes[end]["pos"]) for end in ends]
        marks = some_of(id=["e1", "<e,2>"], length=[99.5], door=ODD, vehicles=[types[:2], types])
        marks |= some_of(backward=[types[1:]]) | by_type(lambda spots=spots: on_lane(*spots))
        graph.add_edge(*ends, **marks, **on_lane(*spots))
    return load_map(graph).amended(places={f"{draw.choice(ODD)} here": n for n in (0, 0, 3)})


@pytest.mark.parametrize("seed", range(60))
def test_a_random_site_reads_back(seed, tmp_path):
    read_back(random_site(seed), tmp_path)


def test_a_site_is_written_as_configured(samples, tmp_path):
    site, out = samples / "site.toml", tmp_path / "site.graphml"
    site.write_text(
        'map = "hall.map"\nrobots = 1\nholding_points = true\n'
        'places = {dock = "0,0", "Bay, east" = "0,4"}\nbattery.chargers = ["2,2"]\n'
        'packages = {pick = ["dock"], drop = ["Bay, east"]}\n'
        'door = [{name = "gate", between = ["2,0", "2,1"]}]\n'
        'lanes = [{along = ["dock", "2,0"], one_way = true, speed_limit = 0.4, option = "a"}]'
    )
    before = json.loads(run(site, "--option", "a", "--graphml", out, "--json").stdout)
    after = json.loads(run(out, "--holding-points", "--json").stdout)
    assert before["one_way_lanes"] == before["speed_limited_lanes"] == 2
    assert before["stations"]["drop"] == ["Bay, east"] and before["chargers"] == ["2,2"]
    for key in before.keys() - {"format", "notes", "warnings"}:
        assert before[key] == after[key], key


@pytest.mark.parametrize("name", ["works", "crossdock"])
def test_a_launch_on_the_written_site_is_the_same_launch(name, tmp_path):
    run(name, "--graphml", tmp_path / "out.graphml")
    own = load_launch(name).planner
    other = load_launch(name, {"map": str(tmp_path / "out.graphml")}).planner
    assert meaning(own.warehouse) == meaning(other.warehouse)
    assert (own.shared, own.parking) == (other.shared, other.parking)


def test_the_map_itself_is_not_overwritten(samples):
    before = (samples / "loop.graphml").read_bytes()
    (samples / "site.toml").write_text('map = "loop.graphml"')
    for name in ("loop.graphml", "site.toml"):
        with pytest.raises(InputError, match="read from this file"):
            run(samples / name, "--graphml", samples / "loop.graphml")
    assert (samples / "loop.graphml").read_bytes() == before
    with pytest.raises(InputError, match="is a folder"):
        run(samples / "loop.graphml", "--graphml", samples)
    with pytest.raises(InputError, match=r"nowhere/out\.graphml: No such file"):
        run(samples / "loop.graphml", "--graphml", samples / "nowhere/out.graphml")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("hall.map", '"g_wardrop">1', '"g_wardrop">2', "needs a newer Wardrop"),
        ("hall.map", "[3, 5]", "[3]", r"grid must be \[rows, columns\]"),
        ("room.yaml", '"cells": "', '"cells": "AAAA', "walls: its cells are damaged"),
        ("room.yaml", '"columns": ', '"columns": 10', "walls: its cells are damaged"),
        ("plant.lif.json", 'by_vehicle">{', 'by_vehicle">{{', "node '.*': by_vehicle: not valid"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(name, old, new, cause, tmp_path):
    write_graphml(load_map(SAMPLES / name), tmp_path / "out.graphml")
    with pytest.raises(InputError, match=f"out.graphml: .*{cause}"):
        load_map(edit(tmp_path / "out.graphml", old, new))


def test_a_grid_whose_node_was_moved_is_a_plain_graph(tmp_path):
    write_graphml(load_map(SAMPLES / "hall.map"), tmp_path / "out.graphml")
    moved = load_map(edit(tmp_path / "out.graphml", '"n_x">0.0', '"n_x">-0.5'))
    assert warns(moved, "Read as no grid") and "shape" not in moved.graph.graph


def test_another_programs_attributes_of_these_names_are_still_ignored(tmp_path):
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: {"x": 0, "y": 0, "actions": "any"}, 1: {"x": 1, "y": 0}})
    nx.write_graphml(graph, tmp_path / "other.graphml")
    assert warns(load_map(tmp_path / "other.graphml"), "Ignored these attributes: 'actions'")
