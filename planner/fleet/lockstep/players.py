"""Turn a situation into the game's players: each robot's tables, urgency and impact."""

import numpy as np

from planner.arrays import Flags, Floats
from planner.fleet.deadline import Deadline
from planner.fleet.guidance.tables import NO_TABLE, Tables
from planner.fleet.lockstep.mdp import Players
from planner.fleet.lockstep.tuning import (
    BLOCKED,
    GUESSED_IMPACT,
    IDLE_URGENCY,
    IMPATIENCE,
    LONGEST_DELAY,
    MOST_URGENT,
)
from planner.solver import NO_GOAL, Situation


class PlayerTables:
    """The slots of each robot's tables. Its idle table stands in for one that is of no use."""

    def __init__(self, tables: Tables, robots: int) -> None:
        self._tables = tables
        self.idle, self.to_goal, self.to_next = np.zeros((3, robots), np.int32)
        self.cut_off = np.zeros(robots, bool)  # no open route leads to its goal
        self._hints = (self.idle, self.to_goal, self.to_next)

    def look_up(self, now: Situation, deadline: Deadline) -> None:
        """Find, build or borrow the tables for a situation."""
        tables, access = self._tables, now.access
        tables.release()
        self.idle = tables.find(np.full_like(now.goals, NO_GOAL), access, deadline, self._hints[0])
        to_goal = tables.find(now.goals, access, deadline, self._hints[1])
        to_next = tables.find(now.next_goals, access, deadline, self._hints[2])
        if len(short := np.flatnonzero((to_goal == NO_TABLE) & (now.goals != NO_GOAL))):
            loans = self._hints[1][short]
            to_goal[short] = tables.lend(
                now.goals[short], access[short], now.positions[short], loans
            )
        self._hints = (self.idle, to_goal, to_next)
        self.cut_off = np.isinf(tables.values[to_goal, now.positions])
        self.to_goal = np.where(self.cut_off | (to_goal == NO_TABLE), self.idle, to_goal)
        no_next = np.isinf(tables.values[to_next, now.goals]) | (to_next == NO_TABLE)
        self.to_next = np.where(no_next, self.idle, to_next)

    def players(
        self, now: Situation, resting: Flags, fixed: Flags, stall: Floats, slip: float
    ) -> Players:
        """`resting` robots set their goals aside, and `fixed` ones have no say in their move."""
        table = np.column_stack([np.where(resting, self.idle, self.to_goal), self.to_next])
        working = table != self.idle[:, None]
        urgency = np.minimum(1 + IMPATIENCE * stall, MOST_URGENT)
        impact = now.impacts * np.where(fixed, BLOCKED, 1.0)
        delay = np.minimum(1 - (1 - now.delays) * (1 - slip), LONGEST_DELAY)
        return Players(
            position=now.positions.astype(np.int32),
            goal=np.where(working[:, 0], now.goals, NO_GOAL).astype(np.int32),
            delay=np.where(fixed, 0.0, delay),
            pinned=fixed,
            table=table.astype(np.uint32),
            tariff=self._tables.tariff(table, now.access[:, None]).astype(np.uint32),
            urgency=np.where(working, urgency[:, None], IDLE_URGENCY),
            impact=np.column_stack([impact, impact * np.where(working[:, 1], 1.0, GUESSED_IMPACT)]),
        )
