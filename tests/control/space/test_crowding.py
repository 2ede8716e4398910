"""States that the planner would not have made, but finds."""

import networkx as nx
import pytest

from msgs.operating import SetPaused
from planner import Vehicle, Warehouse
from planner.journal import Journal
from tests.control.buildings import floor_with_zone, tower
from tests.control.sites import Site, grid, kill_planner, scenario, sketch


def gaps(site, seconds):
    spots = []

    def note():
        one, other = (site.robot(name).position for name in ("r0", "r1"))
        spots.append(abs(complex(one.x - other.x, one.y - other.y)))

    site.run_seconds(1)
    site.run_seconds(seconds, until=note)
    return spots


@pytest.mark.parametrize("goals", ["ad", "da"])
def test_robots_that_start_too_near_part_and_come_no_nearer(goals):
    spots = {
        "a": (-3, 0),
        "b": (0, 0),
        "c": (0.5, 0),
        "d": (3.5, 0),
        "n": (0.25, 3),
        "s": (0.25, -3),
    }
    site = Site(sketch(spots, "ab bc cd an nd as sd bd"), ["b", "c"])
    for robot, goal in enumerate(goals):
        site.submit(f"t{robot}", goal, "ns"[robot], robot=f"r{robot}")
    assert min(gaps(site, 40)) >= 0.5 - 1e-9
    assert {site.task(id).state for id in ("t0", "t1")} == {"done"}


def face_to_face():
    """Neither can turn away without coming nearer. A third robot has a way round them."""
    spots = {"a": (-4, 0), "b": (0, 0), "c": (1.1, 0), "d": (5, 0), "n": (0, 4), "s": (0, -4)}
    tote = Vehicle("tote", length=0.8, width=0.6, margin=0.2)
    floor = sketch(spots, "bc ab cd an nd as sd")
    return Site(floor, ["b", "c", "n"], robot={"vehicle": "tote"}, vehicles=(tote,))


def test_robots_that_cannot_part_name_each_other_and_work_once_one_is_moved():
    site = face_to_face()
    site.submit("t0", "a", "d", robot="r0"), site.submit("t1", "d", "a", robot="r1")
    site.run_seconds(5)
    for robot, other in (("r0", "r1"), ("r1", "r0")):
        assert site.robot(robot).state == "stuck"
        assert f"too near {other}" in site.robot(robot).note
    site._feel(site.world.put_down("r1", site.find("s"), -4j))
    assert site.finishes("t0", "t1", within=60)


def test_they_keep_no_task_from_a_robot_that_can_do_it():
    site = face_to_face()
    site.run_seconds(1)
    site.submit("t0", "a", "d"), site.submit("t1", "d", "a")
    assert site.finishes("t0", "t1", within=60)


def test_robots_that_start_in_one_zone_leave_it_in_turn():
    site = Site(floor_with_zone(), ["1,3", "2,3", "0,0"])
    for robot, (pick, drop) in enumerate([("3,6", "0,6"), ("0,1", "3,0"), ("1,6", "2,6")]):
        site.submit(f"t{robot}", pick, drop, robot=f"r{robot}")

    def inside():
        return [r for r in site.status().robots if any(n[-1] in "234" for n in r.released)]

    while len(robots := inside()) > 1 or site.now < 1:
        assert site.now < 60
        assert sum(len(robot.released) > 1 for robot in robots) <= 1
        assert "r2" not in [robot.name for robot in robots]
        site.run_seconds(0.25)
    assert site.run_seconds(
        200, until=lambda: site.task("t2").state == site.task("t0").state == "done"
    )
    assert site.world.collisions == 0


def test_a_zone_that_is_drawn_round_parked_robots_between_two_runs_is_left(tmp_path):
    site = Site(grid(3, 5), ["0,2", "0,3"], Journal(tmp_path / "journal"))
    site.run_seconds(2)
    graph = grid(3, 5).graph
    nx.set_node_attributes(graph, dict.fromkeys([(0, 2), (0, 3)], "bay"), "exclusive_zone")
    kill_planner(site, scenario(Warehouse(graph), ["0,2", "0,3"]), tmp_path / "journal")
    site.submit("a", "0,0", "2,4"), site.submit("b", "2,0", "0,4")
    assert site.finishes("a", "b", within=60)


def test_a_pause_lets_go_of_a_lift_for_a_robot_that_is_still_outside():
    site = Site(tower(), ["B0,1"])
    site.submit("a", "B0,1", "A0,1")
    assert site.run_seconds(10, until=lambda: any(each.robot for each in site.status().devices))
    site.order(SetPaused(True))
    site.run_seconds(2)
    assert not any(each.robot for each in site.status().devices)
    site.order(SetPaused(False))
    assert site.finishes("a")
