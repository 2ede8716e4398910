"""What a LIF file says to each vehicle type."""

import json
import math

import pytest

from msgs.ways import Stand, Way
from planner import InputError, load_map
from tests.maps.helpers import SAMPLES, closed, edit, path_of, roles, stands, warns, ways
from tests.support import shared


def junction(tmp_path, edges, node=None):
    """Edges by their ends' letters. J has W to its west, E to its east and N to its north."""
    spots = {"J": (0, 0), "W": (-3, 0), "E": (3, 0), "N": (0, 3)}
    kind = {"vehicleTypeId": "t"}
    nodes = [
        {
            "nodeId": name,
            "nodePosition": {"x": x, "y": y},
            "vehicleTypeNodeProperties": [kind | (node if node and name == "J" else {})],
        }
        for name, (x, y) in spots.items()
    ]
    lanes = [
        {"startNodeId": tail, "endNodeId": head, "vehicleTypeEdgeProperties": [kind | given]}
        for (tail, head), given in edges.items()
    ]
    (tmp_path / "site").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": lanes}]}))
    return load_map(tmp_path / "site")


def test_each_type_has_its_own_way():
    warehouse = load_map(SAMPLES / "dock.lif.json")
    arc = path_of(warehouse, "fork", "A", "B").poses
    assert [abs(pose.spot - 4j) for pose in arc] == pytest.approx([4] * len(arc)) and len(arc) > 9
    assert ways(warehouse, "fork")["dock", "B"] == Way(orientation=math.pi, rotation_allowed=False)
    assert ways(warehouse, "tug") == {
        ("A", "B"): Way(orientation=0.5, fixed=True),
        ("dock", "B"): Way(loaded=False),
    }
    assert not warehouse.warnings


def test_each_type_has_its_own_stops_at_the_stations_height():
    warehouse = load_map(SAMPLES / "dock.lif.json")
    fork = {"pick": {"height": 0.75, "loadType": "EPAL"}, "drop": {"height": 0.75}, "charge": {}}
    assert stands(warehouse, "fork") == {"dock": Stand(1.57, turns=False, actions=fork)}
    assert stands(warehouse, "tug")["dock"] == Stand(
        actions={"drop": {"height": 0.1}, "charge": {}}
    )
    assert stands(warehouse, None)["dock"] == Stand(actions={"drop": {}, "charge": {}})


def test_a_height_that_all_types_share_is_the_nodes(samples):
    path = edit(samples / "plant.lif.json", '"press",', '"press", "stationHeight": 0,')
    assert load_map(path).graph.nodes["B"]["actions"] == {
        "pick": {"height": 0},
        "drop": {"height": 0},
    }
    shelf = '"stations": [{"stationId": "top", "interactionNodeIds": ["B"], "stationHeight": 2},'
    warehouse = load_map(edit(path, '"stations": [', shelf))
    assert "actions" not in warehouse.graph.nodes["B"]
    assert warns(warehouse, "heights of stations") and warns(warehouse, "several stations")


def test_a_curve_that_misses_its_node_is_refused(samples):
    path = edit(samples / "dock.lif.json", '{"x": 4, "y": 4}]', '{"x": 4, "y": 3.5}]')
    with pytest.raises(InputError) as refusal:
        load_map(path)
    assert str(refusal.value).startswith(f"{path}: edge 'bend' from 'A' to 'B': its curve ends at")
    assert "misses its node at (4, 4) by 0.50 m" in str(refusal.value)


def test_an_edge_marked_two_way_has_its_curve_reversed(samples):
    edit(samples / "dock.lif.json", '"home", "startNodeId": "B"', '"home", "startNodeId": "dock"')
    path = edit(samples / "dock.lif.json", '"bend",', '"bend", "bidirectional": true,')
    assert path_of(load_map(path), "fork", "B", "A").directions[0] == pytest.approx(-math.pi / 2)


def test_another_types_lane_is_no_way_back(samples):
    path = edit(samples / "plant.lif.json", '"in2",', '"in2", "bidirectional": true,')
    warehouse = load_map(edit(path, '"in",', '"in", "bidirectional": true,'))
    assert warehouse.graph.edges["B", "Tür"]["vehicles"] == ("forklift", "tugger")


START, END = "rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed"


