"""Every task and how far it has come. Open tasks are in memory; all are in the journal."""

from collections import Counter
from typing import cast, get_args

from msgspec import Struct

from msgs import operating
from msgs.driving import Outcome, Stop
from msgs.errors import InputError, RefusedError
from msgs.fields import Action, Handling, Parameters
from msgs.operating import TaskState
from planner.journal import Journal
from planner.maps import Warehouse

MAX_OPEN_TASKS = 100_000
PICKUP_TRIES = 3
OPEN_STATES: tuple[TaskState, ...] = ("waiting", "assigned", "started")

Stops = list[tuple[Action, str]]


class Task(Struct, eq=False):
    """A task as the journal keeps it. Times are in seconds of the planner's clock."""

    id: str
    stops: Stops
    priority: int = 0
    only_robot: str | None = None
    submitted: float = 0.0
    state: TaskState = "waiting"
    robot: str | None = None
    stops_done: int = 0
    turn: int = 0
    # A robot may do a released stop at any moment, heard or not, so the task stays that robot's.
    stop_released: bool = False
    note: str = ""
    parameters: dict[Handling, Parameters] = {}

    @property
    def movable(self) -> bool:
        """No robot can have begun it."""
        return self.state in ("waiting", "assigned") and not self.stop_released

    def described(self) -> operating.Task:
        wish = self.id, self.stops, self.priority, self.only_robot
        return operating.Task(*wish, self.state, self.robot, self.note, self.parameters)


class TaskBook:
    """The only place where a task changes, and so where each change is journalled."""

    def __init__(self, warehouse: Warehouse, journal: Journal) -> None:
        self._warehouse = warehouse
        self._journal = journal
        self._unsaved: dict[str, Task] = {}
        self.counts = Counter(dict.fromkeys(get_args(TaskState), 0))
        self.counts.update(cast(dict[TaskState, int], journal.count_by_state("task")))
        self.waiting: dict[str, Task] = {}
        self.by_robot: dict[str, Task] = {}
        for state in OPEN_STATES:
            for task in reversed(journal.newest("task", Task, state)):
                self._restore(task)

    def __len__(self) -> int:
        return len(self.waiting) + len(self.by_robot)

    def submit(self, task: Task) -> Task:
        """Add a task from outside, or return the one that has its id and content."""
        known = self._find(task.id)
        if known is None:
            if len(self) >= MAX_OPEN_TASKS:
                raise RefusedError("full", f"{MAX_OPEN_TASKS} tasks are open already")
            return self.add(task)
        if _content(known) != _content(task):
            raise RefusedError("conflict", f"task {task.id!r} exists, with other content")
        return known

    def add(self, task: Task) -> Task:
        self.counts[task.state] += 1
        self.waiting[task.id] = self._unsaved[task.id] = task
        return task

    def get(self, id: str) -> Task:
        if task := self._find(id):
            return task
        raise RefusedError("unknown", f"there is no task {id!r}")

    def newest(self, state: TaskState | None, limit: int) -> list[Task]:
        self.save()
        return self._journal.newest("task", Task, state, limit)

    def cancel(self, id: str) -> Task:
        task = self.get(id)
        if task.movable:
            task = self.waiting.get(id) or self.by_robot[task.robot or ""]
            self._move(task, "cancelled", None)
        elif task.state != "cancelled":
            fate = f"in the hands of {task.robot}" if task.state in OPEN_STATES else task.state
            raise RefusedError("conflict", f"task {id!r} is {fate}: too late to cancel")
        return task

    def assign(self, task: Task, robot: str) -> None:
        self.withdraw_from(robot)
        self._move(task, "assigned", robot)

    def withdraw_from(self, robot: str) -> None:
        """Offer a robot's task to others, if it cannot have begun it."""
        task = self.by_robot.get(robot)
        if task and task.movable:
            self._move(task, "waiting", None)

    def abandon(self, robot: str) -> None:
        """A robot is gone. What it may have picked up is never sent for twice: it fails."""
        self.withdraw_from(robot)
        if task := self.by_robot.get(robot):
            self._move(task, "failed", robot, f"{robot} left the floor and may have the package")

    def annotate(self, task: Task, note: str) -> None:
        if note != task.note:
            task.note = note
            self._unsaved[task.id] = task

    def stop_node(self, task: Task, ahead: int = 0) -> int:
        return self._warehouse.find(task.stops[task.stops_done + ahead][1])

    def release_stop(self, task: Task) -> Stop:
        if not task.stop_released:
            task.stop_released = True
            self._unsaved[task.id] = task
        node, action = self.stop_node(task), task.stops[task.stops_done][0]
        if action == "visit":
            return Stop(task.id, task.turn, node, action)
        station = self._warehouse.graph.nodes[self._warehouse.nodes[node]].get("actions", {})
        parameters = station.get(action, {}) | task.parameters.get(action, {})
        return Stop(task.id, task.turn, node, action, parameters)

    def settle(self, robot: str, outcome: Outcome) -> bool:
        """Take a robot's word on a stop. False if that is old news."""
        task = self.by_robot.get(robot)
        if not task or task.turn != outcome.turn or task.id != outcome.task:
            return False
        if not task.stop_released:
            return False
        action, node = task.stops[task.stops_done]
        task.turn, task.stop_released = task.turn + 1, False
        if outcome.ok:
            task.stops_done += 1
            self._move(task, "done" if task.stops_done == len(task.stops) else "started", robot)
        else:
            # A robot that cannot drop is still loaded and fit for nothing else, so it tries on.
            given_up = task.stops_done == 0 and task.turn >= PICKUP_TRIES
            note = f"{robot} failed to {action} at {node}"
            self._move(task, "failed" if given_up else task.state, robot, note)
        return True

    def save(self) -> None:
        for task in self._unsaved.values():
            self._journal.put("task", task.id, task, task.state)
        self._unsaved.clear()

    def _find(self, id: str) -> Task | None:
        return self._unsaved.get(id) or self._journal.get("task", id, Task)

    def _move(self, task: Task, state: TaskState, robot: str | None, note: str = "") -> None:
        self.waiting.pop(task.id, None)
        self.by_robot.pop(task.robot or "", None)
        self.counts[task.state] -= 1
        self.counts[state] += 1
        task.state, task.robot, task.note = state, robot, note
        self._unsaved[task.id] = task
        self._shelve(task)

    def _shelve(self, task: Task) -> None:
        if task.state == "waiting":
            self.waiting[task.id] = task
        elif task.robot and task.state in OPEN_STATES:
            self.by_robot[task.robot] = task

    def _restore(self, task: Task) -> None:
        try:
            for _, node in task.stops:
                self._warehouse.find(node)
        except InputError as error:
            raise InputError(f"{self._journal.name}: task {task.id!r}: {error}") from None
        self._shelve(task)


def _content(task: Task) -> object:
    return task.stops, task.priority, task.only_robot, task.parameters
