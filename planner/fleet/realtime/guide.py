"""Keep the guiding game in step with the fleet, and each robot supplied with its cost-to-go."""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

import numpy as np

from msgs.motion import Motion
from planner.arrays import Flags, Floats, Ints, offsets
from planner.fleet.guidance.headings import HeadingTables, Trip
from planner.fleet.guidance.tables import NO_TABLE
from planner.fleet.realtime.delays import Delays
from planner.fleet.realtime.equilibrium import Equilibrium, Stake
from planner.fleet.realtime.kernels.board import KNOWN_STOPS, Board
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tracking import Tracker, usual_motion
from planner.fleet.realtime.tuning import (
    GUIDING_BEATS,
    GUIDING_EFFORT,
    LEAST_REPRICING,
    OLDEST_TABLE,
    RESLOWING,
    REVISION_BEATS,
    TABLE_ENTRIES,
    TOLL_LOST,
)
from planner.solver import NO_GOAL
from planner.tuning import Tuning


class Guide:
    """Robots are known by their seats on the board."""

    def __init__(self, network: Network, motion: Motion, tuning: Tuning) -> None:
        self._network, self._tuning = network, tuning
        # For each node, its poses in a row, with the last one repeated to fill it.
        order = np.argsort(network.poses["node"], kind="stable").astype(np.int32)
        first = offsets(np.bincount(network.poses["node"]))
        places = first[:-1, None] + np.arange(np.diff(first).max())
        self._poses_at = order[np.minimum(places, first[1:, None] - 1)]
        self._fits: Flags = np.ones((1, len(network.poses)), bool)  # the poses of each access row
        self._motions = [motion]  # the usual one of each access row
        self.tables = HeadingTables(network.moves, network.graph, self._goal_poses)
        self.table_effort = self.tables.size // TABLE_ENTRIES + 100
        self.equilibrium = Equilibrium(self.tables, network.roadmap.warehouse.lanes, motion)
        self._iterated_at = self._next_iteration = -math.inf
        self._repricings = 0  # of the tables since the last iteration, that one's own apart
        self._trips: list[list[Trip]] = []  # each robot's: to its goals, then for being idle
        self._lacking: dict[int, None] = {}  # robots that wait for a table, in their turn

    def warm_up(self, board: Board) -> None:
        """Have the kernels compiled."""
        trip = Trip(0, 0, Motion(1.0, 1.0, 1.0))
        self._build(board, trip)
        self.tables.route(trip, 0)
        self.tables.times(trip, np.zeros(1, np.int32), TOLL_LOST)

    def seat(self, trackers: Sequence[Tracker], access: Ints, is_open: Flags) -> Flags:
        """Every robot must then be aimed again. Returns the open moves of each access row.

        A row is for the profiles of its robots alone, or for any if it has no robot now.
        """
        roadmap = self._network.roadmap
        profiles = np.zeros((len(is_open), len(roadmap.profiles)), bool)
        profiles[access, roadmap.of_pose[[tracker.pose for tracker in trackers]]] = True
        profiles[~profiles.any(axis=1)] = True
        self._fits = profiles[:, roadmap.of_pose]
        self.tables.open(is_open := np.ascontiguousarray(is_open & profiles[:, roadmap.of_move]))
        rows = (
            [trackers[k] for k in np.flatnonzero(access == row).tolist()]
            for row in range(len(is_open))
        )
        if trackers:
            self._motions = [usual_motion(some or trackers) for some in rows]
        self._trips, self._lacking = [[] for _ in trackers], {}
        return is_open

    def reprice(self) -> None:
        """The moves' rides or hold-ups have changed."""
        self.tables.reprice()
        self._repricings += 1

    def mind_delays(self, delays: Delays, board: Board, motion: Motion, thought: float) -> None:
        """Now and then, let the moves' times follow what has been learnt."""
        now, moves = float(board.outlook["now"]), self._network.moves
        if now >= delays.revised_at + REVISION_BEATS * board.outlook["beat"] / thought:
            delays.revise(now, restart=motion.speed / (2 * motion.acceleration))
            slowing = delays.slowing[moves["lane"]] * self._tuning.learns_places
            if (abs(slowing - moves["slowing"]) > RESLOWING * (1 + moves["slowing"])).any():
                moves["slowing"] = np.where(slowing > RESLOWING / 2, slowing, 0)
                self.reprice()

    def aim(self, board: Board, robot: int, tracker: Tracker) -> None:
        goal, next_goal = tracker.aim.goal, tracker.aim.next_goal
        goals = [goal, NO_GOAL if goal in (next_goal, NO_GOAL) else next_goal, NO_GOAL]
        access, roadmap = int(board.players["access"][robot]), self._network.roadmap
        self._trips[robot] = [_trip(goal, access, tracker.motion) for goal in goals]
        poses = self._goal_poses(self._trips[robot][0]) if goal != NO_GOAL else ()
        own = [pose for pose in poses if roadmap.of_pose[pose] == roadmap.of_pose[tracker.pose]]
        is_main = roadmap.poses["is_main"]
        board.players["goal_pose"][robot] = max(own, key=is_main.item, default=tracker.pose)
        self._hand_out(board, robot)

    def is_ready(self, board: Board) -> Flags:
        """For each robot, whether it has the tables that it cannot do without."""
        return np.asarray((board.players["tables"][:, ::KNOWN_STOPS] != NO_TABLE).all(axis=1))

    def is_sure(self, robot: int) -> bool:
        """Its table says truly whether there is a way to its goal."""
        return self.tables.age(self._trips[robot][0]) < math.inf

    def supply(self, board: Board) -> bool:
        """Build a table that a robot lacks. False if there is none to build, or no room."""
        for place in (KNOWN_STOPS, 0, 1):  # next goals can wait
            for robot in self._lacking:
                trip = self._trips[robot][place]
                if trip not in self.tables.slots and not self._build(board, trip):
                    return False
                if board.players["tables"][robot, place] == NO_TABLE:
                    self._hand_out(board, robot)
                    return True
        return False

    def refresh(self, board: Board, trackers: Sequence[Tracker], effort: float) -> Iterator[None]:
        """Take the game a step further if that is due, and rebuild some outdated tables.

        Those of the robots that fare worst come first.
        """
        now, age = float(board.outlook["now"]), self.tables.age
        if now >= self._next_iteration and not self._lacking:
            trips = set(self._in_use())
            if sum(age(trip) > self._repricings for trip in trips) <= len(trips) // 20:
                self.iterate(board, trackers)
                pause = max(
                    GUIDING_BEATS * board.outlook["beat"],
                    len(trips) * self.table_effort / GUIDING_EFFORT,
                )
                self._next_iteration = now + pause
        players = board.players
        worst_first = np.argsort(
            -np.where(players["stops"], players["cost"], np.inf), kind="stable"
        )
        trips_in_turn = [trip for robot in worst_first.tolist() for trip in self._trips[robot]]
        outdated = (trip for trip in trips_in_turn if trip in self.tables.slots and age(trip))
        for trip in islice(outdated, math.ceil(effort / self.table_effort)):
            self._build(board, trip)
            yield

    def iterate(self, board: Board, trackers: Sequence[Tracker]) -> None:
        """One iteration of Algorithm 1, from where the robots' releases end."""
        now, poses = float(board.outlook["now"]), len(board.poses)
        weights, stops = board.seen["weight"], board.players["stops"]
        impacts = (weights / weights[stops > 0].mean()).tolist() if stops.any() else []
        stakes: dict[Hashable, Stake] = {}
        for robot in np.flatnonzero(stops).tolist():
            tracker, goal_pose = trackers[robot], int(board.players["goal_pose"][robot])
            here = poses + tracker.moves[-1].number if tracker.moves else tracker.pose
            for trip, start in zip(
                self._trips[robot][: stops[robot]], (here, goal_pose), strict=False
            ):
                if trip.goal != NO_GOAL and self.tables.age(trip) < math.inf:
                    stakes[tracker, trip] = Stake(trip, start, impacts[robot])
        working = sum(bool(t.aim.goal != NO_GOAL and not t.aim.parks) for t in trackers)
        seconds, self._iterated_at = min(now - self._iterated_at, 1e9), now
        self.equilibrium.iterate(stakes, working * self._tuning.tolls, seconds)
        moves, self._repricings = self._network.moves, 0
        tolls = self.equilibrium.tolls[moves["lane"]] * (1 + moves["slowing"])
        if abs(tolls - moves["toll"]).max(initial=0) > LEAST_REPRICING:
            moves["toll"] = tolls
            self.tables.reprice()

    def cost_to_go(self, board: Board, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The seconds that the best routes are expected to take."""
        costs = np.zeros(len(nodes))
        for row in np.unique(access).tolist():
            known = min(row, len(self._fits) - 1, len(self._motions) - 1)
            trip = _trip(goal, known, self._motions[known])
            if self.tables.age(trip) <= OLDEST_TABLE or self._build(board, trip):
                poses = self._poses_at[nodes[access == row]]
                best = self.tables.values[self.tables.slots[trip]][poses].argmin(axis=1)
                starts = poses[np.arange(len(poses)), best]
                costs[access == row] = self.tables.times(trip, starts, TOLL_LOST)
        return costs

    def beyond(self, robot: int, entry: int) -> float:
        """The seconds of a robot's best route from an entry to its first stop, with no tolls."""
        if (trip := self._trips[robot][0]) not in self.tables.slots or trip.goal == NO_GOAL:
            return math.inf
        prices, route = self.tables.prices(*trip[1:]), self.tables.route(trip, entry)
        return float((prices.costs[route] - prices.tolls[route]).sum())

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
