"""Hours and seconds: rates, order lists, the search for a fleet, and what limits a floor."""

import random
from dataclasses import replace

import pytest

from msgs import InputError
from sim.recording.setup import describe_setup, restore_scenario
from sim.simulation import Simulation
from sim.study.estimates import Estimate, smallest_fleet
from sim.study.runs import Runs, measure
from sim.study.search import next_fleet
from tests.maps.helpers import SAMPLES
from tests.study.test_sweep import rows, sweep
from wardrop.launchfile.loading import load_launch

FEW_TEAMS = {"planner.sweeps": 4}  # as good for these checks, at half the cost
ORDERS = "id;pick;drop;time\n007;1,2;0,0;06:00:00\n008;3,6;4,8;06:00:40\n009;1,4;0,8;07:00:00\n"


def search(deliveries, need):
    curve, robots = [], 1
    while robots:
        assert robots not in [one.point["robots"] for one in curve]
        curve.append(Estimate({"robots": robots}, 1, deliveries(robots) / 3600, None, 0, 0))
        robots = next_fleet(curve, need)
    return smallest_fleet(curve, need, hourly=True), len(curve)


def test_the_search_finds_the_smallest_fleet_in_few_tries():
    draw = random.Random(0).uniform
    for _ in range(200):
        each, most = draw(5, 60), draw(100, 5000)
        need = draw(0.01, 0.8) * most

        def deliveries(robots, each=each, most=most):
            return most * each * robots / (most + each * robots)

        fleet, tries = search(deliveries, need)
        assert deliveries(fleet - 1) < need <= deliveries(fleet)
        assert tries < 20


def test_the_search_ends_on_a_full_floor_and_looks_into_a_narrow_peak():
    assert search(lambda robots: min(30 * robots, 150), 400) == (None, 5)
    assert search(lambda robots: 0, 400)[0] is None
    peak = {1: 30, 2: 60, 3: 80, 4: 96, 5: 104, 6: 108}
    assert search(lambda robots: peak.get(robots, 70), 100)[0] == 5


@pytest.mark.parametrize("rate", ["'360/h'", "'6 per minute'", "'0.1/s'", "0.05"])
def test_a_rate_is_by_the_hour_or_by_the_step(write_site, tmp_path, rate):
    site = write_site(tmp_path, f"robots = 1\nspeed = 2\npackages.rate = {rate}")
    assert load_launch(str(site)).scenario.demand.rate == pytest.approx(0.05)


@pytest.mark.parametrize("rate", ["200", "1,200/h", "-1/h", "9999/s"])
def test_a_rate_that_is_none_is_refused(write_site, tmp_path, rate):
    with pytest.raises(InputError, match=r"site\.toml: packages"):
        load_launch(str(write_site(tmp_path, f"robots = 1\npackages.rate = '{rate}'")))


def test_lockstep_warns_of_uneven_lanes():
    def warns(target, clock):
        notes = load_launch(str(target), {"clock": clock, "robots": 1}).planner.notes
        return any("lockstep clock" in note for note in notes)

    uneven = SAMPLES / "tower.building.yaml"
    assert warns(uneven, "lockstep")
    assert not warns(uneven, "sim") and not warns("warehouse", "lockstep")


def test_a_users_orders_come_at_their_times_and_give_lead_times(write_site, tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    site = write_site(tmp_path, "robots = 2\nclock = 'sim'\npackages.orders = 'orders.csv'")
    scenario = load_launch(str(site)).scenario
    restored = restore_scenario(describe_setup(scenario, "run"))
    assert restored.demand == scenario.demand
    simulation = Simulation(scenario)
    simulation.run_seconds(120)
    second, first = simulation.dispatcher.book.newest(None, 10)
    assert (first.id, first.state, second.id, second.state) == ("007", "done", "008", "done")
    assert second.submitted == pytest.approx(40, abs=1)
    leads = [task.finished - task.submitted for task in (first, second)]
    summary = simulation.summary()
    assert summary.lead_seconds_mean == pytest.approx(sum(leads) / 2, abs=0.1)
    assert summary.lead_seconds_95 == pytest.approx(max(leads), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "kind", "place"),
    [
        ("robots = 1", "robots", ""),
        ("robots = 2\npackages.rate = '30/h'", "orders", ""),
        (
            "robots = 5\nplaces.dock = '0,0'\npackages = {drop = ['dock'], handling = '15 s'}",
            "station",
            "dock",
        ),
        (
            "robots = 2\nbattery = {minutes = 2, charge_minutes = 3, chargers = ['2,0', '2,8']}",
            "charging",
            "",
        ),
    ],
)
def test_a_run_names_what_limits_it(write_site, tmp_path, settings, kind, place):
    launch = load_launch(str(write_site(tmp_path, f"clock = 'sim'\n{settings}")), FEW_TEAMS)
    runs = Runs()
    runs.add({}, launch.scenario, 240, saturated=launch.file.packages.rate is None)
    result = measure(runs[0])
    assert (result.bottleneck, result.bottleneck_at or "") == (kind, place)


@pytest.mark.slow
def test_a_lift_and_an_aisle_are_named(tmp_path):
    aisle = "type octile\nheight 3\nwidth 16\nmap\n"
    aisle += "S..@@@@@@@@@@..E\nS..............E\nS..@@@@@@@@@@..E\n"
    (tmp_path / "aisle.map").write_text(aisle)
    sites = {
        "aisle": (tmp_path / "aisle.map", {"robots": 5}),
        "lift": (SAMPLES / "tower.building.yaml", {"robots": 2, "level": "all"}),
    }
    for kind, (target, options) in sites.items():
        runs = Runs()
        scenario = load_launch(str(target), options | {"clock": "sim"} | FEW_TEAMS).scenario
        runs.add({}, scenario, 1, saturated=True)
        result = measure(replace(runs[0], steps=240 / runs[0].step_seconds))
        assert result.bottleneck == kind
        assert result.bottleneck_at and result.time_lost >= 0.15


@pytest.mark.slow
def test_a_need_by_the_hour_is_searched_for_in_real_time_and_resumes(write_site, tmp_path):
    site = write_site(tmp_path, "packages.rate = '10/h'\nplanner.sweeps = 4")
    study = site, "--need", "400/h", "--seconds", 120, "--seeds", 1, "--jobs", 1
    output = sweep(*study, "--out", tmp_path).output
    made = {int(r["robots"]): float(r["deliveries_per_hour"]) for r in rows(tmp_path / "runs.csv")}
    fleet = min(robots for robots in made if made[robots] >= 400)
    assert made[fleet - 1] < 400
    assert f"A fleet of {fleet} reaches 400 an hour under the real-time rules." in output
    assert all(float(row["lead_seconds_mean"]) > 0 for row in rows(tmp_path / "summary.csv"))
    before = (tmp_path / "runs.csv").read_bytes()
    assert "Finished" not in sweep(*study, "--out", tmp_path).output
    assert (tmp_path / "runs.csv").read_bytes() == before
