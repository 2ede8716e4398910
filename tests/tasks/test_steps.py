"""Tasks beyond a pick and a drop, what holds them up, and an operator's ways out."""

import pytest

from msgs import Step, operating, ordering
from msgs.driving import Outcome
from planner.tasks.book import RETRY_SECONDS, TRIES
from sim.robots.motion import RobotSpec
from tests.control.sites import Site, grid, sketch

both_clocks = pytest.mark.parametrize("clock", ["lockstep", "wall"])


def submit(site, id, *steps, **options):
    return site.order(ordering.SubmitTask(id, steps=list(steps), **options))


def fail_drops(site, robot, at):
    client = site.clients[robot]
    client.finished = lambda stop, ok=True, finished=client.finished: finished(
        stop, ok=ok and (stop.action, stop.node) != ("drop", site.find(at))
    )
    handle = site.world._handle
    site.world._handle = lambda body, work, now: (
        None
        if (work.robot, work.action, site.where(robot)) == (robot, "drop", at)
        else handle(body, work, now)
    )


@both_clocks
def test_each_kind_of_step_is_done_in_order_and_timed(clock):
    site, stops = Site(grid(2, 6), ["0,0"], clock=clock, robot={"actions": ("scan",)}), {}
    scan = Step("action", name="scan", parameters={"side": "left"})
    steps = Step("visit", "1,1"), Step("pick", "0,2"), Step("wait", seconds=20), scan
    site.run(2)
    submit(site, "a", *steps, Step("drop", "1,5"))

    def is_done():
        if stop := site.clients["r0"].policy.stop:
            stops[stop.action] = stop.parameters
        return site.task("a").state == "done"

    assert site.run(100, until=is_done)
    assert {"1,1", "0,2", "1,5"} <= site.visited()
    assert (stops["scan"], site.world.delivered) == ({"side": "left"}, 1)
    task = site.task("a")
    assert (
        0 < task.times.submitted <= task.times.assigned < task.times.picked < task.times.done - 20
    )
    assert [action for action, _ in task.stops] == ["visit", "pick", "visit", "visit", "drop"]


def test_others_go_round_a_robot_that_waits():
    site = Site(grid(2, 6), ["0,2", "0,0"])
    submit(site, "wait", Step("wait", "0,3", seconds=60), robot="r0")
    site.run(5)
    assert site.finishes(site.submit("b", "0,1", "0,5").id, within=30)
    assert site.where("r0") == "0,3"
    assert "waits another" in site.task("wait").note


def test_a_task_goes_only_to_a_robot_of_its_type_that_can_do_it():
    site = Site(grid(2, 9), ["0,0"])
    submit(site, "scan", Step("action", "0,1", name="scan"))
    site.submit("tow", "0,1", "0,2", vehicle="tug")
    site.submit("own", "0,1", "0,2", robot="R0")
    site.run(10)
    assert [site.task(id).note for id in ("scan", "tow", "own")] == [
        "no robot that can scan has joined",
        "no robot of the type tug has joined",
        "no robot named R0 has joined",
    ]
    site.switch_on(RobotSpec("far", "1,8", vehicle="tug", actions=("scan",)))
    assert site.finishes("scan", "tow")
    assert site.task("scan").robot == site.task("tow").robot == "far"


def test_a_task_does_not_start_before_its_time():
    site = Site(grid(2, 4), ["0,0"])
    assert "another 30 s" in site.submit("a", "0,1", "0,3", not_before=30).note
    assert site.finishes("a")
    assert 30 <= site.task("a").times.assigned < 31


@pytest.mark.parametrize(
    ("steps", "named"),
    [
        ([], "or steps"),
        ([Step("charge", "0,0")], "the kinds are"),
        ([Step("wait", seconds=1)], "node"),
        ([Step("visit", "0,0"), Step("wait")], "step 2"),
        ([Step("pick", "0,0", seconds=3)], "seconds"),
        ([Step("action", "0,0", name="pick")], "kind of step"),
        ([Step("visit", "9,9")], "9,9"),
    ],
)
def test_bad_steps_are_refused_by_name(steps, named):
    assert named in Site(grid(2, 4), ["0,0"]).ask(ordering.SubmitTask("a", steps=steps)).reason


