"""Simulated time: one replan and one move for each robot a step, and no step until all report."""

import math
from collections.abc import Sequence

from msgs.driving import Report
from planner.control.roster import Member
from planner.control.settings import Settings
from planner.control.space.locating import reported_node
from planner.fleet.moves import Rules
from planner.maps import Warehouse


class Lockstep:
    """A `Clock` under which a robot may follow another onto its node within one step."""

    budget: float | None = None
    rules = Rules()

    def __init__(self, warehouse: Warehouse, settings: Settings) -> None:
        self.moves = 0
        self._warehouse = warehouse
        self._pace = settings.pace
        self._step_seconds = settings.step_seconds(warehouse)
        self._rounds = 0
        self._last_round = -math.inf
        self._awaited: set[Member] = set()
        self._standing: dict[int, Member] = {}

    def restore(self) -> list[Member]:
        return []

    def step(self, now: float) -> float:
        return self._rounds

    def seconds(self, now: float) -> float:
        return self._rounds * self._step_seconds

    def next_round(self) -> float:
        return math.inf if self._awaited else self._last_round + self._pace

    def begin_round(self, members: Sequence[Member], now: float) -> None:
        self._rounds += 1
        self._last_round = now
        for member in members:
            member.moved = False
        self._awaited = set(members)
        self._standing = {member.route[0]: member for member in members}

    def is_current(self, member: Member, report: Report) -> bool:
        return not member.route or (report.seen == member.seq and member in self._awaited)

    def locate(self, member: Member, report: Report, now: float) -> None:
        node, route = reported_node(self._warehouse, report, member.route), member.route
        # A follower is also held back by its leader, which says nothing of its own delay.
        if len(route) > 1 and route[1] not in self._standing:
            member.observe_delay(tries=1, lost=node != route[1])
        member.moved = bool(route) and node != route[0]
        self.moves += member.moved
        member.route = [node]
        self._awaited.discard(member)

    def release(self, member: Member, target: int | None, now: float) -> bool:
        if target is not None and target != member.route[0]:
            member.route.append(target)
        return True

    def has_room(self, member: Member) -> bool:
        return True

    def blocked_lanes(self, members: Sequence[Member]) -> list[int]:
        return []

    def obstacle(self, member: Member, target: int) -> Member | None:
        return self._standing.get(target)

    def remove(self, member: Member) -> None:
        member.route = []
        self._awaited.discard(member)

    def save(self) -> None:
        """A release lasts one step, so there is nothing to keep."""
