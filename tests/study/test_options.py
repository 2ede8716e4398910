"""A sweep compares a site's options on the same orders."""

import csv
import random
import re
from dataclasses import replace

import pytest
from scipy import stats

from sim.study.comparison import compare, verdicts
from sim.study.estimates import estimate
from sim.study.runs import Result, Runs
from tests.study import sites
from tests.support import wardrop
from wardrop.launchfile.same_orders import load_comparable

SLOW = '[[lanes]]\nalong = ["s0", "s15"]\nspeed_limit = 0.3\noption = "slow"\n'
SHUT = '[[lanes]]\nalong = ["s3", "rack_1"]\nclosed = true\noption = "shut"\n'
# Closing the short lanes makes the median lane, and so a step, three times as long.
UNEVEN = """<graphml><key id="x"/><key id="y"/><graph>
{}<edge source="0" target="3"/><edge source="3" target="6"/>
</graph></graphml>"""


def arrivals(scenario):
    step = scenario.settings.step_seconds(scenario.warehouse)
    sources = getattr(scenario.demand, "flows", [scenario.demand])
    drawn = (order for each in sources for order in replace(each).arrivals(scenario.steps))
    return [(round(at * step, 6), pick, drop) for at, pick, drop, _ in drawn]


@pytest.mark.parametrize(
    "work", ["", 'packages.rate = "200/h"', 'flow = [{pick = "0", drop = "6", rate = "200/h"}]']
)
def test_an_option_has_the_same_orders_and_stops_though_its_step_is_longer(tmp_path, work):
    nodes = (
        f'<node id="{n}"><data key="x">{n}</data><data key="y">{n % 3 and 1}</data></node>'
        for n in range(7)
    )
    short = (f'<edge source="{n}" target="{n + 1}"/>' for n in range(6))
    (tmp_path / "line.graphml").write_text(UNEVEN.format("".join([*nodes, *short])))
    (tmp_path / "site.toml").write_text(
        f'map = "line.graphml"\nclock = "sim"\nrobots = 1\nsteps = 500\n{work}\n'
        'packages.pick = ["0"]\npackages.drop = ["3", "6"]\npackages.handling = 4\n'
        '[[lanes]]\nalong = [0, 1, 2, 3, 4, 5, 6]\nclosed = true\noption = "long"'
    )
    base, option = (
        load_comparable(str(tmp_path / "site.toml"), {"option": name, "seed": 3}, None).scenario
        for name in ("base", "long")
    )
    short_step, long_step = (each.settings.step_seconds(each.warehouse) for each in (base, option))
    assert long_step > 2 * short_step
    assert len(arrivals(base)) > 10 and arrivals(option) == arrivals(base)
    assert option.steps * long_step == pytest.approx(500 * short_step)
    assert option.robots[0].handling == 0
    assert option.robots[0].handling_seconds == pytest.approx(4 * short_step)


@pytest.mark.parametrize("work", ["", sites.flow("in", "rack_*", "dock")])
def test_an_option_that_would_have_other_orders_is_refused_before_any_run(tmp_path, work):
    site = sites.write(tmp_path, sites.TYPES + SHUT + work)
    result = wardrop("sweep", site, "--out", tmp_path / "out")
    [line] = result.stderr.splitlines()
    assert result.returncode and "site.toml" in line and "from rack_1 to" in line
    assert "(with the option 'shut')" in line and not (tmp_path / "out/runs.csv").exists()


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    """Compares made-up deliveries of two options, a pair for each seed."""
    site = sites.write(tmp_path_factory.mktemp("ring"), sites.TYPES + SLOW)
    runs = Runs()
    for name in ("base", "slow"):
        scenario = load_comparable(site, {"option": name}, None).scenario
        runs.add({"robots": 2, "option": name}, scenario, scenario.steps, saturated=True)

    def judge(pairs, **others):
        finished = [
            (
                replace(run, scenario=replace(run.scenario, seed=seed)),
                Result(n, 0, 0, 0, 0, 0, 0, **others),
            )
            for seed, pair in enumerate(pairs)
            for run, n in zip(runs, pair, strict=True)
        ]
        random.Random(0).shuffle(finished)
        return compare(estimate(finished), runs), verdicts(estimate(finished), runs)

    return judge


def test_a_small_steady_gain_shows_through_large_differences_between_seeds(judge):
    [found], [sentence] = judge([(100, 105), (200, 204), (150, 156), (300, 305)])
    assert found.verdict == "better"
    assert sentence == (
        "With 2 robots, the option 'slow' makes 5.0 ± 1.3 more deliveries an hour than 'base' (3%)."
        " That is better, by more than noise."
    )


def test_the_interval_is_that_of_a_paired_t_test_and_seldom_takes_noise_for_real(judge):
    draw, false_alarms = random.Random(1), 0
    for _ in range(200):
        pairs = [[(n := draw.randint(300, 900)) + draw.randint(-30, 30), n] for _ in range(5)]
        [found], _ = judge(pairs)
        before, after = zip(*pairs, strict=True)
        low, high = stats.ttest_rel(after, before).confidence_interval()
        assert found.differences[0].margin == pytest.approx((high - low) / 2)
        false_alarms += found.verdict != "within noise"
    assert 2 <= false_alarms <= 20


def test_too_little_evidence_gives_no_verdict(judge):
    assert judge([(100, 150)])[0][0].verdict == "too few seeds"
    assert judge([(100, 101), (120, 121)])[0][0].verdict == "within noise"
    assert judge([(100, 100), (120, 120)])[0][0].verdict == "within noise"
    found, [sentence] = judge([(100, 50), (120, 60)], stopped_seconds=9.0)
    assert not found and "could not be compared" in sentence


@pytest.mark.slow
def test_a_sweep_compares_the_options_and_keeps_the_runs_from_before_them(tmp_path, write_site):
    arguments = "--robots", 2, "--steps", 250, "--seeds", 3, "--jobs", 1, "--out", tmp_path / "out"
    assert wardrop("sweep", write_site(tmp_path), *arguments).returncode == 0
    site = write_site(
        tmp_path,
        'lanes = [{along = ["2,0", "2,1"], speed_limit = 9, option = "same"},'
        '{along = ["1,4", "1,5"], width = 9, closed = true, option = "cut"}]',
    )
    assert "(with the option 'cut')" in wardrop("sweep", site, *arguments).stderr
    site.write_text(site.read_text().replace("width = 9", "width = 3"))
    result = wardrop("sweep", site, *arguments)
    assert "Found 3 of 9 runs" in result.stderr
    assert re.search(r"'same' makes 0.000 ± 0.000 .* within the noise", result.stdout)
    assert re.search(r"'cut' makes .* fewer deliveries .* worse, by more than noise", result.stdout)
    with (tmp_path / "out/summary.csv").open() as file:
        assert [row["option"] for row in csv.DictReader(file)] == ["base", "same", "cut"]
