"""`wardrop map`, and the drawing under it."""

import json

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from PIL import Image
from typer.testing import CliRunner

from planner import load_map
from sim.pictures.floor import COLOURS, draw_warehouse
from tests.maps.helpers import SAMPLES, edit
from tests.support import wardrop
from wardrop.commands.map import app


def colour_at(warehouse, spot, level=0):
    canvas = FigureCanvasAgg(Figure())
    ax = canvas.figure.add_subplot()
    draw_warehouse(ax, warehouse, level=level)
    canvas.draw()
    x, y = ax.transData.transform(spot).astype(int)
    return to_hex(np.asarray(canvas.buffer_rgba())[::-1][y, x] / 255)


@pytest.mark.parametrize(
    ("name", "spot", "kind"),
    [
        ("hall.map", (0, 2), "pick"),
        ("hall.map", (3, 2), "wall"),
        ("hall.map", (3, 0), "floor"),
        ("loop.graphml", (2.5, 2), "drop"),
        ("plant.lif.json", (4, 0), "station"),
        ("room.yaml", (2, 3), "unknown"),
        ("room.yaml", (-1.25, 4), "wall"),
    ],
)
def test_things_are_drawn_where_they_are(name, spot, kind):
    assert colour_at(load_map(SAMPLES / name), spot) == COLOURS[kind]


@pytest.mark.parametrize(
    ("spot", "kinds"),
    [
        ((2, -2), ("pick", "lane")),
        ((4, -2.07), ("door", "floor")),
        ((6.07, -6.07), ("lift", "lift")),
        ((7.5, -2.07), ("exclusive_zone", "floor")),
        ((9, -2), ("charger", "floor")),
    ],
)
def test_each_level_is_drawn_alone(spot, kinds):
    tower = load_map(SAMPLES / "tower.building.yaml", level="all")
    assert [colour_at(tower, spot, level) for level in (0, 1)] == [COLOURS[kind] for kind in kinds]


def test_a_turned_image_is_drawn_turned(samples):
    warehouse = load_map(edit(samples / "room.yaml", "0.0]", "1.5707963]"))
    assert colour_at(warehouse, (-2.5, 5.5)) == COLOURS["unknown"]


@pytest.mark.slow
def test_json_and_picture(samples):
    path = edit(samples / "floors.yaml", "name: no", "name: '$\\oops$ 倉庫'")
    result = wardrop("map", path, "--json", "--png", samples / "map.png")
    assert (result.returncode, result.stderr) == (0, "")
    facts = json.loads(result.stdout)
    assert (facts["nodes"], facts["lanes"], facts["one_way_lanes"]) == (4, 5, 3)
    assert facts["stations"] == {
        "pick": ["Anlieferung Süd"],
        "drop": ["010"],
        "park": ["$\\oops$ 倉庫"],
    }
    assert (facts["unreachable"], facts["dead_ends"]) == ([], ["Anlieferung Süd"])
    assert len(facts["warnings"]) == 2
    with Image.open(samples / "map.png") as picture:
        assert picture.width > 1000


@pytest.mark.slow
def test_a_problem_as_text():
    text = wardrop("map", SAMPLES / "hall.json").stdout
    assert "2 robots, 3 tasks" in text and "Turning is not modelled" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--radius", "300"], "radius is 300; it must be 0.01 to 10 metres"),
        (["--keepout", "absent.yaml"], "absent.yaml: No such file"),
        (["--png", "absent/map.png"], "absent/map.png: No such file"),
    ],
)
def test_a_fault_is_one_line(options, message):
    result = wardrop("map", SAMPLES / "room.yaml", *options)
    assert result.returncode == 1
    assert message in result.stderr and result.stderr.count("\n") == 1


def unserved(*arguments):
    result = CliRunner().invoke(app, ["map", *map(str, arguments), "--json"])
    found = json.loads(result.stdout)["unserved"]
    return {(each["vehicle"], each["station"]): each["cause"] for each in found}


def spur(path, out=None, **dock):
    """A ring with a pick station, and a spur from it to a drop station."""
    graph = nx.cycle_graph("abcd", nx.DiGraph)
    graph.add_edges_from([("b", "dock"), ("dock", "b", out or {})])
    for node, (x, y) in zip(graph, [(0, 0), (6, 0), (6, 6), (0, 6), (12, 0)], strict=True):
        graph.nodes[node].update(x=x, y=y)
    graph.nodes["d"].update(role="pick")
    graph.nodes["dock"].update(role="drop", **dock)
    nx.write_graphml(graph, path)
    return path


def test_a_station_that_a_type_cannot_leave_is_named_with_the_cause(tmp_path):
    found = unserved(spur(tmp_path / "site", {"backward": "fork"}, no_turn="fork,tug"))
    assert list(found) == [("tug", "dock")] and "cannot get out again" in found["tug", "dock"]
    text = CliRunner().invoke(app, ["map", str(tmp_path / "site")]).stdout
    assert f"By 'tug', since {found['tug', 'dock']}: 'dock'." in text


def test_the_types_of_a_launch_file_are_looked_at(tmp_path):
    spur(tmp_path / "site", {"vehicles": "fork"})
    types = "[vehicles.fork]\nrobots = 1\nradius = 0.5\n[vehicles.cart]\nrobots = 0\nradius = 0.2"
    (tmp_path / "run.toml").write_text(f'map = "site"\nclock = "sim"\n{types}')
    assert unserved(tmp_path / "run.toml") == {
        ("cart", "dock"): "no lane that is open to it leads away"
    }


def test_loads_and_actions_keep_a_type_from_a_station(tmp_path):
    assert not unserved(spur(tmp_path / "site", {"loaded": False}))
    found = unserved(spur(tmp_path / "site", {"loaded": True}))
    assert found[None, "dock"] == "without a load, it may take no way from there to a pick station"
    found = unserved(SAMPLES / "dock.lif.json")
    assert found["tug", "dock"] == "the map does not let it pick there"
    assert ("fork", "dock") not in found


def test_the_picture_shows_curves(tmp_path):
    warehouse = load_map(SAMPLES / "bends.xml")
    assert colour_at(warehouse, (10, 1)) == COLOURS["one-way"]
    assert colour_at(warehouse, (5, 2)) == COLOURS["floor"]
    result = CliRunner().invoke(
        app, ["map", str(SAMPLES / "bends.xml"), "--png", str(tmp_path / "a")]
    )
    assert "4 curved" in result.stdout and (tmp_path / "a").exists()
