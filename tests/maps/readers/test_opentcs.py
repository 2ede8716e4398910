"""openTCS plant models."""

import re

import pytest

from planner import InputError, load_map
from tests.maps.helpers import SAMPLES, content, covered, edit, named, roles, warns


def older(samples):
    path = samples / "plant.xml"
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub("position([XYZ])", lambda m: f"{m[1].lower()}Position", text), "utf-8")
    return path


def test_paths():
    warehouse = load_map(SAMPLES / "plant.xml")
    assert warehouse.positions.tolist() == [[0, 0], [4, 0], [4, 3], [0, 3], [-2, 3]]
    lanes = warehouse.graph.edges.items()
    assert {ends: (lane["id"], lane["length"], lane["speed_limit"]) for ends, lane in lanes} == {
        ("Süd", "B"): ("in", 4.5, 1.5),
        ("B", "C"): ("up", 3, 1),
        ("C", "D"): ("over", 4, 1),
        ("D", "Süd"): ("down", 3, 0.3),
        ("D", "E"): ("bay", 2, 0.5),
        ("E", "D"): ("bay", 2, 0.25),
    }
    assert warns(warehouse, "locked paths: 'C' to 'Süd'")
    assert warns(warehouse, "straight line: 'B' to 'C'") and not warns(warehouse, "share an id")


def test_a_path_of_its_own_comes_before_another_in_reverse(samples):
    own = '<path name="out" sourcePoint="E" destinationPoint="D" maxVelocity="900"/><locationType'
    warehouse = load_map(edit(samples / "plant.xml", "<locationType", own))
    assert warehouse.graph.edges["E", "D"] == {"id": "out", "speed_limit": 0.9}


def test_locations():
    warehouse = load_map(SAMPLES / "plant.xml")
    assert roles(warehouse) == {"Süd": "station", "C": "drop", "E": "park"}
    assert named(warehouse, [warehouse.find("chute"), *warehouse.chargers]) == ["C", "E"]
    assert warns(warehouse, "locked locations: 'old rack'")


def test_an_unknown_operation_gives_no_role(samples):
    edit(samples / "plant.xml", "CHARGE", "Tanken")
    warehouse = load_map(edit(samples / "plant.xml", "PARK_POSITION", "HALT_POSITION"))
    assert "E" not in roles(warehouse) and warns(warehouse, "or charges: 'plug'")


def test_blocks_and_doors():
    assert covered(load_map(SAMPLES / "plant.xml")) == {
        ("door", "gate"): ([], [("Süd", "B")]),
        ("exclusive_zone", "corner"): (["C", "D"], [("D", "E"), ("E", "D")]),
    }


def test_an_older_version_reads_the_same(samples):
    assert content(load_map(older(samples))) == content(load_map(SAMPLES / "plant.xml"))


@pytest.mark.parametrize(
    ("inside", "after"),
    [
        ('<pointLayout xPosition="2000" yPosition="{y}"/>', ""),
        (
            "",
            '<visualLayout><modelLayoutElement visualizedObjectName="{y}">'
            '<property name="POSITION_X" value="2000"/><property name="POSITION_Y" value="{y}"/>'
            "</modelLayoutElement></visualLayout>",
        ),
    ],
)
def test_points_that_were_only_drawn(tmp_path, inside, after):
    point = f'<point name="{{y}}" xPosition="0" yPosition="0">{inside}</point>{after}'
    (tmp_path / "model").write_text(f"<model>{point.format(y=0)}{point.format(y=-500)}</model>")
    warehouse = load_map(tmp_path / "model")
    assert warehouse.positions.tolist() == [[2, 0], [2, -0.5]] and warns(warehouse, "drawing")


def test_a_points_map_comes_before_the_vehicles(samples):
    on_map = '<property name="vda5050:mapId" value="{}"/>'.format
    edit(
        samples / "plant.xml", "<locationType", f"<vehicle>{on_map('hall')}</vehicle><locationType"
    )
    path = edit(
        samples / "plant.xml", 'PARK_POSITION"/>', f'PARK_POSITION">{on_map("shed")}</point>'
    )
    assert load_map(path, level="all").levels == ["hall", "shed"]
    assert load_map(path, level="shed").names == ["E"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('positionX="4000"', 'positionX="4,000"', "x of point 'B' must be a finite number"),
        ('maxVelocity="1500"', 'maxVelocity="-1"', "path 'in': maxVelocity must be above 0"),
        ('locked="true"', 'locked="maybe"', "path 'short': locked must be true or false"),
        ('<point name="B"', '<point name="C"', "two different nodes have the id 'C'"),
    ],
)
def test_faults_are_named(samples, old, new, message):
    with pytest.raises(InputError, match=message):
        load_map(edit(samples / "plant.xml", old, new))
