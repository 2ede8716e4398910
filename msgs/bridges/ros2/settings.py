"""The [ros2] table of a launch file."""

import re
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from msgs.bridges.robot import Understood
from msgs.driving import SNAP_METRES, Actions
from msgs.fields import Name, Text

Speed = Annotated[float, Meta(gt=0, le=1000)]

_ROS_NAME = r"[A-Za-z]\w*(/[A-Za-z]\w*)*"


class NamespaceTable(Struct, forbid_unknown_fields=True):
    """One robot. What it leaves out is the fleet's."""

    namespace: Text
    name: Name | None = None
    vehicle: Text | None = None
    actions: Actions | None = None
    speed: Speed | None = None
    understands: Understood | None = None


class Identity(NamedTuple):
    """A robot to the planner (`name`, `vehicle`) and in ROS, where its topics start alike."""

    name: str
    vehicle: str | None
    prefix: str
    actions: Actions = ()
    speed: float | None = None
    understands: Understood | None = None


class Ros2Table(Struct, forbid_unknown_fields=True):
    """[ros2]"""

    robots: Annotated[list[Text | NamespaceTable], Meta(min_length=1, max_length=200)]
    frame: Text = "map"
    base_frame: Text = "base_link"
    odometry: Text = "odom"
    tolerance: Annotated[float, Meta(gt=0, le=SNAP_METRES)] = 0.3
    dwell: Annotated[float, Meta(ge=0, le=3600)] | None = None
    silence: Annotated[float, Meta(ge=0.1, le=3600)] = 3.0
    follow_path: bool | None = None
    controller: Text = ""
    goal_checker: Text = ""
    speed: Speed | None = None
    pause: bool = False
    actions: Actions = ()
    progress_checker: Text = ""
    understands: Understood | None = None

    def __post_init__(self) -> None:
        if not _is_ros_name(self.odometry):
            raise ValueError(f"odometry {self.odometry!r} is not a relative topic, such as odom")
        identities = self.identities()
        for key, word in (("prefix", "namespace"), ("name", "name")):
            values = [getattr(identity, key) for identity in identities]
            if len(set(values)) < len(values):
                raise ValueError(f"two robots have the {word} {max(values, key=values.count)!r}")

    def identities(self) -> list[Identity]:
        tables = (NamespaceTable(e) if isinstance(e, str) else e for e in self.robots)
        return [_identify(table, self) for table in tables]


def _identify(table: NamespaceTable, fleet: Ros2Table) -> Identity:
    namespace = table.namespace.strip("/")
    if namespace and not _is_ros_name(namespace):
        raise ValueError(f"{table.namespace!r} is not a ROS namespace, such as robot1")
    name = table.name or namespace.replace("/", ".") or "robot"
    actions = fleet.actions if table.actions is None else table.actions
    understands = fleet.understands if table.understands is None else table.understands
    prefix = f"/{namespace}/" if namespace else "/"
    return Identity(name, table.vehicle, prefix, actions, table.speed or fleet.speed, understands)


def _is_ros_name(text: str) -> bool:
    return len(text) <= 64 and re.fullmatch(_ROS_NAME, text, re.ASCII) is not None
