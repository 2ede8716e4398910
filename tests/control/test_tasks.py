import networkx as nx
import pytest

from msgs import operating
from planner import Warehouse
from planner.tasks.assignment import PRIORITY_STEPS
from planner.tasks.book import PICKUP_TRIES
from tests.control.floors import Floor, grid

both_clocks = pytest.mark.parametrize("clock", ["lockstep", "wall"])


@both_clocks
def test_the_nearest_robot_carries_the_package(clock):
    floor = Floor(grid(3, 9), ["0,0", "0,8"], clock=clock)
    assert floor.submit("a", "2,7", "2,1").state == "waiting"
    assert floor.finishes("a", within=14)
    assert (floor.task("a").robot, floor.where("r1"), floor.world.delivered) == ("r1", "2,1", 1)


def test_nearness_is_by_road():
    floor = Floor(grid(2, 9), ["0,0", "1,4"])
    for column in range(8):
        floor.close(f"0,{column}", f"1,{column}")
    floor.submit("a", "1,0", "1,1")
    assert floor.finishes("a")
    assert floor.task("a").robot == "r1"


def test_one_id_is_one_task_even_after_it_is_done():
    floor = Floor(grid(2, 4), ["0,0"])
    floor.submit("a", "0,1", "0,3")
    floor.submit("a", "0,1", "0,3")
    assert floor.finishes("a")
    assert floor.submit("a", "0,1", "0,3").state == "done"
    assert floor.ask(operating.SubmitTask("a", "0,1", "0,2")).code == "conflict"
    assert floor.ask(operating.SubmitTask("a", "0,1", "0,3", priority=1)).code == "conflict"
    floor.run(20)
    assert floor.world.delivered == 1


@pytest.mark.parametrize(
    ("request_", "code", "named"),
    [
        (operating.SubmitTask("a", "9,9", "0,1"), "unknown", "9,9"),
        (operating.SubmitTask("auto-1", "0,0", "0,1"), "conflict", "auto-"),
        (operating.CancelTask("nothing"), "unknown", "nothing"),
        (operating.RemoveRobot("nobody"), "unknown", "nobody"),
        (operating.RemoveRobot("r0"), "conflict", "in service"),
        (operating.SetClosure(operating.Closure("0,0", "1,1"), True), "unknown", "no lane"),
    ],
)
def test_a_bad_request_is_refused_by_name_and_counted(request_, code, named):
    floor = Floor(grid(2, 4), ["0,0"])
    refusal = floor.ask(request_)
    assert refusal.code == code
    assert named in refusal.reason
    assert floor.status().figures.refused == {code: 1}
    assert floor.order(operating.ListTasks()).tasks == []


def test_a_task_can_be_cancelled_until_its_pickup_is_released():
    floor = Floor(grid(2, 12), ["0,0"])
    floor.submit("early", "0,11", "0,0")
    floor.run(2)
    assert floor.order(operating.CancelTask("early")).state == "cancelled"
    assert floor.order(operating.CancelTask("early")).state == "cancelled"
    floor.submit("late", "1,5", "1,0")
    assert floor.run(20, until=lambda: floor.clients["r0"].stop)
    assert floor.ask(operating.CancelTask("late")).code == "conflict"
    assert floor.finishes("late")
    assert floor.world.delivered == 1
    assert [task.id for task in floor.order(operating.ListTasks()).tasks] == ["late", "early"]
    assert [task.id for task in floor.order(operating.ListTasks("done")).tasks] == ["late"]


def test_priority_goes_before_nearness():
    floor = Floor(grid(2, 12), ["0,0"])
    floor.submit("near", "0,1", "0,2")
    floor.submit("urgent", "0,11", "0,10", priority=1)
    assert floor.finishes("urgent")
    assert floor.task("near").state != "done"


def test_a_stream_of_urgent_tasks_starves_no_one():
    floor = Floor(grid(2, 12), ["0,0"], clock="lockstep")
    floor.submit("far", "1,11", "1,10")
    for number in range(PRIORITY_STEPS):
        floor.submit(f"near{number}", "0,0", "0,1", priority=1)
        if floor.finishes("far", within=3):
            break
    assert floor.task("far").state == "done"
    assert floor.step > PRIORITY_STEPS


