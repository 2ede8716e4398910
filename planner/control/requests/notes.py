"""What holds a task up, for people to read."""

from collections.abc import Iterator, Sequence

from msgs import operating
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.control.requests.status import describe_robot
from planner.tasks.task import OPEN_STATES, Task

LONG_STOP_SECONDS = 30.0


def describe_tasks(dispatcher: Dispatcher, tasks: Sequence[Task]) -> list[operating.Task]:
    notes = _Notes(dispatcher)
    return [task.described(notes.on(task)) for task in tasks]


class _Notes:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._work, self._book = dispatcher, dispatcher.work, dispatcher.book
        self._members = dispatcher.roster.members
        self._closed = dispatcher.closures.closed_nodes()
        self._promised = {task.id: r for r, task in self._work.assigner.next_tasks.items()}
        self._on_fleet: dict[object, tuple[str, str]] = {}

    def on(self, task: Task) -> str:
        if task.state not in OPEN_STATES:
            return task.note
        causes = list(self._obstacles(task))
        if task.robot in self._members:
            causes += self._under_way(task, self._members[task.robot])
        elif not causes:
            lack, crowd = self._fleet_for(task)
            promised = self._promised.get(task.id)
            causes += [
                lack or (promised and f"{promised} is to take it next") or task.note or crowd
            ]
        return "; ".join(filter(None, causes))

    def _obstacles(self, task: Task) -> Iterator[str]:
        book, dispatcher = self._book, self._dispatcher
        if node := book.misfits.get(task.id):
            yield f"the map no longer has the node {node}: redirect or abort it"
        if (task.not_before or 0) > book.now:
            yield f"it may not start for another {(task.not_before or 0) - book.now:.0f} s"
        if dispatcher.closures.paused:
            yield "the fleet is paused"
        elif not dispatcher.started:
            yield f"nothing starts until {dispatcher.settings.wait_for} robots have joined"
        robot = task.robot or task.only_robot
        for step in task.steps[task.steps_done + task.released :] if self._closed else ():
            if self._closed.get(book.node_of(step), set()) & {None, robot}:
                yield f"{book.place_of(step)} is closed, and so out of reach"
                return

    def _under_way(self, task: Task, member: Member) -> Iterator[str]:
        now, robot = self._book.now, describe_robot(self._dispatcher, member)
        own = member.assignment
        yield task.note
        if task.retry_at > now:
            yield f"it tries again in {task.retry_at - now:.0f} s, unless redirected or aborted"
        if task.redirect_to:
            yield f"it goes to {task.redirect_to} if the drop that is under way fails"
        if member.name in self._work.charging.tasks:
            yield f"{member.name} has to charge first"
        elif task.held_since is not None:
            yield f"it waits another {max(task.held_since + task.step.duration - now, 0):.0f} s"
        if robot.state in ("stuck", "halted", "silent", "lost"):
            yield f"{member.name} is {robot.state}" + f": {robot.note}" * bool(robot.note)
        elif own.stop and (spent := now - (own.stop_since or now)) > LONG_STOP_SECONDS:
            yield f"{member.name} has not finished its {own.stop.action} in {spent:.0f} s"
        if robot.waits_for:
            yield f"{member.name} waits for {robot.waits_for}"

    def _fleet_for(self, task: Task) -> tuple[str, str]:
        """Why no robot can take a task, and otherwise why none has yet."""
        key = task.only_robot, task.vehicle, frozenset(task.skills)
        if key not in self._on_fleet:
            self._on_fleet[key] = self._look_over_fleet(task)
        return self._on_fleet[key]

    def _look_over_fleet(self, task: Task) -> tuple[str, str]:
        wanted = "robot" + f" named {task.only_robot}" * bool(task.only_robot)
        wanted += f" of the type {task.vehicle}" * bool(task.vehicle)
        wanted += f" that can {' and '.join(sorted(task.skills))}" * bool(task.skills)
        suited = [member for member in self._members.values() if task.suits(member)]
        if not suited:
            return f"no {wanted} has joined", ""
        serving = [m for m in suited if m.able and m.name not in self._work.disabled]
        if not serving:
            return f"no {wanted} is in service", ""
        if any(self._work.may_work(m) and m.name not in self._book.by_robot for m in serving):
            return "", ""
        charges = any(member.name in self._work.charging.tasks for member in serving)
        return "", f"every {wanted} is busy" + " or charging" * charges
