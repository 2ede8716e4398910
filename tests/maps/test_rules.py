"""What a graph's attributes say to each type of vehicle."""

import json
import math
import random

import networkx as nx
import numpy as np
import pytest
from scipy.interpolate import BSpline

from msgs.ways import Path, Stand, Way
from planner import InputError, Warehouse, load_map
from tests.maps.helpers import MAPS, SAMPLES, closed, path_of, stands, warns, ways

ARC = {"degree": 2, "knots": [0, 0, 0, 1, 1, 1], "points": [[0, 0], [4, 0, 0.5**0.5], [4, 4]]}


def corner(kind=nx.DiGraph, node=None, **lane):
    graph = kind()
    graph.add_node("a", pos=(0, 0), **node or {})
    graph.add_node("b", pos=(4, 4))
    graph.add_edge("a", "b", **lane)
    return graph


def row(*lanes):
    graph = nx.DiGraph((n, n + 1, lane) for n, lane in enumerate(lanes))
    nx.set_node_attributes(graph, {n: (2 * n, 0) for n in graph}, "pos")
    return graph


def test_a_curve_gives_its_lane_a_length():
    assert load_map(corner(curve=ARC)).lanes.length == pytest.approx([math.tau], abs=1e-3)
    assert load_map(corner(curve=ARC, length=9)).lanes.length == [9]


@pytest.mark.parametrize(
    "curve", ["2 0 4 2", "2, 0, 4, 2", [(2, 0), (4, 2)], np.array([2, 0, 4, 2])]
)
def test_two_control_points_are_a_cubic_bezier_curve(curve):
    path = path_of(load_map(corner(curve=curve)), None, "a", "b")
    assert path.pose(path.length / 2).spot == pytest.approx(2.75 + 1.25j, abs=1e-3)


@pytest.mark.parametrize(
    "curve", ["2 0 4 2", "4 2 2 0", ARC, ARC | {"points": ARC["points"][::-1]}]
)
def test_an_undirected_edge_has_one_curve_both_ways(curve):
    warehouse = load_map(corner(nx.Graph, curve=curve))
    there, back = path_of(warehouse, None, "a", "b"), path_of(warehouse, None, "b", "a")
    assert there.directions == pytest.approx((0, math.pi / 2))
    assert np.allclose([p.spot for p in there.poses], [p.spot for p in back.poses][::-1])


@pytest.mark.parametrize("seed", range(20))
def test_any_nurbs_lies_where_scipy_puts_it_both_ways(seed):
    rng = random.Random(seed)
    degree, inner = rng.randint(1, 4), sorted(rng.uniform(2, 7) for _ in range(rng.randint(1, 3)))
    knots = [2] * (degree + 1) + inner + [7] * (degree + 1)
    xs = np.linspace(0, 4, len(knots) - degree - 1)
    points = np.array([(x, x + (0 < x < 4) * rng.uniform(-2, 2), rng.uniform(0.5, 2)) for x in xs])
    curve = {"degree": degree, "knots": knots, "points": points.tolist()}
    warehouse = load_map(corner(nx.Graph, curve=curve))
    spots, weights = points[:, 0] + 1j * points[:, 1], points[:, 2]
    top, bottom = (
        BSpline(knots, c, degree)(np.linspace(2, 7, 9)) for c in (spots * weights, weights)
    )
    for ends in ("ab", "ba"):
        path = path_of(warehouse, None, *ends)
        assert max(path.nearest(spot)[1] for spot in top / bottom) < 0.005
        assert ways(warehouse, None)[tuple(ends)].curve.knots[:: len(knots) - 1] == (0, 1)


def test_graphml_has_the_same_attributes(tmp_path):
    node = {"no_turn": "fork, tug", "heading": 1.57}
    graph = corner(nx.Graph, node, curve="2 0 4 2", vehicles="fork,tug,cart", backward="fork")
    for data in graph.nodes.values():
        data["x"], data["y"] = data.pop("pos")
    nx.write_graphml(graph, tmp_path / "site")
    read, given = load_map(tmp_path / "site"), load_map(graph)
    assert read.types == given.types == ["cart", "fork", "tug"] and not read.warnings
    assert all(read.rules(name) == given.rules(name) for name in (None, "*", *read.types))
    assert path_of(read, "fork", "b", "a").is_backward
    assert not path_of(read, "tug", "b", "a").is_backward
    assert stands(read, "tug") == {"a": Stand(1.57, turns=False)}
    assert stands(read, "cart") == stands(read, None) == {"a": Stand(1.57)}


def test_a_curve_in_degrees_is_projected_with_its_nodes():
    graph = nx.DiGraph([("a", "b", {"curve": "8.4001 49 8.4001 49"})], crs="EPSG:4326")
    nx.set_node_attributes(graph, {"a": (8.4, 49.0), "b": (8.4001, 49.0001)}, "pos")
    points = ways(load_map(graph), None)["a", "b"].curve.points
    assert points[1] == pytest.approx((7.317, 0, 1), abs=0.001)


def test_parallel_lanes_keep_each_types_way():
    graph = corner(nx.MultiDiGraph, vehicles="fork", curve=ARC, speed_limit=0.5, loaded=True)
    graph.add_edge("a", "b", vehicles="tug", backward="tug", speed_limit=2)
    warehouse = load_map(graph)
    fork, tug, untyped = (ways(warehouse, name)["a", "b"] for name in ("fork", "tug", None))
    assert (fork.curve.degree, fork.orientation, fork.speed_limit, fork.loaded) == (2, 0, 0.5, True)
    assert tug == Way(orientation=math.pi) and warehouse.lanes.speed_limit == [2]
    assert untyped == Way(speed_limit=0.5, loaded=True)


