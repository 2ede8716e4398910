"""The real-time benchmark's judge, and its sites."""

import json
from functools import partial
from types import SimpleNamespace

import networkx as nx
import pytest

from bench import sites
from bench.busy import HANDLING
from bench.realtime.__main__ import typed_fleets
from bench.realtime.forecasts import Forecasts
from bench.realtime.judge import TICK, BusyPlace, alone, judge, main
from bench.realtime.robot import FoulError, Robot
from bench.realtime.routes import QuickestRoutes
from bench.realtime.starts import DISC, launched
from planner import Controller, InputError, load_map
from planner.tuning import Tuning, tuned
from tests.control.sites import grid, sketch
from tests.support import ROOT, refereed, shared

MOTION = DISC.motion()
ROW = {"a": (0, 0), "b": (9, 0), "c": (18, 0)}


def robot_in_a_row(*goals):
    body = {"vehicle": DISC, "handling": lambda: 4.0, "delay": 0, "seed": 0}
    return Robot(sketch(ROW, "ab bc"), "r", "a", list(goals), **body)


@pytest.mark.parametrize(
    ("release", "foul"), [("", "taken back"), ("bb", "leaves the lanes"), ("ba", "a node twice")]
)
def test_a_foul_release_is_called(release, foul):
    robot = robot_in_a_row()
    robot.accept(["b"])
    with pytest.raises(FoulError, match=foul):
        robot.accept(list(release))


def test_a_robot_rests_and_works_at_its_stop_though_more_is_released():
    robot = robot_in_a_row("b", "c")
    robot.accept(["b", "c"])
    for tick in range(300):
        robot.tick(tick * TICK, TICK)
    leg = 9 / MOTION.speed + MOTION.speed / MOTION.acceleration + 4
    assert robot.stops == pytest.approx([leg, 2 * leg], abs=0.3)


def test_robots_that_ignore_each_other_collide():
    def blind(warehouse, **_):
        route = partial(nx.shortest_path, warehouse.graph)
        return SimpleNamespace(
            update=lambda now, nodes, poses, goals: [
                route(node, own[0])[1:] for node, own in zip(nodes, goals, strict=True)
            ]
        )

    with pytest.raises(FoulError, match="collided"):
        judge(grid(1, 6), robots=3, seconds=300, entrant=blind)


def test_the_quickest_route_has_few_bends_and_starts_straight_ahead():
    routes = QuickestRoutes(grid(3, 3), DISC)
    assert routes.between((0, 0), 0.0, (2, 2)) == [(0, 1), (0, 2), (1, 2), (2, 2)]
    assert routes.between((0, 0), -1.5, (2, 2)) == [(1, 0), (2, 0), (2, 1), (2, 2)]


def test_one_robot_does_about_what_it_does_alone_and_a_crowd_less():
    floor = grid(3, 5)
    assert judge(floor, 1, 300).stops_an_hour == pytest.approx(alone(floor, 1, 300), rel=0.1)
    crowd = judge(floor, 6, 100)
    assert 0 < crowd.stops_an_hour < alone(floor, 6, 100)
    assert HANDLING < crowd.longest_leg < 100


def test_a_layer_that_is_left_out_changes_the_run_and_comes_back():
    run = partial(judge, grid(3, 5), robots=7, seconds=60)
    before = run()[:2]
    assert judge(grid(3, 5), 7, 60, 0, tuned(Controller, Tuning(sweeps=0)))[:2] != before
    assert run()[:2] == before


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, -1])
def test_a_forklift_or_a_tote_of_a_launch_file_does_about_what_it_does_alone(number):
    warehouse, starts = launched("crossdock", 0)
    assert (starts[0].vehicle.name, starts[0].handling, starts[-1].handling) == ("forklift", 8, 4)
    run = warehouse, [starts[number]._replace(delay=0)], 200
    assert judge(*run).stops_an_hour == pytest.approx(alone(*run), rel=0.01)
    assert alone(*run) >= 3 * 3600 / 200


def test_the_typed_fleets_are_the_bundled_one_and_those_of_the_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WARDROP_DATA", str(tmp_path))
    assert [fleet.robots for fleet in typed_fleets()] == [15]
    (tmp_path / "fleets").mkdir()
    text = f"map = '{ROOT}/launch/maps/crossdock.graphml'\nvehicles.tote.robots = 2"
    (tmp_path / "fleets/own.toml").write_text(text)
    assert [fleet.robots for fleet in typed_fleets()] == [15, 2]


