"""What differs between lockstep and the wall clock: when to replan and what a release means."""

from collections.abc import Sequence
from typing import Protocol

from msgs.driving import Report
from planner.control.roster import Member
from planner.fleet.moves import Rules


class Clock(Protocol):
    """`now` is always real time in seconds."""

    moves: int
    budget: float | None  # the seconds that a replan may take
    rules: Rules  # what the solver must know of this clock

    def restore(self) -> list[Member]:
        """The robots of the journal: silent until they report, and holding all that they held."""

    def step(self, now: float) -> float:
        """Steps since the first replan."""

    def seconds(self, now: float) -> float:
        """The time by which tasks age."""

    def next_round(self) -> float:
        """When the next replan is due: infinity while it waits for a report."""

    def begin_round(self, members: Sequence[Member], now: float) -> None:
        """A replan is due, and is about to be posed."""

    def is_current(self, member: Member, report: Report) -> bool:
        """Whether a report is to be acted on, beyond showing that the robot lives."""

    def locate(self, member: Member, report: Report, now: float) -> None:
        """Move a member to where it reports, or raise `RefusedError` and mark it as astray."""

    def release(self, member: Member, target: int | None, now: float) -> bool:
        """Release a planned move if that is allowed now. True if the robot gets a new policy."""

    def has_room(self, member: Member) -> bool:
        """Whether a replan could release more to a member."""

    def blocked_lanes(self, members: Sequence[Member]) -> list[int]:
        """The lanes that robots out of service are in the way of."""

    def obstacle(self, member: Member, target: int) -> Member | None:
        """Whom a member waits for before it can have `target`."""

    def remove(self, member: Member) -> None:
        """Free all that a member has."""

    def save(self) -> None:
        """Journal the releases."""
