"""Real rclpy nodes, which move continuously."""

import os

import networkx as nx
import pytest

from tests.bridges.processes import PEERS, closest_approach, installed
from tests.support import ROOT

pytestmark = pytest.mark.slow

STARTS = {"robot1": (0, 5), "robot2": (8, 5)}
# The radius of examples/ros2.toml, less the tolerance within which a node counts as reached.
BODY_RADIUS = 0.5 - 0.3


def start(site, kinds, *, with_nav2, **environment):
    python = installed("ros/bin/python")
    ros = {
        "PYTHONPATH": str(ROOT),
        "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
        "ROS_HOME": str(site.folder),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "FASTDDS_DEFAULT_PROFILES_FILE": str(PEERS / "loopback.xml"),
        **environment,
    }
    if with_nav2:
        interfaces = installed("ros-interfaces")
        ros["PYTHONPATH"] += f"{os.pathsep}{interfaces / 'python'}"
        ros["LD_LIBRARY_PATH"] = str(interfaces / "lib")
    for (name, spot), kind in zip(STARTS.items(), kinds, strict=False):
        diary = site.folder / f"{name}.diary"
        site.start(name, python, PEERS / "ros_robot.py", name, kind, *spot, diary, **ros)
    site.start_planner()
    # The bridge starts after a standing robot's only `amcl_pose`, so it must fetch that.
    site.until(lambda: site.diary("robot1", "loaded"))
    command = "-m", "wardrop", "bridge", "ros2", site.file, "--planner", site.planner
    site.start("bridge", python, *command, **ros)
    site.until_ready(len(kinds))


@pytest.mark.parametrize("kinds", [("amcl", "odom"), ("own_tf", "shared_tf")], ids="-".join)
def test_two_robots_finish_tasks_through_a_restart_of_the_bridge(site, kinds):
    by_path = "own_tf" in kinds
    site.write("ros2.toml", ("dwell = 5", ""))
    start(site, kinds, with_nav2=by_path)
    site.submit([*STARTS] * 2)
    site.until_done(1)
    site.kill("bridge")
    site.start("bridge")
    site.until_done(4)

    for name in STARTS:
        stops = site.diary(name, "stop")
        assert [entry["stop"]["action"] for entry in stops] == ["pick", "drop"] * 2
        for entry in stops:
            row, column = map(int, entry["stop"]["node"].split(","))
            assert abs(complex(*entry["at"]) - complex(column, 6 - row)) <= 0.3
            assert not entry["moving"]
        assert max(entry["release"] for entry in site.diary(name, "release")) > 2
        assert bool(site.diary(name, "goal")) != by_path
    extended_at_speed = [path for path in site.diary("robot1", "follow") if path["speed"] > 1]
    assert bool(extended_at_speed) == by_path
    assert [robot.battery for robot in site.operator.status().robots] == [0.75, 0.75]
    closest = closest_approach([sweep for name in STARTS for sweep in site.sweeps(name)])
    print(f"closest approach {closest:.2f} m; {len(extended_at_speed)} paths extended at speed")
    assert closest >= 2 * BODY_RADIUS


def test_a_path_keeps_to_a_speed_limit_and_the_site_s_own_and_a_pause_cancels_it(site):
    graph = nx.DiGraph()
    for name, x in {"a": 0, "b": 4, "c": 6}.items():
        graph.add_node(name, x=x, y=5)
    graph.add_edges_from(["ab", "ba"])
    graph.add_edges_from(["bc", "cb"], speed_limit=0.4)
    nx.write_graphml(graph, site.folder / "lane.graphml")
    changes = ("crossing.map", "lane.graphml"), (', "robot2"', ""), ("dwell = 5", "dwell = 0")
    site.write(
        "ros2.toml", *changes, more='pause = true\nprogress_checker = "slow"\n[packages]\npark = []'
    )
    start(site, ["own_tf"], with_nav2=True, ZONE_FROM_X="1.5")
    site.operator.submit("t", "c", "a")

    site.until(lambda: site.diary("robot1", "x")[-1]["x"] > 4.1)
    site.operator.pause()
    site.until(lambda: site.diary("robot1", "cancelled"))
    assert site.diary("robot1", "x")[-1]["x"] < 5.7
    site.operator.resume()
    site.until_done(1)
    moves = site.diary("robot1", "x")
    assert max(move["speed"] for move in moves if move["x"] > 4) == 0.4
    assert max(move["speed"] for move in moves) == 1.5
    way_back = [move["speed"] for move in moves[moves.index(max(moves, key=lambda m: m["x"])) :]]
    assert max(way_back) == 1.0  # the zone, which it entered before the slow lane, still holds
    assert {path["checker"] for path in site.diary("robot1", "follow")} == {"slow"}
