"""When tasks will be done: the `eta`, and `late`, which follows from it."""

import random

import msgspec
import pytest

from msgs import operating, ordering
from msgs.events import ListEvents
from msgs.ordering import ListTasks, Step, SubmitTask, SubmitTasks
from planner.journal import Journal
from planner.tasks.forecast.errors import Errors, Guess
from planner.tasks.steps import steps_of
from planner.tasks.task import Task
from sim.robots.motion import RobotSpec
from tests.control.sites import Site, grid

both_clocks = pytest.mark.parametrize("clock", ["lockstep", "wall"])


def submit_all(site, orders):
    for first in range(0, len(orders), ordering.MAX_BATCH):
        site.order(SubmitTasks(orders[first : first + ordering.MAX_BATCH]))


def likely(site, id):
    return site.task(id).eta.likely


@both_clocks
def test_a_task_has_an_eta_from_its_submission_to_its_end(clock):
    site = Site(grid(2, 20), ["0,0"], clock=clock)
    first = site.submit("t", "0,5", "0,19").eta
    assert site.task("t").eta == first
    widths = []
    while (task := site.task("t")).state != "done":
        now = site.dispatcher.book.time_of_day
        assert now <= task.eta.early <= task.eta.likely <= task.eta.late
        widths.append(task.eta.late - task.eta.early)
        site.run(1)
    assert task.eta is None
    assert first.likely == pytest.approx(task.times.done, rel=0.4)
    assert widths[-1] < widths[0]


def test_a_task_may_come_between_the_first_robots_report_and_the_next_round():
    site = Site(grid(2, 20), [])
    site.run_seconds(1.1)
    site.switch_on(RobotSpec("late", "0,0"))
    site._exchange()
    assert site.submit("t", "0,5", "0,19").eta
    assert site.finishes("t")


def test_waiting_tasks_are_forecast_in_the_order_in_which_they_are_done():
    site = Site(grid(2, 12), ["0,0"])
    site.submit("plain", "0,1", "0,9")
    site.run_seconds(0.5)
    site.submit("later", "1,1", "1,9", not_before=100)
    site.submit("then", "0,9", "0,2", after=["later"], priority=9)
    site.submit("urgent", "1,8", "1,2", priority=5)
    site.order(SubmitTask("wait", steps=[Step("wait", "0,10", seconds=40)]))
    ids = "plain", "later", "then", "urgent", "wait"
    forecast = {id: likely(site, id) for id in ids}
    assert site.finishes(*ids, within=300)
    done = {id: site.task(id).times.done for id in ids}
    assert sorted(ids, key=forecast.get) == sorted(ids, key=done.get)
    assert forecast == pytest.approx(done, abs=15)


def test_a_task_for_one_robot_waits_for_that_robot_alone():
    site = Site(grid(3, 10), ["0,0", "2,0"])
    submit_all(site, [SubmitTask(str(n), "0,1", "0,9", robot="r0") for n in range(300)])
    assert site.submit("other", "2,1", "2,9", robot="r1").eta.late < 40
    assert site.submit("any", "2,1", "2,9").eta.likely < 100
    assert site.submit("same", "2,1", "2,9", robot="r0").eta.early > 3000


def test_every_task_of_a_deep_backlog_has_an_eta_by_its_place():
    site = Site(grid(3, 10), ["0,0", "2,0"])
    submit_all(site, [SubmitTask(str(n), "1,1", "1,9") for n in range(3000)])
    ends = [task.eta.likely for task in reversed(site.order(ListTasks(limit=3000)).tasks)]
    assert ends == sorted(ends)
    assert ends[2999] == pytest.approx(50 * ends[59], rel=0.1)
    assert site.submit("urgent", "1,1", "1,9", priority=9).eta.late < ends[10]
    assert site.submit("due", "1,1", "1,9", due=900).eta.likely < 900
    assert site.submit("tomorrow", "1,1", "1,9", not_before=1e6).eta.early > 1e6


def test_a_long_chain_is_done_one_after_another_and_has_no_eta_once_it_is_broken():
    site = Site(grid(3, 10), ["0,0", "2,0"])
    chain = [SubmitTask(str(n), "1,1", "1,5", after=[str(n - 1)][:n]) for n in range(2000)]
    submit_all(site, chain)
    assert likely(site, "1999") == pytest.approx(100 * likely(site, "19"), rel=0.15)
    assert site.finishes("1")
    assert likely(site, "1999") > likely(site, "1000") > likely(site, "3")
    site.order(ordering.AbortTask("2"))
    assert [site.task(id).eta for id in ("3", "4", "1999")] == [None] * 3


