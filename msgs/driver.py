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
from msgs.ways import PLAIN_STAND, PLAIN_WAY, Path

POLL_SECONDS = 0.01
READING_SECONDS = 1.0

Result = TypeVar("Result")


class _Place(NamedTuple):
    name: str
    x: float
    y: float


class Waypoint(_Place):
    """A node, with its place in metres, and how to get there. The tuple is the first three."""

    level: str | None = None  # on a floor with several
    path: tuple[tuple[float, float, float], ...] = ()  # x, y and heading, from the last node on
    backward: bool = False
    speed_limit: float | None = None
    heading: float | None = None  # to have on arrival; None in a lift


class _Waypoints:
    """Those of one robot, on a floor that may change."""

    def __init__(self, floor: Floor, vehicle: str | None) -> None:
        self._floor, self._vehicle, self._digest = floor, vehicle, ""

    def onto(self, tail: int, head: int) -> Waypoint:
        floor, waypoint = self._floor, self._at(head)
        lane = self._lanes.get((tail, head))
        start, end = (complex(floor.x[node], floor.y[node]) for node in (tail, head))
        if lane is not None and start != end:
            way = self._ways.get(lane, PLAIN_WAY)
            path = Path(start, end, way)
            waypoint.path = tuple((spot.real, spot.imag, heading) for spot, heading in path.poses)
            waypoint.backward, waypoint.heading = path.is_backward, path.poses[-1].heading
            waypoint.speed_limit = way.speed_limit or floor.speed_limits[lane]
        return waypoint

    def turn_at(self, node: int) -> Waypoint | None:
        """The turn on the spot that a stop there needs, if any."""
        waypoint = self._at(node)
        waypoint.heading = self._stands.get(node, PLAIN_STAND).heading
        return None if waypoint.heading is None else waypoint

    def _at(self, node: int) -> Waypoint:
        floor = self._floor
        if self._digest != floor.digest:
            rules, self._digest = floor.rules_for(self._vehicle), floor.digest
            self._ways, self._stands = dict(rules.ways), dict(rules.stands)
            ends = zip(floor.tails, floor.heads, strict=True)
            self._lanes = {pair: lane for lane, pair in enumerate(ends)}
        waypoint = Waypoint(floor.nodes[node], floor.x[node], floor.y[node])
        waypoint.level = floor.level(node)
        return waypoint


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
    heading: float | None = None,
) -> None:
    """Follow the planner from `start` until the event is set.

    `start` is a node's name, (x, y) or, on a floor with several levels, (x, y, level). A robot
    with a shape also gives its `heading` there. `move_to` returns when the robot has arrived; a
    robot that understands orientations also gets one with no path, to turn for a stop.

    `pick` and `drop` get the task's id and return False if they failed. `loaded` reads the load
    sensor, so that a robot which was restarted in the middle of a stop does not do it twice.
    `charge` is called with True at a charger, and with False before the robot leaves it. `act`
    gets the name and the parameters of one of the robot's `actions`, and returns False if it
    failed. These run on one other thread, and may block. `battery` must not: it returns the
    charge from 0 to 1, and whether the robot is charging.
    """
    if robot.actions and act is None:
        raise InputError(f"{robot.name} has actions, so it needs the function act")
    until = until or threading.Event()
    with Link([robot], planner, keys=keys) as link, ThreadPoolExecutor(1) as hardware:
        floor, next_reading, next_weighing = link.floor, 0.0, 0.0
        condition: dict[str, Any] = {}
        waypoints = _Waypoints(floor, robot.vehicle)

        def exchange(timeout: float) -> None:
            nonlocal next_reading
            if battery and time.monotonic() >= next_reading:
                condition["battery"], condition["charging"] = battery()
                robot.describe(**condition)
                next_reading = time.monotonic() + READING_SECONDS
            link.exchange(timeout)

        def while_reporting(action: Callable[..., Result], *arguments: object) -> Result:
            running = hardware.submit(action, *arguments)
            while not running.done():
                exchange(POLL_SECONDS)
            return running.result()

        def handle(stop: Stop) -> bool:
            if act and stop.action in robot.actions:
                return act(stop.action, stop.parameters) is not False
            if stop.action == "visit":
                return True
            if loaded and loaded() == (stop.action == "pick"):
                return not has_driven  # it was done before a restart, or else something is wrong
            return (pick if stop.action == "pick" else drop)(stop.task) is not False

        def weigh() -> None:
            nonlocal next_weighing
            if loaded:
                condition["loaded"] = bool(while_reporting(loaded))
                robot.describe(**condition)
            next_weighing = time.monotonic() + READING_SECONDS

        def note_heading(x: float, y: float, facing: float | None) -> None:
            if heading is not None and facing is not None:
                robot.moved(x, y, facing)

        has_driven = False
        if isinstance(start, str):
            robot.reached(node := node_named(floor, start))
            note_heading(floor.x[node], floor.y[node], heading)
        else:
            robot.found_at(*start)
            note_heading(start[0], start[1], heading)
        told_to_charge = bool(battery and battery()[1])
        while not until.is_set():
            exchange(0 if robot.released else 10 * POLL_SECONDS)
            if robot.lockstep and not robot.owes_step:
                continue
            if charge and robot.policy and robot.should_charge != told_to_charge:
                told_to_charge = robot.should_charge
                while_reporting(charge, told_to_charge)
            if robot.released and robot.node is not None:
                waypoint = waypoints.onto(robot.node, node := robot.released[0])
                while_reporting(move_to, waypoint)
                robot.reached(node)
                note_heading(waypoint.x, waypoint.y, waypoint.heading)
                has_driven = True
            # A load that it starts with may be that of a pick whose end the planner has not heard.
            if has_driven and time.monotonic() >= next_weighing:
                weigh()
            if (stop := robot.stop) and stop.node == robot.node and not robot.released:
                if "orientations" in robot.understands and (turn := waypoints.turn_at(stop.node)):
                    while_reporting(move_to, turn)
                is_done = while_reporting(handle, stop)
                weigh()
                robot.finished(stop, ok=is_done)
            if robot.lockstep:
                robot.end_step()
        link.exchange(0)
