"""The policies that are waiting to be published."""

from msgs.driving import Policy
from planner.control.roster import Member
from planner.solver import NO_GOAL


class Outbox:
    """A policy is made as it leaves, so it is always whole and always the latest."""

    def __init__(self) -> None:
        self.expires_in = 0.0
        self._due: dict[Member, None] = {}

    def __bool__(self) -> bool:
        return bool(self._due)

    def renew(self, member: Member) -> None:
        member.seq += 1
        self._due[member] = None

    def repeat(self, member: Member) -> None:
        self._due[member] = None

    def take(self, paused: bool) -> list[Policy]:
        due, self._due = self._due, {}
        return [
            Policy(
                member.name,
                member.session,
                member.seq,
                member.heard,
                self.expires_in,
                member.route.copy(),
                None if member.goal == NO_GOAL else member.goal,
                member.stop,
                member.table,
                paused,
                member.charges,
            )
            for member in due
            if member.session and member.seq and member.heard and member.route
            if not member.stray_at
        ]
