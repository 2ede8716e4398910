"""The graph formats of real sites."""

import math

import networkx as nx
import pytest

from planner import InputError, load_map
from tests.maps.helpers import SAMPLES, edit, named, roles, warns


def test_nav2():
    warehouse = load_map(SAMPLES / "route.geojson")
    assert warehouse.positions.tolist() == [[0, 0], [3, 0], [3, -4]]
    assert dict(warehouse.graph.edges) == {
        ("1", "2"): {"id": "10", "speed_limit": 0.5},
        ("2", "3"): {"id": "10"},
        ("3", "1"): {"id": "11"},
    }
    for words in ("share an id: '10'", "self-loop: '3'", "lacks: '3' to '9'", "share of top speed"):
        assert warns(warehouse, words)


def test_two_nodes_on_one_spot_are_kept(samples):
    warehouse = load_map(edit(samples / "route.geojson", "[3.0, 0.0]", "[0.0, 0.0]"))
    assert len(warehouse.nodes) == 3
    assert warns(warehouse, "share a spot: '1' with '2'")


def test_rmf():
    warehouse = load_map(SAMPLES / "floors.yaml")
    assert warehouse.names == ["Anlieferung Süd", "ground_1", "010", "no"]
    assert roles(warehouse) == {"Anlieferung Süd": "pick", "010": "drop", "no": "park"}
    assert warehouse.lanes.speed_limit.tolist() == [0.4, 0.4, math.inf, math.inf, math.inf]
    assert warehouse.graph.graph["map_id"] == "ground"
    assert warns(warehouse, "can choose: 'attic'") and warns(warehouse, "Doors")
    assert not warns(warehouse, "Lifts")


def test_another_level():
    attic = load_map(SAMPLES / "floors.yaml", level="attic")
    assert (attic.names, roles(attic)) == (["store", "attic_1"], {})
    assert attic.warnings == ["Lifts are not operated: 'goods_lift'."]
    with pytest.raises(InputError, match="level 'cellar'; it has 'ground', 'attic'"):
        load_map(SAMPLES / "floors.yaml", level="cellar")


def test_rmf_vertices_that_share_a_name(samples):
    warehouse = load_map(edit(samples / "floors.yaml", "name: no", "name: 010"))
    assert warehouse.names[2:] == ["010", "010_ground_3"]


def test_lif():
    warehouse = load_map(SAMPLES / "plant.lif.json")
    assert roles(warehouse) == {"Tür": "pick", "B": "station", "C": "park"}
    assert dict(warehouse.graph.edges) == {
        ("Tür", "B"): {
            "id": "in",
            "vehicles": ("forklift", "tugger"),
            "speed_limit": 1.5,
            "by_vehicle": {"forklift": {"speed_limit": 0.5}},
        },
        ("B", "C"): {"id": "on", "vehicles": ("tugger",)},  # C admits no forklift
        ("C", "Tür"): {"id": "back", "vehicles": ("tugger",), "loaded": False},
    }
    assert named(warehouse, [warehouse.find("press")]) == ["B"]
    assert warns(warehouse, "between levels: 'B' to 'U'")
    assert warns(warehouse, "does not list: 'B' to 'C'")


def test_lif_action_parameters(samples):
    path = samples / "plant.lif.json"
    actions = dict(load_map(path).graph.nodes(data="actions"))
    pick = {"stationType": "floor", "loadType": "EPAL"}
    assert actions == {"Tür": {"pick": pick}, "B": None, "C": None}
    other = """"forklift", "actions": [{"actionType": "pick", "actionParameters": [
        {"key": "stationType", "value": "floor"}, {"key": "loadType", "value": "crate"}]}]"""
    warehouse = load_map(edit(path, '"forklift"', other))
    assert warehouse.graph.nodes["Tür"]["actions"] == {"pick": {"stationType": "floor"}}
    own = {name: warehouse.rules(name).stands[0][1].actions["pick"] for name in warehouse.types}
    assert own == {"tugger": pick, "forklift": pick | {"loadType": "crate"}}


