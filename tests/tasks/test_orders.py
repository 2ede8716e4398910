"""Due times, tasks that come after others, and changing or retrying a task."""

import random

import networkx as nx
import pytest

from msgs import operating, ordering
from msgs.events import ListEvents
from msgs.ordering import ChangeTask, RetryTask, Step, SubmitTask
from msgs.vehicles import Vehicle
from planner import Warehouse
from planner.journal import Journal
from planner.tasks.backlog import Backlog
from planner.tasks.steps import steps_of
from planner.tasks.task import Task
from tests.control.sites import Site, grid, kill_planner, scenario

both_clocks = pytest.mark.parametrize("clock", ["lockstep", "wall"])


def told(site, id, kind):
    events = site.order(ListEvents(None, task=id)).events
    return [event for event in events if event.kind == f"task.{kind}"]


def hold_of(site, id):
    return next((hold for hold in site.status().holds if hold.task == id), None)


@both_clocks
def test_a_due_time_is_met_behind_a_backlog_of_older_and_nearer_tasks(clock):
    site = Site(grid(2, 10), ["0,0"], clock=clock)
    for number in range(40):
        site.submit(str(number), "0,0", "0,2")
    site.run(30)
    site.submit("due", "1,9", "1,5", due=site.dispatcher.book.now + 80)
    assert site.finishes("due", within=80)
    assert not site.task("due").late
    assert not told(site, "due", "late")


def test_a_far_due_time_takes_no_robot_from_older_work_and_priority_still_goes_first():
    site = Site(grid(2, 10), ["0,0"])
    site.submit("old", "0,5", "0,6")
    site.run_seconds(0)
    site.submit("far", "0,9", "0,8", due=1e5)
    site.submit("soon", "1,5", "1,6", due=40)
    site.submit("urgent", "1,9", "1,8", priority=1)
    assert site.finishes("old", "far", "soon", "urgent", within=200)
    order = sorted(("far", "soon", "urgent"), key=lambda id: site.task(id).times.done)
    assert order == ["urgent", "soon", "far"]


def test_a_task_that_will_be_late_says_so_long_before_and_once():
    site = Site(grid(2, 30), ["0,0"])
    for number in range(4):
        site.submit(str(number), "0,1", "0,29", due=130 + number)
    site.run_seconds(2)
    assert [site.task(id).late for id in "03"] == [False, True]
    assert "will probably be late" in site.task("3").note
    assert site.status().figures.late_tasks in (2, 3)
    assert site.finishes(*"0123", within=400)
    assert [event.time < 2 for event in told(site, "3", "late")] == [True]
    figures = site.status().figures
    assert figures.done_late == sum(site.task(id).times.done > 130 + int(id) for id in "0123") > 0
    assert figures.late_tasks == 0


def test_lateness_is_told_in_a_pause_and_taken_back_with_a_new_due_time():
    site = Site(grid(2, 6), ["0,0"])
    site.order(operating.SetPaused(True))
    order = SubmitTask("t", "0,1", "0,5", due=30)
    site.order(order)
    site.run_seconds(35)
    assert told(site, "t", "late")[0].time <= 30
    changed = site.order(ChangeTask("t", 4, 500))
    assert (changed.priority, changed.due, changed.late) == (4, 500, False)
    assert site.order(ChangeTask("t", 5)).due == 500
    assert site.order(ChangeTask("t", due=None)).due is None
    assert site.order(order).priority == 5, "the first order may still be sent again"
    site.order(ordering.CancelTask("t"))
    assert site.ask(ChangeTask("t", 1)).code == "conflict"


def test_a_raised_priority_takes_effect():
    site = Site(grid(2, 12), ["0,0"])
    for number in range(30):
        site.submit(str(number), "0,1", "0,2")
    site.submit("last", "1,11", "1,10")
    site.run(5)
    site.order(ChangeTask("last", 9))
    assert site.finishes("last", within=30)


