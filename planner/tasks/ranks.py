"""The order in which waiting tasks go, by their age, their priority and their due time."""

from collections.abc import Mapping, Sequence

from planner.tasks.book import TaskBook
from planner.tasks.task import Task

# A level of priority is worth this many steps of waiting, so that waiting wins in the end.
PRIORITY_STEPS = 600
# A task whose due time presses goes before all others of its priority, by up to this many steps.
PRESSING_STEPS = 500


class Ranks:
    """The step at which a task would have been submitted to be as urgent with no priority."""

    def __init__(self, book: TaskBook, step_seconds: float) -> None:
        self._book, self.step_seconds = book, step_seconds
        self.a_level = PRIORITY_STEPS * step_seconds  # in seconds
        # The tasks that press, in order, each with the seconds of driving that its turn is worth.
        # Only the forecast writes it.
        self.pressing: Mapping[Task, float] = {}

    def of(self, task: Task) -> float:
        return self._book.waits_since(task) / self.step_seconds - PRIORITY_STEPS * task.priority

    def among(self, tasks: Sequence[Task], pressing: Mapping[Task, float]) -> list[float]:
        """A task that presses counts as older than the oldest of these."""
        ranks = list(map(self.of, tasks))
        if worths := {n: pressing[task] for n, task in enumerate(tasks) if task in pressing}:
            oldest = min(map(self._book.waits_since, tasks)) / self.step_seconds
            most = max(worths.values())
            for n, worth in worths.items():
                later = min((most - worth) / self.step_seconds, PRESSING_STEPS)
                ranks[n] = oldest - PRIORITY_STEPS * tasks[n].priority - PRESSING_STEPS + later
        return ranks

    def outranks(self, task: Task, other: Task) -> bool:
        return task.priority > other.priority and self.of(task) < self.of(other)
