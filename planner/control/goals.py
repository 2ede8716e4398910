"""Where each robot is to go: to the next step of its task, be that ordered or the planner's own."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from planner.control.roster import Member
from planner.solver import NO_GOAL
from planner.tasks.assignment import Assigner
from planner.tasks.book import TaskBook
from planner.tasks.charging import Charging
from planner.tasks.parking import Parking
from planner.tasks.routes import Routes
from planner.tasks.steps import Step
from planner.tasks.task import AnyTask, Task

LOOKAHEAD = 1000  # waiting tasks among which a robot's own next one is looked for


class Goals:
    """Keeps each member's goal, stop and hold in line with its task.

    foresee: whether to guess where a robot will go after its task, so that its plan leaves there.
    """

    def __init__(
        self,
        book: TaskBook,
        assigner: Assigner,
        charging: Charging,
        parking: Parking,
        routes: Routes,
        foresee: bool,
    ) -> None:
        self._book, self._assigner, self._routes = book, assigner, routes
        self._charging, self._parking = charging, parking
        self._foresee = foresee

    def hold(self, members: Iterable[Member]) -> list[Member]:
        """Begin and end the steps at which robots stand. Returns the members for which one did."""
        changed = []
        for member in members:
            if not (member.holding or (member.step and member.step.holds)):
                continue
            task, before = self._task_of(member), (member.holding, member.charges)
            node = self._book.node_of(task.step) if task and task.step.holds else NO_GOAL
            is_there = member.route == [node] and (member.able or member.holding)
            member.holding = is_there and not self._routes.is_closed(node, member.name)
            if task and member.holding:
                member.step = task.step
                member.holding = not isinstance(task, Task) or self._book.hold(task)
                member.goal, member.next_goal, member.leg = NO_GOAL, NO_GOAL, None
            if before != (member.holding, member.charges):
                changed.append(member)
        return changed

    def aim(self, members: Sequence[Member], undecided: Collection[str] = ()) -> list[Member]:
        """Set each member's goals. Returns those that are there already, and now have a stop.

        The `undecided` may be about to get a task, and do not set out to park.
        """
        tasks = {m: self._task_of(m) for m in members if not m.holding}
        if self._foresee:
            self._parking.leave_be(member for member, task in tasks.items() if not task)
        arrived = []
        for member, task in tasks.items():
            if task:
                self._parking.vacate(member.name)
            elif member.stop:  # of an aborted task: it may be at work, so it is not sent on
                continue
            elif member.name not in undecided or not (member.leg or member.goal == NO_GOAL):
                task = self._parking.task_for(member, len(members))
            self._head_for(member, task)
            if member.goal == member.route[-1] and member.in_service and self.release_stop(member):
                arrived.append(member)
        return arrived

    def goal_in_pause(self, member: Member) -> tuple[int, Step | None]:
        """No round renews a robot's goal and step in a pause, while its task may go on or end."""
        if not member.holding and (task := self._task_of(member)):
            return self._book.node_of(task.step), task.step
        return (NO_GOAL, None) if member.leg else (member.goal, member.step)

    def release_stop(self, member: Member, *, anywhere: bool = False) -> bool:
        """Release a member's stop once its route ends there. True if that is news to it."""
        task = None if member.stop else self._task_of(member)
        if not isinstance(task, Task) or task.step.holds:
            return False
        # A stop binds its task for good, so a robot with some way to go first shows that it drives.
        if task.movable and member.route[2:] and member.route[0] == member.leg_from:
            return False
        node = self._book.node_of(task.step)
        if (anywhere or member.route[-1] == node) and not self._routes.is_closed(node, member.name):
            member.stop, member.stop_since = self._book.release_stop(task), self._book.now
        return member.stop is not None

    def restore(self, member: Member) -> None:
        """After a restart a robot is silent, but a stop that was released is still its own."""
        self._book.withdraw_from(member.name)
        task = self._task_of(member)
        if isinstance(task, Task) and task.released and not task.step.holds:
            member.stop = self._book.release_stop(task)

    def note_stuck(self, member: Member, why: str) -> None:
        if member.name in self._charging.tasks:
            self._charging.note_stuck(member.name)
        elif member.leg:
            member.note = why
        else:
            self._parking.give_up(member.name)

    def _task_of(self, member: Member) -> AnyTask[Step] | None:
        """What it is to do now, short of parking."""
        if charge := self._charging.tasks.get(member.name):
            return None if member.stop else charge
        task = self._book.by_robot.get(member.name)
        if not task or task.retry_at > self._book.now:
            return None
        is_gone = task.id in self._book.misfits and self._book.node_of(task.step) == NO_GOAL
        return None if is_gone else task

    def _head_for(self, member: Member, task: AnyTask[Step] | None) -> None:
        step, end = task.step if task else None, member.route[-1]
        is_same = step is member.step and member.goal != NO_GOAL
        node = member.goal if is_same else self._book.node_of(step) if step else NO_GOAL
        member.step, member.priority = step, task.priority if isinstance(task, Task) else 0
        if not task or task.step.yields:
            member.goal, member.next_goal = NO_GOAL if node == end else node, NO_GOAL
            member.leg = None
            return
        is_new = member.leg != (task.id, task.steps_done) or member.goal != node
        # Or stop after stop on one node would keep it in the way for ever.
        steps_aside = (is_new and member.giving_way) or self._routes.is_closed(node, member.name)
        if node == end and steps_aside and not member.stop:
            member.goal, member.next_goal, member.leg = NO_GOAL, NO_GOAL, None
        elif is_new:
            member.leg, member.goal = (task.id, task.steps_done), node
            member.next_goal, member.leg_from = self._next_node(member, task), member.route[0]
        elif (promised := self._assigner.next_tasks.get(member.name)) and not task.step.holds:
            member.next_goal = self._book.node_of(promised.step)

    def _next_node(self, member: Member, task: AnyTask[Step]) -> int:
        if task.step.holds:
            return NO_GOAL
        if task.steps_done + 1 < len(task.steps):
            return self._book.node_of(task.steps[task.steps_done + 1])
        if not self._foresee:
            return NO_GOAL
        waiting = islice(self._book.waiting.values(), LOOKAHEAD)
        own = next((other for other in waiting if other.only_robot == member.name), task)
        return self._book.node_of(own.steps[0])