def test_a_task_waits_for_those_that_it_comes_after_across_a_restart_and_a_pruning(tmp_path):
    starts = ["0,0", "2,9"]
    site = Site(grid(3, 10), starts, Journal(tmp_path / "j"))
    site.submit("a", "0,1", "0,2")
    site.submit("b", "0,3", "0,9", not_before=30)
    site.submit("c", "2,8", "2,7", after=["a", "b"], priority=9)
    assert site.finishes("a")
    assert "after task 'b'" in site.task("c").note
    assert site.order(ordering.PruneTasks(0)).tasks == 1
    kill_planner(site, scenario(grid(3, 10), starts), tmp_path / "j")
    assert site.finishes("c")
    assert site.task("c").times.assigned >= site.task("b").times.done
    for after, cause in ((["nothing"], "no task 'nothing'"), (["d"], "after itself")):
        assert cause in site.ask(SubmitTask("d", "0,1", "0,2", after=after)).reason


def test_what_a_due_task_comes_after_is_hurried_too():
    site = Site(grid(2, 10), ["0,0"])
    for number in range(40):
        site.submit(str(number), "0,0", "0,2")
    site.run(10)
    site.submit("first", "1,9", "1,7")
    site.submit("then", "1,7", "1,5", after=["first"], due=100)
    assert site.finishes("then", within=90)


def test_a_failed_task_holds_its_followers_in_plain_sight_until_it_is_retried():
    site = Site(grid(2, 4), ["0,0"])
    finished = site.clients["r0"].finished
    site.clients["r0"].finished = lambda stop, ok=True: finished(stop, ok=False)
    site.order(SubmitTask("a", steps=[Step("visit", "0,2")]))
    site.submit("b", "0,1", "0,3", after=["a"])
    assert "nothing to retry" in site.ask(RetryTask("a")).reason
    assert site.run(30, until=lambda: site.task("a").state == "failed")
    assert (hold_of(site, "b").cause, hold_of(site, "b").awaits) == ("after", "a")
    assert site.order(ordering.PruneTasks(0)).tasks == 0
    site.clients["r0"].finished = finished
    site.order(RetryTask("a"))
    site.order(RetryTask("a"))
    assert not site.status().held_tasks
    assert site.finishes("a", "b")
    assert len(told(site, "a", "retried")) == 1
    assert site.status().figures.tasks["failed"] == 0


def test_a_retry_repeats_no_delivery_and_fetches_the_load_that_left_with_its_robot():
    site = Site(grid(3, 12), ["0,0", "2,0"])
    stops = [("pick", "0,1"), ("drop", "0,2"), ("pick", "0,3"), ("drop", "0,11")]
    site.order(SubmitTask("t", steps=[Step(*stop) for stop in stops]))
    assert site.run(30, until=lambda: site.task("t").steps_done == 3)
    site.cut_off.add("r0")
    site.run_seconds(5)
    assert (hold_of(site, "t").cause, hold_of(site, "t").robot) == ("robot", "r0")
    site.order(operating.RemoveRobot("r0"))
    retried = site.order(RetryTask("t"))
    assert (retried.state, retried.steps_done, retried.robot) == ("waiting", 2, None)
    assert site.run(5, until=lambda: site.robot("r1").goal == "0,3")


def test_an_unknown_type_is_refused_where_the_site_declares_its_types_and_else_held():
    typed = Site(grid(2, 4), ["0,0"], vehicles=(Vehicle("forklift"),))
    order = SubmitTask("t", "0,1", "0,3", vehicle="forklfit")
    assert "did you mean 'forklift'" in typed.ask(order).reason
    site = Site(grid(2, 4), ["0,0"])
    site.order(order)
    assert site.status().held_tasks == {"t": "no robot of the type forklfit has joined"}


def test_a_task_or_a_redirect_for_which_no_lanes_exist_is_refused():
    graph = nx.DiGraph(grid(1, 4).graph)
    graph.remove_edge((0, 3), (0, 2))
    graph.edges[(0, 2), (0, 3)]["vehicles"] = ["tug"]
    site = Site(Warehouse(graph), ["0,0"], robot={"vehicle": "cart"})
    assert "no lanes lead from 0,3 to 0,1" in site.ask(SubmitTask("t", "0,3", "0,1")).reason
    assert "no cart can" in site.ask(SubmitTask("t", "0,1", "0,3", vehicle="cart")).reason
    site.submit("for a tug", "0,1", "0,3")
    site.submit("t", "0,0", "0,2")
    assert site.run(10, until=lambda: site.task("t").state == "started")
    assert "no cart can" in site.ask(ordering.RedirectTask("t", "0,3")).reason
    assert site.finishes("t")
    site.run(6)
    assert hold_of(site, "for a tug").cause == "unreachable"