def test_a_robot_whose_drop_fails_makes_way_and_can_be_sent_elsewhere():
    site = Site(grid(3, 6), ["0,0", "2,0"])
    fail_drops(site, "r0", at="1,5")
    site.submit("a", "0,1", "1,5", robot="r0")
    assert site.run(30, until=lambda: "tries again" in site.task("a").note)
    assert site.finishes(site.submit("b", "2,1", "1,5").id, within=RETRY_SECONDS - 5)
    assert site.dispatcher.book.get("a").failures == TRIES
    site.order(ordering.RedirectTask("a", "0,0"))
    assert site.finishes("a")
    assert (site.where("r0"), site.world.delivered) == ("0,0", 2)
    assert site.submit("a", "0,1", "1,5", robot="r0").state == "done"


@pytest.mark.parametrize("works", [True, False])
def test_a_drop_that_is_released_is_redirected_only_if_it_fails(works):
    site = Site(grid(2, 6), ["0,0"], robot={"handling": 4})
    site.submit("a", "0,1", "0,5")
    assert site.run(40, until=lambda: (stop := site.clients["r0"].stop) and stop.action == "drop")
    stop = site.clients["r0"].stop
    assert site.order(ordering.RedirectTask("a", "1,0")).stops[1] == ("drop", "0,5")
    site.dispatcher.book.settle("r0", Outcome("a", stop.turn, works))
    assert site.task("a").stops[1] == ("drop", "0,5" if works else "1,0")
    assert ("before it could be redirected" in site.task("a").note) == works


@both_clocks
def test_an_aborted_load_keeps_its_robot_from_work_until_it_is_enabled(clock):
    site = Site(grid(2, 12), ["0,0"], clock=clock, parking=["1,0"])
    site.submit("a", "0,1", "0,11")
    assert site.run(20, until=lambda: site.task("a").state == "started")
    assert "aborted" in site.ask(ordering.CancelTask("a")).reason
    for _ in range(2):
        assert "r0 may have the load" in site.order(ordering.AbortTask("a")).note
    site.submit("b", "0,1", "0,2")
    site.run(20)
    assert (site.task("b").note, site.where("r0")) == ("no robot is in service", "1,0")
    assert "load of task 'a'" in site.robot("r0").note
    site.order(operating.SetEnabled("r0", True))
    assert site.finishes("b")


def test_a_robot_is_not_sent_on_in_the_middle_of_an_aborted_stop():
    site = Site(grid(2, 4), ["0,1"], parking=["1,3"], robot={"handling": 20})
    site.submit("a", "0,1", "0,3")
    site.run(2)
    site.order(ordering.AbortTask("a"))
    site.run(5)
    assert site.robot("r0").released == ["0,1"]
    site.run(40)
    assert site.where("r0") == "1,3"


def test_a_disabled_robot_finishes_what_it_has_begun_and_no_more():
    site = Site(grid(2, 8), ["0,0"])
    site.submit("a", "0,1", "0,7")
    assert site.run(20, until=lambda: site.task("a").state == "started")
    site.submit("b", "0,7", "0,1")
    site.order(operating.SetEnabled("r0", False))
    assert site.finishes("a")
    assert not site.finishes("b", within=30)
    assert not site.robot("r0").enabled


@both_clocks
def test_no_stop_is_done_on_a_closed_node_even_by_a_robot_that_stands_there(clock):
    site = Site(grid(2, 4), ["0,1"], clock=clock)
    site.close("0,1")
    site.submit("a", "0,1", "0,3")
    assert not site.finishes("a", within=20)
    assert "0,1 is closed" in site.task("a").note
    site.close("0,1", closed=False)
    assert site.finishes("a")


def test_the_note_names_a_silent_robot_and_the_pause():
    site = Site(grid(2, 12), ["0,0"])
    site.submit("a", "0,1", "0,11")
    assert site.run(20, until=lambda: site.task("a").state == "started")
    site.cut_off.add("r0")
    site.run(5)
    site.order(operating.SetPaused(True))
    assert site.task("a").note == "the fleet is paused; r0 is silent"


def test_the_note_names_a_stop_that_does_not_end():
    site = Site(grid(2, 4), ["0,0"], robot={"handling": 500})
    site.submit("a", "0,3", "0,1")
    site.run_seconds(60)
    assert site.task("a").note.startswith("r0 has not finished its pick in 5")


