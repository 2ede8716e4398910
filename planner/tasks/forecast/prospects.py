"""What the forecast of tasks is told of the robots: where each is, and what holds it up."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import NamedTuple, Protocol

from msgs.driving import Stop
from planner.arrays import Floats
from planner.holdups import Holdup
from planner.shapes.profiles import Profile
from planner.tasks.book import TRIES, TaskBook
from planner.tasks.by_hand import ByHand
from planner.tasks.charging import Charging
from planner.tasks.loads import Loads
from planner.tasks.task import Worker

ARRIVAL_SECONDS = 2.0  # between two looks at the game's forecast
# A robot hangs in a stop that has taken this long, and this many times what is usual there.
HANG_SECONDS, HANG_TIMES = 60.0, 3.0


class Doing(Protocol):
    leg: tuple[str, float] | None
    goal: int
    stop: Stop | None
    stop_since: float | None
    unreachable: Holdup | None


class Robot(Worker, Protocol):
    @property
    def profile(self) -> Profile | None: ...
    @property
    def assignment(self) -> Doing: ...


class Prospect(NamedTuple):
    """What is known of a robot in service."""

    robot: Robot
    delay: float  # before it can go on or begin; infinite if a person has to step in
    takes_more: bool  # than the task that it has
    loaded: bool | None  # if it says so, and has no task
    arrival: Sequence[float] | None  # at its task's next step: early, likely and late
    stop_since: float | None  # if it is there


class Prospects:
    def __init__(
        self,
        book: TaskBook,
        charging: Charging,
        by_hand: ByHand,
        loads: Loads,
        disabled: Container[str],
        handling: Callable[[int], float],
    ) -> None:
        self._book, self._charging, self._by_hand = book, charging, by_hand
        self._loads, self._disabled, self._handling = loads, disabled, handling
        self._seen_at = -math.inf
        self._arrivals: dict[Robot, tuple[object, list[float]]] = {}  # each with its leg

    def note_arrivals(self, robots: Sequence[Robot], arrivals: Callable[[], Floats]) -> None:
        """Call in a round. A reader must not ask the game, whose answers depend on who asked."""
        now = self._book.now
        if self._book.by_robot and now >= self._seen_at + ARRIVAL_SECONDS:
            rows = zip(robots, (arrivals() + now).tolist(), strict=True)
            self._seen_at = now
            self._arrivals = {r: (_leg(r), times) for r, times in rows if times[-1] < math.inf}

    def of(self, robots: Iterable[Robot]) -> list[Prospect]:
        return [self._prospect(robot) for robot in robots if robot.able]

    def stop_seconds(self, robot: Robot) -> float | None:
        own = robot.assignment
        if own.stop and own.stop_since is not None and robot.route[:1] == [own.stop.node]:
            return max(self._book.now - own.stop_since, 0.0)
        return None

    def hangs(self, robot: Robot) -> bool:
        stop, seconds = robot.assignment.stop, self.stop_seconds(robot) or 0.0
        if not stop or not robot.able or seconds < HANG_SECONDS:
            return False
        return seconds > HANG_TIMES * self._handling(stop.node)

    def _prospect(self, robot: Robot) -> Prospect:
        book, name = self._book, robot.name
        task, spent = book.by_robot.get(name), self.stop_seconds(robot)
        leg, times = self._arrivals.get(robot, (None, []))
        is_for_step = task and leg == ((task.id, task.steps_done), book.node_of(task.step))
        is_fresh = book.now <= self._seen_at + 2 * ARRIVAL_SECONDS
        return Prospect(
            robot,
            self._delay(robot),
            name not in self._disabled and not self._by_hand.keeps(name),
            None if task else self._loads.said.get(name),
            [time + book.clock_set for time in times] if is_for_step and is_fresh else None,
            None if spent is None else book.time_of_day - spent,
        )

    def _delay(self, robot: Robot) -> float:
        book, name, own = self._book, robot.name, robot.assignment
        task = book.by_robot.get(name)
        if task:
            is_kept = self._by_hand.keeps(name) and not own.stop
            is_stuck = own.unreachable or task.failures >= TRIES or self.hangs(robot)
            if is_kept or is_stuck or self._loads.holds_up(name, task, book.now):
                return math.inf
        elif own.stop:  # of a task that was aborted
            return math.inf if self.hangs(robot) else self._handling(own.stop.node)
        if not self._charging.keeps(name):
            return 0.0
        battery = self._charging.batteries[name]
        return (self._charging.tasks[name].step.until - battery.level) / battery.gain.value


def _leg(robot: Robot) -> object:
    return robot.assignment.leg, robot.assignment.goal