@pytest.mark.parametrize("level", ["upper", "loft", "1"])
def test_a_lif_level_goes_by_any_of_its_ids(level):
    warehouse = load_map(SAMPLES / "plant.lif.json", level=level)
    assert (warehouse.names, warehouse.graph.graph["map_id"]) == (["U"], "upper")


def test_lif_layouts_on_one_map_are_joined(samples):
    warehouse = load_map(edit(samples / "plant.lif.json", '"upper"', '"ground"'))
    assert warehouse.graph.has_edge("B", "U")


def test_graphml():
    warehouse = load_map(SAMPLES / "loop.graphml")
    assert warehouse.positions.tolist() == [[0, 0], [2.5, 0], [2.5, 2]]
    assert roles(warehouse) == {"entrée": "pick", "c": "drop"}
    assert warehouse.graph.edges["b", "entrée"] == {"id": "e0", "speed_limit": 0.7}
    assert warehouse.graph.edges["c", "b"]["vehicles"] == ("cart", "tugger")
    assert warehouse.graph.has_edge("c", "entrée") and not warehouse.graph.has_edge("entrée", "c")
    assert not warehouse.warnings


def test_graphml_as_networkx_writes_it(tmp_path):
    graph = nx.DiGraph(map_id="hall")
    graph.add_node(1, pos="(1.5, -2)", name="dock")
    graph.add_node(2, x=0, y=0.5)
    graph.add_edge(1, 2, length=7)
    nx.write_graphml(graph, tmp_path / "site")
    warehouse = load_map(tmp_path / "site")
    assert (warehouse.names, warehouse.graph.graph["map_id"]) == (["dock", "2"], "hall")
    assert warehouse.positions.tolist() == [[1.5, -2], [0, 0.5]]
    assert warehouse.lanes.length.tolist() == [7]


def test_graphml_as_yed_draws_it(tmp_path):
    (tmp_path / "site").write_text(
        '<graphml xmlns:y="http://www.yworks.com/xml/graphml"><graph><node id="a"><data key="d6">'
        '<y:ShapeNode><y:Geometry x="10" y="20" width="4" height="2"/></y:ShapeNode>'
        "</data></node></graph></graphml>"
    )
    warehouse = load_map(tmp_path / "site")
    assert warehouse.positions.tolist() == [[12, -21]]
    assert warns(warehouse, "for metres")


def test_an_unused_keepout_mask_is_not_passed_over():
    assert warns(load_map(SAMPLES / "loop.graphml", keepout=SAMPLES / "room.yaml"), "not used")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("route.geojson", '"id": 3}', '"id": 1}', "two different nodes have the id '1'"),
        (
            "route.geojson",
            "[3.0, 0.0]",
            "[NaN, 0.0]",
            "x of feature 2 must be a finite",
        ),
        ("route.geojson", '"startid": 1,', "", "feature 4: startid must be text or a whole number"),
        ("route.geojson", '{"id": 1}', '{"id": 1,}', "route.geojson, line 2: not valid JSON"),
        ("floors.yaml", "[2.5, 0.0, {", "[2.5, 0.0, 0, lobby, {", "vertex 1 must be two numbers"),
        ("floors.yaml", "[2, 3, {}]", "[2, -1, {}]", "level 'ground', lane 3: a vertex's index"),
        ("floors.yaml", "attic:", "ground:", "the key 'ground' stands twice"),
        ("plant.lif.json", '"x": 4.0', '"x": "4,0"', "x of node 'B' must be a finite number"),
        ("plant.lif.json", '"B"', '"\\u001b[2J"', r"holds a control character: '\\x1b\[2J'"),
        ("loop.graphml", "0.7", "-1", "from 'entrée' to 'b': speed_limit must be above 0"),
        ("loop.graphml", "</node>", "", "line 15: not valid XML: mismatched tag"),
    ],
)
def test_faults_are_named(samples, name, old, new, message):
    with pytest.raises(InputError, match=message):
        load_map(edit(samples / name, old, new))
