import pytest

from msgs import operating
from msgs.driving import Hello, Leave
from planner import Warehouse
from tests.control.sites import Site, grid


def test_a_lane_closed_ahead_is_driven_round():
    site = Site(grid(2, 10), ["0,0"])
    site.submit("a", "0,0", "0,9")
    site.run(2)
    site.close("0,7", "0,6")
    site.close("1,5", "1,4")
    assert site.finishes("a")
    assert {"0,4", "0,5", "1,6", "1,7"} <= site.visited()
    assert site.status().closures[0] == operating.Closure("0,6", "0,7")


def test_a_robot_leaves_a_node_closed_under_it_and_cannot_come_back():
    site = Site(grid(1, 5), ["0,0"])
    site.close("0,0")
    site.submit("out", "0,1", "0,4")
    assert site.finishes("out")
    site.submit("back", "0,3", "0,0")
    assert not site.finishes("back", within=20)
    site.close("0,0", closed=False)
    assert site.finishes("back")


def test_a_loaded_robot_cut_off_from_its_station_says_why():
    site = Site(grid(1, 9), ["0,0"])
    site.submit("a", "0,0", "0,8")
    site.run(2)
    site.close("0,6", "0,7")
    site.run(10)
    assert site.robot("r0").state == "stuck"
    assert site.robot("r0").note
    site.close("0,7", "0,6", closed=False)
    assert site.finishes("a")


def test_a_closure_for_one_robot_leaves_the_lane_to_others():
    site = Site(grid(2, 5), ["0,1", "1,0"])
    site.close("0,3", robot="r0")
    site.submit("a", "0,2", "0,3")
    assert site.finishes("a")
    assert site.task("a").robot == "r1"


def test_a_node_closed_by_its_stations_name_is_reopened_by_its_own():
    graph = grid(1, 3).graph
    graph.nodes[0, 2]["station"] = "dock"
    site = Site(Warehouse(graph), ["0,0"])
    site.close("dock")
    assert site.status().closures == [operating.Closure("0,2")]
    site.close("0,2", closed=False)
    assert site.status().closures == []


def test_a_paused_fleet_stops_at_the_end_of_its_releases():
    site = Site(grid(2, 20), ["0,0"])
    site.submit("a", "0,0", "0,19")
    site.run(4)
    site.order(operating.SetPaused(True))
    end = site.robot("r0").released[-1]
    site.run(20)
    assert site.where("r0") == end
    site.order(operating.SetPaused(False))
    assert site.finishes("a")


@pytest.mark.parametrize("state", ["silent", "halted"])
def test_a_robot_out_of_service_keeps_its_space_and_gives_up_its_task(state):
    site = Site(grid(3, 14), ["1,4", "1,0"])
    site.submit("a", "1,13", "1,0")
    site.run(2)
    assert site.task("a").robot == "r0"
    site.cut_off.add("r0") if state == "silent" else site.clients["r0"].halt()
    site.run(4)
    held = site.robot("r0").released
    assert site.finishes("a")
    assert site.task("a").robot == "r1"
    assert site.robot("r0").state == state
    assert site.where("r0") in held

    site.cut_off.clear()
    site.clients["r0"].halt(False)
    site.submit("b", "0,8", "0,9", robot="r0")
    assert site.finishes("b")


def test_a_pickup_released_to_a_robot_that_falls_silent_is_not_sent_for_twice():
    site = Site(grid(3, 8), ["1,3", "1,0"])
    site.submit("a", "1,4", "1,7")
    assert site.run(5, until=lambda: site.clients["r0"].stop)
    site.cut_off.add("r0")
    site.run(30)
    assert (site.task("a").robot, site.world.tally().loaded) == ("r0", ["r0"])
    site.cut_off.clear()
    assert site.finishes("a")


