"""Robots that use holding points share a floor with those that know only the map's own nodes."""

import random
from dataclasses import replace
from itertools import pairwise

import msgspec
import networkx as nx
import pytest

from msgs import operating, ordering
from msgs.driving import HOLDING_POINTS, POLICY_ROW, GetFloor, Policy, Report, Reports
from planner import Warehouse
from planner.journal import Journal
from planner.maps.analysis.structure import dead_ends, stretches
from planner.maps.loader import load_map, with_points_for_some
from tests.control.sites import FEW_TEAMS, Site, kill_planner, scenario, sketch
from tests.shapes.sites import TOTE, random_site
from tests.shapes.test_node import Visitor

RADIUS = 0.3


def ring(**spurs):
    """Four lanes of 12 m, with a short spur at each corner."""
    spots = {"a": (0, 0), "b": (12, 0), "c": (12, 12), "d": (0, 12)}
    spots |= {"w": (-2, 0), "x": (14, 0), "y": (14, 12), "z": (-2, 12)}
    return sketch(spots, "ab bc cd da aw bx cy dz")


def lattice(rng):
    """Aisles of uneven lengths, some of them one way."""
    graph = nx.grid_2d_graph(3, rng.randint(3, 4)).to_directed()
    xs, ys = ([rng.uniform(0, 4) + 6 * n for n in range(4)] for _ in "xy")
    nx.set_node_attributes(graph, {(r, c): (xs[c], ys[r]) for r, c in graph}, "pos")
    for lane in rng.sample(sorted(graph.edges), 6):
        graph.remove_edge(*lane)
        if not nx.is_strongly_connected(graph):
            graph.add_edge(*lane)
    return Warehouse(graph)


class Mixed(Site):
    """The `plain` robots report by node. Whatever they are sent is checked."""

    def __init__(self, drawn, starts, plain=(), journal=None, *, radius=RADIUS, **options):
        self.drawn, self.plain, self.on_points = drawn, set(plain), set()
        self.held = with_points_for_some(drawn, radius)
        super().__init__(self.held, [], journal, tuning=FEW_TEAMS, **options)
        self._tap = self._check
        for spec in scenario(drawn, starts, robot=options.get("robot")).robots:
            self.switch_on(replace(spec, positions=spec.name not in self.plain))
        self._exchange()

    def _check(self, message, now):
        if not isinstance(message, Policy):
            return
        if any(node in self.held.holding_points for node in message.released):
            self.on_points.add(message.robot)
        if message.robot in self.plain:
            rows = [row[2:4] for row in POLICY_ROW.iter_unpack(message.table)]
            for tail, head in (*pairwise(message.released), *rows):
                assert max(tail, head) < len(self.drawn.nodes)
                assert tail == head or self.drawn.lane(tail, head) >= 0
            assert message.robot not in self.on_points

    def waits_on_a_point(self, robot):
        return "~" in self.robot(robot).released[0]


@pytest.mark.parametrize("seed", range(4))
def test_mixed_fleets_do_all_their_tasks_through_pauses_cancels_and_alarms(seed):
    rng = random.Random(seed)
    options = {"robot": {"speed": 2.0, "delay": 0.1}, "speed": 2.0}
    if seed % 2:
        drawn, radius = random_site(rng), TOTE.reach
        options = {"robot": {"speed": 3.0, "vehicle": "tote"}, "vehicles": (TOTE,)}
        places = [name for name in drawn.names if name.startswith("r")][::2]
        starts = places[:3]
    else:
        drawn, radius = lattice(rng), RADIUS
        places, starts = drawn.names, rng.sample(drawn.names, 5)
    site = Mixed(drawn, starts, {"r0", "r3"}, radius=radius, **options)
    ids = [f"t{n}" for n in range(2 * len(starts))]
    for n, id in enumerate(ids):
        site.submit(id, *rng.sample(places, 2), robot=f"r{n % len(starts)}")
    site.submit("off", *rng.sample(places, 2), robot="r0", priority=5)
    for begin, end in (
        (ordering.CancelTask("off"), None),
        (operating.SetPaused(True), operating.SetPaused(False)),
        (operating.SetAlarm(True), operating.SetAlarm(False)),
    ):
        site.run_seconds(rng.uniform(1, 6))
        site.ask(begin)
        if end:
            site.run_seconds(8)
            assert not any("~" in (robot.goal or "") for robot in site.status().robots)
            site.order(end)
    assert site.finishes(*ids, within=300)
    assert site.on_points