def test_a_busy_place_holds_up_those_in_it_while_it_lasts():
    run = partial(alone, grid(3, 5), 2, 300)
    assert run(busy=[BusyPlace.parse("2,-1,9")]) < 0.8 * run()
    assert run(busy=[BusyPlace.parse("50,0,9"), BusyPlace.parse("2,-1,9,300,400")]) == run()


@pytest.mark.parametrize("text", ["1,2", "1,2,0", "1,2,3,4", "a,b,c", "nan,0,1"])
def test_a_busy_place_that_is_none_is_refused(text):
    with pytest.raises(InputError, match="is not X,Y,RADIUS"):
        BusyPlace.parse(text)


def test_forecasts_are_scored_by_the_time_that_was_still_to_go():
    robot, forecasts = robot_in_a_row("b", "c"), Forecasts()
    forecasts.note(0, [robot], [(8, 9, 12)])
    forecasts.note(5, [robot], [(6, 8, 9)])
    assert forecasts.accuracy() is None
    robot.arrivals, robot.stops = [10], [14]
    forecasts.note(15, [robot], [(20, 30, 40)])  # of an arrival that the run does not see
    assert forecasts.accuracy() == (1 / 2, (1 + 2) / 15, (4 + 3) / 15)


@pytest.mark.slow
def test_the_command_takes_holding_points_busy_places_and_forecasts(monkeypatch, capsys):
    monkeypatch.setattr("bench.realtime.judge.LEARNING_SECONDS", 10)
    site = str(shared("data/sites/depot.graphml"))
    for holding_points in (False, True):
        main(site, 3, 60, holding_points=holding_points, busy=["0,0,5"], forecast=True)
        figures = json.loads(capsys.readouterr().out)
        assert figures["stops_an_hour"] > 0
        assert 0 < figures["arrivals_error"] < 1
        assert figures["arrivals_inside"] * figures["arrivals_width"] > 0


def test_too_many_robots_are_refused():
    with pytest.raises(InputError, match="room for 3 robots, not 4"):
        judge(grid(1, 3), 4, 10)


@pytest.mark.parametrize("name", ["depot", "aisles", "office", "kit"])
def test_a_site_is_made_of_its_public_file(name, tmp_path, monkeypatch, capsys):
    (tmp_path / "lif_file.json").symlink_to(shared("data/layouts/lif/kit_robofleet.lif.json"))
    monkeypatch.setenv("WARDROP_DATA", str(tmp_path if name == "kit" else shared("data")))
    monkeypatch.setattr(sites, "FOLDER", tmp_path)
    made, known = load_map(sites.find_map(name)), load_map(shared(f"data/sites/{name}.graphml"))
    assert list(made.graph.nodes.values()) == list(known.graph.nodes.values())
    assert all((ours == theirs).all() for ours, theirs in zip(made.lanes, known.lanes, strict=True))
    assert not capsys.readouterr().err


def test_a_site_takes_one_fleets_lanes_of_a_building(tmp_path, monkeypatch):
    vertices = [[x, 0, 0, name] for x, name in enumerate("abcd")]
    lanes = [
        [n, n + 1, {"graph_idx": [2, min(n, 1)], "bidirectional": [4, True]}] for n in range(3)
    ]
    building = {"coordinate_system": "cartesian_meters"}
    building["levels"] = {"L1": {"vertices": vertices, "lanes": lanes}}
    (tmp_path / "hall.yaml").write_text(json.dumps(building))
    monkeypatch.setenv("WARDROP_DATA", str(tmp_path))
    graph = sites.bare_graph(sites.Site("hall.yaml", "b", "d", fleet=1))
    assert dict(graph.nodes(data="role")) == {"b": "pick", "c": None, "d": "drop"}


@pytest.mark.slow
def test_the_judge_counts_about_as_an_outside_one_does(monkeypatch):
    """Any entrant will do, so both get one that thinks little."""
    site, entrant = shared("data/sites/kit.graphml"), tuned(Controller, Tuning(sweeps=2))
    monkeypatch.setattr("planner.Controller", entrant)
    for flags, ours in (
        ([], judge(load_map(site), 8, 900, entrant=entrant).stops_an_hour),
        (["--alone"], alone(load_map(site), 8, 900)),
    ):
        theirs = refereed("site_referee.py", site, "--robots=8", "--seconds=900", *flags)
        assert ours == pytest.approx(theirs["stops_an_hour"], rel=0.06)
