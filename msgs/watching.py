"""What the planner tells those who watch the fleet. A node is its name."""

from typing import Literal

from msgspec import Struct, field

from msgs.delays import LaneDelay, RobotDelay, read_rows
from msgs.devices import Condition
from msgs.driving import Position
from msgs.fields import (
    Clock,
    Message,
)
from msgs.operating import Closure
from msgs.ordering import TaskState

RobotState = Literal[
    "joining", "idle", "moving", "waiting", "handling", "stuck", "halted", "silent", "lost"
]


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
