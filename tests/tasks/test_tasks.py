import networkx as nx
import pytest

from msgs import operating, ordering
from planner import Warehouse
from planner.tasks.book import TRIES
from planner.tasks.demand import Rota
from planner.tasks.queues import MEMORY, TRAFFIC, Service, StationQueues
from planner.tasks.ranks import PRIORITY_STEPS
from planner.tasks.steps import Pick
from planner.tasks.task import Task
from planner.tuning import Tuning
from tests.control.sites import Site, grid, sketch

both_clocks = pytest.mark.parametrize("clock", ["lockstep", "wall"])


@both_clocks
def test_the_nearest_robot_carries_the_package(clock):
    site = Site(grid(3, 9), ["0,0", "0,8"], clock=clock)
    assert site.submit("a", "2,7", "2,1").state == "waiting"
    assert site.finishes("a", within=14 if clock == "lockstep" else 30)
    assert (site.task("a").robot, site.where("r1"), site.world.delivered) == ("r1", "2,1", 1)


def test_nearness_is_by_road():
    site = Site(grid(2, 9), ["0,0", "1,4"])
    for column in range(8):
        site.close(f"0,{column}", f"1,{column}")
    site.submit("a", "1,0", "1,1")
    assert site.finishes("a")
    assert site.task("a").robot == "r1"


def test_one_id_is_one_task_even_after_it_is_done():
    site = Site(grid(2, 4), ["0,0"])
    site.submit("a", "0,1", "0,3")
    site.submit("a", "0,1", "0,3")
    assert site.finishes("a")
    assert site.submit("a", "0,1", "0,3").state == "done"
    assert site.ask(ordering.SubmitTask("a", "0,1", "0,2")).code == "conflict"
    assert site.ask(ordering.SubmitTask("a", "0,1", "0,3", priority=1)).code == "conflict"
    site.run(20)
    assert site.world.delivered == 1


@pytest.mark.parametrize(
    ("request_", "code", "named"),
    [
        (ordering.SubmitTask("a", "9,9", "0,1"), "unknown", "9,9"),
        (ordering.SubmitTask("auto-1", "0,0", "0,1"), "conflict", "auto-"),
        (ordering.CancelTask("nothing"), "unknown", "nothing"),
        (operating.RemoveRobot("nobody"), "unknown", "nobody"),
        (operating.RemoveRobot("r0"), "conflict", "in service"),
        (operating.SetClosure(operating.Closure("0,0", "1,1"), True), "unknown", "no lane"),
    ],
)
def test_a_bad_request_is_refused_by_name_and_counted(request_, code, named):
    site = Site(grid(2, 4), ["0,0"])
    refusal = site.ask(request_)
    assert refusal.code == code
    assert named in refusal.reason
    assert site.status().figures.refused == {code: 1}
    assert site.order(ordering.ListTasks()).tasks == []


def test_a_task_can_be_cancelled_until_its_pickup_is_released():
    site = Site(grid(2, 12), ["0,0"])
    site.submit("early", "0,11", "0,0")
    site.run(2)
    assert site.order(ordering.CancelTask("early")).state == "cancelled"
    assert site.order(ordering.CancelTask("early")).state == "cancelled"
    site.submit("late", "1,5", "1,0")
    assert site.run(20, until=lambda: site.clients["r0"].stop)
    assert site.ask(ordering.CancelTask("late")).code == "conflict"
    assert site.finishes("late")
    assert site.world.delivered == 1
    assert [task.id for task in site.order(ordering.ListTasks()).tasks] == ["late", "early"]
    assert [task.id for task in site.order(ordering.ListTasks("done")).tasks] == ["late"]


def test_priority_goes_before_nearness():
    site = Site(grid(2, 12), ["0,0"])
    site.submit("near", "0,1", "0,2")
    site.submit("urgent", "0,11", "0,10", priority=1)
    assert site.finishes("urgent")
    assert site.task("near").state != "done"


def test_a_stream_of_urgent_tasks_starves_no_one():
    site = Site(grid(2, 12), ["0,0"], clock="lockstep")
    site.submit("far", "1,11", "1,10")
    for number in range(PRIORITY_STEPS):
        site.submit(f"near{number}", "0,0", "0,1", priority=1)
        if site.finishes("far", within=3):
            break
    assert site.task("far").state == "done"
    assert site.step > PRIORITY_STEPS


def test_a_task_for_one_robot_waits_for_it():
    site = Site(grid(3, 9), ["0,0", "0,8"])
    site.submit("mine", "2,8", "2,7", robot="r0")
    site.submit("absent", "2,8", "2,7", robot="r9")
    assert site.finishes("mine")
    assert (site.task("mine").robot, site.task("absent").state) == ("r0", "waiting")


def test_a_task_moves_to_a_robot_that_comes_free_nearer():
    site = Site(grid(2, 30), ["0,0", "0,25"])
    site.submit("short", "0,26", "0,28", robot="r1")
    site.run(1)
    site.submit("far", "1,29", "1,27")
    site.run(1)
    assert site.task("far").robot == "r0"
    assert site.finishes("far", within=30)
    assert site.task("far").robot == "r1"


