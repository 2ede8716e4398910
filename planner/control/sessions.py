"""What each robot has said of itself, and which messages really are its own."""

import math
from dataclasses import dataclass, field

from msgspec.structs import replace

from msgs.driving import Hello, Report
from msgs.errors import RefusedError
from msgs.motion import Motion
from msgs.vehicles import Vehicle
from planner.control.settings import Settings
from planner.shapes.profiles import Traits

# A robot's delay is a running mean over about this many moves, starting from what it declared.
DELAY_MEMORY = 100
MAX_DELAY = 0.9


@dataclass(slots=True, eq=False)
class Session:
    """Anyone may read it. Only its own methods write it."""

    vehicle_type: Vehicle  # with the speeds that the robot has stated for itself
    traits: Traits = field(default_factory=Traits)
    impact: float = 1.0
    delay: float = 0.0
    actions: frozenset[str] = frozenset()  # the named ones that it can do

    id: str | None = None  # None for a robot that has yet to greet this dispatcher
    nonce: str | None = None
    report: Report | None = None  # its newest
    heard: int = 0  # the seq of that report, if it is of this session
    heard_at: float = -math.inf
    silent: bool = False
    halted: bool = False
    is_rejoining: bool = False  # it was in service at a reload, and has seen no policy since

    def greet(self, hello: Hello, new_id: str, settings: Settings, now: float) -> None:
        """A hello with a new nonce begins a new session, but only in the place of a silent one."""
        if self.id is None or hello.nonce != self.nonce:
            if self.id and not self.is_overdue(now, settings.silence):
                raise RefusedError("duplicate", f"another robot named {hello.robot} is live")
            self.id, self.nonce, self.heard = new_id, hello.nonce, 0
            self.impact = hello.impact
            self.actions, self.delay = frozenset(hello.actions), min(hello.delay, MAX_DELAY)
        # These may change within a session: a vehicle's factsheet can come after its hello.
        stated = {key: value for key in Motion._fields if (value := getattr(hello, key))}
        self.vehicle_type = replace(settings.vehicle(hello.vehicle), **stated)
        self.traits = Traits.of(hello)

    def go_on_from(self, earlier: "Session", now: float) -> None:
        """After a reload the robot is as it was, but no report counts until it has said hello."""
        self.impact, self.delay, self.actions = earlier.impact, earlier.delay, earlier.actions
        self.silent, self.halted = earlier.silent, earlier.halted
        self.is_rejoining = not (earlier.silent or earlier.halted)
        self.heard_at = earlier.heard_at if earlier.silent else now
        self.report = earlier.report and replace(earlier.report, node=None, outcome=None)

    def accept(self, report: Report, now: float) -> None:
        if report.seq <= self.heard:
            raise RefusedError("replayed", f"report {report.seq} after report {self.heard}")
        self.is_rejoining &= not report.seen
        if self.is_rejoining and not report.note:  # a bridge says halted until its first policy
            report.halted = False
        self.heard, self.heard_at, self.report = report.seq, now, report

    def set_state(self, *, silent: bool, halted: bool) -> None:
        self.silent, self.halted = silent, halted

    def is_overdue(self, now: float, silence: float) -> bool:
        return now - self.heard_at > silence

    def observe_delay(self, tries: float, lost: float) -> None:
        """The robot spent the time of `tries` moves, and `lost` of them got it nowhere."""
        estimate = self.delay + (lost - tries * self.delay) / DELAY_MEMORY
        self.delay = min(max(estimate, 0.0), MAX_DELAY)
