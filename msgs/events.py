"""The planner's numbered log of every change that matters."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from msgs.fields import Count, Message, Metadata, Name, TaskId
from msgs.operating import Closure
from msgs.ordering import Task

MAX_EVENTS = 1000  # in one answer
SIMULATED_BELOW = 1e9  # seconds; the real clock passed this in 2001
ENDS = ("task.done", "task.failed", "task.cancelled")


class Event(Struct):
    """One change. docs/operating.md lists the kinds; a reader must let others pass.

    `by` is an operator's name, "operator" if it gave none, or "planner". `reason` is what that
    operator gave, and `note` is what the planner has to add.
    """

    seq: int
    time: float  # in seconds since 1970, or in simulated time since the start
    kind: str
    task: str | None = None
    robot: str | None = None
    by: str = "planner"
    reason: str | None = None
    note: str = ""
    metadata: Metadata = {}  # the task's
    device: str | None = None
    closure: Closure | None = None
    snapshot: Task | None = None  # the task as the change left it

    def __str__(self) -> str:
        """One line for a log, with no character that a terminal would act on."""
        closure, subjects = self.closure, [self.task, self.device]
        if closure:
            subjects.append(closure.node + f" to {closure.to}" * bool(closure.to))
        subjects.append(self.robot and f"({self.robot})" if any(subjects) else self.robot)
        line = " ".join(filter(None, [moment(self.time), f"#{self.seq}", self.kind, *subjects]))
        line += f" by {self.by}" * (self.by != "planner") + f": {self.note}" * bool(self.note)
        line += f' ("{self.reason}")' * bool(self.reason)
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)


class ListEvents(Message):
    """Ask for the first events `after` a number or, with None, for the last ones that are kept.

    `before`, `task` and `robot` narrow the choice. It is refused as "unknown" if the event that
    follows `after` has been pruned, and as a "conflict" if the log has not come as far as `after`.
    """

    after: Count | None = 0
    limit: Annotated[int, Meta(ge=1, le=MAX_EVENTS)] = MAX_EVENTS
    before: Count | None = None
    task: TaskId | None = None
    robot: Name | None = None


class Events(Message):
    """Events, the oldest first. With `more`, the limit or the size of a message cut them short."""

    events: list[Event]
    more: bool = False


def moment(seconds: float) -> str:
    """A time of the planner's, for people."""
    if seconds < SIMULATED_BELOW:
        return f"{seconds:.1f} s"
    return datetime.fromtimestamp(seconds).astimezone().isoformat(" ", "seconds")
