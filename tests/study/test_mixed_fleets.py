"""The search for a fleet that carries a site's flows, and the runs that it stops."""

import itertools
import math
import random
from dataclasses import replace
from types import SimpleNamespace

import pytest

from msgs import InputError
from sim.figures import Carried, TypeFigures
from sim.study.results import Results, read_rows
from sim.study.rule import Pace, failing
from sim.study.runs import Result, Runs, measure
from sim.study.sizing import Failure, Load, size_fleet
from tests.study.sites import TYPES, flow, load, write
from tests.study.test_sweep import rows, sweep
from tests.support import ROOT
from wardrop.launchfile.free_driving import busy_vehicles

SHORT = "--seconds", 300, "--jobs", 1


def failure(fleet, flows, spare=0.0):
    behind = Carried(100, 80, 10, 70, 20, 0, 0, 300, 600, 700, False)
    types = {name: TypeFigures(count, behind, {"idle": spare}) for name, count in fleet.items()}
    return Failure(
        fleet, 0, Result(0, 0, 0, 0, 0, 0, 0, flows=dict.fromkeys(flows, behind), types=types)
    )


def judge(trial):
    probe, confirm = lambda fleet: trial(fleet, False), lambda fleet, _: trial(fleet, True)
    return SimpleNamespace(probe=probe, confirm=confirm)


def test_the_search_ends_at_the_fewest_of_each_type_that_pass_every_seed():
    draw = random.Random(0)
    for _ in range(200):
        busy = {name: draw.uniform(0.1, 40) for name in "abc"[: draw.randint(1, 3)]}
        easy = {name: math.ceil(draw.uniform(0.9, 1.6) * load) for name, load in busy.items()}
        hard = {name: count + draw.randint(0, 1) for name, count in easy.items()}
        tried = []

        def trial(fleet, thorough, easy=easy, hard=hard, tried=tried):
            tried.append(tuple(fleet.values()))
            short = [name for name in fleet if fleet[name] < (hard if thorough else easy)[name]]
            return failure(fleet, short) if short else None

        sizing = size_fleet(
            [Load(name, {name: load}) for name, load in busy.items()], {}, judge(trial)
        )
        assert sizing.fleet == hard
        assert all(bool(sizing.fewer[name]) == (count > 1) for name, count in hard.items())
        assert len(set(tried)) <= 8 + sum(busy.values()) / 3


@pytest.mark.parametrize("seed", range(30))
def test_where_types_share_a_flow_the_cheapest_mix_is_found(seed):
    draw = random.Random(seed).uniform
    own, shared = draw(0.2, 3), {"big": draw(1, 5), "small": draw(1, 8)}
    costs = {"big": draw(30, 90), "small": draw(10, 60)}

    def trial(fleet, thorough=True):
        left = 0.8 * fleet["big"] - own
        carried = max(left, 0) / shared["big"] + 0.8 * fleet["small"] / shared["small"]
        short = ["own"] * (left < 0) + ["shared"] * (carried < 1)
        return failure(fleet, short) if short else None

    fleets = ({"big": a, "small": b} for a, b in itertools.product(range(15), repeat=2))
    best = min(sum(costs[n] * fleet[n] for n in fleet) for fleet in fleets if not trial(fleet))
    sizing = size_fleet([Load("own", {"big": own}), Load("shared", shared)], costs, judge(trial))
    assert not trial(sizing.fleet)
    assert sizing.cost == pytest.approx(best)


def test_a_cheap_type_that_makes_a_flow_late_is_left_out():
    def trial(fleet, thorough):
        fails = fleet.get("slow") or fleet["fast"] < 3
        return failure(fleet, ["x"], spare=0.7) if fails else None

    loads, costs = [Load("x", {"slow": 3.0, "fast": 2.0})], {"slow": 1, "fast": 5}
    assert size_fleet(loads, costs, judge(trial)).fleet == {"fast": 3}


@pytest.mark.parametrize("room", [3, 8, 1000])
def test_the_search_gives_up_when_vehicles_stand_about_or_have_no_room(room):
    tried = set()

    def trial(fleet, thorough):
        if fleet["a"] > room:
            raise InputError("full")
        tried.add(fleet["a"])
        return failure(fleet, ["x"], spare=max(1 - 4 / fleet["a"], 0))

    sizing = size_fleet([Load("x", {"a": 5.0})], {}, judge(trial))
    assert (sizing.fleet, sizing.failure.fleet) == (None, {"a": min(room, 10)})
    assert bool(sizing.no_room) == (room < 10) and len(tried) <= 5


