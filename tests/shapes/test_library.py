"""`Controller` with vehicles that have a shape."""

import math

import networkx as nx
import pytest

from planner import Controller, InputError, Vehicle, Warehouse
from tests.shapes.sites import FORKLIFT, QUICK, TOTE, Fleet, add_curve
from tests.support import refereed, shared

EAST, NORTH, WEST, SOUTH = (k * math.pi / 2 for k in range(4))
STACKER = Vehicle("stacker", length=2.0, width=0.9, **QUICK)


def floor(spots, one_way="", two_way=""):
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"pos": spot}) for node, spot in spots.items())
    graph.add_edges_from(map(tuple, f"{one_way} {two_way}".split()))
    graph.add_edges_from((head, tail) for tail, head in two_way.split())
    return graph


def oval():
    """One way round from `a` through `b`, `c` and `d`. The spur `s` branches off at `a`."""
    spots = {"a": (0, 0), "b": (12, 0), "c": (12, 8), "d": (0, 8), "s": (4, -4)}
    graph = floor(spots, "ab cd")
    add_curve(graph, "b", "c", EAST, WEST)
    add_curve(graph, "d", "a", WEST, EAST)
    add_curve(graph, "a", "s", EAST, SOUTH)
    return graph


def test_a_forklift_backs_out_of_a_spur():
    graph = oval()
    add_curve(graph, "s", "a", NORTH, WEST, backward="forklift")
    fleet = Fleet(Warehouse(graph), [(FORKLIFT, "d", WEST)])
    fleet.robots[0].goals = ["s", "b"]
    assert fleet.run(60)
    assert math.cos(fleet.robots[0].chassis.heading) == pytest.approx(1)


@pytest.mark.parametrize("has_way_back", [False, True])
def test_a_forklift_is_not_led_into_a_spur_that_it_cannot_leave(has_way_back):
    graph = oval()
    if has_way_back:  # but only for what can turn round
        add_curve(graph, "s", "a", NORTH, WEST)
    fleet = Fleet(Warehouse(graph), [(FORKLIFT, "d", WEST)])
    fleet.robots[0].goals = ["s"]
    assert not fleet.run(30)
    assert fleet.robots[0].node == "d"
    assert fleet.control.stuck == {0: "no open route leads to its goal"}


def test_a_vehicle_goes_on_to_where_it_may_turn():
    graph = floor({"a": (0, 0), "b": (4, 0), "c": (8, 0)}, two_way="ab bc")
    graph.nodes["b"]["no_turn"] = "stacker"
    fleet = Fleet(Warehouse(graph), [(STACKER, "b", EAST)])
    fleet.robots[0].goals = ["a"]
    assert fleet.run(30, lambda: fleet.robots[0].node == "c")
    assert fleet.run(30)


def test_a_vehicle_that_may_not_turn_comes_from_the_side_that_a_station_needs():
    spots = {"a": (0, 0), "b": (4, 0), "c": (8, 0)}
    graph = floor(spots, two_way="ab bc")
    graph.nodes["b"].update(no_turn="stacker", heading=WEST)
    fleet = Fleet(Warehouse(graph), [(STACKER, "a", EAST)])
    asked = [fleet.control.update(0.2 * k, ["a"], [(0, 0, EAST)], [["b"]]) for k in range(3)]
    assert asked[-1] == [["b"]]
    assert fleet.control.update(3, ["b"], [(4, 0, EAST)], [["b"]]) == [["c"]]
    assert fleet.control.update(6, ["c"], [(8, 0, EAST)], [["b"]]) == [["b"]]
    assert fleet.control.update(12, ["b"], [(4, 0, WEST)], [["b"]]) == [[]]


def test_the_turn_to_a_stations_heading_is_reserved():
    spots = {"a": (0, 0), "b": (4, 0), "p": (0, 1.2), "q": (4, 1.2), "r": (8, 1.2)}
    graph = floor(spots, two_way="ab pq qr")
    graph.nodes["b"]["heading"] = NORTH
    fleet = Fleet(Warehouse(graph), [(STACKER, "a", EAST), (TOTE, "q", EAST)])
    fleet.robots[0].goals = ["b"]
    assert fleet.run(30)
    assert (fleet.robots[0].chassis.heading, fleet.robots[1].node != "q") == (NORTH, True)