def test_robots_follow_each_other_where_plain_ones_take_turns():
    drawn = sketch(
        {"a": (0, 0), "b": (2, 0), "c": (42, 0), "d": (44, 0), "e": (46, 0)}, "ab bc cd de"
    )
    seconds = []
    for plain in ((), ("r0", "r1")):
        site = Mixed(drawn, "ba", plain)
        site.order(operating.DirectRobot("r0", "send", "e"))
        site.order(operating.DirectRobot("r1", "send", "d"))
        assert site.run_seconds(120, lambda site=site: site.where("r1") == "d")
        seconds.append(site.now)
    assert seconds[0] < 55 and seconds[1] > 80


@pytest.mark.parametrize("closed", [("b", "a"), ("b",)])
def test_a_closure_keeps_both_kinds_off_the_whole_lane(closed):
    site = Mixed(ring(), "wz", {"r1"})
    site.close(*closed)
    assert [(c.node, c.to) for c in site.status().closures] == [(*sorted(closed), None)[:2]]
    goal = "x" if closed[1:] else "y"
    site.submit("t", goal, "w", robot="r0"), site.submit("u", goal, "z", robot="r1")
    assert site.finishes("t", "u", within=40)
    assert not [name for name in site.visited() if name.startswith(("a~b", "b~a"))]


def test_a_robot_on_a_lane_that_is_closed_drives_off_it():
    site = Mixed(ring(), "a")
    site.submit("t", "x", "w")
    assert site.run_seconds(10, lambda: site.waits_on_a_point("r0"))
    site.close("a", "b")
    assert site.finishes("t", within=20) and {"c", "d"} <= site.visited()


def test_a_point_that_cannot_be_reached_closes_its_lane_to_that_robot():
    site = Mixed(ring(), [])
    visitor = Visitor(site, "v", understands=(HOLDING_POINTS,))
    visitor.report("a")
    site.submit("t", "b", "a")
    point = site.held.find_stored(visitor.report("a").released[1])
    site.tell(Reports([Report("v", visitor.session, 9, 99, site.find("a"), unreachable=point)]))
    assert point in site.held.holding_points
    assert site.status().closures == [operating.Closure("a", "b", "v")]


def test_a_point_is_no_place_to_send_anything_to():
    site = Mixed(ring(), "a")
    site.run_seconds(1)
    point = site.held.names[-1]
    for request in (
        ordering.SubmitTask("t", point, "a"),
        operating.DirectRobot("r0", "send", point),
        operating.SetClosure(operating.Closure(point, None, None), True),
    ):
        assert "has no node" in site.ask(request).reason


def test_a_robot_that_is_held_on_a_point_is_named_as_in_the_way():
    site = Mixed(sketch({"a": (0, 0), "b": (2, 0), "c": (22, 0)}, "ab bc"), "ba", {"r1"})
    site.submit("t", "c", "b", robot="r0")
    assert site.run_seconds(10, lambda: site.waits_on_a_point("r0"))
    site.order(operating.DirectRobot("r0", "hold"))
    site.submit("u", "a", "c", robot="r1")
    assert site.run_seconds(
        60, lambda: "r0" in {hold.robot for hold in site.status().holds if hold.task == "u"}
    )
    assert site.waits_on_a_point("r0")


def test_a_robot_with_nothing_to_do_and_nowhere_to_park_does_not_stay_on_a_point():
    site = Mixed(ring(), "a")
    site.submit("t", "x", "w")
    assert site.run_seconds(10, lambda: site.waits_on_a_point("r0"))
    site.order(ordering.CancelTask("t"))
    site.run_seconds(30)
    assert site.robot("r0").released in (["a"], ["b"])


def test_in_an_alarm_robots_leave_the_lanes():
    site = Mixed(ring(), "wy")
    site.submit("t", "x", "w", robot="r0"), site.submit("u", "z", "y", robot="r1")
    assert site.run_seconds(10, lambda: all(map(site.waits_on_a_point, ("r0", "r1"))))
    site.order(operating.SetAlarm(True))
    site.run_seconds(1)
    assert site.run_seconds(40, lambda: not site.status().alarm.not_clear)
    assert {site.where("r0"), site.where("r1")} <= {*site.drawn.names}


