"""The sockets between a process's robots and the planner."""

import contextlib
import itertools
import logging
import math
import time
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Self

import zmq

from msgs.codec import decode_answer, encode
from msgs.driving import (
    MAX_REPORTS,
    Floor,
    GetFloor,
    Hello,
    Leave,
    Policy,
    Report,
    Reports,
    Welcome,
)
from msgs.errors import InputError, NoAnswerError, RefusedError
from msgs.fields import Refusal
from msgs.keys import Credentials, credentials
from msgs.numbering import Numbering
from msgs.operating import Done
from msgs.operator import ask
from msgs.robot import Robot
from msgs.sockets import DEFAULT_ADDRESS, Address, Socket, connect, robot_topic, waiting_frames

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 5.0
# A report says all there is to know, so few may wait for a planner that does not read.
WAITING_MESSAGES = 8
WAITING_BYTES = 2**17

_WRITABLE = (int(zmq.POLLOUT), int(zmq.POLLIN | zmq.POLLOUT))


class Link:
    """Connects robots to a planner, waiting for one to appear. For one thread.

    With `keys`, a folder made by `wardrop keys`, each robot connects with its own key.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        planner: str = DEFAULT_ADDRESS,
        *,
        keys: str | PathLike[str] | None = None,
    ) -> None:
        self._robots = {robot.name: robot for robot in robots}
        if not robots or len(self._robots) < len(robots):
            raise InputError("a link needs at least one robot, each with a name of its own")
        self._address = address = Address.parse(planner)
        self._keys = owned = {
            name: credentials(Path(keys), "robots", name) if keys else None for name in self._robots
        }
        self._get_floor = GetFloor(holding_points=any(robot._may_use_points for robot in robots))
        self.floor = floor_for(robots[0].name, planner, keys, self._get_floor)
        self._numbering = Numbering(self.floor)
        # A planner that starts again may have other chargers or limits.
        self._run: str | None = None
        self._heartbeat = 0.5
        self._next_heartbeat = 0.0
        self._with_news: dict[str, Robot] = {}
        self._held_back: dict[Socket, dict[str, Robot]] = {}  # news that its socket cannot take
        self._poller = zmq.Poller()
        self._pairs = {key: self._open(address, key) for key in dict.fromkeys(owned.values())}
        self._dealers = {name: self._pairs[key][0] for name, key in owned.items()}
        for name, key in owned.items():
            self._pairs[key][1].subscribe(robot_topic(name))
            self._robots[name].on_news = self._note_news

    def wake_on(self, source: Socket | int) -> None:
        """End the wait in `exchange` when this socket or file descriptor can be read."""
        self._poller.register(source, zmq.POLLIN)

    def exchange(self, timeout: float = math.inf) -> list[Robot]:
        """Send what is new, wait up to `timeout` seconds, and return the robots that heard news.

        Call it often: it also sends the heartbeats.
        """
        now = time.monotonic()
        if now >= self._next_heartbeat:
            self._with_news.update(self._robots)
            self._next_heartbeat = now + self._heartbeat
        self._speak()
        wait = max(0.0, min(timeout, self._next_heartbeat - now))
        ready = {source for source, _ in self._poller.poll(math.ceil(1000 * wait))}
        heard: dict[str, Robot] = {}
        for dealer, subscriber in self._pairs.values():
            if dealer in ready:
                self._deliver(waiting_frames(dealer), heard)
            if subscriber in ready:
                self._deliver((subscriber.recv() for _topic in waiting_frames(subscriber)), heard)
        return list(heard.values())

    def leave(self, robot: Robot) -> None:
        """Tell the planner that a robot is off the floor, and stop speaking for it.

        If this raises, the robot's space stays blocked until an operator removes it.
        """
        del self._robots[robot.name]
        for news in (self._with_news, *self._held_back.values()):
            news.pop(robot.name, None)
        if robot.session:
            leave = Leave(robot.name, robot.session)
            ask(self._address, self._keys[robot.name], leave, Done, PATIENCE_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for dealer, subscriber in self._pairs.values():
            dealer.close()
            subscriber.close()

    def _open(self, address: Address, key: Credentials | None) -> tuple[Socket, Socket]:
        limits = {"immediate": 1, "sndhwm": WAITING_MESSAGES, "sndbuf": WAITING_BYTES}
        dealer = connect(zmq.DEALER, address.requests, key, **limits)
        pair = dealer, connect(zmq.SUB, address.topics, key)
        for socket in pair:
            self.wake_on(socket)
        return pair

    def _note_news(self, robot: Robot) -> None:
        self._with_news[robot.name] = robot

    def _speak(self) -> None:
        """A robot speaks only when its socket can send, so what it says is current."""
        news, self._with_news = self._with_news, {}
        for name, robot in news.items():
            self._held_back.setdefault(self._dealers[name], {})[name] = robot
        for dealer, robots in list(self._held_back.items()):
            while robots and dealer.get(zmq.EVENTS) in _WRITABLE:
                if message := _next_message(robots, self._numbering):
                    with contextlib.suppress(zmq.Again):  # the next heartbeat repeats it
                        dealer.send(encode(message), zmq.NOBLOCK)
            self._poller.modify(dealer, zmq.POLLIN | zmq.POLLOUT if robots else zmq.POLLIN)
            if not robots:
                del self._held_back[dealer]

    def _deliver(self, payloads: Iterable[bytes], heard: dict[str, Robot]) -> None:
        for payload in payloads:
            try:
                message = decode_answer(payload)
            except RefusedError as error:
                log.warning("ignoring a message from the planner: %s", error)
                continue
            if not isinstance(message, (Policy, Welcome, Refusal)):
                continue
            robot = self._robots.get(message.robot or "")
            if robot is None:
                continue
            if not isinstance(message, Policy):
                self._take_note(message, robot)
            elif message.session == robot.session and _run_of(message.session) == self._run:
                message = self._numbering.incoming(message)
            else:  # another robot has met a later run, whose numbers are now in use
                continue
            is_stale = isinstance(message, Welcome) and message.floor != self.floor.digest
            if not is_stale and robot.hear(message):
                heard[robot.name] = robot

    def _take_note(self, message: Welcome | Refusal, robot: Robot) -> None:
        if isinstance(message, Refusal):
            if message.code != "not_joined" and message != robot.refusal:
                log.warning("%s is refused: %s", robot.name, message.reason)
        elif robot.session is None:
            run = _run_of(message.session)
            if message.floor != self.floor.digest or self._run not in (None, run):
                self._change_floor(robot)
            self._run = run
            self._heartbeat = message.heartbeat
            self._next_heartbeat = min(self._next_heartbeat, time.monotonic() + self._heartbeat)

    def _change_floor(self, robot: Robot) -> None:
        """If the planner has gone again, the robot's next hello leads back here."""
        with contextlib.suppress(NoAnswerError):
            key = self._keys[robot.name]
            floor = ask(self._address, key, self._get_floor, Floor, PATIENCE_SECONDS)
            if floor.digest != self.floor.digest:
                log.warning("the planner's map has changed, and is taken over")
            if floor != self.floor:
                self._numbering.adopt(floor)


