"""Every ordered task and how far it has come. Open tasks are in memory; all are in the journal."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import cast, get_args

from msgspec.structs import replace

from msgs.driving import Outcome, Stop
from msgs.errors import InputError, RefusedError
from msgs.operating import TaskState
from planner.journal import Journal
from planner.maps import Warehouse
from planner.solver import NO_GOAL
from planner.tasks.events import EventLog
from planner.tasks.steps import Drop, Step
from planner.tasks.task import OPEN_STATES, Task

MAX_OPEN_TASKS = 100_000
TRIES = 3  # of one stop in a row
RETRY_SECONDS = 30.0  # for which a loaded robot makes way after those
LEAD_TIMES = 10_000  # that are remembered
PRUNED_AT_ONCE = 2000  # few enough to hold up no release


class TaskBook:
    """The only place where a task changes, and so where each change is journalled."""

    def __init__(self, warehouse: Warehouse, journal: Journal) -> None:
        self.now = 0.0  # the time that changes are stamped with
        self.events = EventLog(journal, lambda: self.now)
        self._warehouse = warehouse
        self._places = {node: name for name, node in warehouse.places.items()}
        self._journal = journal
        self._unsaved: dict[str, Task] = {}
        self._pruned = Counter(journal.get("floor", "pruned", dict[TaskState, int]))
        self.counts = Counter(dict.fromkeys(get_args(TaskState), 0))
        self.counts.update(cast(dict[TaskState, int], journal.count_by_state("task")))
        self.counts.update(self._pruned)
        self.waiting: dict[str, Task] = {}
        self.by_robot: dict[str, Task] = {}
        self.lead_times: deque[float] = deque(maxlen=LEAD_TIMES)  # of the last tasks done
        self.misfits: dict[str, str] = {}  # by task id, a node that has gone from the map
        for state in OPEN_STATES:
            for task in reversed(journal.newest("task", Task, state)):
                self._shelve(task)
                self._check_fit(task)

    def __len__(self) -> int:
        return len(self.waiting) + len(self.by_robot)

    def submit(self, task: Task) -> Task:
        """Add a task from outside, or return the one that has its id and content."""
        known = self._find(task.id)
        if known is None or known.order != task.order:
            spell = self._warehouse.lookup.spell
            task.steps = [replace(step, node=spell(step.node)) for step in task.steps]
        if known is None:
            if len(self) >= MAX_OPEN_TASKS:
                raise RefusedError("full", f"{MAX_OPEN_TASKS} tasks are open already")
            return self.add(task)
        if known.order != task.order:
            raise RefusedError("conflict", f"task {task.id!r} exists, with other content")
        return known

    def add(self, task: Task) -> Task:
        self.counts[task.state] += 1
        self.waiting[task.id] = task
        self._tell("submitted", task)
        return task

    def get(self, id: str) -> Task:
        if task := self._find(id):
            return task
        raise RefusedError("unknown", f"there is no task {id!r}")

    def newest(self, state: TaskState | None, limit: int, before: str | None = None) -> list[Task]:
        self.save()
        return self._journal.newest("task", Task, state, limit, before and self.get(before).id)

    def held(self) -> Iterator[tuple[str, str]]:
        """The open tasks that may never end unless a person steps in, each with the reason."""
        for task in self.by_robot.values():
            if task.failures >= TRIES and task.id not in self.misfits:
                yield task.id, f"{task.note}, {task.failures} times"
        yield from ((id, f"the map no longer has {node}") for id, node in self.misfits.items())

    def node_of(self, step: Step) -> int:
        """NO_GOAL if it has gone from the map."""
        try:
            return self._warehouse.find_stored(step.node)
        except InputError:
            return NO_GOAL

    def place_of(self, step: Step) -> str:
        """What people call its node."""
        return self._places.get(self.node_of(step), step.node)

    # What operators do

    def cancel(self, id: str) -> Task:
        task = self.get(id)
        if task.movable:
            self._move(task, "cancelled", None, "an operator cancelled it")
        elif task.state in OPEN_STATES:
            fate = f"in the hands of {task.robot}: too late to cancel, but it can be aborted"
            raise RefusedError("conflict", f"task {id!r} is {fate} or redirected")
        elif task.state != "cancelled":
            raise RefusedError("conflict", f"task {id!r} is {task.state}: too late to cancel")
        return task

    def abort(self, task: Task) -> bool:
        """End a task however far it has come. True if its robot may be left with a load."""
        if task.movable or task.state not in OPEN_STATES:
            self.cancel(task.id)
            return False
        loaded = task.loaded or (task.released and task.step.load > 0)
        note = "an operator aborted it" + f", and {task.robot} may have the load" * loaded
        self._move(task, "cancelled", task.robot, note)
        return loaded

    def redirect(self, task: Task, node: str) -> None:
        """Move a task's next drop. One that is released is tried once more where it is."""
        node = self._warehouse.lookup.spell(node)
        ahead = enumerate(task.steps[task.steps_done :], task.steps_done)
        place = next((place for place, step in ahead if isinstance(step, Drop)), None)
        if place is None or task.state not in OPEN_STATES:
            raise RefusedError("conflict", f"task {task.id!r} has no drop left to redirect")
        if node == (task.redirect_to or task.steps[place].node) and not task.failures:
            return
        if place == task.steps_done and task.released and self.node_of(task.step) != NO_GOAL:
            task.redirect_to = None if node == task.step.node else node
        else:
            task.as_ordered = task.as_ordered or task.steps.copy()
            task.steps[place] = replace(task.steps[place], node=node)
            if place == task.steps_done:
                self._begin_afresh(task)
                task.note = ""
            self._check_fit(task)
        self._tell("redirected", task, f"to {node}")

    def prune(self, before: float) -> int:
        """Forget some of the tasks that ended before a time. They still count in the figures."""
        self.save()
        early = takewhile(lambda t: t.submitted <= before, self._journal.oldest("task", Task))
        ended = (t for t in early if t.state not in OPEN_STATES and (t.finished or 0) <= before)
        tasks = list(islice(ended, PRUNED_AT_ONCE))
        for task in tasks:
            self._journal.delete("task", task.id)
            self._pruned[task.state] += 1
        self._journal.put("floor", "pruned", dict(self._pruned))
        return len(tasks)

    # What the planner does

    def assign(self, task: Task, robot: str) -> None:
        self.withdraw_from(robot)
        task.assigned = self.now
        self._move(task, "assigned", robot)

    def withdraw_from(self, robot: str) -> None:
        """Offer a robot's task to others, if it cannot have begun it."""
        task = self.by_robot.get(robot)
        if task and task.movable:
            task.assigned = None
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

    def release_stop(self, task: Task) -> Stop:
        if not task.released:
            task.released = True
            self._unsaved[task.id] = task
        step, node = task.step, self.node_of(task.step)
        station = self._warehouse.graph.nodes[self._warehouse.nodes[node]].get("actions", {})
        arguments = step.arguments(station.get(step.action, {}))
        return Stop(task.id, task.turn, node, step.action, arguments)

    def hold(self, task: Task) -> bool:
        """Its robot stands at a step that takes time. False once that is over."""
        if task.held_since is None:
            task.released, task.held_since = True, self.now
            self._unsaved[task.id] = task
        if self.now < task.held_since + task.step.duration:
            return True
        self._advance(task)
        return False

    def settle(self, robot: str, outcome: Outcome) -> None:
        """Take a robot's word on a stop, unless it is old news."""
        task = self.by_robot.get(robot)
        if not task or task.turn != outcome.turn or task.id != outcome.task or not task.released:
            return
        if outcome.ok:
            self._advance(task)
            return
        task.turn, task.released, task.failures = task.turn + 1, False, task.failures + 1
        note = f"{robot} failed to {task.step.action} at {self.place_of(task.step)}"
        # A robot that is loaded is fit for nothing else, so it tries on.
        given_up = task.failures >= TRIES and not task.loaded
        if task.failures >= TRIES:
            task.retry_at = self.now + RETRY_SECONDS
        if given_up and not task.redirect_to:
            self._move(task, "failed", robot, note)
        else:
            self._move(task, task.state, robot, note, "step_failed")
        if task.redirect_to and self.node_of(Drop(task.redirect_to)) != NO_GOAL:
            self.redirect(task, task.redirect_to)

    def save(self) -> None:
        for task in self._unsaved.values():
            self._journal.put("task", task.id, task, task.state)
        self._unsaved.clear()

    def _advance(self, task: Task) -> None:
        if task.picked is None and task.step.load > 0:
            task.picked = self.now
        note = f"it was dropped at {task.step.node} before it could be redirected"
        note = note if task.redirect_to else ""
        task.steps_done += 1
        self._begin_afresh(task)
        state: TaskState = "done" if task.steps_done == len(task.steps) else "started"
        self._move(task, state, task.robot, note, "step_done" * (state == task.state))
        if state == "done" and task.submitted <= self.now:
            self.lead_times.append(self.now - task.submitted)

    def _begin_afresh(self, task: Task) -> None:
        task.turn, task.released, task.held_since = task.turn + 1, False, None
        task.failures, task.retry_at, task.redirect_to = 0, 0.0, None

    def _find(self, id: str) -> Task | None:
        task = self.waiting.get(id) or self._unsaved.get(id) or self._journal.get("task", id, Task)
        return self.by_robot[task.robot] if task and task.robot and _is_open(task) else task

    def _tell(self, what: str, task: Task, note: str = "", robot: str | None = None) -> None:
        self._unsaved[task.id] = task
        self.events.add(f"task.{what}", note, task=task, robot=robot)

    def _move(
        self, task: Task, state: TaskState, robot: str | None, note: str = "", kind: str = ""
    ) -> None:
        """Its event is named after the new state, unless a `kind` is given."""
        last_robot = task.robot
        self.waiting.pop(task.id, None)
        self.by_robot.pop(task.robot or "", None)
        self.counts[task.state] -= 1
        self.counts[state] += 1
        task.state, task.robot, task.note = state, robot, note
        task.finished = None if _is_open(task) else self.now
        self._shelve(task)
        self._tell(kind or state, task, note, robot or last_robot)
        if task.id in self.misfits:
            self._check_fit(task)

    def _shelve(self, task: Task) -> None:
        if task.state == "waiting":
            self.waiting[task.id] = task
        elif task.robot and _is_open(task):
            self.by_robot[task.robot] = task

    def _check_fit(self, task: Task) -> None:
        self.misfits.pop(task.id, None)
        for step in task.steps[task.steps_done :] if _is_open(task) else ():
            if self.node_of(step) == NO_GOAL:
                self.misfits.setdefault(task.id, step.node)


def _is_open(task: Task) -> bool:
    return task.state in OPEN_STATES
