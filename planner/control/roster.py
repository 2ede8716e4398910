"""The robots that the planner knows, and which messages really are theirs."""

import math
from dataclasses import dataclass, field

from msgs.driving import Hello, Report, Stop
from msgs.errors import RefusedError
from msgs.motion import Motion
from planner.control.settings import Settings
from planner.solver import NO_GOAL
from planner.tasks.steps import Step

MAX_ROBOTS = 20_000

# A robot's delay is a running mean over about this many moves, starting from what it declared.
DELAY_MEMORY = 100
MAX_DELAY = 0.9

STALLED = "it does not drive what is released to it"


@dataclass(slots=True, eq=False)
class Member:
    """A robot, as far as its reports tell."""

    name: str
    vehicle: str | None = None
    impact: float = 1.0
    delay: float = 0.0
    motion: Motion | None = None  # None: as the settings have it
    actions: frozenset[str] = frozenset()  # the named ones that it can do
    access: int = 0  # its row of the open lanes

    session: str | None = None
    nonce: str | None = None
    heard: int = 0  # the seq of its last report
    heard_at: float = -math.inf

    route: list[int] = field(default_factory=list)  # its last reported node, then its release
    lanes: list[int] = field(default_factory=list)  # of that route, under the wall clock
    behind: float = 0.0  # the share of the first lane that it has surely left
    moved: bool = False  # in this step of lockstep
    silent: bool = False
    halted: bool = False
    stalled: bool = False  # it reports, but does not drive its release
    stray_at: tuple[float, float] | None = None  # where it is, when that cannot be given to it
    note: str = ""
    report: Report | None = None  # its newest

    step: Step | None = None  # that it is at or bound for
    holding: bool = False  # it stands at that step, and others go round
    leg: tuple[str, float] | None = None  # the task and the stop that its goals are for
    leg_from: int = NO_GOAL  # the node that it had reached when that leg began
    priority: int = 0  # of that task
    goal: int = NO_GOAL
    next_goal: int = NO_GOAL
    stop: Stop | None = None
    stop_since: float | None = None  # when that was released, if in this run
    wanted: int | None = None  # the node that the last plan sent it to
    giving_way: bool = False  # an escort has moves for it that are not yet released
    table: bytes = b""
    seq: int = 0  # of its policy

    @property
    def able(self) -> bool:
        """It is on the floor and heard from, and can drive."""
        is_out = self.silent or self.halted or self.stalled or self.stray_at
        return bool(self.route) and not is_out

    @property
    def in_service(self) -> bool:
        """Traffic may move it."""
        return self.able and not self.holding

    @property
    def charges(self) -> bool:
        return self.holding and self.step is not None and self.step.charges

    def trouble(self) -> str:
        return STALLED if self.stalled and not self.stray_at else self.note

    @property
    def pinned(self) -> bool:
        """It cannot be sent on: it is out of service, or has a stop to do where its route ends."""
        return not self.in_service or (self.stop is not None and self.stop.node == self.route[-1])

    def observe_delay(self, tries: float, lost: float) -> None:
        """It spent the time of so many moves, and so many of them got it nowhere."""
        estimate = self.delay + (lost - tries * self.delay) / DELAY_MEMORY
        self.delay = min(max(estimate, 0.0), MAX_DELAY)


def fleet_order(name: str) -> tuple[int, str]:
    """Sorts r2 before r10, and makes plans independent of the order of joining."""
    return len(name), name


class Roster:
    """Members by name. Each join gets a session, without which a report counts for nothing."""

    def __init__(self, run: str, settings: Settings) -> None:
        self.members: dict[str, Member] = {}
        self._run = run
        self._settings = settings
        self._joins = 0

    def join(self, hello: Hello, now: float) -> str:
        """The robot's session. One that takes the place of a silent one inherits its release."""
        self._check_fit(hello)
        member = self.members.setdefault(hello.robot, Member(hello.robot))
        if member.session is None or hello.nonce != member.nonce:
            if not self.is_silent(member, now):
                raise RefusedError("duplicate", f"another robot named {hello.robot} is live")
            self._joins += 1
            member.session, member.nonce = f"{self._run}.{self._joins}", hello.nonce
            member.vehicle, member.impact = hello.vehicle, hello.impact
            member.actions = frozenset(hello.actions)
            member.delay, member.heard = min(hello.delay, MAX_DELAY), 0
        # Within a session too: a vehicle's factsheet may come after it has joined.
        member.motion = self._settings.motion(hello.speed, hello.acceleration, hello.turn_rate)
        return member.session

    def identify(self, robot: str, session: str) -> Member:
        member = self.members.get(robot)
        if member is None or member.session != session:
            raise RefusedError("not_joined", "no such session; say hello")
        return member

    def accept(self, report: Report, now: float) -> Member:
        """The member whose newest report this is."""
        member = self.identify(report.robot, report.session)
        if report.seq <= member.heard:
            raise RefusedError("replayed", f"report {report.seq} after report {member.heard}")
        member.heard, member.heard_at, member.report = report.seq, now, report
        return member

    def is_silent(self, member: Member, now: float) -> bool:
        return now - member.heard_at > self._settings.silence

    def fall_silent(self, now: float) -> list[Member]:
        """Mark the members that have just been quiet for too long, and return them."""
        heard = (member for member in self.members.values() if member.route and not member.silent)
        quiet = [member for member in heard if self.is_silent(member, now)]
        for member in quiet:
            member.silent = True
        return quiet

    def _check_fit(self, hello: Hello) -> None:
        radius, fixed_fleet = self._settings.radius, self._settings.fixed_fleet
        if hello.radius > radius:
            raise RefusedError(
                "conflict", f"a radius of {hello.radius} m on a floor for {radius} m"
            )
        if fixed_fleet and hello.robot not in fixed_fleet:
            raise RefusedError("unknown", f"this scenario has no robot {hello.robot}")
        if len(self.members) >= MAX_ROBOTS and hello.robot not in self.members:
            raise RefusedError("full", f"{MAX_ROBOTS} robots have joined already")
