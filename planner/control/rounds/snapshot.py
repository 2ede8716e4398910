"""Who is on the floor, and what is open to whom."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Flags, Ints
from planner.control.roster import Member, fleet_order
from planner.control.space.closures import Closures


@dataclass(frozen=True)
class Snapshot:
    """Holds until a robot joins, leaves or goes in or out of service, or a closure changes."""

    members: list[Member] = field(default_factory=list)
    access: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    open_lanes: Flags = field(default_factory=lambda: np.empty((0, 0), bool))

    def renewed(
        self, roster: Iterable[Member], blocked: list[int], closures: Closures
    ) -> "Snapshot":
        members = sorted((m for m in roster if m.route), key=lambda m: fleet_order(m.name))
        access, open_lanes = closures.access(members, blocked)
        for member, row in zip(members, access.tolist(), strict=True):
            member.access = row
        # The solver takes a new array for a change, and drops its cost-to-go tables.
        same = np.array_equal(open_lanes, self.open_lanes)
        return Snapshot(members, access, self.open_lanes if same else open_lanes)
