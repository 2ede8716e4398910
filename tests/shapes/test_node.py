"""Vehicles with a shape under the planner's node: hellos, restarts, doors and parking."""

import networkx as nx
import pytest

from msgs.driver import _Waypoints
from msgs.driving import UNDERSTOOD, Hello, Position, Report, Reports
from msgs.fields import Refusal
from planner import Warehouse
from planner.journal import Journal
from tests.control.sites import Site, kill_planner, scenario, sketch
from tests.shapes.sites import FORKLIFT, TOTE, add_curve
from tests.shapes.test_library import NORTH, STACKER, WEST, oval


class Visitor:
    """A robot that says what a test tells it to."""

    def __init__(self, site, name, **hello):
        self.site, self.name, self.seq = site, name, 0
        self.session = site.order(Hello(name, "nonce", **hello)).session

    def report(self, node, spot=None, heading=None):
        self.seq += 1
        position = spot and Position(*spot, heading)
        report = Report(
            self.name, self.session, self.seq, 2**20, self.site.find(node), position=position
        )
        self.site.tell(Reports([report]))
        self.site.run_seconds(0.5)
        return self.site.robot(self.name)


def bend():
    """A curve from `a` to `b`, with `p` beside the curve and `q` beside its chord."""
    graph = nx.DiGraph([("a", "b"), ("b", "a")])
    spots = {"a": (0, 0), "b": (6, 6), "p": (4.7, 1.3), "q": (2.8, 3.2)}
    graph.add_nodes_from((node, {"pos": spot}) for node, spot in spots.items())
    add_curve(graph, "a", "b", 0, NORTH)
    return Warehouse(graph)


@pytest.mark.parametrize(
    ("understands", "standing", "is_released"),
    [(UNDERSTOOD, "p", False), (UNDERSTOOD, "q", True), ((), "p", False), ((), "q", False)],
)
def test_an_earlier_client_gets_room_for_curve_and_chord(understands, standing, is_released):
    site = Site(bend(), [standing], radius=0.5)
    visitor = Visitor(site, "v", understands=understands)
    visitor.report("a")
    site.submit("t", "b", "a", robot="v")
    assert ([visitor.report("a") for _ in range(3)][-1].released == ["a", "b"]) == is_released


@pytest.mark.parametrize("spot", [(3, 3), (4.24, 1.76)])
def test_an_earlier_client_is_lost_on_neither(spot):
    site = Site(bend(), [])
    visitor = Visitor(site, "v")
    visitor.report("a")
    site.submit("t", "b", "a")
    visitor.report("a")
    assert visitor.report("a", spot).state != "lost"
    assert visitor.report("a", (1, 4)).state == "lost"


def test_a_robot_that_is_larger_than_its_type_is_halted_and_given_its_room():
    warehouse = sketch({"a": (0, 0), "b": (4, 0), "p": (0, 1.2), "q": (4, 1.2)}, "ab pq")
    site = Site(warehouse, ["q"], vehicles=(TOTE,), robot={"vehicle": "tote"})
    outline = ((1, 1), (-1, 1), (-1, -1), (1, -1))
    visitor = Visitor(site, "v", vehicle="tote", footprint=outline, understands=UNDERSTOOD)
    site.submit("t", "p", "q")
    status = [visitor.report("a", (0, 0), 0) for _ in range(8)][-1]
    assert (status.state, status.note) == ("halted", "it is 0.92 m larger than its type tote")
    assert site.where("r0") == "q"


def test_a_footprint_that_crosses_itself_is_refused_in_a_hello():
    reply = Site(bend(), []).ask(Hello("v", "n", footprint=((1, 1), (-1, -1), (1, -1), (-1, 1))))
    assert isinstance(reply, Refusal) and "crosses itself" in reply.reason


def test_a_robot_of_a_new_shape_joins_while_others_work():
    spots = {"a": (0, 0), "b": (9, 0), "c": (9, 9), "d": (0, 9)}
    site = Site(sketch(spots, "ab bc cd da"), ["a"])
    site.submit("t", "b", "a", robot="r0")
    site.run_seconds(4)
    visitor = Visitor(site, "v", footprint=((1, 0.4), (-1, 0.4), (-1, -0.4), (1, -0.4)))
    visitor.report("d", (0, 9), 0)
    site.submit("u", "c", "d", robot="v")
    assert [visitor.report("d", (0, 9), 0) for _ in range(3)][-1].released == ["d", "c"]
    assert site.finishes("t", within=10)


