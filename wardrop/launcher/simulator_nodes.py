"""The jobs of the world, robot and device nodes, which load no numerical library."""

from collections.abc import Sequence
from pathlib import Path

from sim.devices import run_devices
from sim.robots.motion import RobotSpec
from sim.robots.node import run_robots
from sim.world.messages import Furnish
from sim.world.node import WorldNode
from wardrop.launcher.processes import Parent


def world_job(parent: Parent) -> None:
    node = WorldNode()
    parent.tell(node.endpoint)
    node.serve()


def robots_job(
    parent: Parent, specs: Sequence[RobotSpec], planner: str, world: str, keys: Path | None
) -> None:
    run_robots(specs, planner, world, keys)


def devices_job(
    parent: Parent,
    names: Sequence[str],
    building: Furnish,
    planner: str,
    world: str,
    keys: Path | None,
) -> None:
    run_devices(names, building, planner, world, keys)
