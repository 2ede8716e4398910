"""What operators ask of the planner and what it tells them. A node is its name."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from msgs.driving import Position
from msgs.fields import Action, Clock, Handling, Message, Name, Parameters, TaskId, Text

MAX_LISTED = 10_000

Priority = Annotated[int, Meta(ge=0, le=9)]
TaskState = Literal["waiting", "assigned", "started", "done", "failed", "cancelled"]
RobotState = Literal[
    "joining", "idle", "moving", "waiting", "handling", "stuck", "halted", "silent", "lost"
]


class SubmitTask(Message):
    """Carry a package. Sending it again changes nothing."""

    id: TaskId
    pick: Text
    drop: Text
    priority: Priority = 0
    robot: Name | None = None
    parameters: dict[Handling, Parameters] = field(default_factory=dict)


class CancelTask(Message):
    """Withdraw a task whose pickup has not been released."""

    id: TaskId


class GetTask(Message):
    """Ask after one task."""

    id: TaskId


class ListTasks(Message):
    """Ask for the newest tasks, in one state or in any."""

    state: TaskState | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_LISTED)] = 100


class Task(Message):
    """A task as it stands."""

    id: str
    stops: list[tuple[Action, str]]
    priority: int
    only_robot: str | None
    state: TaskState
    robot: str | None
    note: str
    parameters: dict[Handling, Parameters] = field(default_factory=dict)


class Tasks(Message):
    """Tasks, the newest first."""

    tasks: list[Task]


class Closure(Struct, frozen=True):
    """A node, or the lanes both ways between it and `to`, closed to all robots or to one."""

    node: Text
    to: Text | None = None
    robot: Name | None = None


class SetClosure(Message):
    """Close or reopen."""

    closure: Closure
    closed: bool


class SetPaused(Message):
    """Stop releasing, or start again."""

    paused: bool


class RemoveRobot(Message):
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


class Traffic(Message):
    """Robots expected on each node and standing flow on each lane, as little-endian float32."""

    congestion: bytes
    standing_flow: bytes
