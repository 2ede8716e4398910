"""Where each robot is to go: the next stop of its task, or a parking spot."""

from collections.abc import Sequence

from planner.control.roster import Member
from planner.solver import NO_GOAL
from planner.tasks.book import TaskBook
from planner.tasks.parking import Parking


class Errands:
    """Keeps each member's goal and stop in line with the task book."""

    def __init__(self, book: TaskBook, parking: Parking) -> None:
        self._book = book
        self._parking = parking

    def aim(self, members: Sequence[Member]) -> None:
        for member in members:
            task = self._book.by_robot.get(member.name)
            member.next_goal = NO_GOAL
            if task is None:
                spot = self._parking.spot_for(member.name, member.route[-1], len(members))
                member.goal = NO_GOAL if spot in (None, member.route[-1]) else spot or 0
                continue
            self._parking.vacate(member.name)
            member.goal = self._book.stop_node(task)
            if task.stops_done + 1 < len(task.stops):
                member.next_goal = self._book.stop_node(task, ahead=1)

    def release_stop(self, member: Member, *, anywhere: bool = False) -> bool:
        """Release a member's stop once its route ends there. True if that is news to it."""
        task = None if member.stop else self._book.by_robot.get(member.name)
        if task and (
            anywhere or task.stop_released or member.route[-1] == self._book.stop_node(task)
        ):
            member.stop = self._book.release_stop(task)
            return True
        return False

    def note_stuck(self, member: Member, why: str) -> None:
        if member.name in self._book.by_robot:
            member.note = why
        else:
            self._parking.give_up(member.name)

    def forget(self, member: Member) -> None:
        self._book.abandon(member.name)
        self._parking.vacate(member.name)
