"""The sockets between a process's robots and the planner."""

import contextlib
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
from msgs.errors import InputError, NoAnswerError, RefusedError, WardropError
from msgs.fields import Message, Refusal
from msgs.keys import Credentials, credentials
from msgs.operating import Done
from msgs.operator import ask
from msgs.robot import Robot
from msgs.sockets import DEFAULT_ADDRESS, Address, Socket, connect, robot_topic, waiting_frames

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 5.0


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
        owned = {n: credentials(Path(keys), "robots", n) if keys else None for n in self._robots}
        self._keys = owned
        self.floor = _fetch_floor(address, owned[robots[0].name])
        self._heartbeat = 0.5
        self._next_heartbeat = 0.0
        self._with_news: dict[str, Robot] = {}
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
        speaking, self._with_news = self._with_news, {}
        self._speak(speaking.values())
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
        self._with_news.pop(robot.name, None)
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
        pair = connect(zmq.DEALER, address.requests, key), connect(zmq.SUB, address.topics, key)
        for socket in pair:
            self.wake_on(socket)
        return pair

    def _note_news(self, robot: Robot) -> None:
        self._with_news[robot.name] = robot

    def _speak(self, robots: Iterable[Robot]) -> None:
        batches: dict[Socket, list[Report]] = {}
        for robot in robots:
            message = robot.speak()
            if isinstance(message, Hello):
                _send(self._dealers[robot.name], message)
            elif message:
                batches.setdefault(self._dealers[robot.name], []).append(message)
        for dealer, reports in batches.items():
            for first in range(0, len(reports), MAX_REPORTS):
                _send(dealer, Reports(reports[first : first + MAX_REPORTS]))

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
            if robot.hear(message):
                heard[robot.name] = robot

    def _take_note(self, message: Welcome | Refusal, robot: Robot) -> None:
        if isinstance(message, Refusal):
            if message.code != "not_joined" and message != robot.refusal:
                log.warning("%s is refused: %s", robot.name, message.reason)
        elif message.floor != self.floor.digest:
            raise WardropError("the planner has changed its map; start this robot again")
        else:
            self._heartbeat = message.heartbeat
            self._next_heartbeat = min(self._next_heartbeat, time.monotonic() + self._heartbeat)


def _send(dealer: Socket, message: Message) -> None:
    # With no planner the queue fills up. The next heartbeat repeats whatever is dropped.
    with contextlib.suppress(zmq.Again):
        dealer.send(encode(message), zmq.NOBLOCK)


def _fetch_floor(address: Address, key: Credentials | None) -> Floor:
    try:
        return ask(address, key, GetFloor(), Floor, PATIENCE_SECONDS)
    except NoAnswerError as error:
        log.warning("%s Still trying.", error)
        return ask(address, key, GetFloor(), Floor, math.inf)
