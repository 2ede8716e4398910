import pytest

from msgs import operating
from msgs.driving import Hello, Leave
from planner import Warehouse
from tests.control.floors import Floor, grid


def test_a_lane_closed_ahead_is_driven_round():
    floor = Floor(grid(2, 10), ["0,0"])
    floor.submit("a", "0,0", "0,9")
    floor.run(2)
    floor.close("0,7", "0,6")
    floor.close("1,5", "1,4")
    assert floor.finishes("a")
    assert {"0,4", "0,5", "1,6", "1,7"} <= floor.visited()
    assert floor.status().closures[0] == operating.Closure("0,6", "0,7")


def test_a_robot_leaves_a_node_closed_under_it_and_cannot_come_back():
    floor = Floor(grid(1, 5), ["0,0"])
    floor.close("0,0")
    floor.submit("out", "0,1", "0,4")
    assert floor.finishes("out")
    floor.submit("back", "0,3", "0,0")
    assert not floor.finishes("back", within=20)
    floor.close("0,0", closed=False)
    assert floor.finishes("back")


def test_a_loaded_robot_cut_off_from_its_station_says_why():
    floor = Floor(grid(1, 9), ["0,0"])
    floor.submit("a", "0,0", "0,8")
    floor.run(2)
    floor.close("0,6", "0,7")
    floor.run(10)
    assert floor.robot("r0").state == "stuck"
    assert floor.robot("r0").note
    floor.close("0,7", "0,6", closed=False)
    assert floor.finishes("a")


def test_a_closure_for_one_robot_leaves_the_lane_to_others():
    floor = Floor(grid(2, 5), ["0,1", "1,0"])
    floor.close("0,3", robot="r0")
    floor.submit("a", "0,2", "0,3")
    assert floor.finishes("a")
    assert floor.task("a").robot == "r1"


def test_a_node_closed_by_its_stations_name_is_reopened_by_its_own():
    graph = grid(1, 3).graph
    graph.nodes[0, 2]["station"] = "dock"
    floor = Floor(Warehouse(graph), ["0,0"])
    floor.close("dock")
    assert floor.status().closures == [operating.Closure("0,2")]
    floor.close("0,2", closed=False)
    assert floor.status().closures == []


def test_a_paused_fleet_stops_at_the_end_of_its_releases():
    floor = Floor(grid(2, 20), ["0,0"])
    floor.submit("a", "0,0", "0,19")
    floor.run(4)
    floor.order(operating.SetPaused(True))
    end = floor.robot("r0").released[-1]
    floor.run(20)
    assert floor.where("r0") == end
    floor.order(operating.SetPaused(False))
    assert floor.finishes("a")


@pytest.mark.parametrize("state", ["silent", "halted"])
def test_a_robot_out_of_service_keeps_its_space_and_gives_up_its_task(state):
    floor = Floor(grid(3, 14), ["1,4", "1,0"])
    floor.submit("a", "1,13", "1,0")
    floor.run(2)
    assert floor.task("a").robot == "r0"
    floor.cut_off.add("r0") if state == "silent" else floor.clients["r0"].halt()
    floor.run(4)
    held = floor.robot("r0").released
    assert floor.finishes("a")
    assert floor.task("a").robot == "r1"
    assert floor.robot("r0").state == state
    assert floor.where("r0") == held[-1]

    floor.cut_off.clear()
    floor.clients["r0"].halt(False)
    floor.submit("b", "0,8", "0,9", robot="r0")
    assert floor.finishes("b")


def test_a_pickup_released_to_a_robot_that_falls_silent_is_not_sent_for_twice():
    floor = Floor(grid(3, 8), ["1,3", "1,0"])
    floor.submit("a", "1,4", "1,7")
    assert floor.run(5, until=lambda: floor.clients["r0"].stop)
    floor.cut_off.add("r0")
    floor.run(30)
    assert (floor.task("a").robot, floor.world.tally().loaded) == ("r0", ["r0"])
    floor.cut_off.clear()
    assert floor.finishes("a")


