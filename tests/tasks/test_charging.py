import json

import pytest

from msgs import InputError
from msgs.battery import Battery, Levels
from msgs.ordering import RetryTask
from msgs.vehicles import Vehicle
from planner.tasks.batteries import Rate
from sim.robots.motion import RobotSpec
from sim.world.messages import Plug
from tests.control.sites import Site, grid, scenario, with_chargers
from tests.support import ROOT, wardrop
from wardrop.launchfile.loading import load_launch

RESERVE, _, _, ENOUGH, FULL = Levels()


def site_with(levels, chargers, starts, *, columns=8, seconds=(200, 50), **options):
    warehouse = with_chargers(grid(3, columns), chargers)
    site = Site(warehouse, starts, robot={"battery": seconds}, **options)
    for name, level in zip(site.clients, levels, strict=True):
        set_level(site, name, level)
    site.dispatcher.work.charging.batteries.clear()  # or it would learn from that
    return site


def set_level(site, name, level):
    site.world._robots[name].battery.level = level
    site.clients[name].describe(battery=level)
    site._exchange()


@pytest.mark.slow
def test_a_fleet_shares_one_charger_and_none_runs_flat():
    options = {"parking": ["2,3", "2,5", "2,7"]}
    site = site_with([1, 1, 1], ["2,0"], ["0,0", "1,3", "2,5"], **options)
    for number in range(200):
        site.submit(str(number), f"0,{number % 3}", f"0,{7 - number % 2}")
    lowest, first_charge = 1.0, None
    while site.now < 900:
        site.run_seconds(1)
        robots = site.status().robots
        lowest = min(lowest, *(robot.battery for robot in robots))
        assert sum(robot.goal == "2,0" for robot in robots) <= 1
        first_charge = first_charge or next((r.battery for r in robots if r.charging), None)
    summary = site.summary()
    assert (summary.stranded, summary.collisions) == (0, 0)
    assert (summary.charges >= 9, summary.deliveries >= 40) == (True, True), summary
    assert lowest > RESERVE / 2
    assert first_charge > 0.4, "the first goes early, so that the last need not wait"


def test_the_drain_is_learnt_and_a_task_too_long_for_it_waits_for_a_charge():
    site = site_with([1], ["2,0"], ["0,0"], columns=40, seconds=(200, 20))
    assert site.finishes(site.submit("learn", "0,1", "0,12").id)
    assert 0.8 / 200 < site.dispatcher.work.charging.batteries["r0"].a_metre.value < 1.5 / 200
    site.dispatcher.work.charging.batteries["r0"].level = 0.5
    set_level(site, "r0", 0.5)
    site.submit("long", "0,13", "0,39")
    site.run(2)
    assert "charge" in site.task("long").note
    assert site.finishes("long", within=200)
    assert site.summary().charges == 1


def test_the_drain_is_still_known_after_a_restart():
    site = site_with([1], ["2,0"], ["0,0"], columns=40, seconds=(200, 20))
    assert site.finishes(site.submit("learn", "0,1", "0,39").id)
    learnt = site.dispatcher.work.charging.batteries["r0"].a_metre.value
    again = scenario(site.dispatcher.warehouse, ["0,0"])
    site.dispatcher = again.dispatcher("again", site.dispatcher.journal)
    site.run(2)
    known = site.dispatcher.work.charging.batteries["r0"].a_metre.value
    assert known == pytest.approx(learnt, rel=0.15)


def test_an_idle_robot_charges_and_leaves_as_soon_as_there_is_work():
    site = site_with([0.6], ["2,0"], ["0,0"])
    assert site.run(20, until=lambda: site.robot("r0").charging)
    site.submit("a", "0,1", "0,3")
    site.run(1)
    assert (site.task("a").robot, site.robot("r0").charging) == ("r0", False)
    assert site.finishes("a")
    assert site.run(100, until=lambda: site.robot("r0").battery >= FULL)


def test_a_charger_is_freed_for_a_needier_robot():
    site = site_with([0.6, 1], ["2,0"], ["1,0", "0,5"], seconds=(400, 400), parking=["0,7", "0,5"])
    assert site.run(20, until=lambda: site.robot("r0").charging)
    site.dispatcher.work.charging.batteries.pop("r1")
    set_level(site, "r1", 0.2)
    assert site.run(30, until=lambda: site.robot("r1").charging)
    site.submit("a", "0,1", "0,3", robot="r1")
    assert site.run(400, until=lambda: site.task("a").robot)
    assert site.robot("r1").battery >= ENOUGH or site.robot("r0").step == "charge"


def test_a_charger_that_gives_nothing_is_left_for_another():
    site = site_with([0.25], ["2,0", "2,7"], ["1,0"])
    plug = site.world._plug
    site.world._plug = lambda *given: plug(*given) if site.where("r0") != "2,0" else []
    assert site.run(120, until=lambda: site.robot("r0").charging)
    assert site.where("r0") == "2,7"


def test_a_robot_that_reports_no_charge_is_never_sent_to_a_charger():
    site = site_with([1], ["2,0"], ["0,0"])
    site.switch_on(RobotSpec("plain", "0,7"))
    assert site.finishes(site.submit("a", "0,6", "1,7", robot="plain").id)
    site.run(20)
    assert (site.where("plain"), site.robot("plain").battery) == ("1,7", None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[battery]\nminutes = 5", "both minutes and charge_minutes"),
        ("[battery]\nminutes = 5\ncharge_minutes = 1", "no charger; set battery.chargers"),
        ("[battery]\nchargers = ['99,9']", "battery.chargers: .* no node '99,9'"),
        ("[battery]\ncharger = []", "did you mean 'chargers'"),
        ("clock = 'lockstep'\n[battery]\nminutes = 5\ncharge_minutes = 1", "needs clock"),
    ],
)
def test_a_bad_battery_table_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(f"map = '{ROOT}/examples/crossing.map'\nrobots = 1\n{text}")
    with pytest.raises(InputError, match=cause):
        load_launch(str(tmp_path / "a.toml"))


