"""Drive one robot of your own with three functions."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from typing import Any, NamedTuple, TypeVar

from msgs.driving import Floor, Stop
from msgs.errors import InputError
from msgs.link import Link
from msgs.names import Names
from msgs.robot import Robot
from msgs.sockets import DEFAULT_ADDRESS

POLL_SECONDS = 0.01
BATTERY_SECONDS = 1.0

Result = TypeVar("Result")


class _Place(NamedTuple):
    name: str
    x: float
    y: float


class Waypoint(_Place):
    """A node, with its place in metres. `level` is an attribute, and no part of the tuple."""

    level: str | None = None  # on a floor with several


def node_named(floor: Floor, name: str) -> int:
    if name in floor.nodes:
        return floor.nodes.index(name)
    names = Names.of_floor(floor)
    return names.numbers[names.spell(name)]


def drive(
    robot: Robot,
    start: str | tuple[float, float] | tuple[float, float, str],
    *,
    move_to: Callable[[Waypoint], object],
    pick: Callable[[str], bool | None],
    drop: Callable[[str], bool | None],
    loaded: Callable[[], bool] | None = None,
    battery: Callable[[], tuple[float, bool]] | None = None,
    charge: Callable[[bool], object] | None = None,
    act: Callable[[str, dict[str, Any]], bool | None] | None = None,
    planner: str = DEFAULT_ADDRESS,
    keys: str | PathLike[str] | None = None,
    until: threading.Event | None = None,
) -> None:
    """Follow the planner from `start` until the event is set.

    `start` is a node's name, (x, y) or, on a floor with several levels, (x, y, level).
    `move_to` returns when the robot has arrived. `pick` and `drop` get the task's id and return
    False if they failed. `loaded` reads the load sensor, so that a robot which was restarted
    in the middle of a stop does not do it twice. `charge` is called with True at a charger, and
    with False before the robot leaves it. `act` gets the name and the parameters of one of the
    robot's `actions`, and returns False if it failed. These run on one other thread, and may block.
    `battery` must not: it returns the charge from 0 to 1, and whether the robot is charging.
    """
    if robot.actions and act is None:
        raise InputError(f"{robot.name} has actions, so it needs the function act")
    until = until or threading.Event()
    with Link([robot], planner, keys=keys) as link, ThreadPoolExecutor(1) as hardware:
        floor, next_reading = link.floor, 0.0

        def exchange(timeout: float) -> None:
            nonlocal next_reading
            if battery and time.monotonic() >= next_reading:
                reading, charging = battery()
                robot.describe(battery=reading, charging=charging)
                next_reading = time.monotonic() + BATTERY_SECONDS
            link.exchange(timeout)

        def while_reporting(action: Callable[..., Result], *arguments: object) -> Result:
            running = hardware.submit(action, *arguments)
            while not running.done():
                exchange(POLL_SECONDS)
            return running.result()

        def handle(stop: Stop) -> bool:
            if act and stop.action in robot.actions:
                return act(stop.action, stop.parameters) is not False
            if stop.action == "visit" or (loaded and loaded() == (stop.action == "pick")):
                return True
            return (pick if stop.action == "pick" else drop)(stop.task) is not False

        if isinstance(start, str):
            robot.reached(node_named(floor, start))
        else:
            robot.found_at(*start)
        told_to_charge = bool(battery and battery()[1])
        while not until.is_set():
            exchange(0 if robot.released else 10 * POLL_SECONDS)
            if robot.lockstep and not robot.owes_step:
                continue
            if charge and robot.policy and robot.should_charge != told_to_charge:
                told_to_charge = robot.should_charge
                while_reporting(charge, told_to_charge)
            if robot.released:
                node = robot.released[0]
                waypoint = Waypoint(floor.nodes[node], floor.x[node], floor.y[node])
                waypoint.level = floor.level(node)
                while_reporting(move_to, waypoint)
                robot.reached(node)
            if (stop := robot.stop) and stop.node == robot.node and not robot.released:
                robot.finished(stop, ok=while_reporting(handle, stop))
            if robot.lockstep:
                robot.end_step()
        link.exchange(0)
