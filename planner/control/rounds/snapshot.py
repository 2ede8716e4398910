"""Who is on the floor, and what is open to whom."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Flags, Ints
from planner.control.roster import Member, fleet_order
from planner.control.rounds.clock import Clock
from planner.control.space.closures import Closures
from planner.solver import Situation


@dataclass(frozen=True)
class Snapshot:
    """Holds until a robot joins, leaves or goes in or out of service, or a closure changes."""

    members: list[Member] = field(default_factory=list)
    access: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    open_lanes: Flags = field(default_factory=lambda: np.empty((0, 0), bool))

    def renewed(self, roster: Iterable[Member], clock: Clock, closures: Closures) -> "Snapshot":
        everyone = sorted(roster, key=lambda member: fleet_order(member.name))
        members = [member for member in everyone if member.route]
        access, open_lanes = closures.access(members, clock.blocked_lanes(everyone))
        # The solver takes a new array for a change, and drops its cost-to-go tables.
        same = np.array_equal(open_lanes, self.open_lanes)
        return Snapshot(members, access, self.open_lanes if same else open_lanes)

    def situation(self) -> Situation:
        """Each robot is planned for from the end of its release."""
        members = self.members
        return Situation(
            positions=np.array([member.route[-1] for member in members], np.int32),
            goals=np.array([member.goal for member in members], np.int32),
            next_goals=np.array([member.next_goal for member in members], np.int32),
            delays=np.array([member.delay for member in members]),
            impacts=np.array([member.impact for member in members]),
            pinned=np.array([member.pinned for member in members], bool),
            access=self.access,
            open_lanes=self.open_lanes,
        )
