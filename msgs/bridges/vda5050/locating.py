"""Tell the planner where a vehicle is. Its word that it has passed a node frees nothing alone."""

import math

from msgs.bridges.layout import Fix, Layout
from msgs.bridges.robot import MOVED_METRES, BridgedRobot
from msgs.bridges.vda5050.reports import State
from msgs.driving import POSITION_ERROR

# A new pose voids the policy that is on its way, so one that keeps changing must leave time for it.
REFIND_SECONDS = 1.0


class Locator:
    def __init__(
        self, robot: BridgedRobot, layout: Layout, map_id: str | None, tolerance: float
    ) -> None:
        self.strays = False  # it has an order, and is off the lanes that the planner holds for it
        self.falls_short = False  # it rests by the end of its release, but not within the tolerance
        self._robot = robot
        self._layout = layout
        self._map_id = map_id
        self._tolerance = tolerance
        self._found: tuple[complex, float] | None = None  # the pose last given in place of a node

    def locate(self, state: State, now: float, *, order_starts_at: int | None) -> str | None:
        """Returns why the place is not known. An order on its way keeps its first node held."""
        position, fix = state.agv_position, state.fix
        self.strays = self.falls_short = False
        if state.operating_mode == "STARTUP":
            return "it is starting up"
        if position and not position.position_initialized:
            return "its position is not initialised"
        if position and self._map_id and position.map_id not in ("", self._map_id):
            return f"it is on the map {position.map_id[:80]!r}, not {self._map_id!r}"
        claimed, levels = self._layout.numbers.get(state.base[0].node_id), self._layout.floor.levels
        if fix and fix.level and levels and fix.level not in levels:
            return f"it is on the map {fix.level[:80]!r}, which is none of the floor's levels"
        if fix and not fix.level and claimed is not None and self._robot.node is None:
            fix = fix._replace(level=self._layout.floor.level(claimed))
        if fix is None:
            return self._by_node(state, claimed)
        busy = bool(state.node_states) or (state.automatic and (state.driving or state.acting))
        if self._robot.policy is None:
            self._join(fix, claimed, now, busy=busy)
            return None
        up_to = claimed if state.node_states else order_starts_at
        if up_to is None and state.node_states:
            up_to = self._robot.node
        rests = not (state.driving or state.base[1:] or state.hindrance())
        rests_at = claimed if rests and self._is_near(fix, claimed, POSITION_ERROR) else None
        if self._robot.follow(fix, self._layout, up_to=up_to, rests_at=rests_at):
            self._found = None
            self.falls_short = rests and self._robot.released[-1:] == [claimed]
        elif busy:
            self.strays = True
        else:
            self._join(fix, claimed, now, busy=False)
        return None

    def _join(self, fix: Fix, claimed: int | None, now: float, *, busy: bool) -> None:
        """Give a place that owes nothing to a release."""
        robot = self._robot
        spot, found_at = self._found or (complex(math.inf), -math.inf)
        if busy and robot.node is not None:
            robot.note_position(fix)
        elif robot.node is None and self._found and now < found_at + REFIND_SECONDS:
            return
        elif abs(fix.spot - spot) > MOVED_METRES or not robot.has_place:
            self._found = fix.spot, now
            if busy:
                robot.found_at(fix.spot.real, fix.spot.imag, fix.level)
            else:
                says_so = self._is_near(fix, claimed)
                robot.stands_at(fix, self._layout, self._tolerance if says_so else MOVED_METRES)

    def _is_near(self, fix: Fix, node: int | None, noise: float = 0.0) -> bool:
        spots = self._layout.spots
        return node is not None and abs(fix.spot - spots[node]) <= self._tolerance + noise

    def _by_node(self, state: State, claimed: int | None) -> str | None:
        """With no position, a vehicle that drives on may still be short of the node it names."""
        if claimed is None:
            return f"it has no position, and the map has no node {state.last_node_id[:80]!r}"
        held = self._robot.held
        under_way = state.is_own and (state.driving or state.base[1:])
        if under_way and claimed in held:
            claimed = held[max(held.index(claimed) - 1, 0)]
        elif under_way and not held:
            return "it has no position, so it joins at the end of its base"
        if claimed != self._robot.node:
            self._robot.reached(claimed)
        return None
