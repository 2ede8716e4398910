"""Real rclpy nodes, which move continuously."""

import os

from tests.bridges.processes import PEERS, closest_approach, installed
from tests.support import ROOT

ROBOTS = {"robot1": ("amcl", 0, 5), "robot2": ("odom", 8, 5)}
# The radius of examples/ros2.toml, less the tolerance within which a node counts as reached.
BODY_RADIUS = 0.5 - 0.3


def test_two_robots_finish_tasks_through_a_restart_of_the_bridge(site):
    python = installed("ros/bin/python")
    ros = {
        "PYTHONPATH": str(ROOT),
        "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
        "ROS_HOME": str(site.folder),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "FASTDDS_DEFAULT_PROFILES_FILE": str(PEERS / "loopback.xml"),
    }
    site.write("ros2.toml", ("dwell = 5", ""))
    for name, arguments in ROBOTS.items():
        diary = site.folder / f"{name}.diary"
        site.start(name, python, PEERS / "ros_robot.py", name, *arguments, diary, **ros)
    site.start_planner()
    # The bridge starts after robot1's only pose, so it must fetch that.
    site.until(lambda: site.diary("robot1", "loaded"))
    command = "-m", "wardrop", "bridge", "ros2", site.file, "--planner", site.planner
    site.start("bridge", python, *command, **ros)
    site.until_ready(2)
    site.submit([*ROBOTS] * 2)
    site.until_done(1)
    site.kill("bridge")
    site.start("bridge")
    site.until_done(4)

    for name in ROBOTS:
        stops = site.diary(name, "stop")
        assert [entry["stop"]["action"] for entry in stops] == ["pick", "drop"] * 2
        for entry in stops:
            row, column = map(int, entry["stop"]["node"].split(","))
            assert abs(complex(*entry["at"]) - complex(column, 6 - row)) <= 0.3
        assert max(len(entry["path"]) for entry in site.diary(name, "path")) > 2
    closest = closest_approach([sweep for name in ROBOTS for sweep in site.sweeps(name)])
    print(f"closest approach {closest:.2f} m")
    assert closest >= 2 * BODY_RADIUS
