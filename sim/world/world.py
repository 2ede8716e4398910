"""The truth about simulated robots, with no socket and no timer."""

import heapq
import math
from collections import Counter, OrderedDict
from dataclasses import dataclass

from msgs.fields import Message
from sim.world.collisions import Segment, count_collisions, gap_between, hold_back
from sim.world.messages import Body, Command, Drive, Handle, Place, Step, Stepped, Tally

REMEMBERED_STOPS = 200_000

Replies = list[tuple[bytes, Message]]


@dataclass(slots=True)
class _Robot:
    owner: bytes
    node: int
    sweep: Segment  # the lane that it is on, or its node twice
    radius: float
    load: str | None = None
    busy_with: Drive | Handle | None = None


class World:
    """Takes commands from senders, and answers each when it has been carried out.

    Under the wall clock a robot fills the whole lane that it drives, so two collide if they
    could have touched at any speeds.
    """

    def __init__(self) -> None:
        self.moves = self.collisions = self.delivered = self.repeats = 0
        self._robots: dict[str, _Robot] = {}
        self._steps: dict[bytes, Step] = {}
        self._ends: list[tuple[float, str]] = []
        self._visits: Counter[int] = Counter()
        self._stops_done: OrderedDict[tuple[str, str], None] = OrderedDict()

    def command(self, sender: bytes, command: Command, now: float) -> Replies:
        match command:
            case Place():
                return self._place(sender, command)
            case Step():
                return self._step(sender, command)
            case Drive() | Handle():
                self._begin(sender, command, now)
                return self.advance(now)
        return [(sender, self.tally())]

    def next_event(self) -> float:
        return self._ends[0][0] if self._ends else math.inf

    def advance(self, now: float) -> Replies:
        """End the drives and stops whose time has come."""
        replies: Replies = []
        while self.next_event() <= now:
            _, name = heapq.heappop(self._ends)
            robot = self._robots[name]
            command, robot.busy_with = robot.busy_with, None
            if isinstance(command, Drive):
                robot.node, robot.sweep = command.node, (robot.sweep[1], robot.sweep[1])
                self.moves += 1
                self._visits[robot.node] += 1
            elif command:
                self._handle(robot, command)
            replies.append((robot.owner, Body(name, robot.node, robot.load)))
        return replies

    def tally(self) -> Tally:
        return Tally(
            moves=self.moves,
            collisions=self.collisions,
            delivered=self.delivered,
            repeats=self.repeats,
            nodes={name: robot.node for name, robot in self._robots.items()},
            loaded=[name for name, robot in self._robots.items() if robot.load],
            visits=list(self._visits.items()),
        )

    def _place(self, sender: bytes, place: Place) -> Replies:
        spot = complex(place.x, place.y)
        new = _Robot(sender, place.node, (spot, spot), place.radius)
        robot = self._robots.setdefault(place.robot, new)
        robot.owner = sender
        return [] if robot.busy_with else [(sender, Body(place.robot, robot.node, robot.load))]

    def _begin(self, sender: bytes, command: Drive | Handle, now: float) -> None:
        robot = self._robots.get(command.robot)
        if robot is None or robot.owner != sender or robot.busy_with:
            return
        robot.busy_with = command
        heapq.heappush(self._ends, (now + command.seconds, command.robot))
        if isinstance(command, Drive):
            robot.sweep = robot.sweep[1], complex(command.x, command.y)
            self.collisions += sum(_touch(robot, other) for other in self._robots.values())

    def _handle(self, robot: _Robot, handle: Handle) -> None:
        if handle.action == "visit":
            return
        self.repeats += (handle.task, handle.action) in self._stops_done
        self._stops_done[handle.task, handle.action] = None
        if len(self._stops_done) > REMEMBERED_STOPS:
            self._stops_done.popitem(last=False)
        self.delivered += handle.action == "drop" and robot.load == handle.task
        robot.load = handle.task if handle.action == "pick" else None

    def _step(self, sender: bytes, step: Step) -> Replies:
        self._steps[sender] = step
        if sum(len(step.robots) for step in self._steps.values()) < len(self._robots):
            return []
        steps, self._steps = self._steps, {}
        robots = [self._robots[name] for step in steps.values() for name in step.robots]
        before = [robot.node for robot in robots]
        targets = [target for step in steps.values() for target in step.targets]
        after = hold_back(before, targets, [late for step in steps.values() for late in step.late])
        self.collisions += count_collisions(before, after)
        entered = [there for here, there in zip(before, after, strict=True) if here != there]
        self.moves += len(entered)
        self._visits.update(entered)
        for robot, node in zip(robots, after, strict=True):
            robot.node = node
        replies: Replies = []
        for crew, step in steps.items():
            replies.append((crew, Stepped(after[: len(step.robots)])))
            del after[: len(step.robots)]
        return replies


def _touch(robot: _Robot, other: _Robot) -> bool:
    (a, b), (c, d) = robot.sweep, other.sweep
    reach = robot.radius + other.radius - 1e-9
    near = abs(a - c) <= abs(a - b) + abs(c - d) + reach
    return near and other is not robot and gap_between(robot.sweep, other.sweep) < max(reach, 1e-9)
