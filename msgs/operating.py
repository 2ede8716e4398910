"""What operators ask of the planner and what it tells them. A node is its name."""

import math
from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType, field, json

from msgs.delays import LaneDelay, RobotDelay, read_rows
from msgs.devices import Condition
from msgs.driving import Position
from msgs.errors import InputError
from msgs.fields import (
    Action,
    Clock,
    Handling,
    Message,
    Metadata,
    Name,
    Parameters,
    Person,
    Seconds,
    TaskId,
    Text,
)

MAX_LISTED = 10_000
MAX_STEPS = 100
MAX_AFTER = 100
MAX_METADATA_BYTES, MAX_METADATA_DEPTH = 4096, 8
MAX_BATCH = 200  # few enough to hold up no release

Priority = Annotated[int, Meta(ge=0, le=9)]
TaskState = Literal["waiting", "assigned", "started", "done", "failed", "cancelled"]
RobotState = Literal[
    "joining", "idle", "moving", "waiting", "handling", "stuck", "halted", "silent", "lost"
]


class Step(Struct, omit_defaults=True):
    """A "pick", "drop" or "visit", a "wait" for `seconds`, or an "action" with a `name`.

    A wait or an action with no node is done where the step before it was.
    """

    kind: Text
    node: Text | None = None
    seconds: Seconds | None = None
    name: Text | None = None
    parameters: Parameters = {}


class Command(Message, kw_only=True):
    """A request that changes something. Its events say who made it, and why."""

    by: Person | None = None
    reason: Text | None = None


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


class BackUp(Message):
    """Copy the journal to a file beside it, which has `label` in its name."""

    label: Name


class BackedUp(Message):
    """Where the copy is, on the planner's machine."""

    file: str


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


class Closure(Struct, frozen=True):
    """A node, or the lanes both ways between it and `to`, closed to all robots or to one."""

    node: Text
    to: Text | None = None
    robot: Name | None = None


class SetClosure(Command):
    """Close or reopen."""

    closure: Closure
    closed: bool


class SetPaused(Command):
    """Stop releasing, or start again."""

    paused: bool


class SetAlarm(Command):
    """Have the robots get clear and wait, or let work go on."""

    on: bool


class DirectRobot(Command):
    """Send a robot to a `place`, hold it, have it charge, or let it resume its work."""

    robot: Name
    what: Literal["send", "hold", "charge", "resume"]
    place: Text | None = None


class SetEnabled(Command):
    """Take a robot out of service, or put it back."""

    robot: Name
    enabled: bool


class RemoveRobot(Command):
    """A robot that is out of service has been taken off the floor: free its space."""

    robot: Name


class Done(Message):
    """The request is journalled and in force."""


class GetStatus(Message):
    """Ask for the status."""


class RobotStatus(Struct):
    """What a robot does. `released` starts with the last node that it reported."""

    name: str
    state: RobotState
    released: list[str]
    goal: str | None
    task: str | None
    loaded: bool
    waits_for: str | None
    delay: float
    note: str
    position: Position | None = None
    battery: float | None = None
    charging: bool = False
    enabled: bool = True
    step: str | None = None  # the kind that it is at or bound for, which may be "charge" or "park"
    level: str | None = None  # if there are several
    stop_seconds: float | None = None  # for which it has been at its stop
    hangs: bool = False  # that is far longer than stops take
    silent_seconds: float | None = None  # if it is silent, and has been heard in this run
    blocked_by: str | None = None  # a robot that is out of service and in its way
    must_unload: bool = False  # a person has to take off a load that it has, or may have
    vehicle: str | None = None  # its type
    cannot_charge: bool = False  # it needs a charger, and can reach none that works
    by_hand: str | None = None  # what an operator has told it to do: "send", "hold" or "charge"


class DeviceStatus(Struct):
    """A door or a lift, as it last reported, and the robot that it is granted to."""

    name: str
    kind: str
    state: Condition
    open: bool
    level: str | None
    robot: str | None


class Figures(Struct):
    """How the planner is doing. Medians are over its last 10,000 replans."""

    tasks: dict[TaskState, int]
    refused: dict[str, int]
    moves: int
    replans: int
    late_replans: int
    replan_ms_median: float
    step_ms_median: float
    nash_gap: float
    nash_gap_median: float
    charges: int = 0
    lead_seconds_mean: float = 0.0  # from order to drop, of the last 10,000 tasks done
    lead_seconds_95: float = 0.0
    late_tasks: int = 0  # open ones that will probably be late, or are
    done_late: int = 0


class Hold(Struct, frozen=True):
    """Why a task is among the held ones, and the robot or the other task that this is about.

    docs/tasks.md lists the causes; a reader must let others pass.
    """

    task: str
    cause: str
    remedy: str  # what a person can do, in words
    robot: str | None = None
    awaits: str | None = None


class Log(Struct, frozen=True):
    """The numbers of the events that can be read. A log with another `id` counts from 1 again."""

    id: str = ""
    first: int = 1
    last: int = 0


class Alarm(Struct, frozen=True):
    """Whether the alarm is on, since when, and who was the first to raise it."""

    on: bool = False
    since: float | None = None
    by: str | None = None
    reason: str | None = None
    not_clear: dict[str, str] = field(default_factory=dict)  # robots, and why
    devices: dict[str, Condition] = field(default_factory=dict)  # those that may raise it


class Status(Message):
    """The fleet at one moment. A step is the time that a robot needs for a typical lane."""

    run: str
    clock: Clock
    step: float
    step_seconds: float
    paused: bool
    robots: list[RobotStatus]
    closures: list[Closure]
    figures: Figures
    devices: tuple[DeviceStatus, ...] = ()
    held_tasks: dict[str, str] = field(default_factory=dict)  # that may need a person, and why
    log: Log = Log()
    holds: tuple[Hold, ...] = ()  # one for each of `held_tasks`
    unkept: tuple[str, ...] = ()  # the map's doors and lifts that the planner does not keep to
    alarm: Alarm = field(default_factory=Alarm)


class Traffic(Message):
    """Robots expected on each node and standing flow on each lane, as little-endian float32."""

    congestion: bytes
    standing_flow: bytes
    delays: bytes = b""
    robots: tuple[RobotDelay, ...] = ()

    def lane_delays(self) -> dict[int, LaneDelay]:
        """By lane, for those that stand out, and under -1 for all others. Empty in lockstep."""
        return read_rows(self.delays)


def _is_json(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        keys_fit = all(isinstance(key, str) and _is_json(key, 0) for key in value)
        return keys_fit and _is_json([*value.values()], depth)
    if isinstance(value, list | tuple):
        return depth > 0 and all(_is_json(item, depth - 1) for item in value)
    if isinstance(value, str):
        return value.encode(errors="replace").decode() == value  # no lone surrogate
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | None)
