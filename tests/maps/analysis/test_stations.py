"""The structure of a map, and the stations chosen on it."""

import random

import networkx as nx
import pytest

from planner import InputError, load_map
from planner.maps.analysis.geometry import crowded_nodes
from planner.maps.analysis.stations import choose_stations
from planner.maps.analysis.structure import (
    cut_nodes,
    dead_ends,
    main_part,
    unreachable_parts,
)
from tests.maps.helpers import SAMPLES, named


def placed(graph, roles=None):
    nx.set_node_attributes(graph, {node: (node, node**2) for node in graph}, "pos")
    nx.set_node_attributes(graph, roles or {}, "role")
    return load_map(graph)


def untidy_floor(seed):
    """A grid with holes, and some lanes one way."""
    rng, graph = random.Random(seed), nx.grid_2d_graph(14, 14).to_directed()
    graph.remove_nodes_from(rng.sample(sorted(graph), 30))
    graph.remove_edges_from(rng.sample(sorted(graph.edges), 15 * (seed % 5)))
    return load_map(graph)


def test_structure():
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 2), (0, 4), (4, 5), (5, 4)])
    warehouse = placed(graph)
    assert main_part(warehouse) == [0, 1, 2, 3]
    assert unreachable_parts(warehouse) == [[4, 5]]
    assert dead_ends(warehouse) == [3, 5]
    assert cut_nodes(warehouse) == [0, 2, 4]


def test_a_spur_that_ends_beside_a_lane_is_crowded_and_never_chosen():
    graph = nx.cycle_graph(4)
    graph.add_edge(2, 4)
    nx.set_node_attributes(
        graph, dict(enumerate([(0, 0), (9, 0), (9, 9), (0, 9), (5, 0.5)])), "pos"
    )
    warehouse = load_map(graph)
    assert (crowded_nodes(warehouse, 0.3), crowded_nodes(warehouse, 0.25)) == ([4], [])
    stations = choose_stations(warehouse)
    assert 4 not in stations.pick + stations.drop + stations.park


def test_a_maps_own_stations_are_used():
    warehouse = load_map(SAMPLES / "floors.yaml")
    stations = choose_stations(warehouse)
    chosen = named(warehouse, stations.pick + stations.drop + stations.park)
    assert (chosen, stations.notes) == (["Anlieferung Süd", "010", "no"], [])


def test_a_station_out_of_reach_is_replaced():
    graph = nx.cycle_graph(8)
    graph.add_node(8)
    stations = choose_stations(placed(graph, {0: "pick", 8: "drop"}))
    assert (stations.pick, stations.drop) == ([0], [7])
    assert "Left out 1 drop station" in stations.notes[0] and "Chose 1 drop" in stations.notes[1]


def test_a_lone_station_gets_a_partner():
    stations = choose_stations(placed(nx.path_graph(5), {0: "station"}))
    assert (stations.pick, stations.drop) == ([0], [4])


def test_marked_parking_that_blocks_the_way_comes_last():
    graph = nx.Graph([(0, 1), (1, 2), (1, 3)])
    stations = choose_stations(placed(graph, {0: "pick", 1: "park", 2: "drop", 3: "park"}))
    assert stations.park == [3, 1]


def test_nobody_parks_in_a_corridor():
    assert choose_stations(placed(nx.cycle_graph(20))).park == []


def test_a_map_with_no_round_trip_is_refused():
    with pytest.raises(InputError, match="no two nodes"):
        choose_stations(placed(nx.path_graph(3, nx.DiGraph)))


@pytest.mark.parametrize("seed", range(15))
def test_work_goes_on_with_every_parking_spot_taken(seed):
    warehouse = untidy_floor(seed)
    stations = choose_stations(warehouse)
    assert stations == choose_stations(untidy_floor(seed))
    chosen = stations.pick + stations.drop + stations.park
    assert stations.pick and stations.drop and stations.park
    assert len(set(chosen)) == len(chosen)
    graph = nx.relabel_nodes(warehouse.graph, warehouse.index)
    floor = set(main_part(warehouse)) - set(stations.park)
    assert floor.issuperset(stations.pick + stations.drop)
    assert nx.is_strongly_connected(graph.subgraph(floor))
    for spot in stations.park:
        assert floor & set(graph.succ[spot]) and floor & set(graph.pred[spot])
