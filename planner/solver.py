"""What lockstep asks of a solver, and what it gets back. Nodes and lanes are numbers."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Flags, Floats, Ints
from planner.holdups import Holdup

NO_GOAL = -1
NEW = -1  # in place of the old seat of a robot that has just joined

# At `time` steps from now, on `node`, having finished `mode` stops since now (modulo 2), head for
# `target` with `probability`. A policy's rows are in the order of time, and go on the wire as they
# are.
POLICY_ROW = np.dtype(
    [("time", "<u2"), ("mode", "<u2"), ("node", "<u4"), ("target", "<u4"), ("probability", "<f4")]
)


@dataclass(frozen=True)
class Situation:
    """The fleet at one moment, one entry a robot."""

    positions: Ints
    goals: Ints  # NO_GOAL: idle, and makes way
    next_goals: Ints  # where it heads once the goal is reached, or NO_GOAL if not known
    delays: Floats  # the probability that a move is held back
    impacts: Floats  # the paper's impact factors
    pinned: Flags  # cannot move now, not even to make way
    access: Ints  # its row of `open_lanes`
    open_lanes: Flags  # (rows, lanes); a new array, never the old one changed, when lanes close
    headings: Ints | None = None  # quarter turns anticlockwise from east, if robots must turn
    old_seats: list[int] | None = None  # each one's entry in the last situation; None: the same


@dataclass(frozen=True)
class Plan:
    """One replan."""

    targets: Ints | None  # a joint move with no conflict; None leaves robots to their policies
    nash_gap: float
    rows: NDArray[np.void]  # of POLICY_ROW: robot r's policy is rows[first[r]:first[r + 1]]
    first: Ints
    stuck: dict[int, Holdup] = field(default_factory=dict)  # robots that cannot arrive, and why


class Solver(Protocol):
    """Turns situations into plans."""

    def replan(self, situation: Situation, budget: float | None = None) -> Plan:
        """The best safe plan found within `budget` seconds."""

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The congested cost to `goal` from each node, or infinity where there is no way.

        `access` holds, for each node, a row of the last situation's open lanes.
        """

    def congestion(self) -> Floats:
        """For each node, the mean number of robots that the last plan expects on it."""

    def standing_flow(self) -> Floats:
        """For each lane, the standing flow."""
