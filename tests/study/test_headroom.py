"""The headroom that a fleet must keep, so that it also holds with seeds that it has not met."""

import heapq
import random
import statistics

import pytest

from sim.figures import Carried, TypeFigures
from sim.study.results import Results, read_rows
from sim.study.rule import Headroom, failing, headroom_of
from sim.study.runs import Result, Runs, measure
from sim.study.sizing import Sizing, worst_failure
from sim.study.verdicts import answer_in_words
from tests.study.sites import TYPES, flow, load
from tests.study.test_figures import account_of
from tests.study.test_sweep import rows, sweep


def carried(within_95=100.0, late=0):
    return Carried(200, 200, late, 200 - late, 0, 0, 0, 90, within_95, 0, True)


def result(headroom, late=0, stopped=None):
    flows, left = {"x": carried(late=late)}, {"x": headroom} if headroom else {}
    return Result(0, 0, 0, 0, 0, 0, 0, stopped_seconds=stopped, flows=flows, headroom=left)


def test_a_flow_has_the_idle_time_of_the_vehicles_that_can_carry_it(tmp_path):
    text = TYPES + flow("own", "shelf", "belt", within="4 min") + flow("both", "goods in", "Süd")
    text += flow("parts", ["rack_1", "shelf"], ["dock", "belt"])
    demand = load(tmp_path, text).scenario.demand
    flows = dict.fromkeys(("own", "both", "parts"), carried(within_95=228))
    types = {
        "cart": TypeFigures(3, carried(), {"idle": 0.5}),
        "forklift": TypeFigures(1, carried(), {"idle": 0.06}),
    }
    found = headroom_of(demand, flows, types)
    assert found == {
        "own": Headroom(0.5, 0.05),
        "both": Headroom(0.39, None),
        "parts": Headroom(0.06, None),
    }
    assert [headroom.is_enough for headroom in found.values()] == [True, True, False]
    del types["cart"]
    assert headroom_of(demand, flows, types)["both"].idle == 0.06


@pytest.mark.parametrize(
    ("headroom", "why"),
    [
        (Headroom(0.099, 0.5), "its vehicles are idle for only 9.9% of their time"),
        (Headroom(0.3, 0.04), "95% of its orders need up to 96.0% of their due time"),
    ],
)
def test_the_answer_says_which_headroom_one_vehicle_fewer_lacks(headroom, why):
    failure = worst_failure({"cart": 2}, {0: result(Headroom(0.1, 0.05)), 3: result(headroom)})
    _, fewer = answer_in_words(Sizing({}, {"cart": 3}, fewer={"cart": failure}))
    assert fewer.endswith(f"the flow 'x' is carried, but with no headroom: {why} (seed 3).")


def test_a_run_that_is_late_is_told_before_one_that_only_lacks_headroom():
    runs = {0: result(Headroom(0, 0)), 1: result(Headroom(0, -1), 11), 2: result(None, 11, 900)}
    assert worst_failure({}, runs).seed == 2
    del runs[2]
    assert worst_failure({}, runs).seed == 1


def queue(an_hour, trip, vehicles, seed):
    """An hour of orders served in turn and due within 600 s: the flow, and its headroom."""
    draw, free, orders, now = random.Random(seed), [0.0] * vehicles, [], 0.0
    while (now := now + draw.expovariate(an_hour / 3600)) < 3600:
        start = max(now, free[0])
        heapq.heapreplace(free, end := start + trip * draw.uniform(0.5, 1.5))
        orders.append(("x", now, start, end))
    own = account_of(orders).total
    busy = sum(min(end, 3600) - min(start, 3600) for *_, start, end in orders)
    return own, Headroom(1 - busy / vehicles / 3600, 1 - own.lead_seconds_95 / 600)


def test_a_queue_that_is_sized_with_headroom_seldom_fails_another_seed():
    draw, failed = random.Random(0), {True: [], False: []}
    for site in range(40):
        work, seeds = (draw.uniform(20, 120), draw.uniform(100, 330)), range(99 * site, 99999)
        for asks_headroom, shares in failed.items():
            vehicles = max(int(work[0] * work[1] / 3600), 1)
            while any(
                failing({"x": own}) or (asks_headroom and not headroom.is_enough)
                for own, headroom in (queue(*work, vehicles, seed) for seed in seeds[:5])
            ):
                vehicles += 1
            shares += (bool(failing({"x": queue(*work, vehicles, s)[0]})) for s in seeds[5:25])
    with_it, without = map(statistics.fmean, failed.values())
    assert with_it < 0.05 < without


@pytest.mark.slow
def test_a_fleet_that_is_on_time_with_no_headroom_is_not_enough(tmp_path):
    def text(within):
        return TYPES + flow("x", "shelf", "belt", "60/h", within=f"{within:f} s")

    runs = Runs()
    runs.add({}, load(tmp_path, text(300), {"clock": "sim"}).scenario, 300, saturated=False)
    easy = measure(runs[0])
    Results(tmp_path, runs).add(runs[0], easy)
    assert [stored for _, stored in read_rows(tmp_path / "runs.csv")] == [easy]
    assert easy.headroom["x"].is_enough and not easy.failed_flows

    load(tmp_path, text(1.02 * easy.flows["x"].lead_seconds_95))
    study = "--robots", 2, "--steps", 300, "--seeds", 1, "--jobs", 1, "--out", tmp_path / "out"
    output = " ".join(sweep(tmp_path / "site.toml", *study).output.split())
    [row] = rows(tmp_path / "out/summary.csv")
    assert (row["late_tasks"], row["meets_rule"]) == ("0.0", "False")
    assert "is carried, but with no headroom: 95% of its orders need up to 98.0%" in output
    assert " x~ " in output and "A flow with ~ is carried" in output
    assert "no: x (no headroom)" in (tmp_path / "out/study.html").read_text()