@pytest.mark.parametrize("seconds", [2.0, 3.5, 5.0, 6.5])
def test_a_forklift_and_its_heading_outlast_the_planner(seconds, tmp_path):
    graph = oval()
    add_curve(graph, "s", "a", NORTH, WEST, backward="forklift")
    options = {"vehicles": (FORKLIFT, TOTE), "robot": {"vehicle": "forklift", "speed": 3.0}}
    site = Site(Warehouse(graph), ["d", "c"], Journal(tmp_path / "journal"), **options)
    site.submit("t", "s", "b"), site.submit("u", "s", "c")
    site.run_seconds(seconds)
    held = {name: site.robot(name).released for name in ("r0", "r1")}
    kill_planner(site, scenario(Warehouse(graph), ["d", "c"], **options), tmp_path / "journal")
    assert {name: site.robot(name).released[-1] for name in held} == {
        n: r[-1] for n, r in held.items()
    }
    assert site.finishes("t", "u", within=40)


def test_a_door_stays_open_while_a_long_vehicle_reaches_into_it():
    graph = sketch({"a": (0, 0), "b": (5, 0), "c": (6.5, 0), "d": (11, 0)}, "ab bc cd").graph
    for ends in ("bc", "cb"):
        graph.edges[tuple(ends)]["door"] = "gate"
    site = Site(Warehouse(graph), ["a"], vehicles=(STACKER,), robot={"vehicle": "stacker"})
    site.submit("t", "d", "a")

    def shuts_on_it():
        position = site.robot("r0").position
        return position and abs(position.x - 5.75) < 1 and not site.status().devices[0].open

    assert not site.run_seconds(40, until=shuts_on_it)
    assert site.task("t").state == "done"


def test_long_vehicles_park_clear_of_each_other():
    spots = {"w": (-4, 0), "x": (0, 0), "y": (0.7, 0), "z": (5, 0)}
    spots |= {"p": (0, 4), "q": (0.7, 4), "r": (5, 4)}
    site = Site(
        sketch(spots, "wx xy yz xp yq zr"),
        ["w", "z"],
        parking="pqr",
        vehicles=(STACKER,),
        robot={"vehicle": "stacker"},
    )
    site.run_seconds(30)
    places = site.where("r0"), site.where("r1")
    assert set(places) in ({"p", "r"}, {"q", "r"})
    assert not site.run_seconds(20, until=lambda: (site.where("r0"), site.where("r1")) != places)


def test_an_earlier_client_is_told_the_lowest_speed_limit_of_any_type():
    graph = sketch({"a": (0, 0), "b": (4, 0)}, "ab").graph
    graph.edges["a", "b"].update(speed_limit=2.0, by_vehicle={"tug": {"speed_limit": 0.5}})
    floor = Site(Warehouse(graph), []).dispatcher.floor
    assert floor.speed_limits == [0.5, None]
    assert [floor.rules_for(name).ways[0][1].speed_limit for name in ("tug", "tote")] == [0.5, 2.0]


def test_drive_says_how_to_take_each_lane():
    graph = oval()
    add_curve(graph, "s", "a", NORTH, WEST, backward="forklift", speed_limit=0.4)
    graph.nodes["s"]["heading"] = -1.5
    site = Site(Warehouse(graph), [])
    waypoints, (a, s) = _Waypoints(site.dispatcher.floor, "forklift"), map(site.find, "as")
    back = waypoints.onto(s, a)
    assert (tuple(back), back.backward, back.speed_limit) == (("a", 0, 0), True, 0.4)
    assert back.path[0] == pytest.approx((4, -4, -NORTH)) and len(back.path) > 20
    assert back.heading == pytest.approx(0, abs=1e-9)
    assert (waypoints.turn_at(s).heading, waypoints.turn_at(a)) == (-1.5, None)
