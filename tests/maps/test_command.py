"""`wardrop map`, and the drawing under it."""

import json

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from PIL import Image

from planner import load_map
from sim.pictures.floor import COLOURS, draw_warehouse
from tests.maps.helpers import SAMPLES, edit
from tests.support import wardrop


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
