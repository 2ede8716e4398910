"""Tasks, as they are ordered, changed and asked after. A node is its name."""

import math
from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType, field, json

from msgs.errors import InputError
from msgs.fields import (
    Action,
    Handling,
    Message,
    Metadata,
    Name,
    Parameters,
    Seconds,
    TaskId,
    Text,
)
from msgs.operating import Command

MAX_LISTED = 10_000
MAX_STEPS = 100
MAX_AFTER = 100
MAX_METADATA_BYTES, MAX_METADATA_DEPTH = 4096, 8
MAX_BATCH = 200  # few enough to hold up no release

Priority = Annotated[int, Meta(ge=0, le=9)]
TaskState = Literal["waiting", "assigned", "started", "done", "failed", "cancelled"]


class Step(Struct, omit_defaults=True):
    """A "pick", "drop" or "visit", a "wait" for `seconds`, or an "action" with a `name`.

    A wait or an action with no node is done where the step before it was.
    """

    kind: Text
    node: Text | None = None
    seconds: Seconds | None = None
    name: Text | None = None
    parameters: Parameters = {}


class SubmitTask(Command):
    """Carry a package from `pick` to `drop`, or do `steps`. Sending it again changes nothing."""

    id: TaskId
    pick: Text | None = None
    drop: Text | None = None
    priority: Priority = 0
    robot: Name | None = None
    parameters: dict[Handling, Parameters] = field(default_factory=dict)
    steps: Annotated[list[Step], Meta(max_length=MAX_STEPS)] = field(default_factory=list)
    vehicle: Text | None = None
    not_before: Seconds | None = None
    metadata: Metadata = field(default_factory=dict)
    due: Seconds | None = None
    after: Annotated[list[TaskId], Meta(max_length=MAX_AFTER)] = field(default_factory=list)

    def __post_init__(self) -> None:
        """Metadata must come back as it was given: from the journal, a recording and HTTP."""
        if not self.metadata:
            return
        if not _is_json(self.metadata, MAX_METADATA_DEPTH):
            raise InputError(f"metadata must be plain JSON, at most {MAX_METADATA_DEPTH} deep")
        if len(json.encode(self.metadata)) > MAX_METADATA_BYTES:
            raise InputError(f"metadata may have {MAX_METADATA_BYTES} bytes as JSON")


class SubmitTasks(Command):
    """Submit several tasks in order, up to the first that is refused.

    A `trial` changes nothing, goes on after a refusal, and does not look at `after`.
    """

    tasks: Annotated[list[SubmitTask], Meta(max_length=MAX_BATCH)]
    trial: bool = False


class Submitted(Message):
    """The ids that were new to the planner, and by id why tasks are refused."""

    new: list[str]
    refused: dict[str, str]


class ChangeTask(Command):
    """Give an open task another priority or due time. A `due` of None takes that away."""

    id: TaskId
    priority: Priority | None = None
    due: Seconds | UnsetType | None = UNSET


class RetryTask(Command):
    """Let a failed task wait for a robot again, or one that is held up go on regardless."""

    id: TaskId


class AbortTask(Command):
    """End a task however far it has come."""

    id: TaskId


class RedirectTask(Command):
    """Make a task's next drop at another node."""

    id: TaskId
    drop: Text


class PruneTasks(Command):
    """Forget some of the tasks that ended over so many seconds ago, and of the events as old."""

    older_than: Seconds


class Pruned(Message):
    """So many are forgotten. Ask again until there are none."""

    tasks: int
    events: int = 0


class CancelTask(Command):
    """Withdraw a task whose pickup has not been released."""

    id: TaskId


class GetTask(Message):
    """Ask after one task."""

    id: TaskId


class ListTasks(Message):
    """Ask for the newest tasks, in one state or in any, of those submitted `before` another."""

    state: TaskState | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_LISTED)] = 100
    before: TaskId | None = None


class Times(Struct):
    """In seconds since 1970, or in simulated time since the start."""

    submitted: float | None = None
    assigned: float | None = None
    picked: float | None = None
    done: float | None = None  # or failed, or cancelled


class Eta(Struct, frozen=True):
    """When a task will be done, with a chance of 10, 50 and 90%, on the clock of `Times`."""

    early: float
    likely: float
    late: float


class Task(Message):
    """A task as it stands. In `stops`, a step that is no pick or drop is a visit."""

    id: str
    stops: list[tuple[Action, str]]
    priority: int
    only_robot: str | None
    state: TaskState
    robot: str | None
    note: str
    parameters: dict[Handling, Parameters] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    steps_done: int = 0
    vehicle: str | None = None
    not_before: float | None = None
    times: Times = field(default_factory=Times)
    metadata: Metadata = field(default_factory=dict)
    due: float | None = None
    after: list[str] = field(default_factory=list)
    late: bool = False  # it will probably be done after its due time, or it was
    lead_seconds: float | None = None  # from its order to its last step, once that is done
    eta: Eta | None = None  # None once it has ended, and while nothing can be said


class Tasks(Message):
    """Tasks, the newest first."""

    tasks: list[Task]


def _is_json(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        keys_fit = all(isinstance(key, str) and _is_json(key, 0) for key in value)
        return keys_fit and _is_json([*value.values()], depth)
    if isinstance(value, list | tuple):
        return depth > 0 and all(_is_json(item, depth - 1) for item in value)
    if isinstance(value, str):
        return value.encode(errors="replace").decode() == value  # no lone surrogate
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | None)
