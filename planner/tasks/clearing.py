"""Clear the floor while the alarm is on, and say who is not yet clear."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from msgs.driving import Stop
from planner.tasks.alarm import Alarm
from planner.tasks.book import TaskBook
from planner.tasks.by_hand import ByHand
from planner.tasks.parking import Parker
from planner.tasks.refuges import Refuges
from planner.tasks.steps import Park


class Leaver(Parker, Protocol):
    @property
    def stop(self) -> Stop | None: ...  # that is released to it
    @property
    def outage(self) -> str | None: ...
    @property
    def is_lost(self) -> bool: ...


class Clearing:
    """Between the alarm, and the places at which robots wait for its end."""

    def __init__(self, alarm: Alarm, refuges: Refuges, by_hand: ByHand, book: TaskBook) -> None:
        self._alarm, self._refuges, self._by_hand, self._book = alarm, refuges, by_hand, book
        self.shut: list[int] = []  # the lanes that the alarm closes

    def follow_alarm(self) -> bool:
        """Call first in a round. True if that changes which lanes are open."""
        before, is_on = self.shut, self._alarm.is_on
        self.shut = self._refuges.lift_entrances if is_on else []
        if not is_on and self._refuges.chosen:
            self._refuges.clear()
        return before != self.shut

    def review(self, everyone: Iterable[Leaver], blocked: Iterable[int], paused: bool) -> None:
        """No robot can drive the `blocked` lanes."""
        if not self._alarm.raised:
            return
        robots = list(everyone)
        movable = [robot for robot in robots if self._is_movable(robot)]
        fixed = [robot for robot in robots if not self._is_movable(robot) and robot.route]
        self._refuges.choose(movable, fixed, blocked, self._book.now)
        if not self._alarm.raised.was_clear and not any(self.why_not(r, paused) for r in robots):
            self._alarm.note_clear()

    def not_clear(self, robots: Sequence[Leaver], paused: bool) -> dict[str, str]:
        reasons = ((robot.name, self.why_not(robot, paused)) for robot in robots)
        return {name: why for name, why in reasons if why}

    def why_not(self, robot: Leaver, paused: bool) -> str | None:
        """Why a robot is not clear, if it is not."""
        if robot.is_lost or not robot.route:
            return "its place on the floor is not known"
        if not self._is_movable(robot):
            if len(robot.route) > 1 and robot.able:
                return "it still drives, on an operator's word"
            what = self._refuges.blocked_by(robot)
            return what and f"it blocks {what}, and {self._why_fixed(robot)}"
        if stop := robot.stop:
            return f"it finishes its {stop.action} first"
        if robot.name not in self._refuges.chosen:
            return "a place for it is being chosen"
        if not (refuge := self._refuges.chosen[robot.name]):
            return "no open way leads to a free place"
        place = self._book.place_of(Park(refuge.task.step.node))
        if robot.route != [refuge.node]:
            return "the fleet is paused" if paused else f"it is on its way to {place}"
        if refuge.blocks:
            return f"it waits in the way at {place}, since it can reach no better place"
        return None

    def _is_movable(self, robot: Leaver) -> bool:
        return robot.able and not self._by_hand.task_for(robot, is_alarm=True)

    def _why_fixed(self, robot: Leaver) -> str:
        if robot.outage:
            return f"is {robot.outage}"
        is_held = self._by_hand.kind(robot.name) == "hold"
        return "an operator holds it" if is_held else "an operator has sent it elsewhere"
