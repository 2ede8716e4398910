"""The jobs of the bridges to real robots, which load no numerical library."""

import importlib.util
from pathlib import Path

from msgs.bridges.ros2.settings import Ros2Table
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.errors import WardropError, require_extra
from msgs.sockets import Address
from wardrop.launcher.processes import Job, Parent
from wardrop.launchfile.schema import LaunchFile

ROS_PACKAGES = ("rclpy", "nav_msgs", "geometry_msgs", "std_msgs")


def bridge_jobs(file: LaunchFile, planner: Address, keys: Path | None) -> list[Job]:
    tables = {"vda5050 bridge": file.vda5050, "ros2 bridge": file.ros2}
    return [
        Job(name, _bridge_job, (table, file.vehicle, str(planner), keys))
        for name, table in tables.items()
        if table
    ]


def run_bridge(
    table: Vda5050Table | Ros2Table, vehicle: str | None, planner: str, keys: Path | None
) -> None:
    """Run the bridge that a table describes, until it is interrupted."""
    if isinstance(table, Vda5050Table):
        require_extra("vda5050", "paho")
        from msgs.bridges.vda5050.node import run as run_vda5050

        run_vda5050(table, vehicle, planner, keys)
    else:
        _require_ros(table)
        from msgs.bridges.ros2.node import run as run_ros2

        run_ros2(table, vehicle, planner, keys)


def _bridge_job(
    parent: Parent,
    table: Vda5050Table | Ros2Table,
    vehicle: str | None,
    planner: str,
    keys: Path | None,
) -> None:
    run_bridge(table, vehicle, planner, keys)


def _require_ros(table: Ros2Table) -> None:
    for package in (*ROS_PACKAGES, *["nav2_msgs"] * bool(table.follow_path)):
        if importlib.util.find_spec(package) is None:
            raise WardropError(
                f"{package} is not installed: source your ROS 2 setup.bash, and install Wardrop"
                " as docs/ros2.md says"
            )
