import random
import re

import pytest

from msgs.devices import DeviceState
from msgs.driving import Report, Reports
from msgs.operating import Closure, SetClosure
from msgs.ordering import AbortTask, Step, SubmitTask
from planner.control.space.grants import Grants
from planner.control.space.occupancy import Occupancy
from planner.journal import Journal
from sim.simulation import Simulation
from tests.control.buildings import cabins, corridor_with_door, floor_with_zone, tower
from tests.control.sites import LITTLE_THOUGHT, Site, kill_planner, scenario
from tests.support import shared
from wardrop.launchfile.loading import load_launch


def device(site, name):
    return next(each for each in site.status().devices if each.name == name)


def test_a_door_is_asked_ahead_so_that_the_robot_does_not_stop_and_shuts_behind_it():
    site, speeds = Site(corridor_with_door(), ["0,1"]), []
    site.submit("a", "0,1", "0,19")
    site.run_seconds(5)
    assert not device(site, "gate").open
    site.run_seconds(12, until=lambda: speeds.append(site.robot("r0").position.speed))
    assert min(speeds) == 1
    assert site.finishes("a")
    site.run_seconds(3)
    assert (device(site, "gate").open, device(site, "gate").robot) == (False, None)


def test_a_robot_waits_for_a_slow_door_and_says_so():
    site = Site(corridor_with_door(), ["0,10"])
    site.run_seconds(1)
    site.world.building.machines["gate"].stalled_until = 12
    site.submit("a", "0,10", "0,14")
    site.run_seconds(9)
    assert (site.robot("r0").waits_for, site.where("r0")) == ("gate", "0,12")
    assert site.finishes("a")


@pytest.mark.parametrize("trouble", ["silent", "offline", "fire", "stalled"])
def test_a_door_that_is_out_is_driven_round(trouble):
    site = Site(corridor_with_door(), ["0,10"])
    site.run_seconds(1)
    machine = site.world.building.machines["gate"]
    if trouble == "silent":
        site.cut_off.add("gate")
    elif trouble == "stalled":
        machine.stalled_until = 1e9
    else:
        machine.mode = trouble
    site.run_seconds(4)
    site.submit("a", "0,10", "0,14")
    assert site.finishes("a", within=300)
    assert "4,10" in site.visited()
    assert device(site, "gate").state == trouble
    machine.mode, machine.stalled_until, site.cut_off = "normal", 0, set()
    site.submit("b", "0,14", "0,10")
    assert site.finishes("b", within=20)


def test_a_late_state_confirms_no_later_request():
    site = Site(corridor_with_door(), ["0,12"])
    site.submit("there", "0,12", "0,13")
    assert site.run_seconds(20, until=lambda: device(site, "gate").open)
    was_open = next(iter(site.dispatcher.devices())).state
    assert site.finishes("there")
    site.run_seconds(5)
    site.cut_off.add("gate")
    site.submit("back", "0,13", "0,12")
    for seq in range(8):
        site.ask(DeviceState("gate", "another start", seq, was_open.request, open=True))
        site.run_seconds(1)
    assert site.robot("r0").released == ["0,13"]


def crossing_traffic(warehouse, starts, seed=0, **options):
    rng, site = random.Random(seed), Site(warehouse, starts, robot={"delay": 0.1}, **options)
    places = [name for name in warehouse.names if warehouse.find(name) not in cabins(warehouse)]
    return site, [site.submit(str(n), *rng.sample(places, 2)).id for n in range(16)]


@pytest.mark.slow
def test_one_robot_at_a_time_is_in_a_zone():
    site, ids = crossing_traffic(floor_with_zone(), ["0,0", "3,0", "0,6", "3,6"])
    assert site.finishes(*ids, within=900)


@pytest.mark.slow
@pytest.mark.parametrize("levels", ["AB", "ABC"])
def test_robots_share_two_lifts_and_stand_over_each_other(levels):
    site, ids = crossing_traffic(tower(levels), ["A1,1", "B1,1", "A1,4", "B0,-1"])
    assert site.finishes(*ids, within=900)
    assert site.world.building.rides >= 8


@pytest.mark.parametrize(
    ("floor", "starts", "in_the_way"),
    [
        (tower, ["A0,-1", "A0,5", "B0,0"], r"[AB]0,(-1|0|5|6)"),
        (floor_with_zone, ["1,3"], r"\d,[234]"),
    ],
)
def test_idle_robots_with_no_spot_leave_lifts_their_exits_and_zones(floor, starts, in_the_way):
    site = Site(floor(), starts)
    site.run_seconds(30)
    status = site.status()
    assert [robot.state for robot in status.robots] == ["idle"] * len(starts)
    assert not [r.released for r in status.robots if re.fullmatch(in_the_way, r.released[0])]
    assert not [each for each in status.devices if each.robot]


@pytest.mark.parametrize("order", [AbortTask("up"), SetClosure(Closure("B1,3"), True)])
def test_a_robot_that_loses_its_goal_in_mid_ride_gives_the_lift_back(order):
    site = Site(tower(), ["A0,0"])
    site.submit("up", "A0,0", "B1,3")
    assert site.run_seconds(60, until=lambda: is_riding(site))
    site.order(order)
    site.run_seconds(60)
    assert (device(site, "west").robot, site.world.building.breaches) == (None, 0)


def test_a_parking_spot_that_the_map_has_in_a_zone_is_used():
    site = Site(floor_with_zone(), ["1,0"], parking=["0,3"])
    site.run_seconds(20)
    assert not site.run_seconds(20, until=lambda: site.robot("r0").released != ["0,3"])