def test_tasks_that_all_come_after_one_queue_up_behind_it():
    site = Site(grid(3, 10), ["0,0", "2,0"])
    site.submit("first", "1,1", "1,5")
    submit_all(site, [SubmitTask(str(n), "1,1", "1,5", after=["first"]) for n in range(600)])
    assert likely(site, "599") == pytest.approx(10 * likely(site, "59"), rel=0.3)


@pytest.mark.parametrize(
    ("hold", "free"),
    [
        (operating.SetPaused(True), operating.SetPaused(False)),
        (operating.SetAlarm(True), operating.SetAlarm(False)),
        (operating.DirectRobot("r0", "hold"), operating.DirectRobot("r0", "resume")),
        tuple(operating.SetClosure(operating.Closure("0,19"), on) for on in (True, False)),
    ],
)
def test_there_is_no_eta_while_a_person_has_to_step_in(hold, free):
    site = Site(grid(2, 20), ["0,0"])
    site.submit("t", "0,1", "0,19")
    site.submit("next", "0,18", "0,1", after=["t"])
    assert site.run(20, until=lambda: site.task("t").state == "started")
    site.order(hold)
    site.run_seconds(2)
    assert [site.task(id).eta for id in ("t", "next")] == [None, None]
    site.order(free)
    site.run_seconds(8)
    assert site.now < likely(site, "t") < likely(site, "next")


def test_there_is_no_eta_for_a_task_that_no_robot_can_do():
    site = Site(grid(2, 6), ["0,0"])
    assert site.submit("named", "0,1", "0,5", robot="r7").eta is None
    assert site.order(SubmitTask("skill", steps=[Step("action", "0,1", name="weigh")])).eta is None
    assert site.submit("t", "0,1", "0,5").eta
    site.order(operating.SetEnabled("r0", False))
    assert site.task("t").eta is None


def test_late_says_what_the_eta_says():
    site = Site(grid(2, 16), ["0,0"])
    tasks = [site.submit(str(n), "0,1", "0,15", due=25 + 20 * n) for n in range(6)]
    seen = set()
    while tasks:
        for task in tasks:
            assert task.late == (task.eta.likely > task.due) == ("late" in task.note)
            seen.add(task.late)
        site.run_seconds(7)
        tasks = [task for task in site.order(ListTasks()).tasks if task.state != "done"]
    assert seen == {False, True}


def test_the_eta_follows_a_clock_that_is_set():
    site = Site(grid(2, 20), ["0,0"])
    site.submit("t", "0,1", "0,19")
    site.run_seconds(8)
    before = likely(site, "t")
    site.dispatcher.book.set_clock(5000)
    assert likely(site, "t") == pytest.approx(before + 5000)


def test_reading_changes_no_plan_and_writes_nothing(tmp_path):
    def run(reads):
        journal = Journal(tmp_path / str(reads))
        site, dice = Site(grid(3, 8), ["0,0", "2,0"], journal), random.Random(0)
        promised = []
        for n in range(10):
            stops = f"0,{dice.randrange(8)}", f"2,{dice.randrange(8)}"
            promised.append(site.submit(str(n), *stops, due=site.now + dice.uniform(10, 40)).eta)
            for _ in range(6):
                site.run_seconds(0.7)
                if reads:
                    site.order(ListTasks())
        events = site.order(ListEvents(0, limit=1000)).events
        return promised, events, msgspec.to_builtins(journal.newest("task", Task, None))

    assert run(reads=True) == run(reads=False)


@pytest.mark.parametrize(("bias", "spread"), [(0.0, 0.3), (2.0, 4.0)])
def test_the_interval_learns_how_wrong_forecasts_are(bias, spread):
    dice, errors, inside = random.Random(0), Errors(), []
    for n in range(600):
        task, guess = Task(str(n), steps_of([("visit", "a")])), Guess(0.0, 100.0, 0.05, "next")
        early, _, late = errors.percentiles(guess)
        errors.follow(task, guess)
        task.state, task.finished = "done", 100 + 5 * dice.gauss(bias, spread)
        errors.learn(task.finished)
        inside.append(early <= task.finished <= late)
    assert 0.75 < sum(inside[200:]) / 400 < 0.87


def test_most_tasks_of_a_busy_fleet_end_inside_their_first_interval():
    robot, dice = {"handling": 2, "delay": 0.05}, random.Random(1)
    site = Site(grid(4, 7), ["1,0", "2,0", "1,6"], robot=robot, rate=2.0)
    promised = {}
    for id in map(str, range(60)):
        site.run_seconds(dice.expovariate(1 / 8))
        promised[id] = site.submit(id, f"0,{dice.randrange(7)}", f"3,{dice.randrange(7)}").eta
    assert site.run_seconds(600, until=lambda: not len(site.dispatcher.book))
    inside = [eta.early <= site.task(id).times.done <= eta.late for id, eta in promised.items()]
    assert 0.65 <= sum(inside) / len(inside) <= 0.95