def test_removing_a_silent_robot_frees_its_space_and_fails_its_load():
    site = Site(grid(2, 12), ["0,0", "1,0"])
    site.submit("a", "0,0", "0,11", robot="r0")
    site.run(3)
    site.cut_off.add("r0")
    site.run(5)
    site.order(operating.RemoveRobot("r0"))
    assert [robot.name for robot in site.status().robots] == ["r1"]
    assert site.task("a").state == "failed"
    assert "may have the package" in site.task("a").note


def test_a_robot_that_leaves_frees_the_way():
    site = Site(grid(1, 5), ["0,0", "0,2"])
    site.run(1)
    site.cut_off.add("r1")
    site.order(Leave("r1", site.clients["r1"].session))
    site.submit("a", "0,0", "0,4")
    assert site.run(20, until=lambda: site.task("a").state == "done")


def test_a_robot_found_on_another_node_is_taken_there():
    site = Site(grid(3, 8), ["0,0"])
    site.clients["r0"].found_at(5.1, -1.9)
    site.run(1)
    assert site.robot("r0").released == ["2,5"]
    assert site.clients["r0"].node == site.find("2,5")


@pytest.mark.parametrize(("pose", "nearest"), [((9.0, 0.0), "0,7"), ((3.45, -0.45), "0,3")])
def test_a_robot_off_the_graph_is_refused_with_the_nearest_node(pose, nearest):
    site = Site(grid(3, 8), ["0,0"])
    site.clients["r0"].found_at(*pose)
    site.run(1)
    assert site.clients["r0"].refusal.code == "off_graph"
    assert site.robot("r0").state == "lost"
    assert f"the nearest node is {nearest}" in site.robot("r0").note


def test_others_keep_clear_of_a_robot_that_is_off_the_graph():
    site = Site(grid(3, 8), ["2,7", "0,0"])
    site.clients["r0"].found_at(3.5, -0.5)
    site.submit("a", "0,0", "0,7")
    assert site.finishes("a")
    assert {"2,3", "2,4"} <= site.visited()


def test_two_robots_swapped_by_hand_are_both_taken_where_they_are():
    site = Site(grid(2, 5), ["0,0", "0,4"])
    site.clients["r0"].reached(site.find("0,4"))
    site.run(1)
    assert site.clients["r0"].refusal.code == "occupied"
    site.clients["r1"].reached(site.find("0,0"))
    site.run(2)
    assert [(r.state, r.released) for r in site.status().robots] == [
        ("idle", ["0,4"]),
        ("idle", ["0,0"]),
    ]


def test_a_name_is_refused_while_its_holder_is_live_and_passes_on_after():
    site = Site(grid(2, 5), ["0,0"])
    assert site.ask(Hello("r0", "twin")).code == "duplicate"
    site.cut_off.add("r0")
    site.run(4)
    assert site.ask(Hello("r0", "twin")).session != site.clients["r0"].session
    assert site.robot("r0").released == ["0,0"]


def test_a_robot_too_large_for_the_floor_is_refused():
    assert "0.5 m" in Site(grid(2, 5), ["0,0"]).ask(Hello("big", "n", radius=0.5)).reason


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["lockstep", "wall"])
def test_each_delay_is_learnt_from_reports(clock):
    site = Site(grid(1, 30), ["0,0"], clock=clock, rate=2.0, robot={"delay": 0.5})
    site.dispatcher.roster.members["r0"].session.delay = 0.0
    for number in range(6):
        site.submit(str(number), "0,0", "0,29")
    site.run(500)
    assert site.robot("r0").delay == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("ahead", [None, 20])
def test_a_robot_that_never_sets_out_loses_its_task_though_it_is_released_to_the_pick(ahead):
    site = Site(grid(3, 9), ["1,4", "0,0"], ahead=ahead, robot={"speed": 10}, speed=10)
    site.world.hold_up("r0", 1e9)
    site.submit("a", "1,7", "0,8")
    site.run_seconds(5)
    assert site.task("a").robot == "r0"
    assert site.run_seconds(20, until=lambda: site.task("a").robot != "r0")