def test_a_robot_stays_for_a_wait_that_is_ordered_in_a_zone():
    site = Site(floor_with_zone(), ["1,1"])
    site.order(SubmitTask("a", steps=[Step("wait", "1,3", seconds=20)]))
    assert site.run_seconds(20, until=lambda: site.robot("r0").state == "handling")
    assert not site.run_seconds(18, until=lambda: site.robot("r0").released != ["1,3"])
    assert site.finishes("a")


@pytest.mark.parametrize(
    ("floor", "starts", "fault"),
    [
        (corridor_with_door, ["0,10", "0,15"], (Grants, "obstacle")),
        (tower, ["A1,1", "B1,4"], (Grants, "obstacle")),
        (floor_with_zone, ["0,0", "3,6"], (Occupancy, "holders")),
    ],
)
def test_the_world_sees_a_planner_that_does_not_wait(floor, starts, fault, monkeypatch):
    monkeypatch.setattr(*fault, lambda *_, **__: [])
    monkeypatch.setattr("planner.fleet.realtime.game.Game.due", anything_planned)
    site, _ = crossing_traffic(floor(), starts)
    for machine in site.run_seconds(1) or site.world.building.machines.values():
        machine.stalled_until = 1e9
    assert site.run_seconds(200, until=lambda: site.world.building.breaches)


def anything_planned(game, *_):
    for robot, player in enumerate(game.board.players):
        at_work = game.board.plans[robot, player["released"]]["mode"] and player["stops"]
        if player["released"] < player["last"] and not at_work:
            yield robot, [int(game.board.plans[robot, player["released"] + 1]["move"])]


def test_of_two_lifts_the_one_that_is_there_is_taken_though_it_is_a_little_further():
    site = Site(tower(), ["A0,0", "A0,3"])
    site.submit("up", "A0,0", "B1,2", robot="r0")
    assert site.finishes("up")
    site.submit("down", "B0,3", "A1,2", robot="r0")
    assert site.finishes("down")
    assert not {"A0,6", "B0,6"} & site.visited()


def test_a_lift_in_fire_mode_is_left_for_the_other():
    site = Site(tower(), ["A0,0"])
    site.run_seconds(1)
    site.world.building.machines["west"].mode = "fire"
    site.run_seconds(1)
    site.submit("up", "A0,0", "B0,0")
    assert site.finishes("up")
    assert ("A0,-1" in site.visited(), site.robot("r0").level) == (False, "B")


def is_riding(site):
    machines = site.world.building.machines
    inside = {site.dispatcher.warehouse.names[n] for n in cabins(site.dispatcher.warehouse)}
    robots = site.status().robots
    return any(
        machine.level is None and len(machine.levels) > 1 for machine in machines.values()
    ) and any(robot.released[0] in inside for robot in robots if robot.released)


def test_a_ride_goes_on_through_a_restart_of_the_planner_and_of_the_lift(tmp_path):
    warehouse, path = tower(), tmp_path / "site.journal"
    site = Site(warehouse, ["A0,0"], Journal(path))
    site.submit("up", "A0,0", "B0,0")
    assert site.run_seconds(60, until=lambda: is_riding(site))
    kill_planner(site, scenario(warehouse, ["A0,0"]), path)
    site.cut_off.add("r0")
    site.start_device("west")
    site.run_seconds(20)
    lift = device(site, "west")
    assert (lift.robot, lift.level, lift.open) == ("r0", "B", True)
    site.cut_off.clear()
    assert site.finishes("up")
    assert site.world.building.rides == 1


@pytest.mark.slow
def test_the_hotel_works_on_while_devices_stall_and_restart_and_the_planner_is_killed(tmp_path):
    given = {"level": "all", "robots": 4, "clock": "sim", "delay": 0.05} | LITTLE_THOUGHT
    plan = load_launch(str(shared("data/layouts/rmf/hotel_nav_0.yaml")), given).scenario
    path, rng = tmp_path / "hotel.journal", random.Random(0)
    hotel, kills = Simulation(plan, Journal(path)), 0
    for fault in ["stall", "restart", "cut", "kill"] * 5:
        hotel.run_seconds(rng.uniform(10, 60))
        name = rng.choice(plan.devices)
        hotel.cut_off = {name} if fault == "cut" else set()
        if fault == "stall":
            hotel.world.building.machines[name].stalled_until = hotel.now + rng.uniform(5, 40)
        elif fault == "restart":
            hotel.start_device(name)
        elif fault == "kill" and hotel.run_seconds(100, until=lambda: is_riding(hotel)):
            kill_planner(hotel, plan, path)
            kills += 1
    tally = hotel.world.tally()
    assert (tally.collisions, tally.breaches, tally.repeats) == (0, 0, 0)
    assert min(tally.lift_rides, tally.delivered, kills) >= 3


def test_a_pose_is_placed_on_its_level_and_a_lost_robot_blocks_no_other():
    site = Site(tower(), ["A0,1", "B0,0"])
    site.run_seconds(1)
    site.cut_off.add("r0")
    session = site.clients["r0"].session

    def report(seq, pose, level):
        site._send(Reports([Report("r0", session, 1000 + seq, 0, pose=pose, level=level)]))
        return site.robot("r0")

    assert report(0, (4, 2), "B").released == ["B1,2"]
    assert report(1, (6, 2), None).released == ["B1,3"]
    assert "levels 'A' and 'B'" in report(2, (6, 2), "cellar").note.replace(",", " and")
    assert report(3, (4, 0), "A").released == ["A0,2"]
    site.close("B1,2")
    site.submit("over it", "B0,0", "B0,4", robot="r1")
    assert site.finishes("over it")
