"""Turn a situation into the game's players: each robot's tables, urgency and impact."""

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.fleet.deadline import Deadline
from planner.fleet.guidance.tables import NO_TABLE, Tables
from planner.fleet.lockstep.mdp import Players
from planner.fleet.lockstep.tuning import (
    BLOCKED,
    IDLE_URGENCY,
    LONGEST_DELAY,
    MOST_URGENT,
    Tactics,
)
from planner.solver import NO_GOAL, Situation


class PlayerTables:
    """The slots of each robot's tables. Its idle table stands in for one that is of no use."""

    def __init__(self, tables: Tables, robots: int, tactics: Tactics) -> None:
        self._tables, self._tactics = tables, tactics
        self.idle, self.to_goal, self.to_next = np.zeros((3, robots), np.int32)
        self.cut_off = np.zeros(robots, bool)  # no open route leads to its goal
        self._found = (self.idle, self.to_goal, self.to_next)

    def look_up(self, now: Situation, poses: Ints, deadline: Deadline) -> None:
        """Find, build or borrow the tables for a situation."""
        tables = self._tables
        tables.release()
        self._find(now, poses, deadline)
        waiting = (self._found[1] == NO_TABLE) & (now.goals != NO_GOAL)
        if waiting.any() and tables.make_room(len(set(now.goals[waiting])), self._found[1], poses):
            self._find(now, poses, deadline)
        self.idle, to_goal, to_next = self._found
        self.cut_off = np.isinf(tables.values[to_goal, poses])
        self.to_goal = np.where(self.cut_off | (to_goal == NO_TABLE), self.idle, to_goal)
        no_next = np.isinf(tables.values[to_next, now.goals << tables.heading_bits]) | (
            to_next == NO_TABLE
        )
        self.to_next = np.where(no_next, self.idle, to_next)

    def _find(self, now: Situation, poses: Ints, deadline: Deadline) -> None:
        tables, access, hints = self._tables, now.access, self._found
        idle = tables.find(np.full_like(now.goals, NO_GOAL), access, deadline, hints[0])
        to_goal = tables.find(now.goals, access, deadline, hints[1])
        to_next = tables.find(now.next_goals, access, deadline, hints[2])
        tables.repair(deadline)
        if len(short := np.flatnonzero((to_goal == NO_TABLE) & (now.goals != NO_GOAL))):
            loans = hints[1][short]
            to_goal[short] = tables.lend(now.goals[short], access[short], poses[short], loans)
        self._found = (idle, to_goal, to_next)

    def players(
        self, now: Situation, poses: Ints, resting: Flags, fixed: Flags, stall: Floats, slip: float
    ) -> Players:
        """`resting` robots set their goals aside, and `fixed` ones have no say in their move."""
        table = np.column_stack([np.where(resting, self.idle, self.to_goal), self.to_next])
        working = table != self.idle[:, None]
        urgency = np.minimum(1 + self._tactics.impatience * stall, MOST_URGENT)
        impact = now.impacts * np.where(fixed, BLOCKED, 1.0)
        delay = np.minimum(1 - (1 - now.delays) * (1 - slip), LONGEST_DELAY)
        guessed = np.where(working[:, 1], 1.0, self._tactics.guessed_impact)
        return Players(
            pose=poses,
            goal=np.where(working[:, 0], now.goals, NO_GOAL).astype(np.int32),
            delay=np.where(fixed, 0.0, delay),
            pinned=fixed,
            table=table.astype(np.uint32),
            tariff=self._tables.tariff(table, now.access[:, None]).astype(np.uint32),
            urgency=np.where(working, urgency[:, None], IDLE_URGENCY),
            impact=np.column_stack([impact, impact * guessed]),
        )
