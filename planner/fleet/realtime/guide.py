"""Keep the tolls in step with the fleet, and each robot supplied with its cost-to-go tables."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from msgs.motion import Motion
from planner.arrays import Flags, Floats, Ints, offsets
from planner.fleet.guidance.flow import StandingFlow
from planner.fleet.guidance.headings import HeadingTables, Trip
from planner.fleet.guidance.tables import NO_TABLE
from planner.fleet.moves import number_moves
from planner.fleet.realtime.board import KNOWN_STOPS, Board
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tracking import Tracker
from planner.fleet.realtime.tuning import REPRICING, TABLE_ENTRIES
from planner.solver import NO_GOAL


class Guide:
    """Robots are known by their seats on the board."""

    def __init__(self, network: Network, rng: np.random.Generator, toll: float) -> None:
        self._network, self._toll, warehouse = network, toll, network.roadmap.warehouse
        self._floor = floor = number_moves(warehouse.lanes)
        picks, drops = (np.array(warehouse.stations(r), np.int32) for r in ("pick", "drop"))
        self._flow = StandingFlow(floor, picks, drops, rng)
        anywhere = np.arange(floor.nodes, dtype=np.int32)
        self._usual_goal = int(picks[0]) if len(picks) else floor.nodes // 2
        self._usual_starts = drops if len(drops) else anywhere
        # For each node, its poses in a row, with the last one repeated to fill it.
        order = np.argsort(network.poses["node"], kind="stable").astype(np.int32)
        first = offsets(np.bincount(network.poses["node"]))
        places = first[:-1, None] + np.arange(np.diff(first).max())
        self._poses_at = order[np.minimum(places, first[1:, None] - 1)]
        self._fits: Flags = np.ones((1, len(network.poses)), bool)  # the poses of each access row
        self.tables = HeadingTables(network.moves, network.graph, self._goal_poses)
        self.table_effort = self.tables.size // TABLE_ENTRIES + 100
        self._open: Flags = np.ones((1, len(network.moves)), bool)
        self._tolls, self._working = np.zeros(len(network.moves)), 0
        self._markup = 1.0  # a usual trip's cost-to-go for each of its seconds
        self._trips: list[list[Trip]] = []  # each robot's: to its goals, then for being idle
        self._lacking: dict[int, None] = {}  # robots that wait for a table, in their turn

    def seat(self, robots: int, is_open: Flags, fits: Flags) -> None:
        """Every robot must then be aimed again."""
        self._trips, self._lacking = [[] for _ in range(robots)], {}
        self._open, self._fits = is_open, fits
        self.tables.revise(is_open, self._tolls)

    def price(self, board: Board, working: float, motion: Motion) -> None:
        """Set the lanes' tolls for the number of robots at work.

        A toll stands for the delay that other robots cause, so a lone robot pays none.
        """
        if self._trips and abs(working - self._working) > max(REPRICING * self._working, 0.5):
            self._working = round(working)
            costs = self._flow.revise(self._working) / self._floor.duration
            scale = self._toll * (1 - 1 / max(self._working, 1))
            self._tolls = (
                scale * (costs[self._floor.of_lane] - 1).clip(0)[self._network.moves["lane"]]
            )
            self._network.moves["toll"] = self._tolls
            seconds = self._revise(board, np.zeros_like(self._tolls), motion)
            self._markup = self._revise(board, self._tolls, motion) / seconds

    def aim(self, board: Board, robot: int, tracker: Tracker) -> None:
        goal, next_goal = tracker.aim.goal, tracker.aim.next_goal
        goals = [goal, NO_GOAL if goal in (next_goal, NO_GOAL) else next_goal, NO_GOAL]
        access = int(board.players["access"][robot])
        self._trips[robot] = [_trip(goal, access, tracker.motion) for goal in goals]
        poses = self._goal_poses(self._trips[robot][0]) if goal != NO_GOAL else ()
        roadmap = self._network.roadmap
        own = [pose for pose in poses if roadmap.of_pose[pose] == roadmap.of_pose[tracker.pose]]
        is_main = roadmap.poses["is_main"]
        board.players["goal_pose"][robot] = max(own, key=is_main.item, default=tracker.pose)
        self._hand_out(board, robot)

    def is_ready(self, board: Board) -> Flags:
        """For each robot, whether it has the tables that it cannot do without."""
        return np.asarray((board.players["tables"][:, ::KNOWN_STOPS] != NO_TABLE).all(axis=1))

    def is_sure(self, robot: int) -> bool:
        return self.tables.is_current(self._trips[robot][0])

    def supply(self, board: Board) -> bool:
        """Build a table that a robot lacks. False if there is none to build, or no room."""
        for place in (KNOWN_STOPS, 0, 1):  # next goals can wait
            for robot in self._lacking:
                if (trip := self._trips[robot][place]) in self.tables.slots or self._build(
                    board, trip
                ):
                    if board.players["tables"][robot, place] == NO_TABLE:
                        self._hand_out(board, robot)
                        return True
                else:
                    return False
        return False

    def refresh(self, board: Board, effort: float) -> Iterator[None]:
        """Rebuild some outdated tables, one at a time: first for the robots that fare worst."""
        if not self.tables.outdated:
            return
        players = board.players
        worst_first = np.argsort(
            -np.where(players["stops"], players["cost"], np.inf), kind="stable"
        )
        trips = [trip for robot in worst_first.tolist() for trip in self._trips[robot]]
        outdated = (trip for trip in trips if trip in self.tables.outdated)
        for trip in islice(outdated, math.ceil(effort / self.table_effort)):
            self._build(board, trip)
            yield

    def cost_to_go(
        self, board: Board, goal: int, nodes: Ints, access: int, motion: Motion
    ) -> Floats:
        """In seconds, with the tolls of a usual trip taken out."""
        trip = _trip(goal, min(access, len(self._open) - 1), motion)
        return np.asarray(self._look_up(board, trip, nodes) / self._markup)

    def standing_flow(self) -> Floats:
        return self._flow.flow[self._floor.of_lane]

    def _revise(self, board: Board, tolls: Floats, motion: Motion) -> float:
        """Set the tables' tolls. Returns what some usual trips then cost in all."""
        self.tables.revise(self._open, tolls)
        costs = self._look_up(board, _trip(self._usual_goal, 0, motion), self._usual_starts)
        return float(np.nan_to_num(costs, posinf=0).sum()) or 1.0

    def _look_up(self, board: Board, trip: Trip, nodes: Ints) -> Floats:
        if self.tables.is_current(trip) or self._build(board, trip):
            poses = self._poses_at[nodes]
            costs = self.tables.values[self.tables.slots[trip], poses]
            return np.array(costs.min(axis=1), float)
        return np.zeros(len(nodes))

    def _goal_poses(self, trip: Trip) -> Ints:
        poses = np.unique(self._poses_at[trip.goal])
        fits = self._fits[min(trip.access, len(self._fits) - 1), poses]
        return np.asarray(poses[fits & (self._network.poses["stop"][poses] == trip.goal)])

    def _build(self, board: Board, trip: Trip) -> bool:
        board.outlook["effort"] += self.table_effort
        return self.tables.build(trip, self._in_use())

    def _in_use(self) -> Iterator[Trip]:
        return (trip for trips in self._trips for trip in trips)

    def _hand_out(self, board: Board, robot: int) -> None:
        slots = [self.tables.slots.get(trip, NO_TABLE) for trip in self._trips[robot]]
        board.players["tables"][robot] = slots
        if NO_TABLE in slots:
            self._lacking.setdefault(robot)
        else:
            self._lacking.pop(robot, None)


def _trip(goal: int, access: int, motion: Motion) -> Trip:
    """Robots that move much alike share their tables."""
    return Trip(goal, access, Motion(*(float(f"{value:.2g}") for value in motion)))
