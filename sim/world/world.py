"""The truth about simulated robots, with no socket and no timer."""

import math
from collections import Counter, OrderedDict
from dataclasses import dataclass
from itertools import pairwise

from msgs.fields import Message
from sim.world.battery import Battery
from sim.world.building import Building
from sim.world.chassis import ROUNDING, Chassis
from sim.world.collisions import count_collisions, hold_back
from sim.world.contacts import Contacts
from sim.world.messages import (
    Body,
    Command,
    Drive,
    Face,
    Furnish,
    Handle,
    Operate,
    Place,
    Plug,
    Step,
    Stepped,
    Tally,
)
from sim.world.people import People

REMEMBERED_STOPS = 200_000

POSE_SECONDS = 0.2  # between two poses that a robot feels, if it reaches no node
# A tick is the time in which the fastest robot drives so far, within these bounds in seconds.
TICK_METRES, SHORTEST_TICK, LONGEST_TICK = 0.5, 0.005, 0.1
# A world that falls further behind the time, as on a busy machine, lets the rest go by.
MOST_TICKS_BEHIND = 100

Replies = list[tuple[bytes, Message]]


@dataclass(slots=True)
class _Robot:
    owner: bytes
    chassis: Chassis
    battery: Battery | None
    vehicle: str | None
    people: tuple[People, ...]
    delivered: int = 0
    load: str | None = None
    handling: Handle | None = None
    handled_at: float = 0.0
    felt: Body | None = None
    jammed_until: float = 0.0
    senses_load: bool = False


