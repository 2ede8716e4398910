import csv
import os

import pytest
from msgspec.structs import replace

from msgs.errors import InputError
from planner.text import write_csv
from sim.study.estimates import Estimate, estimate, margin_of_mean, smallest_fleet
from sim.study.plot import draw_study
from sim.study.results import Results, claim, read_rows
from sim.study.runs import Result, Runs
from sim.study.verdicts import how_often
from tests.support import ROOT
from wardrop.launchfile.loading import load_launch

SAMPLE = ROOT / "tests/formats/sweep-1.csv"
RESULT = Result(30, 0.5, 0.75, 4, 0, 0, 200)


def plan(site, seeds=2, **options):
    runs = Runs()
    for seed in range(seeds):
        scenario = load_launch(str(site), {"robots": 2, "seed": seed} | options).scenario
        runs.add({"robots": 2}, scenario, scenario.steps, saturated=True)
    return runs


@pytest.fixture
def site(write_site, tmp_path):
    """A launch file, beside the results of its first two seeds."""
    site = write_site(tmp_path)
    runs = plan(site)
    results = Results(tmp_path, runs)
    for run in runs:
        results.add(run, RESULT)
    return site


def test_the_first_format_opens():
    results = [result for _, result in read_rows(SAMPLE)]
    assert [result.deliveries for result in results] == [8, 19]
    assert results[0] == Result(8, 0.133333, 0.2, 4, 0, 0, 118)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-2] + "2\n", "line 3: results version 2 needs a newer Wardrop"),
        (lambda text: text[:-9], "line 3: the row is cut short"),
        (lambda text: text.replace(",8,", ",many,"), "line 2: deliveries: expected int"),
        (lambda text: "name,age\nbolt,3\n", "line 1: not the results of a sweep"),
        (lambda text: "", "line 1: not the results of a sweep"),
    ],
)
def test_a_damaged_file_is_named_with_its_line(tmp_path, damage, message):
    (tmp_path / "runs.csv").write_text(damage(SAMPLE.read_text()))
    with pytest.raises(InputError, match=f"runs.csv, {message}"):
        read_rows(tmp_path / "runs.csv")


@pytest.mark.parametrize(
    "novelty",
    [None, {"acceleration": 3}, {"positions": False}, {"packages.handling": "1 s"}, {"speed": 2}],
)
def test_the_first_releases_runs_are_known_again_and_no_others(write_site, tmp_path, novelty):
    options = {"clock": "wall", "delay": 0.1, "packages.handling": 1} | (novelty or {})
    [run] = plan(write_site(tmp_path), seeds=1, **options)
    known = [row["fingerprint"] for row, _ in read_rows(SAMPLE.with_stem("sweep-1-clocks"))]
    assert (run.first_fingerprint in known) == (novelty is None)


def test_a_study_can_grow(site):
    results = Results(site.parent, plan(site, seeds=3))
    assert [run.scenario.seed for run in results.missing()] == [2]
    assert [result for _, result in results.finished()] == [RESULT, RESULT]


@pytest.mark.parametrize(
    "change", [{"delay": 0.1}, {"steps": 61}, {"planner.horizon": 3}, {"seeds": 1}]
)
def test_another_study_is_refused_and_loses_nothing(site, change):
    before = (site.parent / "runs.csv").read_bytes()
    with pytest.raises(InputError, match="another study's results"):
        Results(site.parent, plan(site, **change))
    assert (site.parent / "runs.csv").read_bytes() == before


def test_so_is_a_study_whose_map_was_edited(site):
    floor = site.with_name("floor.map")
    floor.write_text(floor.read_text().replace("..@@@@@..", "..@@.@@.."))
    with pytest.raises(InputError, match="another study's results"):
        Results(site.parent, plan(site))


def test_a_kill_in_the_middle_of_a_write_costs_that_run_alone(site, monkeypatch):
    def die_half_way(descriptor):
        os.ftruncate(descriptor, 150)
        raise SystemExit

    runs = plan(site, seeds=3)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "fsync", die_half_way)
        Results(site.parent, runs).add(runs[2], RESULT)
    resumed = Results(site.parent, runs)
    assert resumed.missing() == [runs[2]]
    resumed.add(runs[2], RESULT)
    assert len(read_rows(resumed.path)) == 3


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with claim(tmp_path), pytest.raises(InputError, match="in use"), claim(tmp_path):
        pass


def test_no_cell_is_a_formula(tmp_path):
    cells = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "a;=1", "a\n=1", "fork-lift", -0.5]
    write_csv(tmp_path / "out.csv", [{"=key": cell} for cell in cells])
    with (tmp_path / "out.csv").open(newline="") as file:
        assert [cell for (cell,) in csv.reader(file)] == [
            *("'=key", "'=1+1", "'+1", "'-A1", "'@SUM(A1)", "' =1", "a;'=1", "a\n'=1"),
            *("fork-lift", "-0.5"),
        ]


def test_the_interval_is_students():
    # From a table: t is 2.776 at four degrees of freedom. The standard error is 1/sqrt(2).
    assert margin_of_mean([1, 2, 3, 4, 5]) == pytest.approx(2.776 / 2**0.5, abs=1e-3)
    assert margin_of_mean([1]) is None


def test_a_fleet_is_enough_only_if_its_whole_interval_is():
    curve = [Estimate({"robots": n}, 5, n / 10, 0.2, n, 0) for n in (30, 20, 10)]
    assert [smallest_fleet(curve, need) for need in (1.7, 1.9, 2.9)] == [20, 30, None]


@pytest.mark.parametrize(("last", "words"), [("aisle", ""), ("robots", ", in 2 of the 3 runs")])
def test_a_bottleneck_that_only_some_runs_have_says_so(write_site, tmp_path, last, words):
    results = [replace(RESULT, bottleneck=kind) for kind in ("aisle", "aisle", last)]
    [one] = estimate([*zip(plan(write_site(tmp_path), seeds=3), results, strict=True)], 3)
    assert (one.bottleneck, how_often(one)) == ("aisle", words)


def test_text_in_a_plot_is_not_mathematics(tmp_path):
    points = [{"vehicle": vehicle, "level": level} for vehicle in ("$\\no$", 2) for level in "$^"]
    estimates = [Estimate({"robots": 1} | point, 1, 0.0, None, 0.0, 0) for point in points]
    draw_study(tmp_path / "plot.png", "$\\no$", estimates, None)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("target", "fingerprint"), [("warehouse", "x5f54f4bf0796d7d9"), ("works", "xafd6837a12388265")]
)
def test_the_second_releases_runs_are_known_again(tmp_path, target, fingerprint):
    runs = Runs()
    runs.add({}, load_launch(target).scenario, 100, saturated=True)
    Results(tmp_path, runs).add(runs[0], RESULT)
    file = tmp_path / "runs.csv"
    file.write_text(file.read_text().replace(runs[0].fingerprint, fingerprint))
    results = Results(tmp_path, runs)
    assert (results.missing(), results.cautions()) == ([], [])