def _next_message(robots: dict[str, Robot], numbering: Numbering) -> Hello | Reports | None:
    """Take from the robots that have news one which says hello, or a batch of those that report."""
    first = next(iter(robots))
    if robots[first].session is None:
        hello = robots.pop(first).speak()
        return hello if isinstance(hello, Hello) else None
    joined = (name for name, robot in robots.items() if robot.session)
    speaking = [robots.pop(name) for name in list(itertools.islice(joined, MAX_REPORTS))]
    for robot in speaking:
        numbering.check_place(robot)
    said = (robot.speak() for robot in speaking)
    reports = [numbering.outgoing(report) for report in said if isinstance(report, Report)]
    return Reports(reports) if reports else None


def _run_of(session: str) -> str:
    return session.rpartition(".")[0]


def floor_for(
    robot: str, planner: str, keys: str | PathLike[str] | None, request: GetFloor | None = None
) -> Floor:
    """Waits for a planner to appear."""
    address, request = Address.parse(planner), request or GetFloor()
    key = credentials(Path(keys), "robots", robot) if keys else None
    try:
        return ask(address, key, request, Floor, PATIENCE_SECONDS)
    except NoAnswerError as error:
        log.warning("%s Still trying.", error)
        return ask(address, key, request, Floor, math.inf)