def test_small_robots_pass_each_other_where_a_large_one_could_stand():
    spots = {"a": (0, 0.5), "b": (6, 0.5), "c": (6, -0.5), "d": (0, -0.5), "x": (3, 0), "y": (3, 9)}
    graph = floor(spots, "ab cd", "xy")
    control = Controller(graph, vehicles=[TOTE, TOTE, STACKER])
    poses = [(0, 0.5, EAST), (6, -0.5, WEST), (3, 9, NORTH)]
    assert control.update(0, ["a", "c", "y"], poses, [["b"], ["d"], []]) == [["b"], ["d"], []]


@pytest.mark.parametrize("is_planted", [False, True])
def test_two_vehicles_that_cannot_reverse_never_lock_each_other_in(is_planted, monkeypatch):
    """`p` and `q` are clear of each other, but neither can go on while the other is taken."""
    if is_planted:
        monkeypatch.setattr("planner.fleet.realtime.network.deadlocked_pairs", lambda _: [])
    spots = {"a": (0, 2), "b": (0, -2), "p": (6.5, 0.85), "q": (6.5, -0.85), "m": (9, 0)}
    graph = floor(spots | {"e": (15, 0), "n": (8, 9), "s": (8, -9)}, "ap bq pm qm me")
    for side, start in (("n", "a"), ("s", "b")):
        add_curve(graph, "e", side, EAST, WEST)
        add_curve(graph, side, start, WEST, EAST)
    fleet = Fleet(Warehouse(graph), [(FORKLIFT, "a", EAST), (FORKLIFT, "b", EAST)])
    first, second = fleet.robots
    first.goals, second.goals = ["p"], ["q"]
    assert fleet.run(60)
    first.goals, second.goals = ["n"], ["s"]
    assert fleet.run(60) != is_planted


def test_a_lane_for_empty_vehicles_is_driven_round_with_a_load():
    graph = floor({"a": (0, 0), "b": (6, 0), "c": (3, 3)}, two_way="ab ac cb")
    graph.edges["a", "b"]["loaded"] = False
    control, question = Controller(graph, vehicles=TOTE), (["a"], [(0, 0, EAST)], [["b"]])
    assert Controller(graph, vehicles=TOTE).update(0, *question) == [["b"]]
    control.update(0, ["a"], [(0, 0, EAST)], [[]], loaded=[False])
    assert control.update(1, *question, loaded=[True]) == [["c"]]


def test_a_robot_with_no_type_keeps_off_the_lanes_of_some_types():
    graph = floor({"a": (0, 0), "b": (6, 0), "c": (3, 3)}, two_way="ab ac cb")
    graph.edges["a", "b"]["vehicles"] = "forklift"
    assert Controller(graph).update(0, ["a"], None, [["b"]]) == [["c"]]
    nx.set_edge_attributes(graph, "forklift", "vehicles")
    assert Controller(graph).update(0, ["a"], None, [["b"]]) == [["b"]]


def test_a_vehicle_that_stands_askew_is_named_and_drives_once_it_is_put_right():
    control = Controller(oval(), vehicles=FORKLIFT)
    assert control.update(0, ["a"], [(0, 0, NORTH)], [["b"]]) == [[]]
    assert "may not turn on a" in control.stuck[0]
    assert control.update(1, ["a"], [(0, 0, 0.05)], [["b"]]) == [["b"]]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"footprint": [(1, 1), (-1, -1), (1, -1), (-1, 1)]}, "crosses itself"),
        ({"footprint": [(0, 0), (1, 1), (2, 2)]}, "no area"),
        ({"footprint": [(0, 0), (1, "x"), (2, 2)]}, "list of corners"),
        ({"footprint": [(0, 0), (1, math.nan), (2, 2)]}, "within 100 m"),
        ({"length": 2}, "both length and width"),
        ({"radius": 1, "length": 2, "width": 1}, "or a radius"),
        ({"speed": 0}, "speed must be"),
        ({"margin": -1}, "margin must be"),
    ],
)
def test_a_bad_type_is_refused_with_its_name(given, cause):
    with pytest.raises(InputError, match=f"'tug'.*{cause}"):
        Vehicle("tug", **given)


def test_vehicles_must_fit_the_fleet():
    with pytest.raises(InputError, match="2 vehicles for 1 robots"):
        Controller(oval(), vehicles=[TOTE, TOTE]).update(0, ["a"], None, [[]])
    with pytest.raises(InputError, match="that differ are named 'tote'"):
        Controller(oval(), vehicles=[TOTE, Vehicle("tote")])


@pytest.mark.slow
@pytest.mark.parametrize("fleet", ["mixed", "plant"])
def test_an_outside_judge_finds_no_breach(fleet):
    figures = refereed("vehicle_referee.py", shared(f"data/fleets/{fleet}.toml"), "--seconds=80")
    assert figures["stops_an_hour"] > 0
