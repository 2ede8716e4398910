"""Files of Open-RMF's Site Editor, and orientation constraints in all of Open-RMF's formats."""

import math

import pytest
import yaml

from msgs.ways import Way
from planner import InputError, load_map
from tests.maps.helpers import SAMPLES, covered, edit, named, roles, warns, ways

BACKWARDS = Way(orientation=math.pi)


def test_nodes_and_lanes():
    warehouse = load_map(SAMPLES / "shed.site.json")
    assert warehouse.names == ["plug", "bench", "ground_2", "ground_3"]
    assert roles(warehouse) == {"plug": "park", "bench": "station"}
    assert named(warehouse, warehouse.chargers) == ["plug"]
    assert ways(warehouse, None) == {
        ("plug", "bench"): BACKWARDS,
        ("bench", "plug"): Way(orientation=math.pi, fixed=True),
        ("bench", "ground_2"): Way(orientation=1.5),
    }
    assert len(warehouse.lanes.head) == 5 and warehouse.lanes.speed_limit[0] == 0.5
    assert warns(warehouse, "For graph 'sweepers'") and warns(warehouse, "on no lane: 'post'")


def test_doors_lifts_and_mutex_groups():
    warehouse = load_map(SAMPLES / "shed.site.json", level="all")
    both = [("plug", "bench"), ("bench", "plug")]
    cabin = ["ground_3", "loft_1"]
    assert covered(warehouse) == {
        ("door", "Tür"): ([], both),
        ("exclusive_zone", "narrows"): ([], both),
        ("lift", "hoist"): (cabin, [tuple(cabin), tuple(cabin[::-1])]),
    }
    assert warehouse.graph.nodes["loft_1"]["pos"] == pytest.approx((6, 3.25))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"lanes"', '"no lanes"', "Site Editor that has no lanes"),
        ("[10, 11]", "[10]", "lane '50' must have two anchors"),
        ("[13, 14]", "[13, 99]", "door 'Tür' names anchor '99'"),
        ('"Backwards"', '"Sideways"', "lane '50' has the unknown orientation_constraint"),
        ('{"format_version"', "(format_version", "older RON"),
    ],
)
def test_faults_are_named(samples, old, new, message):
    with pytest.raises(InputError, match=message):
        load_map(edit(samples / "shed.site.json", old, new))


@pytest.mark.parametrize(("word", "ends"), [("backward", ("a", "b")), ("forward", ("b", "a"))])
def test_a_two_way_lane_is_driven_facing_one_way(tmp_path, word, ends):
    graph = {
        "vertices": [[0, 0, {"name": "a"}], [3, 0, {"name": "b"}]],
        "lanes": [[0, 1, {"orientation_constraint": word, "is_bidirectional": True}]],
    }
    building = {
        "vertices": [[0, 0, 0, "a"], [3, 0, 0, "b"]],
        "lanes": [[0, 1, {"orientation": [1, word], "bidirectional": [4, True]}]],
    }
    for level in (graph, building):
        document = {"coordinate_system": "cartesian_meters", "levels": {"L": level}}
        (tmp_path / "site").write_text(yaml.safe_dump(document))
        warehouse = load_map(tmp_path / "site")
        assert ways(warehouse, None) == {ends: BACKWARDS} and not warehouse.warnings