def test_a_slow_run_is_given_up_and_one_that_will_just_do_is_not():
    def stops_at(rate):
        pace = Pace(400)
        shares = (n / 400 for n in range(1, 400))
        return next((s for s in shares if pace.is_hopeless(s, int(rate * s))), None)

    assert stops_at(200) < stops_at(350) < 0.5 < stops_at(380)
    assert stops_at(402) is None


@pytest.mark.slow
def test_free_driving_tells_how_busy_a_lone_vehicle_is(tmp_path):
    launch = load(tmp_path, TYPES + flow("x", "shelf", "belt", "1800/h"), fleet={"cart": 1})
    runs = Runs()
    runs.add({}, launch.scenario, 300, saturated=False)
    [(_, busy)] = busy_vehicles(launch.file, launch.planner)
    assert busy == {"cart": pytest.approx(150 / measure(runs[0]).deliveries, rel=0.25)}


@pytest.mark.slow
@pytest.mark.parametrize("within", ["30 s", None])
def test_a_run_is_stopped_only_if_it_would_fail_and_serves_only_a_search(tmp_path, within):
    text = TYPES + flow("=x;-", "shelf", "belt", "500/h", within=within)
    runs = Runs()
    runs.add({"robots": 1}, load(tmp_path, text, fleet={"cart": 1}).scenario, 400, saturated=False)
    whole, hasty = runs[0], replace(runs[0], may_stop=True)
    cut = measure(hasty)
    assert cut.stopped_seconds < 300
    assert failing(cut.flows) == failing(measure(whole).flows) == ["=x;-"]
    Results(tmp_path, runs).add(hasty, cut)
    assert [result for _, result in read_rows(tmp_path / "runs.csv")] == [cut]
    assert Results(tmp_path, runs).missing([whole, hasty]) == [whole]


@pytest.mark.slow
def test_a_sweep_names_a_fleet_of_each_type_and_resumes(tmp_path):
    text = TYPES.replace("robots = 1", "cost = 10") + flow("pallets", "rack_*", "dock", "30/h")
    site = write(tmp_path, text + flow("totes", "shelf", "belt", "150/h", within="100 s"))
    study = site, *SHORT, "--seeds", 3, "--out", tmp_path
    output = sweep(*study).output
    [best] = [row for row in rows(tmp_path / "summary.csv") if row["meets_rule"] == "True"]
    forklifts, carts = (int(best[f"vehicles.{name}.robots"]) for name in ("forklift", "cart"))
    fleet = f"{forklifts} \N{MULTIPLICATION SIGN} forklift and {carts} \N{MULTIPLICATION SIGN} cart"
    assert f"is {fleet}, at a cost of {10 * (forklifts + carts)}." in output
    assert (best["seeds"], int(best["robots"])) == ("3", forklifts + carts)
    assert "With one cart fewer, the flow 'totes' " in output
    assert "under 60 orders of 'pallets', 'totes', which is too few" in output
    assert {row["flow"] for row in rows(tmp_path / "by_flow.csv")} == {"pallets", "totes"}
    before = (tmp_path / "runs.csv").read_bytes()
    assert sweep(*study).output.endswith(output[output.index("forklift  cart") :])
    assert (tmp_path / "runs.csv").read_bytes() == before

    fewer = f"vehicles.forklift.robots={forklifts}", f"vehicles.cart.robots={carts - 1}"
    sweep(*study[:-1], tmp_path / "fewer", "--vary", fewer[0], "--vary", fewer[1])
    assert [row["meets_rule"] for row in rows(tmp_path / "fewer/summary.csv")] == ["False"]


