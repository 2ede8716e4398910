"""Listen to a planner, and keep only the newest of what it says."""

import logging
import math
import threading
import time
from contextlib import ExitStack
from typing import Self

from msgs.driving import Floor, Policy
from msgs.errors import NoAnswerError, WardropError
from msgs.operator import Operator, Subscription
from msgs.sockets import STATUS_TOPIC, TRAFFIC_TOPIC, robot_topic
from msgs.watching import Status, Traffic
from wardrop.view.courses import Courses, courses_of
from wardrop.view.scene import Outlook, Scene, Wish, outlook_of
from wardrop.view.trend import Trend

log = logging.getLogger(__name__)

TURN_SECONDS = 0.05
SILENCE_SECONDS = 3.0
# A robot's policies are followed until no page has asked for them for this long.
INTEREST_SECONDS = 3.0
MAX_FOLLOWED = 100


class Feed:
    """A `Source` that reads on a thread of its own, so that no browser can hold up the wire."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._lock = threading.Lock()
        self._floor: Floor | None = None
        self._courses: Courses = []
        self._trend = Trend(live=True)
        self._status: Status | None = None
        self._traffic: Traffic | None = None
        self._outlooks: dict[str, Outlook] = {}
        self._asked_at: dict[str, float] = {}
        self._heard_at = -math.inf
        self._following: dict[str, tuple[Subscription, ExitStack]] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="feed", daemon=True)

    def scene(self, wish: Wish) -> Scene:
        now = time.monotonic()
        with self._lock:
            if wish.robot and (wish.robot in self._asked_at or len(self._asked_at) < MAX_FOLLOWED):
                self._asked_at[wish.robot] = now
            connected = now - self._heard_at < SILENCE_SECONDS
            outlook = self._outlooks.get(wish.robot or "")
            shown = self._floor, self._status, self._traffic, outlook
            trend = self._trend.until(math.inf)
            return Scene(connected, *shown, courses=self._courses, trend=trend)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(1.0)

    def _listen(self) -> None:
        complaint = ""
        with self._operator.subscribe(STATUS_TOPIC.decode(), TRAFFIC_TOPIC.decode()) as fleet:
            while not self._stopping.is_set():
                try:
                    self._read(fleet, TURN_SECONDS)
                    self._follow(self._robots_of_interest())
                    for subscription, _ in self._following.values():
                        self._read(subscription, 0)
                except NoAnswerError:
                    continue
                except WardropError as error:
                    if complaint != (complaint := str(error)):
                        log.warning("ignoring a message from the planner: %s", complaint)
        self._follow(set())

    def _read(self, subscription: Subscription, timeout: float) -> None:
        """Empty the queue first, so that a backlog is skipped and not shown late."""
        newest: dict[type, object] = {}
        deadline = time.monotonic() + SILENCE_SECONDS / 2
        while time.monotonic() < deadline and (message := subscription.receive(timeout)):
            known = newest.get(Status) or self._status
            if (
                isinstance(message, Status)
                and isinstance(known, Status)
                and message.run != known.run
            ):
                newest.clear()  # it may be in the numbers of another map
            newest[type(message)], timeout = message, 0
        if isinstance(status := newest.get(Status), Status):
            self._take_status(status)
        with self._lock:
            if isinstance(traffic := newest.get(Traffic), Traffic) and self._status:
                self._traffic = traffic
            policy, run = newest.get(Policy), self._status.run if self._status else None
            if isinstance(policy, Policy) and policy.session.rpartition(".")[0] == run:
                self._outlooks[policy.robot] = outlook_of(policy)

    def _take_status(self, status: Status) -> None:
        is_new_run = self._status is None or status.run != self._status.run
        # A new run may have another map.
        floor = self._operator.floor(walls=True) if is_new_run else self._floor
        courses = courses_of(floor) if floor and is_new_run else self._courses
        with self._lock:
            if is_new_run:
                self._traffic, self._outlooks, self._trend = None, {}, Trend(live=True)
            self._courses = courses
            self._trend.add(status)
            self._floor, self._status, self._heard_at = floor, status, time.monotonic()

    def _robots_of_interest(self) -> set[str]:
        since = time.monotonic() - INTEREST_SECONDS
        with self._lock:
            self._asked_at = {name: at for name, at in self._asked_at.items() if at > since}
            self._outlooks = {n: o for n, o in self._outlooks.items() if n in self._asked_at}
            return set(self._asked_at)

    def _follow(self, robots: set[str]) -> None:
        for name in self._following.keys() - robots:
            self._following.pop(name)[1].close()
        for name in robots - self._following.keys():
            closing, topic = ExitStack(), robot_topic(name).decode()
            self._following[name] = closing.enter_context(self._operator.subscribe(topic)), closing
