"""What operators have told single robots to do. It goes before their tasks."""

from typing import Literal

from msgspec import Struct

from planner.journal import Journal
from planner.solver import NO_GOAL
from planner.tasks.book import TaskBook
from planner.tasks.steps import Stay
from planner.tasks.task import AnyTask, Worker


class Directive(Struct, frozen=True):
    """As the journal keeps it."""

    kind: Literal["send", "hold", "charge"]
    place: str | None = None
    in_alarm: bool = False  # whoever gave it knew of the alarm


class ByHand:
    """A robot has one directive at most. One that was sent somewhere is held once it is there.

    A directive outlasts its robot's restart, so that none drives off from under a person's hands.
    """

    def __init__(self, book: TaskBook, journal: Journal) -> None:
        self._book, self._journal = book, journal
        self.given = journal.get("floor", "by_hand", dict[str, Directive]) or {}
        for robot, directive in list(self.given.items()):
            if directive.place and book.node_of(Stay(directive.place)) == NO_GOAL:
                self.given[robot] = Directive("hold")  # the map no longer has its place

    def kind(self, robot: str) -> str | None:
        return self.given[robot].kind if robot in self.given else None

    def keeps(self, robot: str) -> bool:
        """Whether it is to do nothing of the planner's choosing."""
        return self.kind(robot) in ("send", "hold")

    def task_for(self, robot: Worker, is_alarm: bool) -> AnyTask[Stay] | None:
        """An alarm goes before a drive that was asked for earlier, but moves no held robot."""
        if not (directive := self.given.get(robot.name)):
            return None
        if directive.kind == "hold" and robot.route:
            return AnyTask("", [Stay(self._book.warehouse.names[robot.route[-1]])])
        if directive.place and (directive.in_alarm or not is_alarm):
            return AnyTask("", [Stay(directive.place)])
        return None

    def give(self, robot: str, directive: Directive) -> None:
        if directive != self.given.get(robot):
            kind = {"send": "sent", "hold": "held", "charge": "sent_to_charge"}[directive.kind]
            to = f"to {self._book.place_of(Stay(directive.place))}" if directive.place else ""
            self._set(robot, directive, kind, to)
        if self.keeps(robot):
            self._book.withdraw_from(robot)

    def note_arrival(self, robot: str) -> None:
        if place := self.given[robot].place:
            self._set(robot, Directive("hold"), "held", f"at {self._book.place_of(Stay(place))}")

    def end(self, robot: str, note: str = "") -> None:
        if robot in self.given:
            self.forget(robot)
            self._book.events.add("robot.resumed", note, robot=robot)

    def forget(self, robot: str) -> None:
        self.given.pop(robot, None)
        self._journal.put("floor", "by_hand", self.given)

    def _set(self, robot: str, directive: Directive, kind: str, note: str) -> None:
        self.given[robot] = directive
        self._journal.put("floor", "by_hand", self.given)
        self._book.events.add(f"robot.{kind}", note, robot=robot)