@both_clocks
def test_stations_take_time_and_the_robot_is_not_pushed_off(clock):
    site = Site(grid(1, 4), ["0,1", "0,0"], clock=clock, robot={"handling": 10})
    site.submit("first", "0,1", "0,3", robot="r0")
    site.submit("second", "0,1", "0,0", robot="r1")
    site.run(8)
    assert (site.where("r0"), site.robot("r0").state) == ("0,1", "handling")
    assert site.robot("r1").waits_for == "r0"
    assert site.finishes("first", "second")
    assert site.step > 30


@both_clocks
def test_a_pickup_that_keeps_failing_fails_visibly(clock):
    site = Site(grid(2, 4), ["0,0"], clock=clock, robot={"failure": 1.0})
    site.submit("a", "0,2", "0,3")
    assert site.run(30, until=lambda: site.task("a").state == "failed")
    assert site.task("a").note == "r0 failed to pick at 0,2"
    assert site.dispatcher.book.get("a").turn == TRIES


def test_a_pickup_that_fails_now_and_then_is_tried_again():
    site = Site(grid(2, 4), ["0,0"], clock="lockstep", robot={"failure": 0.3})
    for number in range(30):
        site.submit(str(number), "0,2", "0,3")
    site.run(200)
    tasks = site.dispatcher.book.newest("done", 30)
    assert len(tasks) == site.world.delivered > 25
    assert any(task.turn > 2 for task in tasks)


@both_clocks
def test_tasks_at_a_closed_station_wait_and_crowd_out_no_others(clock):
    site = Site(grid(2, 6), ["0,0"], clock=clock)
    site.close("1,5")
    for number in range(120):
        site.submit(f"shut{number}", *("1,5", "0,1")[:: 1 if number % 2 else -1])
    site.submit("open", "0,2", "0,3")
    assert site.finishes("open", within=30)
    assert "reach" in site.task("shut0").note
    site.close("1,5", closed=False)
    assert site.run(40, until=lambda: site.world.delivered > 1)


@both_clocks
def test_idle_robots_park_and_leave_a_spot_that_closes(clock):
    site = Site(grid(3, 6), ["1,2", "1,3"], clock=clock, parking=["0,0", "0,5", "2,0"])
    site.run(10)
    assert {site.where("r0"), site.where("r1")} == {"0,0", "0,5"}
    site.close("0,0")
    site.run(10)
    assert {site.where("r0"), site.where("r1")} == {"2,0", "0,5"}


def test_an_idle_fleet_is_not_replanned():
    site = Site(grid(3, 6), ["1,2", "1,3"], parking=["0,0", "0,5"])
    site.submit("a", "2,2", "2,4")
    site.run(60)
    replans = site.status().figures.replans
    site.run(100)
    assert site.status().figures.replans == replans > 0


def test_a_robot_keeps_to_the_lanes_of_its_vehicle_type():
    graph = nx.DiGraph(grid(2, 4).graph)
    graph.edges[(0, 1), (0, 2)]["vehicles"] = ["tug"]
    site = Site(Warehouse(graph), ["0,0"], robot={"vehicle": "forklift"})
    site.submit("a", "0,1", "0,2")
    assert site.finishes("a")
    assert {"1,1", "1,2"} <= site.visited()


@pytest.mark.slow
def test_surplus_robots_are_held_back_from_a_busy_station_and_rest():
    corridor = {str(x): (2 * x, 0) for x in range(10)}
    bays = {bay: (2 * x, -2) for bay, x in zip("uvwxyz", (0, 1, 2, 7, 8, 9), strict=True)}
    lanes = " ".join(f"{x}{x + 1}" for x in range(9)) + " 4d 6p 0u 1v 2w 7x 8y 9z"
    warehouse, done = sketch(corridor | bays | {"d": (8, 2), "p": (12, 2)}, lanes), {}
    for robots in (1, 3, 6):
        site = Site(warehouse, list(bays)[:robots], parking=bays, tuning=Tuning())
        for number in range(60):
            site.submit(str(number), "p", "d")
        site.run_seconds(500)
        done[robots] = site.world.delivered
    assert done[6] >= 0.95 * done[3]
    assert done[3] >= 1.4 * done[1], done
    assert [robot.state for robot in site.status().robots].count("idle") == 3
    assert site.task("59").note == "enough robots are serving p already"


def test_a_station_keeps_its_robots_while_its_tasks_get_only_a_little_shorter():
    queues = StationQueues(lambda node: Service(changeover=10 * TRAFFIC), lambda step: 0, {0: 1})
    task, full = Task("a", [Pick("p")]), []
    for steps in (21, 19, 15):
        for _ in range(MEMORY):
            queues.join(task, [steps], from_rest=False)
        queues.count([task, task])
        full.append(queues.full_station(task) is not None)
    assert full == [False, False, True]


@pytest.mark.parametrize(("lanes", "room"), [(1, 4), (2, 4), (3, 5)])
def test_a_station_on_open_floor_takes_more_robots(lanes, room):
    queues = StationQueues(lambda node: Service(changeover=10), lambda step: 0, {0: lanes})
    queues.join(Task("a", [Pick("p")]), [30], from_rest=False)
    assert queues.room(0) == room


def test_stop_after_stop_on_one_node_keeps_no_other_robot_from_it():
    site = Site(sketch({"a": (0, 0), "b": (2, 0), "c": (4, 0), "n": (2, 2)}, "ab bc bn"), "ca")
    site.dispatcher.work._demand = Rota([[("visit", "c")]], ["r0"])
    site.submit("t", "a", "c", robot="r1")
    assert site.finishes("t")
