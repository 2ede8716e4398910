"""A user's own networkx graph."""

import math

import networkx as nx
import pytest
from scipy.spatial.distance import pdist

from planner import InputError, load_map
from tests.maps.helpers import warns


def pair(first=None, **lane):
    graph = nx.Graph()
    graph.add_node("a", **{"pos": (0, 0)} | (first or {}))
    graph.add_node("b", pos=(3, 4))
    graph.add_edge("a", "b", **lane)
    return graph


def test_an_edge_is_a_lane_each_way():
    warehouse = load_map(pair({"role": "station"}, speed_limit=2, vehicles="cart"))
    assert warehouse.lanes.length.tolist() == [5, 5]
    assert warehouse.lanes.opposite.tolist() == [1, 0]
    assert warehouse.lanes.speed_limit.tolist() == [2, 2]
    assert warehouse.open_to("cart").all() and not warehouse.open_to("car").any()
    assert warehouse.stations("pick") == warehouse.stations("drop") == [0]


def test_a_node_keeps_a_copy_of_its_action_parameters():
    actions = {"drop": {"height": 0.4, "sides": ["left"]}}
    warehouse = load_map(pair({"actions": actions}))
    actions["drop"]["sides"].clear()
    assert warehouse.graph.nodes["a"]["actions"] == {"drop": {"height": 0.4, "sides": ["left"]}}


def test_the_users_graph_is_left_alone():
    graph = nx.grid_2d_graph(2, 3)
    warehouse = load_map(graph)
    assert warehouse.positions[warehouse.find("0,2")].tolist() == [2, 1]
    assert not any(graph.nodes.values())
    assert not warehouse.warnings


@pytest.mark.parametrize(
    "graph", [nx.cycle_graph(9), nx.star_graph(12), nx.empty_graph(3), nx.balanced_tree(2, 4)]
)
def test_nodes_without_positions_are_laid_out_apart(graph):
    warehouse = load_map(graph)
    assert pdist(warehouse.positions).min() > 0.999
    assert warns(warehouse, "made up")


def test_parallel_lanes_merge_and_loops_go():
    graph = nx.MultiDiGraph(pair(speed_limit=2, vehicles=["cart"], id="first"))
    graph.add_edge("a", "b", speed_limit=1, vehicles=["tugger"], id="second")
    graph.add_edge("a", "a")
    warehouse = load_map(graph)
    merged = {"speed_limit": 2, "vehicles": ("cart", "tugger"), "id": "first"}
    merged["by_vehicle"] = {"tugger": {"speed_limit": 1}}
    assert warehouse.graph.edges["a", "b"] == merged
    assert warehouse.warnings == [
        "Left out 1 self-loop: 'a'.",
        "Merged 1 parallel lane: 'a' to 'b'.",
    ]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph(), "has 0 nodes"),
        ([("a", "b")], "a file or a networkx graph"),
        (nx.path_graph(501), "needs `pos`"),
        (pair({"pos": None}), "node 'a' has no position"),
        (pair({"pos": (math.nan, 0)}), "node 'a': x of its position must be a finite number"),
        (pair({"pos": "12"}), r"must be \(x, y\)"),
        (pair({"role": "Pickup"}), "role 'Pickup'; the roles are pick, drop, station, park"),
        (pair({"name": "b"}), "2 nodes are named 'b'"),
        (pair({"actions": ["pick"]}), "node 'a': actions must be keys and values"),
        (pair({"actions": {"lift": {}}}), "has 'lift'; the actions are pick, drop"),
        (pair({"actions": {"pick": {"height": math.nan}}}), "pick must hold JSON values"),
        (pair(length=-1), "from 'a' to 'b': length must not be negative"),
        (pair(speed_limit=0), "speed_limit must be above 0"),
        (pair(vehicles=[None]), "a vehicle type must be text"),
    ],
)
def test_a_faulty_graph_is_refused_by_name(graph, message):
    with pytest.raises(InputError, match=message):
        load_map(graph)
