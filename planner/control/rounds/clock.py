"""What differs between lockstep and the wall clock: when and how to plan, and what a release is."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from msgs.driving import Report
from planner.arrays import Floats, Ints
from planner.control.roster import Member
from planner.control.rounds.history import History
from planner.control.rounds.snapshot import Snapshot
from planner.control.space.grants import Grants
from planner.tasks.queues import Service


class Steering(NamedTuple):
    """What came of a round."""

    renewed: list[Member]  # each has a new table, and perhaps a longer release
    expires_in: float  # seconds that the tables cover
    stuck: dict[Member, str]
    by_policy: bool = False  # nothing is released, and robots find their own way


class Clock(Protocol):
    """`now` is always real time in seconds."""

    moves: int
    history: History
    grants: Grants
    tasks_a_slice: int  # how many tasks may be priced between two looks at the messages

    def restore(self) -> list[Member]:
        """The robots of the journal: silent until they report, and holding all that they held."""

    def step(self, now: float) -> float:
        """Steps since the first round."""

    def seconds(self, now: float) -> float:
        """The time by which tasks age."""

    def next_round(self) -> float:
        """When the next round is due: infinity while it waits for a report."""

    def find_stalls(self, now: float) -> list[Member]:
        """Mark the members that have stalled or got going again, and return them."""

    def begin_round(self, snapshot: Snapshot, now: float, paused: bool) -> None:
        """A round is due."""

    def steer(self, snapshot: Snapshot, now: float) -> Steering:
        """Plan for the members' goals, and release what is due."""

    def think(self, now: float) -> bool:
        """Plan on for a few milliseconds. False once there is no more to do before a round."""

    def is_current(self, member: Member, report: Report) -> bool:
        """Whether a report is to be acted on, beyond showing that the robot lives."""

    def locate(self, member: Member, report: Report, now: float) -> None:
        """Move a member to where it reports, or raise `RefusedError` and mark it as astray."""

    def blocked_lanes(self, members: Sequence[Member]) -> list[int]:
        """The lanes that robots out of service are in the way of."""

    def obstacle(self, member: Member, target: int) -> Member | None:
        """Whom a member waits for before it can have `target`."""

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """As a `Solver` has it, in steps."""

    def service(self, station: int) -> Service:
        """With no time at all, no robot is held back from the station."""

    def traffic(self) -> tuple[Floats, Floats]:
        """The congestion and the standing flow, as a `Solver` has them."""

    def remove(self, member: Member, now: float) -> None:
        """Free all that a member has."""

    def save(self) -> None:
        """Journal the releases."""