def test_priority_holds_beside_a_robot_that_can_reach_nothing():
    spots = {str(x): (x, 0) for x in range(4)} | {"f": (20, 0), "g": (21, 0)}
    site = Site(sketch(spots, "01 12 23 fg"), "0f")
    for number in range(150):
        site.submit(str(number), "0", "3")
    assert site.run(100, until=lambda: site.world.delivered == 2)
    assert site.finishes(site.submit("urgent", "0", "3", priority=9).id)
    assert site.world.delivered <= 4


@pytest.mark.parametrize("pick", ["2,3", "0,7"])
def test_an_urgent_task_takes_a_robot_out_of_a_queue(pick):
    site = Site(grid(3, 8), ["2,0", "2,1", "2,2"], handling=30, robot={"handling": 30})
    for number in range(9):
        site.submit(str(number), "0,7", "0,0")
    site.run(12)
    site.submit("urgent", pick, "1,0", priority=9)
    assert site.run(200, until=lambda: site.task("urgent").times.picked)
    assert sum(bool(site.task(str(number)).times.picked) for number in range(9)) == 1


def test_a_robot_about_to_finish_is_counted_on_but_not_for_ever():
    for handling, taker in ((1, "r0"), (500, "r1")):
        site = Site(grid(2, 30), ["0,24", "0,0"], robot={"handling": handling})
        submit(site, "a", Step("visit", "0,26"), robot="r0")
        assert site.run(10, until=lambda site=site: site.clients["r0"].stop)
        site.submit("b", "1,28", "1,29")
        site.run(0.5)
        assert site.task("b").note == "r0 is to take it next"
        assert site.run(30, until=lambda site=site: site.task("b").robot)
        assert site.task("b").robot == taker


def test_a_free_station_goes_before_a_nearer_one_with_a_queue():
    site = Site(grid(3, 12), ["0,4", "1,5"], handling=40, robot={"handling": 40})
    site.submit("first", "0,4", "0,0", robot="r0")
    site.order(operating.SetEnabled("r1", False))
    site.run(2)
    site.submit("near", "0,4", "0,0")
    site.submit("far", "2,11", "2,8")
    site.order(operating.SetEnabled("r1", True))
    site.run(1)
    assert site.robot("r1").task == "far"


@both_clocks
def test_in_a_pause_the_status_keeps_up_with_robots_tasks_and_closures(clock):
    site = Site(grid(1, 12), ["0,0"], clock=clock)
    site.submit("a", "0,11", "0,1")
    site.run(2)
    site.order(operating.SetPaused(True))
    site.run(10)
    assert (site.robot("r0").state, site.robot("r0").goal) == ("waiting", "0,11")
    site.order(ordering.AbortTask("a"))
    assert (site.robot("r0").state, site.robot("r0").goal) == ("idle", None)


def test_a_robot_whose_way_is_reopened_in_a_pause_is_no_longer_stuck():
    site = Site(grid(1, 12), ["0,0"])
    site.submit("a", "0,1", "0,11")
    assert site.run(20, until=lambda: site.task("a").state == "started")
    site.close("0,9")
    assert site.run(30, until=lambda: site.robot("r0").state == "stuck")
    site.order(operating.SetPaused(True))
    site.close("0,9", closed=False)
    assert (site.robot("r0").state, site.robot("r0").note) == ("waiting", "")


def test_a_task_whose_drop_keeps_failing_is_held_until_it_is_redirected():
    site = Site(grid(2, 4), ["0,0"])
    fail_drops(site, "r0", at="1,3")
    site.submit("a", "0,1", "1,3")
    assert site.run(30, until=lambda: site.status().held_tasks)
    assert site.status().held_tasks == {"a": "r0 failed to drop at 1,3, 3 times"}
    assert not site.run(3 * RETRY_SECONDS, until=lambda: not site.status().held_tasks)
    site.order(ordering.RedirectTask("a", "0,0"))
    assert site.finishes("a")
    assert not site.status().held_tasks


def test_a_station_has_one_queue_by_whichever_name_it_goes():
    def holders(names):
        floor = grid(3, 8)
        floor = floor.amended(places={"dock": floor.find("0,0"), "store": floor.find("0,2")})
        site = Site(floor, [f"2,{n}" for n in range(6)], handling=30, robot={"handling": 30})
        for number in range(12):
            site.submit(str(number), *names[number % len(names)])
        site.run(3)
        return sorted(robot.name for robot in site.status().robots if robot.task)

    assert holders([("0,0", "0,2"), ("dock", "store")]) == holders([("0,0", "0,2")])
    assert len(holders([("dock", "store")])) < 6