class World:
    """Takes commands from senders, and tells each what its robots feel.

    Under the wall clock it moves the robots in ticks, for as long as any has something to do.
    """

    def __init__(self) -> None:
        self.moves = self.collisions = self.repeats = 0
        self.building = Building(Furnish((), []))
        self._robots: dict[str, _Robot] = {}
        self._busy: dict[str, _Robot] = {}
        self._steps: dict[bytes, Step] = {}
        self._visits: Counter[int] = Counter()
        self._stops_done: OrderedDict[tuple[str, str], None] = OrderedDict()
        self._ticks_a_pose = round(POSE_SECONDS / LONGEST_TICK)
        self._tick_seconds = LONGEST_TICK
        self._next_tick = 0  # counted from time 0
        self._contacts: Contacts | None = None

    @property
    def delivered(self) -> int:
        return sum(robot.delivered for robot in self._robots.values())

    def command(self, sender: bytes, command: Command, now: float) -> Replies:
        match command:
            case Place():
                return self._place(sender, command, now)
            case Plug():
                return self._plug(sender, command, now)
            case Furnish():
                if self.building.is_bare:
                    self.building, self._contacts = Building(command), None
                return []
            case Operate():
                return [(sender, self.building.operate(command, now))]
            case Step():
                return self._step(sender, command)
            case Drive() | Face() | Handle():
                return self._begin(sender, command, now)
        return [(sender, self.tally())]

    def hold_up(self, robot: str, seconds: float) -> None:
        """Stop a robot dead for so long, now or when it next has a route."""
        self._robots[robot].chassis.held_for = seconds

    def held_for(self, robot: str) -> float:
        return self._robots[robot].chassis.held_for

    def fit_load_sensor(self, robot: str) -> None:
        self._robots[robot].senses_load = True

    def jam(self, robot: str, until: float) -> None:
        """Until then, its picks and drops move no load."""
        self._robots[robot].jammed_until = until

    def battery(self, robot: str) -> Battery | None:
        return self._robots[robot].battery

    def body(self, robot: str) -> Body:
        """As the robot last felt it."""
        return self._robots[robot].felt or _feel(robot, self._robots[robot])

    def has_done(self, task: str, action: str) -> bool:
        return (task, action) in self._stops_done

    def set_load(self, name: str, load: str | None) -> Replies:
        """As a person does, by hand."""
        robot = self._robots[name]
        robot.load = load
        return [(robot.owner, _feel(name, robot))]

    def put_down(self, name: str, node: int, spot: complex) -> Replies:
        """Carry a robot that is at rest to another node. It faces as it did."""
        robot = self._robots[name]
        robot.chassis.node, self._contacts = node, None
        robot.chassis.spot = robot.chassis.came_from = spot
        if robot.battery:
            robot.battery.charging = False
        return [(robot.owner, _feel(name, robot))]

    def next_event(self) -> float:
        return self._next_tick * self._tick_seconds if self._busy else math.inf

    def advance(self, now: float) -> Replies:
        """Make the ticks whose time has come."""
        replies: Replies = []
        self._next_tick = max(self._next_tick, self._tick_after(now) - MOST_TICKS_BEHIND)
        while self.next_event() <= now + ROUNDING:
            self._tick(replies)
        return replies

    def tally(self) -> Tally:
        bodies = {name: robot.chassis for name, robot in self._robots.items()}
        by_type: Counter[str] = Counter()
        for robot in self._robots.values():
            if robot.vehicle:
                by_type[robot.vehicle] += robot.delivered
        return Tally(
            moves=self.moves,
            collisions=self.collisions,
            delivered=self.delivered,
            repeats=self.repeats,
            nodes={name: body.node for name, body in bodies.items()},
            loaded=[name for name, robot in self._robots.items() if robot.load],
            visits=list(self._visits.items()),
            stranded=sum(bool(r.battery and r.battery.is_flat) for r in self._robots.values()),
            lift_rides=self.building.rides,
            breaches=self.building.breaches + sum(body.breaches for body in bodies.values()),
            delivered_by_type=dict(sorted(by_type.items())),
            headings={name: body.heading for name, body in bodies.items()},
            spots={name: (body.spot.real, body.spot.imag) for name, body in bodies.items()},
        )

    def _place(self, sender: bytes, place: Place, now: float) -> Replies:
        if place.robot not in self._robots:
            battery = Battery(*place.battery) if place.battery else None
            self._robots[place.robot] = _Robot(
                sender, Chassis(place), battery, place.vehicle, place.people
            )
            seconds = max(TICK_METRES / place.motion.speed, SHORTEST_TICK)
            self._ticks_a_pose = max(self._ticks_a_pose, math.ceil(POSE_SECONDS / seconds))
            self._tick_seconds = POSE_SECONDS / self._ticks_a_pose
            self._next_tick, self._contacts = self._tick_after(now), None
        robot = self._robots[place.robot]
        robot.owner = sender
        return [(sender, _feel(place.robot, robot))]

    def _handle(self, robot: _Robot, handle: Handle, now: float) -> None:
        if handle.action not in ("pick", "drop") or now < robot.jammed_until:
            return
        self.repeats += (handle.task, handle.action) in self._stops_done
        self._stops_done[handle.task, handle.action] = None
        if len(self._stops_done) > REMEMBERED_STOPS:
            self._stops_done.popitem(last=False)
        robot.delivered += handle.action == "drop" and robot.load == handle.task
        robot.load = handle.task if handle.action == "pick" else None

    # Under the wall clock

    def _plug(self, sender: bytes, plug: Plug, now: float) -> Replies:
        robot = self._robots.get(plug.robot)
        if robot is None or robot.owner != sender or not robot.battery:
            return []
        robot.battery.charging = plug.charging and not robot.chassis.route
        self._wake(plug.robot, now)
        return [(sender, _feel(plug.robot, robot))]

    def _wake(self, robot: str, now: float) -> None:
        if not self._busy:
            self._next_tick = self._tick_after(now)
        self._busy[robot] = self._robots[robot]

    def _begin(self, sender: bytes, command: Drive | Face | Handle, now: float) -> Replies:
        robot = self._robots.get(command.robot)
        if robot is None or robot.owner != sender or robot.handling:
            return []
        if isinstance(command, Drive):
            robot.chassis.extend(command.route)
        elif robot.chassis.route:
            return []
        elif isinstance(command, Face):
            robot.chassis.aim = command.heading
        elif command.seconds:
            robot.handling, robot.handled_at = command, now + command.seconds
        else:
            self._handle(robot, command, now)
            return [(sender, _feel(command.robot, robot))]
        self._wake(command.robot, now)
        return []

    def _tick_after(self, now: float) -> int:
        return math.floor((now + ROUNDING) / self._tick_seconds) + 1

    def _tick(self, replies: Replies) -> None:
        now, poses_are_due = self.next_event(), self._next_tick % self._ticks_a_pose == 0
        self._next_tick += 1
        finished, driven = [], list[tuple[Chassis, int, int]]()
        for name, robot in self._busy.items():
            chassis, battery, news = robot.chassis, robot.battery, False
            moves = bool(chassis.route) or chassis.aim is not None
            if battery:
                news = battery.tick(self._tick_seconds, moves and chassis.held_for <= 0)
                if battery.is_flat or (battery.charging and chassis.route):
                    chassis.held_for = max(chassis.held_for, self._tick_seconds * moves)
            if moves and robot.people:
                level = self.building.level(chassis.node)
                chassis.among = [each for each in robot.people if each.are_at(chassis.spot, level)]
            if moves:
                for tail, node in pairwise([chassis.node, *chassis.tick(self._tick_seconds)]):
                    self.moves, news = self.moves + 1, True
                    self._visits[node] += 1
                    driven.append((chassis, tail, node))
                moves = bool(chassis.route) or chassis.aim is not None
                news = news or not moves or (poses_are_due and _has_stirred(chassis, robot.felt))
            elif robot.handling and robot.handled_at <= now:
                self._handle(robot, robot.handling, now)
                robot.handling, news = None, True
            if news:
                replies.append((robot.owner, _feel(name, robot)))
            if not (moves or robot.handling or (battery and battery.charging)):
                finished.append(name)
        if self._contacts is None:
            everyone = [robot.chassis for robot in self._robots.values()]
            self._contacts = Contacts(everyone, self._tick_seconds, self.building)
        self.collisions += self._contacts.count_new()
        if not self.building.is_bare:
            self.building.inspect([robot.chassis for robot in self._robots.values()], driven, now)
        for name in finished:
            chassis = self._busy.pop(name).chassis
            chassis.came_from, chassis.faced = chassis.spot, chassis.heading

    # In lockstep

    def _step(self, sender: bytes, step: Step) -> Replies:
        self._steps[sender] = step
        if sum(len(step.robots) for step in self._steps.values()) < len(self._robots):
            return []
        steps, self._steps = self._steps, {}
        robots = [self._robots[name].chassis for step in steps.values() for name in step.robots]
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


def _has_stirred(chassis: Chassis, felt: Body | None) -> bool:
    return not felt or bool(chassis.speed or felt.speed) or chassis.heading != felt.heading


def _feel(name: str, robot: _Robot) -> Body:
    chassis, spot = robot.chassis, robot.chassis.spot
    busy = bool(chassis.route or robot.handling) or chassis.aim is not None
    robot.felt = Body(
        name, chassis.node, robot.load, spot.real, spot.imag, chassis.heading, chassis.speed, busy
    )
    if robot.battery:
        robot.felt.battery, robot.felt.charging = robot.battery.reading, robot.battery.charging
    if robot.senses_load:
        robot.felt.loaded = robot.load is not None
    return robot.felt
