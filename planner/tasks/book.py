"""Every ordered task and how far it has come. Open tasks are in memory; all are in the journal."""

from collections import Counter, deque
from itertools import islice, takewhile
from typing import cast, get_args

from msgspec.structs import replace

from msgs.driving import Outcome, Stop
from msgs.errors import InputError, RefusedError
from msgs.events import moment
from msgs.ordering import TaskState
from planner.journal import Journal
from planner.maps import Warehouse
from planner.solver import NO_GOAL
from planner.tasks.abilities import Abilities
from planner.tasks.backlog import Backlog, DueTimes, Followers
from planner.tasks.events import EventLog
from planner.tasks.steps import Drop, Step
from planner.tasks.task import OPEN_STATES, Leg, Task, Worker, access_of

MAX_OPEN_TASKS = 100_000
TRIES = 3  # of one stop in a row
RETRY_SECONDS = 30.0  # for which a loaded robot makes way after those
LEAD_TIMES = 10_000  # that are remembered
CLOCK_NOISE = 0.05  # seconds by which two readings of the clocks may differ


class TaskBook:
    """The only place where a task changes, and so where each change is journalled.

    Durations are by `now`, a steady clock. The time of day is ahead of it by `clock_set`.
    """

    def __init__(self, warehouse: Warehouse, journal: Journal) -> None:
        self.now = self.clock_set = 0.0
        self.events = EventLog(journal, lambda: self.time_of_day)
        self.warehouse, self.abilities = warehouse, Abilities(warehouse)
        self._places = {node: name for name, node in warehouse.places.items()}
        self._journal = journal
        self._unsaved: dict[str, Task] = {}
        self._pruned = Counter(journal.get("floor", "pruned", dict[TaskState, int]))
        self.counts = Counter(dict.fromkeys(get_args(TaskState), 0))
        self.counts.update(cast(dict[TaskState, int], journal.count_by_state("task")))
        self.counts.update(self._pruned)
        self.done_late = journal.get("floor", "done_late", int) or 0
        self.lead_times: deque[float] = deque(maxlen=LEAD_TIMES)  # of the last tasks done
        self.turned_away: Counter[str | None] = Counter()  # invented orders, by flow
        # The open tasks, filed in several ways.
        self.waiting: dict[str, Task] = {}
        self.by_robot: dict[str, Task] = {}
        self.backlog, self.due_times, self.followers = Backlog(), DueTimes(), Followers()
        self.late: set[str] = set()
        self.misfits: dict[str, str] = {}  # by task id, a node that has gone from the map
        self._restore()

    def __len__(self) -> int:
        return len(self.waiting) + len(self.by_robot)

    @property
    def time_of_day(self) -> float:
        return self.now + self.clock_set

    def set_clock(self, ahead: float) -> None:
        """The system's clock is so far ahead of the steady one."""
        if abs(ahead - self.clock_set) > CLOCK_NOISE:
            self.clock_set = ahead
            self._journal.put("floor", "clock_set", ahead)

    def known_as(self, order: Task) -> Task | None:
        """The task that has an order's id and content. Spells the nodes of one that is new."""
        known = self._find(order.id)
        if known is None or not known.answers(order):
            spell = self.warehouse.lookup.spell
            order.steps = [replace(step, node=spell(step.node)) for step in order.steps]
        if known and not known.answers(order):
            raise RefusedError("conflict", f"task {order.id!r} exists, with other content")
        return known

    def submit(self, task: Task) -> Task:
        """Add a task from outside, or return the one that has its id and content."""
        return self.known_as(task) or self.add(task)

    def add(self, task: Task) -> Task:
        """What it is to come after must be there already, so tasks never wait in a circle."""
        self._check_room()
        earlier = [self.get(id) for id in task.after]
        task.awaits = tuple(other.id for other in earlier if other.state != "done")
        task.clock_set = self.clock_set
        self.counts[task.state] += 1
        self.followers.add(task, self.get)
        self._file(task)
        self._tell("submitted", task)
        return task

    def get(self, id: str) -> Task:
        if task := self._find(id):
            return task
        raise RefusedError("unknown", f"there is no task {id!r}")

    def newest(self, state: TaskState | None, limit: int, before: str | None = None) -> list[Task]:
        self.save()
        stored = self._journal.newest("task", Task, state, limit, before and self.get(before).id)
        return list(map(self._live, stored))

    def waits_since(self, task: Task) -> float:
        """By the steady clock."""
        return max(task.submitted - task.clock_set, (task.not_before or 0) - self.clock_set)

    def until_retry(self, task: Task) -> float:
        """Seconds. A time that lies too far ahead was by the clock of another run, and is void."""
        left = task.retry_at - self.now
        return left if 0 < left <= 2 * RETRY_SECONDS else 0.0

    def node_of(self, step: Step) -> int:
        """NO_GOAL if it has gone from the map."""
        try:
            return self.warehouse.find_stored(step.node)
        except InputError:
            return NO_GOAL

    def legs(self, task: Task, robot: Worker) -> list[Leg]:
        """What is left of a task, for one robot."""
        steps = zip(task.steps[task.steps_done :], task.loads, strict=True)
        return [(self.node_of(step), access_of(robot, loaded)) for step, loaded in steps]

    def place_of(self, step: Step) -> str:
        """What people call its node."""
        return self._places.get(self.node_of(step), step.node)

    # What operators do

    def cancel(self, id: str) -> Task:
        task = self.get(id)
        if task.movable:
            self._move(task, "cancelled", None, "an operator cancelled it")
        elif task.is_open:
            fate = f"in the hands of {task.robot}: too late to cancel, but it can be aborted"
            raise RefusedError("conflict", f"task {id!r} is {fate} or redirected")
        elif task.state != "cancelled":
            raise RefusedError("conflict", f"task {id!r} is {task.state}: too late to cancel")
        return task

    def abort(self, task: Task, says_loaded: bool | None = None) -> bool:
        """End a task however far it has come. True if its robot may be left with a load."""
        if task.movable or not task.is_open:
            self.cancel(task.id)
            return False
        is_picking = task.released and task.step.load > 0
        loaded = is_picking or (task.loaded and says_loaded is not False)
        note = "an operator aborted it" + f", and {task.robot} may have the load" * loaded
        self._move(task, "cancelled", task.robot, note)
        return loaded

    def redirect(self, task: Task, node: str) -> None:
        """Move a task's next drop. One that is released is tried once more where it is."""
        node = self.warehouse.lookup.spell(node)
        place, steps = task.redirected(node)
        if node == (task.redirect_to or task.steps[place].node) and not task.failures:
            return
        if place == task.steps_done and task.released and self.node_of(task.step) != NO_GOAL:
            task.redirect_to = None if node == task.step.node else node
        else:
            task.as_ordered, task.steps = task.as_ordered or task.steps, steps
            if place == task.steps_done:
                self._begin_afresh(task)
                task.note = ""
            self._check_fit(task)
            self._file(task)
        self._tell("redirected", task, f"to {node}")

    def change(self, task: Task, priority: int, due: float | None) -> None:
        if (priority, due) == (task.priority, task.due):
            return
        if not task.is_open:
            raise RefusedError("conflict", f"task {task.id!r} is {task.state}: too late to change")
        changes = [f"priority {priority}"] * (priority != task.priority)
        if due != task.due:
            changes.append("no due time" if due is None else f"due at {moment(due)}")
            task.late = False
        task.terms_ordered = task.terms_ordered or (task.priority, task.due)
        task.priority, task.due = priority, due
        self._file(task)
        self._tell("changed", task, ", ".join(changes))

    def retry(self, task: Task) -> None:
        """A failed task goes on from the last step before which nothing was on board."""
        self._check_room()
        while task.loaded:
            task.steps_done -= 1
        self._begin_afresh(task)
        task.retries, task.assigned, task.late = task.retries + 1, None, False
        self._check_fit(task, is_open=True)
        self._move(task, "waiting", None, kind="retried")

    def insist(self, task: Task, despite: str) -> None:
        """An operator wants a task's next step tried now, whatever speaks against it."""
        task.retries, task.retry_at, task.insisted_at = task.retries + 1, 0.0, task.steps_done
        self._file(task)
        self._tell("retried", task, despite)

    def prune(self, before: float, most: int) -> int:
        """Forget some of the tasks that ended before a time. They still count in the figures."""
        self.save()
        early = takewhile(lambda t: t.submitted <= before, self._journal.oldest("task", Task))
        ended = (t for t in early if not t.is_open and (t.finished or 0) <= before)
        tasks = list(islice((task for task in ended if task.id not in self.followers), most))
        for task in tasks:
            self._journal.delete("task", task.id)
            self._pruned[task.state] += 1
        self._journal.put("floor", "pruned", dict(self._pruned))
        return len(tasks)

    # What the planner does

    def assign(self, task: Task, robot: str) -> None:
        self.withdraw_from(robot)
        task.assigned = self.time_of_day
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

    def note_late(self, task: Task, why: str | None) -> None:
        """None: it will be in time."""
        if task.late != bool(why):
            task.late = bool(why)
            (self.late.add if why else self.late.discard)(task.id)
            self._tell("late" if why else "on_time", task, why or "")

    def ripen(self) -> None:
        """Let the tasks whose `not_before` has come be handed out."""
        for task in self.backlog.ripe(self.time_of_day):
            self._file(task)

    def defer(self, task: Task) -> bool:
        """True if it may not start yet, as happens when the clock is set back."""
        if is_early := (task.not_before or 0) > self.time_of_day:
            self._file(task)
        return is_early

    def release_stop(self, task: Task, vehicle: str | None) -> Stop:
        if not task.released:
            task.released, task.carrier = True, vehicle
            self._unsaved[task.id] = task
        step, node = task.step, self.node_of(task.step)
        arguments = step.arguments(self.abilities.parameters(task.carrier, node, step.action))
        return Stop(task.id, task.turn, node, step.action, arguments)

    def hold(self, task: Task) -> bool:
        """Its robot stands at a step that takes time. False once that is over."""
        if task.held_since is None or task.held_since > self.now:  # by another run's clock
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

    def _restore(self) -> None:
        # The steady clock begins anew at the time of day.
        ahead = self._journal.get("floor", "clock_set", float) or 0.0
        for state in OPEN_STATES:
            for task in reversed(self._journal.newest("task", Task, state)):
                task.clock_set = 0.0
                if ahead and task.robot:
                    task.held_since = task.held_since and task.held_since + ahead
                    task.retry_at = task.retry_at and task.retry_at + ahead
                    self._unsaved[task.id] = task
                self._check_fit(task)
                self._file(task)
        for task in self.waiting.values():
            self.followers.add(task, self.get)
        self._journal.delete("floor", "clock_set")

    def _check_room(self) -> None:
        if len(self) >= MAX_OPEN_TASKS:
            raise RefusedError("full", f"{MAX_OPEN_TASKS} tasks are open already")

    def _advance(self, task: Task) -> None:
        if task.picked is None and task.step.load > 0:
            task.picked = self.time_of_day
        note = f"it was dropped at {task.step.node} before it could be redirected"
        note = note if task.redirect_to else ""
        task.steps_done += 1
        self._begin_afresh(task)
        state: TaskState = "done" if task.steps_done == len(task.steps) else "started"
        if state == "done":
            if (lead := self.now - (task.submitted - task.clock_set)) >= 0:
                task.lead_seconds = lead
                self.lead_times.append(lead)
            task.late = task.due is not None and self.time_of_day > task.due
            if task.late:
                self.done_late += 1
                self._journal.put("floor", "done_late", self.done_late)
        self._move(task, state, task.robot, note, "step_done" * (state == task.state))

    def _begin_afresh(self, task: Task) -> None:
        task.turn, task.released, task.held_since = task.turn + 1, False, None
        task.failures, task.retry_at, task.redirect_to, task.insisted_at = 0, 0.0, None, None

    def _find(self, id: str) -> Task | None:
        task = self.waiting.get(id) or self._unsaved.get(id) or self._journal.get("task", id, Task)
        return task and self._live(task)

    def _live(self, stored: Task) -> Task:
        """An open task is one object, which is in memory."""
        if not stored.is_open:
            return stored
        return self.by_robot[stored.robot] if stored.robot else self.waiting.get(stored.id, stored)

    def _tell(self, what: str, task: Task, note: str = "", robot: str | None = None) -> None:
        self._unsaved[task.id] = task
        self.events.add(f"task.{what}", note, task=task, robot=robot)

    def _move(
        self, task: Task, state: TaskState, robot: str | None, note: str = "", kind: str = ""
    ) -> None:
        """Its event is named after the new state, unless a `kind` is given."""
        last_robot = task.robot if task.is_open else None
        self.waiting.pop(task.id, None)
        self.by_robot.pop(last_robot or "", None)
        self.counts[task.state] -= 1
        self.counts[state] += 1
        task.state, task.robot, task.note = state, robot, note
        task.finished = None if task.is_open else self.time_of_day
        if task.id in self.misfits:
            self._check_fit(task)
        self._file(task)
        self._tell(kind or state, task, note, robot or last_robot)
        for follower in self.followers.note(task):
            follower.awaits = tuple(id for id in follower.awaits if id != task.id)
            self._unsaved[follower.id] = follower
            self._file(follower)

    def _file(self, task: Task) -> None:
        self.backlog.discard(task)
        self.due_times.file(task)
        (self.late.add if task.late and task.is_open else self.late.discard)(task.id)
        if task.robot and task.is_open:
            self.by_robot[task.robot] = task
        elif task.state == "waiting":
            self.waiting[task.id] = task
            if task.awaits or task.id in self.misfits:
                return
            if task.not_before and task.not_before > self.time_of_day:
                self.backlog.add_for_later(task, self.waits_since(task), task.not_before)
            else:
                self.backlog.add(task, self.waits_since(task))

    def _check_fit(self, task: Task, *, is_open: bool = False) -> None:
        self.misfits.pop(task.id, None)
        for step in task.steps[task.steps_done :] if is_open or task.is_open else ():
            if self.node_of(step) == NO_GOAL:
                self.misfits.setdefault(task.id, step.node)