@pytest.mark.parametrize(
    ("second", "way", "is_lost"),
    [
        ({"loaded": False}, None, False),
        ({"loaded": False, "backward": True}, Way(loaded=True), True),
        ({"backward": True}, Way(orientation=math.pi), True),
    ],
)
def test_parallel_lanes_of_one_type(second, way, is_lost):
    graph = corner(nx.MultiDiGraph, loaded=True)
    graph.add_edge("a", "b", **second)
    warehouse = load_map(graph)
    assert ways(warehouse, "any").get(("a", "b")) == way
    assert warns(warehouse, "second curve or orientation") == is_lost


@pytest.mark.parametrize(
    ("lanes", "shut"),
    [
        ([{"vehicles": "fork,tug"}, {"vehicles": ["tug", "fork"]}], []),
        ([{"vehicles": "fork,tug"}, {"vehicles": "fork"}], [(1, 2)]),
        ([{}, {"vehicles": "fork"}], [(1, 2)]),
        ([{"lift": "hoist"}, {"vehicles": "fork"}], []),
        ([{"by_vehicle": {"fork": {"loaded": True}, "tug": {"loaded": False}}}], [(0, 1)]),
    ],
)
def test_a_robot_with_no_type_has_the_lanes_that_are_open_to_all(lanes, shut):
    assert closed(load_map(row(*lanes)), None) == shut


def test_a_robot_with_no_type_follows_what_the_lanes_types_agree_on():
    both = {"vehicles": "fork,tug"}
    warehouse = load_map(row(both | {"backward": "fork,tug"}, both | {"backward": "fork"}))
    assert ways(warehouse, None) == {(0, 1): Way(orientation=math.pi)}
    assert not ways(load_map(row({"backward": "fork"})), None)
    assert closed(warehouse, "stranger") == [(0, 1), (1, 2)]


@pytest.mark.parametrize("name", MAPS)
def test_a_checked_graph_reads_back_the_same_from_json(name):
    warehouse = load_map(SAMPLES / name, level="all")
    graph = warehouse.graph.copy()
    for data in (*graph.nodes.values(), *graph.edges.values()):
        data.update(json.loads(json.dumps(data)))
    again = Warehouse(graph)
    assert again.types == warehouse.types and (again.lanes.length == warehouse.lanes.length).all()
    assert all(again.rules(n) == warehouse.rules(n) for n in (None, "*", *warehouse.types))


def test_a_straight_curve_is_none():
    line = {"knots": [0, 0, 1, 1], "points": [[0, 0], [4, 4]]}
    assert path_of(load_map(corner(curve=line)), None, "a", "b").poses == Path(0, 4 + 4j).poses


@pytest.mark.parametrize(
    ("lane", "message"),
    [
        ({"curve": "1 2 3"}, "curve must be two control points"),
        ({"curve": "1 2 3 nan"}, "y of a control point of curve must be a finite number"),
        (
            {"curve": ARC | {"points": [[0, 0], [4, 0], [4, 5]]}},
            r"misses its node at \(4, 4\) by 1.00",
        ),
        ({"curve": ARC | {"points": ARC["points"][::-1]}}, r"its curve starts at \(4, 4\)"),
        ({"curve": ARC | {"knots": [0, 1, 2, 3, 4, 5]}}, "misses its node"),
        ({"curve": ARC | {"knots": [0, 0, 1, 1]}}, "need 6 knots, not 4"),
        ({"curve": ARC | {"knots": [1, 1, 1, 0, 0, 0]}}, "must rise"),
        ({"curve": ARC | {"knots": [0] * 6}}, "must rise"),
        ({"curve": ARC | {"degree": 3}}, "needs 4 control points, not 3"),
        ({"curve": ARC | {"degree": 99}}, "must be 1 to 20"),
        ({"curve": ARC | {"points": [[0, 0]] * 501}}, "the limit is 500"),
        ({"curve": ARC | {"points": [[0, 0], [4, 0, 0], [4, 4]]}}, "weight is 0"),
        ({"curve": {"knots": [0, 0, 1, 1, 2, 2], "points": [[0, 0]] * 4}}, "has a gap"),
        ({"orientation": 180}, "give it in radians"),
        ({"loaded": "heavy"}, "loaded must be true or false"),
        ({"envelope": [(0, 0), (1, 1), (1, 0), (0, 1)]}, "envelope crosses itself"),
        ({"by_vehicle": {"tug": {"curv": 1}}}, "for 'tug', by_vehicle has 'curv'"),
    ],
)
def test_a_faulty_lane_is_refused_by_name(lane, message):
    with pytest.raises(InputError, match=f"the lane from 'a' to 'b': .*{message}"):
        load_map(corner(**lane))


def test_other_faults_are_refused_by_name():
    with pytest.raises(InputError, match="node 'a': heading must be a finite number"):
        load_map(corner(node={"heading": "north"}))
    with pytest.raises(InputError, match="its nodes need positions"):
        load_map(nx.Graph([("a", "b", {"curve": "1 1 2 2"})]))
    with pytest.raises(InputError, match="type 'tug' must have the keys of a Vehicle"):
        load_map(nx.DiGraph(corner(), vehicles={"tug": {"colour": "red"}}))
