"""Holding points add nodes along the lanes, and change nothing else."""

import math
import random
from itertools import pairwise

import networkx as nx
import pytest

from planner import InputError, Vehicle, load_map
from planner.shapes.poses import pose_graph
from tests.control.buildings import corridor_with_door
from tests.control.sites import sketch
from tests.fleet.realtime.floor import Floor
from tests.shapes.sites import random_site
from tests.shapes.sweeping import path_of

FORKLIFT = Vehicle("forklift")


@pytest.mark.parametrize("seed", range(3))
def test_the_pieces_of_a_lane_follow_its_curve_and_keep_its_rules(seed):
    drawn = random_site(random.Random(seed))
    held = load_map(drawn.graph, holding_points=True)
    own = len(drawn.nodes)
    assert held.nodes[:own] == drawn.nodes and len(held.nodes) > own
    for tail, head, lane in drawn.graph.edges(data=True):
        points = (node for node in held.nodes[own:] if {tail, head} <= {*node.split("~")})
        chain = nx.shortest_path(held.graph.subgraph([tail, head, *points]), tail, head)
        whole = path_of(drawn, FORKLIFT, drawn.index[tail], drawn.index[head])
        pieces = [path_of(held, FORKLIFT, *map(held.index.get, ends)) for ends in pairwise(chain)]
        assert sum(piece.length for piece in pieces) == pytest.approx(whole.length, abs=0.005)
        for spot, heading in (pose for piece in pieces for pose in piece.poses):
            metres, gap = whole.nearest(spot)
            assert gap < 0.005 and math.cos(heading - whole.pose(metres).heading) > 0.999
        assert {held.graph.edges[ends].get("vehicles") for ends in pairwise(chain)} == {
            lane.get("vehicles")
        }


def test_a_point_lies_just_clear_of_a_junction_and_is_no_place():
    crossing = sketch({"x": (0, 0), "w": (-6, 0), "e": (6, 0), "n": (0, 6)}, "xw xe xn")
    held = load_map(crossing.graph, holding_points=True)
    assert sorted(abs(held.positions[4:] @ [1, 1j]))[:6] == pytest.approx([0.35] * 3 + [0.7] * 3)
    with pytest.raises(InputError):
        held.find(held.names[4])


@pytest.mark.parametrize(("far", "nearest"), [((0, 6), 0.35), ((6, 1), 1.5)])
def test_a_corner_has_such_points_too_and_a_gentle_bend_has_none(far, nearest):
    bend = sketch({"x": (0, 0), "w": (-6, 0), "f": far}, "xw xf")
    held = load_map(bend.graph, holding_points=True)
    assert min(abs(held.positions[3:] @ [1, 1j])) == pytest.approx(nearest)


def test_a_lane_with_a_door_stays_whole():
    graph = corridor_with_door().graph
    nx.set_node_attributes(graph, {(r, c): (4 * c, 4 * r) for r, c in graph}, "pos")
    held = load_map(graph, holding_points=True)
    assert held.graph.has_edge((0, 12), (0, 13)) and not held.graph.has_edge((0, 11), (0, 12))


def test_robots_follow_each_other_along_a_long_lane():
    graph = sketch({"a": (0, 0), "b": (2, 0), "c": (42, 0), "d": (44, 0)}, "ab bc cd").graph
    seconds = []
    for holding_points in (False, True):
        floor = Floor(load_map(graph, holding_points=holding_points), "ba", ["d", "c"])
        assert floor.run(100)
        seconds.append(floor.now)
    assert seconds[1] < 48 and seconds[0] > 80


@pytest.mark.parametrize(
    ("shape", "rule", "turns"),
    [
        ({"radius": 0.3}, {}, True),
        ({"radius": 0.3}, {"rotation_allowed": False}, False),
        ({"length": 0.5, "width": 0.3}, {}, False),
    ],
)
def test_only_a_disc_turns_round_on_a_point_and_only_if_the_lane_lets_it(shape, rule, turns):
    graph = sketch({"a": (0, 0), "b": (9, 0)}, "ab").graph
    graph.edges["a", "b"].update(rule)
    held = load_map(graph, holding_points=True)
    assert set(pose_graph(held, Vehicle("any", **shape)).view.may_turn[2:]) == {turns}
