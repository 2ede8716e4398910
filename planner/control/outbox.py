"""The policies that are waiting to be published."""

from collections import Counter

from msgs.driving import Policy
from planner.control.member import Member
from planner.solver import NO_GOAL


class Outbox:
    """A policy is made as it leaves, so it is always whole and always the latest."""

    def __init__(self) -> None:
        self.seq: Counter[Member] = Counter()  # of each one's newest policy
        self._expires_in = 0.0
        self._due: dict[Member, None] = {}

    def __bool__(self) -> bool:
        return bool(self._due)

    def renew(self, member: Member, expires_in: float | None = None) -> None:
        """`expires_in` is the seconds that a new table covers."""
        self.seq[member] += 1
        self._expires_in = self._expires_in if expires_in is None else expires_in
        self._due[member] = None

    def repeat(self, member: Member) -> None:
        self._due[member] = None

    def forget(self, member: Member) -> None:
        del self.seq[member]

    def take(self, paused: bool) -> list[Policy]:
        due, self._due = self._due, {}
        return [
            Policy(
                member.name,
                member.session.id,
                self.seq[member],
                member.session.heard,
                self._expires_in,
                member.route.copy(),
                None if member.assignment.goal == NO_GOAL else member.assignment.goal,
                member.assignment.stop,
                member.course.table,
                paused,
                member.charges,
            )
            for member in due
            if member.session.id and self.seq[member] and member.session.heard and member.route
            if not member.reservation.stray_at
        ]