@pytest.mark.parametrize(("node", "ends_at"), [(None, "1,3"), ("0,3", "0,3")])
def test_what_was_to_be_done_at_the_drop_follows_a_redirect_unless_it_has_a_node(node, ends_at):
    site = Site(grid(2, 4), ["0,0"])
    waits = [Step("wait", node, seconds=1), Step("wait", seconds=1)]
    order = SubmitTask("t", steps=[Step("pick", "0,1"), Step("drop", "0,3"), *waits])
    site.order(order)
    site.order(ordering.RedirectTask("t", "1,0"))
    task = site.order(ordering.RedirectTask("t", "1,3"))
    assert [step.node for step in task.steps] == ["0,1", "1,3", ends_at, ends_at]
    assert site.order(order) == task
    assert site.finishes("t")


@pytest.mark.parametrize("jump", [3600, -3600])
def test_times_of_day_follow_a_clock_that_is_set_and_durations_do_not(jump):
    site = Site(grid(2, 4), ["0,0", "1,0"])
    book = site.dispatcher.book
    book.set_clock(10_000)
    site.order(SubmitTask("wait", steps=[Step("wait", "0,1", seconds=20)], robot="r0"))
    site.submit("timed", "1,1", "1,3", not_before=10_010, robot="r1")
    site.run_seconds(5)
    book.set_clock(10_000 + jump)
    assert site.finishes("wait")
    task = site.task("wait")
    assert 20 < site.now < 25
    assert task.lead_seconds == pytest.approx(site.now, abs=0.5)
    assert task.times.done == pytest.approx(10_000 + jump + site.now, abs=0.5)
    assert site.task("timed").state == ("done" if jump > 0 else "waiting")


def test_a_wait_keeps_its_length_over_a_restart_after_the_clock_was_set(tmp_path):
    site = Site(grid(2, 4), ["0,0"], Journal(tmp_path / "j"))
    site.order(SubmitTask("t", steps=[Step("wait", "0,1", seconds=30)]))
    site.run_seconds(10)
    site.dispatcher.book.set_clock(100)
    site.task("t")
    kill_planner(site, scenario(grid(2, 4), ["0,1"]), tmp_path / "j")
    site.now += 100  # a new planner's steady clock starts at the time of day
    site._next_heartbeat = site.now
    assert site.finishes("t")
    assert 130 < site.now < 136


def test_a_round_looks_at_no_more_tasks_for_a_longer_backlog(monkeypatch):
    def looks(waiting):
        site = Site(grid(4, 6), [f"3,{column}" for column in range(5)], robot={"handling": 50})
        picks = [f"{row},{column}" for row in (1, 2) for column in range(6)]
        for n in range(waiting):
            task = Task(str(n), steps_of([("pick", picks[n % 12]), ("drop", "0,0")]))
            site.dispatcher.book.add(replace_fields(task, n))
        site.run_seconds(20)
        count, node_of = [0], site.dispatcher.warehouse.find_stored

        def counting(name):
            count[0] += 1
            return node_of(name)

        monkeypatch.setattr(site.dispatcher.warehouse, "find_stored", counting)
        site.run_seconds(10)
        site.status()
        return count[0]

    def replace_fields(task, n):
        task.priority, task.vehicle = n % 2, "absent" if n % 5 == 0 else None
        return task

    assert 0 < looks(3000) <= 1.5 * looks(300)


@pytest.mark.parametrize("seed", range(5))
def test_the_backlog_offers_what_a_look_at_every_task_would(seed):
    dice, backlog, since = random.Random(seed), Backlog(), {}
    for number in range(400):
        if since and dice.random() < 0.3:
            backlog.discard(task := dice.choice(list(since)))
            del since[task]
        task = Task(str(number), steps_of([("visit", dice.choice("abcde"))]))
        task.priority, since[task] = dice.randrange(3), dice.uniform(0, 100)
        backlog.add(task, since[task])
        full = set(dice.sample("abcde", dice.randrange(4)))
        offered = backlog.first(
            7,
            20.0,
            lambda shelf, full=full: shelf.cause not in full,
            lambda line, full=full: line.head.step.node if line.head.step.node in full else None,
        )
        free = (task for task in since if task.step.node not in full)
        assert offered == sorted(free, key=lambda task: since[task] - 20 * task.priority)[:7]