@pytest.mark.slow
def test_a_launch_counts_charges_and_is_planned_again_exactly(tmp_path):
    battery = "planner = { sweeps = 4, rate = 4 }\n"
    battery += "[battery]\nminutes = 2\ncharge_minutes = 0.5\nchargers = ['3,0']"
    (tmp_path / "a.toml").write_text(f"map = '{ROOT}/examples/crossing.map'\nrobots = 2\n{battery}")
    options = "--seconds", 300, "--json", "--record", tmp_path / "run.mcap"
    summary = json.loads(wardrop("launch", tmp_path / "a.toml", *options).stdout)
    assert (summary["charges"] >= 2, summary["stranded"]) == (True, 0)
    assert wardrop("replay", "--check", tmp_path / "run.mcap").returncode == 0


def cap(site, level, *, says_charging):
    """Its battery's controller takes it no higher."""
    battery = site.world._robots["r0"].battery
    tick = type(battery).tick

    class Capped(type(battery)):
        def tick(self, seconds, driving):
            news = tick(self, seconds, driving)
            if self.level > level:
                self.level, self.charging = level, self.charging and says_charging
            return news

    site.world._robots["r0"].battery = Capped(
        battery.driving_seconds, battery.charging_seconds, battery.level
    )


@pytest.mark.parametrize(("level", "says_charging"), [(0.8, True), (0.6, True), (0.8, False)])
def test_a_battery_that_goes_no_higher_is_full_and_is_not_sent_back(level, says_charging):
    site = site_with([0.2], ["2,0"], ["1,0"], seconds=(2000, 50), rate=1.0)
    cap(site, level, says_charging=says_charging)
    for number in range(3):
        site.submit(str(number), "0,1", "0,7")
    assert site.finishes("0", "1", "2", within=190)
    site.run(20)
    assert (site.summary().charges, site.robot("r0").step) == (1, None)


def test_a_slow_charger_is_not_taken_for_one_that_has_stopped():
    site = site_with([0.2], ["2,0"], ["1,0"], seconds=(2000, 9000), rate=0.5)
    site.submit("t", "0,1", "0,7")
    site.run_seconds(400)
    assert (site.task("t").state, site.robot("r0").charging) == ("waiting", True)


def test_a_type_and_the_site_set_the_levels():
    own = Vehicle("cart", battery=Battery(full=0.5))
    for kind, (least, most) in (("cart", (0.4, 0.5)), (None, (0.6, 0.65))):
        warehouse = with_chargers(grid(3, 8), ["2,0"])
        robot = {"battery": (2000, 100), "vehicle": kind}
        site = Site(warehouse, ["1,0"], robot=robot, vehicles=(own,), battery=Battery(enough=0.6))
        set_level(site, "r0", 0.1)
        site.submit("t", "0,1", "0,7")
        assert site.run(100, until=lambda site=site: site.task("t").robot)
        assert least <= site.robot("r0").battery <= most


@pytest.mark.parametrize("level", [1, 0.5, 0.25])
def test_robots_work_while_the_only_charger_is_closed(level):
    site = site_with([level], ["2,0"], ["0,0"], seconds=(2000, 50))
    site.close("2,0")
    assert site.finishes(site.submit("t", "0,1", "0,7").id, within=20)


def test_chargers_that_all_give_nothing_keep_no_robot_going_from_one_to_the_next():
    site = site_with([0.25], ["2,0", "2,3", "2,7"], ["1,0"], seconds=(2000, 50), rate=1.0)
    plug = site.world._plug
    site.world._plug = lambda sender, asked, now: plug(sender, Plug(asked.robot, False), now)
    assert site.finishes(site.submit("t", "0,1", "0,7").id, within=170)
    assert "no charger has worked" in site.robot("r0").note
    assert site.robot("r0").cannot_charge


def test_a_full_robot_is_kept_from_a_task_by_no_guess_and_by_a_measurement_in_plain_sight():
    site = site_with([1], ["2,0"], ["0,0"], seconds=(2000, 50))
    site.run(1)
    battery = site.dispatcher.work.charging.batteries["r0"]
    battery.a_metre = Rate(0.5, 10)
    assert site.finishes(site.submit("guessed", "0,1", "0,7").id, within=20)
    battery.a_metre.add(5, 10)
    site.submit("measured", "0,1", "0,7")
    site.run(10)
    assert [(hold.task, hold.cause) for hold in site.status().holds] == [("measured", "charge")]
    site.order(RetryTask("measured"))
    assert site.run(5, until=lambda: site.task("measured").robot)


def test_a_reading_that_drops_out_for_a_moment_teaches_nothing():
    site = site_with([1], ["2,0"], ["0,0"], columns=20, seconds=(2000, 50))
    site.submit("t", "0,1", "0,19")
    site.run(5)
    for level in (0.01, 0.99):
        set_level(site, "r0", level)
    assert site.dispatcher.work.charging.batteries["r0"].a_metre.value < 0.002


def test_a_robot_that_charges_at_leisure_leaves_a_node_that_a_task_needs():
    site = site_with([0.6, 1], ["2,0"], ["1,0", "0,7"], seconds=(2000, 3000))
    assert site.run(20, until=lambda: site.robot("r0").charging)
    assert site.finishes(site.submit("t", "0,5", "2,0", robot="r1").id, within=40)