@pytest.mark.parametrize(
    ("edges", "turns", "warning"),
    [
        ({"WJ": {}, "JN": {}}, True, None),
        ({"WJ": {END: "NONE"}, "JN": {}}, False, None),
        ({"WJ": {END: "NONE"}, "JE": {}}, False, None),
        ({"WJ": {END: "CCW"}, "JN": {}}, True, None),
        ({"WJ": {END: "CW"}, "JN": {}}, False, None),
        ({"WJ": {END: "CCW"}, "JN": {START: "CW"}}, False, None),
        ({"WJ": {}, "JE": {START: "NONE"}, "JN": {}}, True, None),
        ({"WJ": {}, "JW": {START: "NONE"}, "JN": {}}, False, "where only some are forbidden"),
        ({"WJ": {END: "CW"}, "JW": {}}, True, "in which sense"),
    ],
)
def test_no_forbidden_turn_is_allowed(tmp_path, edges, turns, warning):
    warehouse = junction(tmp_path, edges)
    assert stands(warehouse, "t").get("J", Stand()).turns == turns
    assert warns(warehouse, warning) if warning else not warehouse.warnings
    assert not stands(warehouse, None)


def test_a_nodes_load_restriction_holds_on_the_lanes_into_it(tmp_path):
    edges = {"WJ": {}, "JW": {}, "EJ": {"loadRestriction": {"unloaded": False, "loaded": True}}}
    warehouse = junction(tmp_path, edges, {"loadRestriction": {"unloaded": True, "loaded": False}})
    assert ways(warehouse, "t") == {("W", "J"): Way(loaded=False)} and not closed(warehouse, "t")
    assert warns(warehouse, "no vehicle type may use from end to end: 'E' to 'J'")


def test_the_words_of_version_2(tmp_path):
    edge = {"mobileRobotOrientations": [3.14, -1.5], "reachOrientationBeforeEntering": False}
    node = {"feasibleActions": [{"actionType": "pick"}], "forbiddenActionTypes": ["drop"]}
    warehouse = junction(tmp_path, {"WJ": edge}, node)
    assert ways(warehouse, "t") == {("W", "J"): Way(orientation=-1.5, rotation_allowed=True)}
    assert roles(warehouse) == {"J": "pick"} and warns(warehouse, "several orientations")
    assert "drop" not in stands(warehouse, "t")["J"].actions


def test_degrees_are_mended(tmp_path):
    warehouse = junction(tmp_path, {"WJ": {"vehicleOrientation": 180}}, {"theta": -90})
    assert path_of(warehouse, "t", "W", "J").is_backward and warns(warehouse, "for degrees")
    assert stands(warehouse, "t")["J"].heading == pytest.approx(-math.pi / 2)


@pytest.mark.parametrize(
    ("edge", "warning"),
    [
        ({"maxHeight": 2}, "Height limits"),
        ({"maximumRotationSpeed": 0.1}, "speed of rotation"),
        ({"reentryAllowed": False}, "re-entry"),
        ({"corridor": {"maximumLeftWidth": 1}}, "Corridors"),
        ({"loadRestriction": {"loaded": True, "loadSetNames": ["EPAL"]}}, "load sets"),
        ({"actions": [{"actionType": "beep"}]}, "Actions on edges"),
        ({"requiredActions": [{"actionType": "beep"}]}, "Required actions"),
        ({"maxSped": 1}, "Ignored these attributes: 'maxSped'"),
    ],
)
def test_what_is_dropped_gets_a_warning(tmp_path, edge, warning):
    assert warns(junction(tmp_path, {"WJ": edge}), warning)


def test_the_vdma_examples():
    loads = load_map(shared("data/layouts/lif/vdma_example_10.12.lif.json"))
    assert ways(loads, "Vehicle_Type_1") == {
        ("N0", "N1"): Way(orientation=math.pi, loaded=False, rotation_allowed=False),
        ("N1", "N0"): Way(loaded=True, rotation_allowed=False),
    }
    assert stands(loads, "Vehicle_Type_1") == {"N0": Stand(turns=False)}
    levels = load_map(shared("data/layouts/lif/vdma_example_10.14.lif.json"), level="all")
    backward = [ends for ends, way in ways(levels, "Vehicle_Type_1").items() if way.orientation]
    assert backward == [("N102", "N101")]