@pytest.mark.slow
def test_when_no_fleet_is_enough_a_sweep_says_which_flow_fails_and_where(tmp_path):
    text = "packages.handling = '20 s'\n" + TYPES + flow("easy", "rack_1", "dock", "5/h")
    site = write(
        tmp_path, text + flow("jam", ["shelf", "goods in"], "belt", "400/h", within="90 s")
    )
    output = sweep(site, *SHORT, "--seeds", 1, "--out", tmp_path).output
    assert "No fleet is enough" in output and "the flow 'jam' " in output
    assert "held up at the station belt" in output and "the flow 'easy'" not in output


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TYPES + flow("x", "shelf", "dock"), "", "no type can serve it"),
        (TYPES + flow("x", "shelf", "belt"), "--need 5/h", "state the need"),
        (TYPES + "cost = 5\n" + flow("x", "goods in", "Süd"), "", "none for 'forklift'"),
        (TYPES + flow("x", "shelf", "belt"), "--vary vehicles.tug.speed=1", "no such vehicle type"),
    ],
)
def test_what_cannot_be_sized_is_refused_before_any_run(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        sweep(write(tmp_path, text), *options.split(), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "[[robot]]\nvehicle = 'forklift'\n[[robot]]\nvehicle = 'cart'",
        TYPES.replace("robots = 1", ""),
    ],
)
def test_a_fleet_that_is_made_larger_gets_no_robot_without_a_type(tmp_path, text):
    robots = load(tmp_path, text, {"robots": 6, "clock": "sim"}).scenario.robots
    assert sorted(robot.vehicle for robot in robots) == ["cart"] * 3 + ["forklift"] * 3


@pytest.mark.slow
def test_a_search_on_a_full_floor_stops_its_runs_and_keeps_them_for_that_need_alone(tmp_path):
    stations = "packages = {pick = ['goods in'], drop = ['Süd'], handling = '10 s'}\n"
    study = write(tmp_path, stations + TYPES), "--seconds", 120, "--seeds", 3, "--jobs", 1
    study += "--out", tmp_path
    assert "No fleet tried reaches" in sweep(*study, "--need", "2000/h").output
    runs = rows(tmp_path / "runs.csv")
    assert {(row["seed"], float(row["seconds"]) < 60) for row in runs} == {
        ("0", True),
        ("1", True),
    }
    assert runs[0]["robots"] == "2"
    assert "A fleet of 2 reaches" in sweep(*study, "--need", "20/h").output
    runs = [row["seconds"] for row in rows(tmp_path / "runs.csv") if row["robots"] == "2"]
    assert runs == ["120.0"] * 3


@pytest.mark.parametrize(
    ("text", "ends", "able"),
    [
        ("planner.wait_for = 9\n", ("goods in", "Süd"), [""]),
        ("", ("shelf", "belt"), ["cart"]),
        ("vehicle = 'cart'\nrobots = 9\n", ("goods in", "Süd"), ["cart"]),
        ("robot = [{vehicle = 'cart', start = 's0'}]\n", ("goods in", "Süd"), ["cart"]),
        ("robots = 9\n" + TYPES, ("goods in", "Süd"), ["forklift", "cart"]),
    ],
)
def test_the_types_to_size_are_those_of_the_file_or_else_the_maps(tmp_path, text, ends, able):
    text += flow("x", *ends)
    launch = load(tmp_path, text, fleet={})
    assert [list(busy) for _, busy in busy_vehicles(launch.file, launch.planner)] == [able]
    scenario = load(tmp_path, text, fleet=dict.fromkeys(able, 2)).scenario
    assert sorted(robot.vehicle or "" for robot in scenario.robots) == sorted(2 * able)
    assert scenario.settings.wait_for == len(scenario.robots)


def test_the_second_releases_sweep_on_lanes_for_types_resumes_with_a_warning(tmp_path):
    site = write(tmp_path, '[[robot]]\nvehicle = "forklift"\n[[robot]]\nvehicle = "cart"\n')
    sample = ROOT / "tests/formats/sweep-1-types.csv"
    (tmp_path / "runs.csv").write_bytes(sample.read_bytes())
    study = "--vary", "clock=lockstep,sim", "--seeds", 1, "--jobs", 1, "--out", tmp_path
    for _ in range(2):
        output = sweep(site, "--robots", "2,3", "--steps", 60, *study).output
        assert "Found 4 of 4 runs" in output
        for text in (" ".join(output.split()), (tmp_path / "study.html").read_text()):
            assert "In 4 of the runs orders and added robots paid no heed to the types" in text
        kept = zip(rows(sample), rows(tmp_path / "runs.csv"), strict=True)
        assert all(old.items() <= new.items() for old, new in kept)
    with pytest.raises(InputError, match="another study's results"):
        sweep(site, "--robots", "2,3", "--steps", 61, *study)