def test_the_points_take_no_place_to_wait_away_in_an_alarm():
    drawn, blocking = lattice(random.Random(15)), []
    for radius in (9.0, RADIUS):  # the first leaves no room for a point
        site = Mixed(drawn, drawn.names[:2], radius=radius)
        site.order(operating.SetAlarm(True))
        site.run_seconds(30)
        blocking.append(site.status().alarm.not_clear)
    assert blocking == [{}, {}] and site.held.holding_points


def test_a_plain_robot_that_is_found_on_a_point_is_led_on_to_a_node():
    site = Mixed(ring(), [])
    visitor, point = Visitor(site, "v"), site.held.find_stored("a~b~2")
    Visitor(site, "other").report("c")
    site.tell(Reports([Report("v", visitor.session, 1, 0, point)]))
    assert site.robot("v").state == "lost" and "holding point a~b~2" in site.robot("v").note
    site.tell(Reports([Report("v", visitor.session, 2, 0, pose=(*site.held.positions[point],))]))
    assert sorted(site.robot("v").released) == ["a", "b"]


def test_only_a_client_that_asks_is_told_of_the_points():
    graph = ring().graph
    graph.edges["d", "c"]["door"] = graph.edges["c", "d"]["door"] = "gate"
    graph.edges["a", "b"]["id"] = "ab"
    site = Mixed(Warehouse(graph), [])
    own, whole = (site.order(GetFloor(holding_points=asks)) for asks in (False, True))
    without = Site(site.drawn, []).dispatcher.floor
    assert own == msgspec.structs.replace(without, digest=whole.digest)
    assert whole.nodes[: len(own.nodes)] == own.nodes and whole.lane_ids.count("ab") == 1
    assert len(whole.pieces) == len(own.tails) - 2  # but for the door's
    for lane, pieces in whole.pieces:
        nodes = [whole.tails[lane], *(whole.heads[n] for n in pieces)]
        assert [whole.tails[n] for n in pieces] == nodes[:-1] and nodes[-1] == whole.heads[lane]
        assert {*nodes[1:-1]} <= {*whole.holding_points}


def test_whole_lanes_beside_their_pieces_make_no_forks():
    drawn = lattice(random.Random(0))
    drawn.graph.add_edges_from([((0, 0), "end"), ("end", (0, 0))])
    drawn.graph.nodes["end"]["pos"] = -9, 0
    split = load_map(drawn.graph, holding_points=True)
    both = with_points_for_some(split.drawn, RADIUS)
    assert dead_ends(both) == dead_ends(split) == [split.index["end"]]
    assert {*stretches(both).round(6)} == {*stretches(split).round(6)}


def test_a_whole_lane_in_the_journal_is_kept_when_points_come(tmp_path):
    site = Site(ring(), "a", Journal(tmp_path / "journal"))
    site.submit("t", "b", "a")
    assert site.run_seconds(5, lambda: site.robot("r0").released == ["a", "b"])
    held = with_points_for_some(ring(), RADIUS)
    kill_planner(site, scenario(held, "a"), tmp_path / "journal")
    assert site.robot("r0").released == ["a", "b"]
    site.run_seconds(4)
    assert (site.robot("r0").released, site.robot("r0").state) == (["a", "b"], "moving")
    site.cut_off.add("r0")  # its hardware has only the old floor
    member = site.dispatcher.roster.members["r0"]
    site.tell(Reports([Report("r0", member.session.id, 10**6, 0, site.find("b"))]))
    site.run_seconds(0.5)
    assert not member.profile.shuns_points


def test_points_in_the_journal_stay_closed_when_they_have_gone(tmp_path):
    site = Mixed(ring(), "ax", journal=Journal(tmp_path / "journal"))
    site.submit("t", "b", "a", robot="r0")
    assert site.run_seconds(10, lambda: site.waits_on_a_point("r0"))
    kill_planner(site, scenario(ring(), "ax"), tmp_path / "journal")
    r0 = site.dispatcher.roster.members["r0"]
    assert r0.holdup.kind == "map_changed" and site.task("t").state != "failed"
    blocked = site.dispatcher.control.blocked_moves()
    lanes = site.dispatcher.control.reservations.roadmap.moves["lane"][blocked]
    assert ring().lane(site.find("b"), site.find("a")) in lanes