def test_a_task_for_one_robot_waits_for_it():
    floor = Floor(grid(3, 9), ["0,0", "0,8"])
    floor.submit("mine", "2,8", "2,7", robot="r0")
    floor.submit("absent", "2,8", "2,7", robot="r9")
    assert floor.finishes("mine")
    assert (floor.task("mine").robot, floor.task("absent").state) == ("r0", "waiting")


def test_a_task_moves_to_a_robot_that_comes_free_nearer():
    floor = Floor(grid(2, 30), ["0,0", "0,25"])
    floor.submit("short", "0,26", "0,28", robot="r1")
    floor.run(1)
    floor.submit("far", "1,29", "1,27")
    floor.run(1)
    assert floor.task("far").robot == "r0"
    assert floor.finishes("far", within=15)
    assert floor.task("far").robot == "r1"


@both_clocks
def test_stations_take_time_and_the_robot_is_not_pushed_off(clock):
    floor = Floor(grid(1, 4), ["0,1", "0,0"], clock=clock, robot={"handling": 10})
    floor.submit("first", "0,1", "0,3", robot="r0")
    floor.submit("second", "0,1", "0,0", robot="r1")
    floor.run(8)
    assert (floor.where("r0"), floor.robot("r0").state) == ("0,1", "handling")
    assert floor.robot("r1").waits_for == "r0"
    assert floor.finishes("first", "second")
    assert floor.step > 30


@both_clocks
def test_a_pickup_that_keeps_failing_fails_visibly(clock):
    floor = Floor(grid(2, 4), ["0,0"], clock=clock, robot={"failure": 1.0})
    floor.submit("a", "0,2", "0,3")
    assert floor.run(30, until=lambda: floor.task("a").state == "failed")
    assert floor.task("a").note == "r0 failed to pick at 0,2"
    assert floor.dispatcher.book.get("a").turn == PICKUP_TRIES


def test_a_pickup_that_fails_now_and_then_is_tried_again():
    floor = Floor(grid(2, 4), ["0,0"], clock="lockstep", robot={"failure": 0.3})
    for number in range(30):
        floor.submit(str(number), "0,2", "0,3")
    floor.run(200)
    tasks = floor.dispatcher.book.newest("done", 30)
    assert len(tasks) == floor.world.delivered > 25
    assert any(task.turn > 2 for task in tasks)


@both_clocks
def test_tasks_at_a_closed_station_wait_and_crowd_out_no_others(clock):
    floor = Floor(grid(2, 6), ["0,0"], clock=clock)
    floor.close("1,5")
    for number in range(120):
        floor.submit(f"shut{number}", *("1,5", "0,1")[:: 1 if number % 2 else -1])
    floor.submit("open", "0,2", "0,3")
    assert floor.finishes("open", within=30)
    assert "reach" in floor.task("shut0").note
    floor.close("1,5", closed=False)
    assert floor.run(40, until=lambda: floor.world.delivered > 1)


@both_clocks
def test_idle_robots_park_and_leave_a_spot_that_closes(clock):
    floor = Floor(grid(3, 6), ["1,2", "1,3"], clock=clock, parking=["0,0", "0,5", "2,0"])
    floor.run(10)
    assert {floor.where("r0"), floor.where("r1")} == {"0,0", "0,5"}
    floor.close("0,0")
    floor.run(10)
    assert {floor.where("r0"), floor.where("r1")} == {"2,0", "0,5"}


def test_an_idle_fleet_is_not_replanned():
    floor = Floor(grid(3, 6), ["1,2", "1,3"], parking=["0,0", "0,5"])
    floor.submit("a", "2,2", "2,4")
    floor.run(30)
    replans = floor.status().figures.replans
    floor.run(100)
    assert floor.status().figures.replans == replans > 0


def test_a_robot_keeps_to_the_lanes_of_its_vehicle_type():
    graph = nx.DiGraph(grid(2, 4).graph)
    graph.edges[(0, 1), (0, 2)]["vehicles"] = ["tug"]
    floor = Floor(Warehouse(graph), ["0,0"], robot={"vehicle": "forklift"})
    floor.submit("a", "0,1", "0,2")
    assert floor.finishes("a")
    assert {"1,1", "1,2"} <= floor.visited()
