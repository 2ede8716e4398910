"""Where each robot is to go: to the next step of its task, be that ordered or the planner's own."""

from collections.abc import Collection, Iterable, Sequence

from planner.control.member import Member
from planner.holdups import Holdup
from planner.solver import NO_GOAL
from planner.tasks.alarm import Alarm
from planner.tasks.assignment import Assigner
from planner.tasks.book import TaskBook
from planner.tasks.by_hand import ByHand
from planner.tasks.charging import Charging
from planner.tasks.loads import Loads
from planner.tasks.parking import Parking
from planner.tasks.refuges import Refuges
from planner.tasks.routes import Routes
from planner.tasks.steps import Stay, Step
from planner.tasks.task import AnyTask, Task


class Goals:
    """Keeps each member's assignment in line with its task."""

    def __init__(
        self,
        book: TaskBook,
        assigner: Assigner,
        charging: Charging,
        parking: Parking,
        routes: Routes,
        loads: Loads,
        by_hand: ByHand,
        alarm: Alarm,
        refuges: Refuges,
    ) -> None:
        self._by_hand, self._alarm, self._refuges = by_hand, alarm, refuges
        self._book, self._assigner, self._routes = book, assigner, routes
        self._charging, self._parking, self._loads = charging, parking, loads

    def hold(self, members: Iterable[Member]) -> list[Member]:
        """Begin and end the steps at which robots stand. Returns the members for which one did."""
        changed = []
        for member in members:
            own = member.assignment
            may_hold = own.holding or (own.task_step and own.task_step.holds)
            if not (may_hold or self._by_hand.keeps(member.name)):
                continue
            task, before = self._task_of(member), (own.holding, member.charges)
            node = self._book.node_of(task.step) if task and task.step.holds else NO_GOAL
            is_there = member.route == [node] and member.reservation.can_stop
            is_there &= member.able or own.holding
            own.holding = is_there and not self._routes.is_closed(node, member.name)
            if task and isinstance(task.step, Stay):
                if member.route == [node] and member.able:
                    self._by_hand.note_arrival(member.name)
                own.holding = self._by_hand.kind(member.name) == "hold"
            if task and own.holding:
                own.task_step, own.holding = (
                    task.step,
                    not isinstance(task, Task) or self._book.hold(task),
                )
                own.goal, own.next_goal, own.leg = NO_GOAL, NO_GOAL, None
            if before != (own.holding, member.charges):
                changed.append(member)
        return changed

    def keep_spots(self, members: Iterable[Member]) -> None:
        """Idle robots that stand on a parking spot keep it. Call before `aim`."""
        self._parking.leave_be(m for m in members if not m.holding and not self._task_of(m))

    def aim(self, members: Sequence[Member], undecided: Collection[str] = ()) -> list[Member]:
        """Set each member's goals. Returns those that are there already, and now have a stop.

        The `undecided` may be about to get a task, and do not set out to park.
        """
        arrived = []
        for member, task in [(m, self._task_of(m)) for m in members if not m.holding]:
            own = member.assignment
            if task:
                self._parking.vacate(member.name)
            elif own.stop:  # of an aborted task: the robot may be at work, so it is not sent on
                continue
            elif self._alarm.is_on:
                pass  # it has no place yet, and a parking spot may be none
            elif member.name not in undecided or not (own.leg or own.goal == NO_GOAL):
                task = self._parking.task_for(member, len(members))
            self._head_for(member, task)
            if self._is_called_off(member):
                own.next_goal = NO_GOAL
            if own.goal == member.route[-1] and member.in_service and self.release_stop(member):
                arrived.append(member)
        return arrived

    def guess_next_goals(self, members: Iterable[Member]) -> None:
        """Guess where robots will go after their last stop, so that their plans leave it."""
        shelves = self._book.backlog.shelves.items()
        own_next = {shelf.wish.robot: heads[0][2] for shelf, heads in shelves if shelf.wish.robot}
        for member in members:
            own = member.assignment
            is_last = (
                own.leg and own.next_goal == NO_GOAL and own.task_step and not own.task_step.holds
            )
            if is_last and not self._is_called_off(member) and (task := self._task_of(member)):
                likely = own_next.get(member.name, task)
                own.next_goal = self._book.node_of(likely.steps[0])

    def goal_in_pause(self, member: Member) -> tuple[int, Step | None]:
        """No round renews a robot's goal and step in a pause, while its task may go on or end."""
        own = member.assignment
        if not own.holding and (task := self._task_of(member)):
            return self._book.node_of(task.step), task.step
        return (NO_GOAL, None) if own.leg else (own.goal, own.task_step)

    def release_stop(self, member: Member, *, anywhere: bool = False) -> bool:
        """Release a member's stop once its route ends there. True if that is news to it."""
        own, route = member.assignment, member.route
        task = None if own.stop else self._task_of(member)
        if not isinstance(task, Task) or task.step.holds or self._loads.objects(member.name, task):
            return False
        # A released stop ties the task to this robot for good. So a robot that is still some
        # lanes away must first show that it drives.
        if task.movable and route[2:] and route[0] == own.leg_from:
            return False
        node = self._book.node_of(task.step)
        is_there = route[-1] == node and member.reservation.can_stop
        if (anywhere or is_there) and not self._routes.is_closed(node, member.name):
            own.stop, own.stop_since = self._book.release_stop(task, member.vehicle), self._book.now
        return own.stop is not None

    def note_report(self, member: Member) -> None:
        """A stop's time runs from when the robot is there, and can work."""
        own = member.assignment
        is_at_stop = own.stop and member.route[:1] == [own.stop.node] and member.able
        if own.stop and (not is_at_stop or own.stop_since is None):
            own.stop_since = self._book.now

    def note_load(self, member: Member, loaded: bool) -> None:
        member.assignment.loaded = loaded

    def drop_stop(self, member: Member) -> None:
        member.assignment.stop = None

    def restore(self, member: Member) -> None:
        """After a restart a robot is silent, but a stop that was released is still its own."""
        own = self._book.by_robot.get(member.name)
        self.note_load(member, bool(own and own.loaded))
        task = self._ordered_task(member)
        if task and task.released and not task.step.holds:
            member.assignment.stop = self._book.release_stop(task, task.carrier)

    def note_access(self, members: Sequence[Member], rows: Sequence[int]) -> None:
        for member, row in zip(members, rows, strict=True):
            member.assignment.access = row

    def note_stuck(self, member: Member, why: Holdup | None) -> None:
        """A robot that cannot reach a charger or a parking spot gets another."""
        member.assignment.unreachable = None
        step = member.assignment.task_step
        if why and member.name in self._charging.tasks and step and step.charges:
            self._charging.note_stuck(member.name)
        elif why and member.assignment.leg:
            member.assignment.unreachable = why
        elif why:
            (self._refuges if self._alarm.is_on else self._parking).give_up(member.name)

    def _is_called_off(self, member: Member) -> bool:
        """Whether its task is to go no further than a stop that is released already."""
        return self._alarm.is_on or member.name in self._by_hand.given

    def _task_of(self, member: Member) -> AnyTask[Step] | None:
        """What it is to do now, short of parking."""
        charge, is_alarm = self._charging.tasks.get(member.name), self._alarm.is_on
        if member.assignment.stop:  # which cannot be taken back
            return None if charge else self._ordered_task(member)
        told = self._by_hand.task_for(member, is_alarm)
        if charge and member.charges and self._refuges.lets_stay(member):
            return charge
        if told or is_alarm:
            return told or self._refuges.task_for(member.name)
        return charge or self._ordered_task(member)

    def _ordered_task(self, member: Member) -> Task | None:
        task = self._book.by_robot.get(member.name)
        if not task or self._book.until_retry(task):
            return None
        if self._loads.holds_up(member.name, task, self._book.now):
            return None
        is_gone = task.id in self._book.misfits and self._book.node_of(task.step) == NO_GOAL
        return None if is_gone else task

    def _head_for(self, member: Member, task: AnyTask[Step] | None) -> None:
        own, step, end = member.assignment, task.step if task else None, member.route[-1]
        is_same = step is own.task_step and own.goal != NO_GOAL
        node = own.goal if is_same else self._book.node_of(step) if step else NO_GOAL
        own.task_step, own.priority = step, task.priority if isinstance(task, Task) else 0
        if not task or task.step.yields:
            own.goal, own.next_goal, own.leg = NO_GOAL if node == end else node, NO_GOAL, None
            return
        is_new = own.leg != (task.id, task.steps_done) or own.goal != node
        # A robot that an escort wants out of the way leaves before it takes a new stop where it
        # stands. Otherwise a run of stops on that node could block the escort for ever.
        gives_way = is_new and member.course.giving_way
        if (
            node == end
            and (gives_way or self._routes.is_closed(node, member.name))
            and not own.stop
        ):
            own.goal, own.next_goal, own.leg = NO_GOAL, NO_GOAL, None
        elif is_new:
            onward = () if task.step.holds else task.steps[task.steps_done + 1 :]
            own.leg, own.goal, own.leg_from = (task.id, task.steps_done), node, member.route[0]
            own.next_goal = self._book.node_of(onward[0]) if onward else NO_GOAL
        elif isinstance(task, Task) and task.as_ordered and task.steps[task.steps_done + 1 :]:
            onward = task.steps[task.steps_done + 1 :]  # which a redirect may have moved
            own.next_goal = NO_GOAL if task.step.holds else self._book.node_of(onward[0])
        elif (promised := self._assigner.next_tasks.get(member.name)) and not task.step.holds:
            own.next_goal = self._book.node_of(promised.step)
