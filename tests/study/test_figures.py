"""What a run says of its flows and types, and of the orders that did not end."""

import json
import random

import pytest
from scipy import stats

from msgs.ordering import Task, Times
from sim.figures import lead_times
from sim.ledger import Ledger
from sim.recording.reader import Recording
from sim.recording.rerun import rerun
from sim.report.history import History
from sim.report.pages import write_report
from sim.simulation import Simulation
from sim.study.results import read_rows
from sim.study.rule import failing
from tests.study.sites import TYPES, flow, load, write
from tests.support import ROOT, wardrop
from wardrop.launcher.display import print_summary

EASY = flow("easy", "rack_*", "dock", "40/h", within="3 min")
HARD = flow("hard", "shelf", "belt", "600/h", within="1 min")


def account_of(orders, end=3600):
    """Each order is its flow, and the times of its order, its assignment and its end."""
    ledger = Ledger(None)
    for number, (name, ordered, assigned, done) in enumerate(orders):
        assigned, done = (time if time <= end else None for time in (assigned, done))
        state = "done" if done else "waiting" if assigned is None else "started"
        task = Task(str(number), [], 0, None, state, None, "", metadata={"flow": name})
        task.times, task.due = Times(ordered, assigned, None, done), ordered + 600
        ledger.note(task)
    return ledger.account(0, end, {})


def served(an_hour, seconds, vehicles, seed):
    """Orders that come at random, and are served in turn."""
    draw, time, free = random.Random(seed), 0.0, [0.0] * vehicles
    while (time := time + draw.expovariate(an_hour / 3600)) < 3600:
        start = max(time, min(free))
        free[free.index(min(free))] = done = start + seconds * draw.uniform(0.5, 1.5)
        yield "x", time, start, done


def test_lead_times_are_kaplan_and_meiers():
    draw = random.Random(0)
    for _ in range(50):
        done, ages = ([draw.uniform(0, 99) for _ in range(draw.randint(n, 60))] for n in (1, 0))
        left = stats.ecdf(stats.CensoredData(done, right=ages)).sf
        times, shares = left.quantiles, left.probabilities
        mean = times[0] + sum((times[1:] - times[:-1]) * shares[:-1])
        most = min([*times[shares <= 0.05 + 1e-9], times[-1]])
        assert lead_times(done, ages) == pytest.approx((mean, most))


def test_orders_that_never_end_show_in_the_lead_time():
    assert lead_times([10.0] * 50, [900.0] * 50) == (pytest.approx(455), 900)
    assert lead_times([10.0] * 50, [1.0] * 5) == (pytest.approx(10), 10)
    assert lead_times([], []) == (0, 0)


@pytest.mark.parametrize(("vehicles", "settled"), [(3, {0}), (7, {20})])
def test_a_run_has_settled_only_if_its_vehicles_keep_up(vehicles, settled):
    accounts = [account_of(served(120, 120, vehicles, seed)) for seed in range(20)]
    assert {sum(account.settled for account in accounts)} == settled


def test_an_order_is_late_once_its_due_time_has_passed_done_or_not():
    orders = [("x", 0, 1, 599), ("x", 0, 1, 601), ("x", 2999, 9e9, 9e9), ("x", 3001, 9e9, 9e9)]
    total = account_of(orders).total
    assert (total.delivered, total.on_time, total.late, total.open) == (2, 1, 2, 2)
    assert (total.oldest_open_seconds, total.on_time_share) == (601, 1 / 3)


def test_a_summary_tells_an_overloaded_flow_from_one_that_is_carried(tmp_path, capsys):
    simulation = Simulation(load(tmp_path, TYPES + EASY + HARD).scenario)
    simulation.run_seconds(400)
    summary, book = simulation.summary(), simulation.dispatcher.book
    easy, hard = summary.flows.values()
    assert failing(summary.flows) == ["hard"] and not summary.settled
    assert (summary.open_tasks, summary.deliveries) == (len(book), easy.delivered + hard.delivered)
    overdue = sum(task.due < 400 for task in (*book.waiting.values(), *book.by_robot.values()))
    assert summary.late_tasks == hard.late == book.done_late + overdue > 20
    assert summary.lead_seconds_95 >= summary.oldest_open_seconds > 200
    cart, forklift = summary.types.values()
    assert (cart.orders, forklift.orders) == (hard, easy)
    assert cart.time["idle"] < 0.1 < 0.4 < forklift.time["idle"]
    assert sum(cart.time.values()) == pytest.approx(1, abs=0.005)
    print_summary(summary)
    printed = " ".join(capsys.readouterr().out.split())
    assert f"hard {hard.ordered} {hard.delivered} {hard.late} {hard.open} over " in printed
    assert "The run has not settled" in printed and "and 95% within" not in printed


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["sim", "lockstep"])
def test_a_recording_of_flows_replays_and_reports_as_the_launch_told(tmp_path, clock):
    site, path = write(tmp_path, TYPES + EASY + HARD.replace("hard", "$x^")), tmp_path / "run.mcap"
    options = "--seconds", 150, "--clock", clock, "--record", path, "--json"
    summary = json.loads(wardrop("launch", site, *options).stdout)
    recording = Recording(path)
    assert all(old == new for _, old, new in rerun(recording))
    account = History(recording, recording.scenario().warehouse, 0, 0).account
    assert (account.total.open, account.total.late) == (
        summary["open_tasks"],
        summary["late_tasks"],
    )
    for name, told in summary["flows"].items():
        own = account.flows[name]
        assert (own.delivered, own.late, own.open) == (
            told["delivered"],
            told["late"],
            told["open"],
        )
    for name, told in summary["types"].items():
        assert account.types[name].time == pytest.approx(told["time"], abs=0.06)
    assert tmp_path / "flows.png" in write_report(recording, tmp_path, 0, 0)


def test_the_stored_samples_with_flows_open():
    recording = Recording(ROOT / "tests/formats/recording-3-flows.mcap")
    easy, hard = recording.scenario().demand.flows
    assert (easy.name, easy.picks, hard.within) == ("easy", ["rack_1", "rack_2"], 60)
    assert History(recording, recording.scenario().warehouse, 0, 0).account.flows["hard"].open
    [(_, result)] = read_rows(ROOT / "tests/formats/sweep-1-flows.csv")
    assert failing(result.flows) == ["hard"] and result.types["cart"].robots == 1
    assert (result.headroom["easy"].idle, result.headroom["easy"].early) == (0.725, 0.8211)


def test_an_earlier_recording_keeps_the_pairs_of_its_stations():
    pairings = Recording(ROOT / "tests/formats/recording-3.mcap").scenario().demand.pairings
    assert [(each.picks[0][:4], each.drops[0][:4]) for each in pairings] == [
        ("rack", "dock"),
        ("shel", "pack"),
    ]