def test_removing_a_silent_robot_frees_its_space_and_fails_its_load():
    floor = Floor(grid(2, 12), ["0,0", "1,0"])
    floor.submit("a", "0,0", "0,11", robot="r0")
    floor.run(3)
    floor.cut_off.add("r0")
    floor.run(5)
    floor.order(operating.RemoveRobot("r0"))
    assert [robot.name for robot in floor.status().robots] == ["r1"]
    assert floor.task("a").state == "failed"
    assert "may have the package" in floor.task("a").note


def test_a_robot_that_leaves_frees_the_way():
    floor = Floor(grid(1, 5), ["0,0", "0,2"])
    floor.run(1)
    floor.cut_off.add("r1")
    floor.order(Leave("r1", floor.clients["r1"].session))
    floor.submit("a", "0,0", "0,4")
    assert floor.run(20, until=lambda: floor.task("a").state == "done")


def test_a_robot_found_on_another_node_is_taken_there():
    floor = Floor(grid(3, 8), ["0,0"])
    floor.clients["r0"].found_at(5.1, -1.9)
    floor.run(1)
    assert floor.robot("r0").released == ["2,5"]
    assert floor.clients["r0"].node == floor.find("2,5")


@pytest.mark.parametrize(("pose", "nearest"), [((9.0, 0.0), "0,7"), ((3.45, 0.0), "0,3")])
def test_a_robot_off_the_graph_is_refused_with_the_nearest_node(pose, nearest):
    floor = Floor(grid(3, 8), ["0,0"])
    floor.clients["r0"].found_at(*pose)
    floor.run(1)
    assert floor.clients["r0"].refusal.code == "off_graph"
    assert floor.robot("r0").state == "lost"
    assert f"the nearest node is {nearest}" in floor.robot("r0").note


def test_others_keep_clear_of_a_robot_that_is_off_the_graph():
    floor = Floor(grid(3, 8), ["2,7", "0,0"])
    floor.clients["r0"].found_at(3.5, -0.5)
    floor.submit("a", "0,0", "0,7")
    assert floor.finishes("a")
    assert {"2,3", "2,4"} <= floor.visited()


def test_two_robots_swapped_by_hand_are_both_taken_where_they_are():
    floor = Floor(grid(2, 5), ["0,0", "0,4"])
    floor.clients["r0"].reached(floor.find("0,4"))
    floor.run(1)
    assert floor.clients["r0"].refusal.code == "occupied"
    floor.clients["r1"].reached(floor.find("0,0"))
    floor.run(2)
    assert [(r.state, r.released) for r in floor.status().robots] == [
        ("idle", ["0,4"]),
        ("idle", ["0,0"]),
    ]


def test_a_name_is_refused_while_its_holder_is_live_and_passes_on_after():
    floor = Floor(grid(2, 5), ["0,0"])
    assert floor.ask(Hello("r0", "twin")).code == "duplicate"
    floor.cut_off.add("r0")
    floor.run(4)
    assert floor.ask(Hello("r0", "twin")).session != floor.clients["r0"].session
    assert floor.robot("r0").released == ["0,0"]


def test_a_robot_too_large_for_the_floor_is_refused():
    assert "0.5 m" in Floor(grid(2, 5), ["0,0"]).ask(Hello("big", "n", radius=0.5)).reason


@pytest.mark.parametrize(
    ("clock", "robot"), [("lockstep", {}), ("wall", {}), ("wall", {"speed": 0.5})]
)
def test_each_delay_is_learnt_from_reports(clock, robot):
    delay = 0.0 if robot else 0.5
    floor = Floor(grid(1, 30), ["0,0"], clock=clock, rate=2.0, robot={"delay": delay, **robot})
    floor.dispatcher.roster.members["r0"].delay = 0.0
    for number in range(6):
        floor.submit(str(number), "0,0", "0,29")
    floor.run(500)
    assert floor.robot("r0").delay == pytest.approx(0.5, abs=0.1)
