"""Where each robot is to go: the next stop of its task, or a parking spot."""

from collections.abc import Collection, Sequence
from itertools import islice

from planner.control.roster import Member
from planner.solver import NO_GOAL
from planner.tasks.book import Task, TaskBook
from planner.tasks.parking import Parking

LOOKAHEAD = 1000  # waiting tasks among which a robot's own next one is looked for


class Goals:
    """Keeps each member's goal and stop in line with the task book.

    foresee: whether to guess where a robot will go after its task, so that its plan leaves there.
    """

    def __init__(self, book: TaskBook, parking: Parking, foresee: bool) -> None:
        self._foresee = foresee
        self._book = book
        self._parking = parking

    def aim(self, members: Sequence[Member], undecided: Collection[str] = ()) -> list[Member]:
        """Set each member's goals. Returns those that are there already, and now have a stop.

        The `undecided` may be about to get a task, and do not set out to park.
        """
        arrived = []
        for member in members:
            task, end = self._book.by_robot.get(member.name), member.route[-1]
            if task is None:
                may_wait = member.name in undecided and (member.leg or member.goal == NO_GOAL)
                spot = None if may_wait else self._parking.spot_for(member.name, end, len(members))
                member.goal = NO_GOAL if spot is None or spot == end else spot
                member.next_goal, member.leg = NO_GOAL, None
                continue
            if member.leg != (task.id, task.stops_done):
                if member.giving_way and self._book.stop_node(task) == end:
                    # Or stop after stop on one node would keep it in the way for ever.
                    member.goal, member.next_goal, member.leg = NO_GOAL, NO_GOAL, None
                    continue
                self._start_leg(member, task)
            if member.goal == end and member.in_service and self.release_stop(member):
                arrived.append(member)
        return arrived

    def release_stop(self, member: Member, *, anywhere: bool = False) -> bool:
        """Release a member's stop once its route ends there. True if that is news to it."""
        task = None if member.stop else self._book.by_robot.get(member.name)
        if task and (anywhere or member.route[-1] == self._book.stop_node(task)):
            member.stop = self._book.release_stop(task)
            return True
        return False

    def restore(self, member: Member) -> None:
        """After a restart a robot is silent, but a stop that was released is still its own."""
        self._book.withdraw_from(member.name)
        task = self._book.by_robot.get(member.name)
        if task and task.stop_released:
            member.stop = self._book.release_stop(task)

    def note_stuck(self, member: Member, why: str) -> None:
        if member.name in self._book.by_robot:
            member.note = why
        else:
            self._parking.give_up(member.name)

    def forget(self, member: Member) -> None:
        self._book.abandon(member.name)
        self._parking.vacate(member.name)

    def _start_leg(self, member: Member, task: Task) -> None:
        self._parking.vacate(member.name)
        member.leg, member.goal = (task.id, task.stops_done), self._book.stop_node(task)
        if task.stops_done + 1 < len(task.stops):
            member.next_goal = self._book.stop_node(task, ahead=1)
        elif self._foresee:
            waiting = islice(self._book.waiting.values(), LOOKAHEAD)
            own = next((other for other in waiting if other.only_robot == member.name), task)
            member.next_goal = self._book.stop_node(own, ahead=-own.stops_done)
        else:
            member.next_goal = NO_GOAL
