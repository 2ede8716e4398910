"""The game over a receding horizon: look at the robots, improve their plans, say what is due."""

import statistics
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from msgs.motion import Motion
from planner.arrays import Flags, Floats, Ints
from planner.fleet.jams.clearing import NO_ROUTE
from planner.fleet.moves import number_moves
from planner.fleet.realtime import schedule
from planner.fleet.realtime.board import SIGHTING
from planner.fleet.realtime.escorts import Escorts, Moves
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.guide import Guide
from planner.fleet.realtime.horizon import horizon_for, lead_for, room_for_plans
from planner.fleet.realtime.network import build_network
from planner.fleet.realtime.responses import ALONE, IN_TEAMS, MEASURING, play
from planner.fleet.realtime.retiming import count_due, retime
from planner.fleet.realtime.tracking import Tracker
from planner.fleet.realtime.tuning import (
    CHANGEOVER_BEATS,
    FLEET_EFFORT,
    GUESSED_WEIGHT,
    LEAST_EFFORT,
    LEAST_ROOM,
    MEETING_PRICE,
    REPLAN_BEATS,
    REPRICING,
    ROBOT_EFFORT,
    SLICE_EFFORT,
    TEAMS,
    beat,
)
from planner.maps import Warehouse
from planner.maps.resources import Resource
from planner.solver import NO_GOAL

ENDLESS = 2**62  # effort


class Game:
    """Robots are known by their seats. All work comes in slices of a few milliseconds.

    Slices are counted in effort, never by the clock, so the same calls give the same plans.

    horizon: the least, in seconds.
    teams: how many team responses a replan tries for each robot.
    shared: the doors, lifts and zones that one robot has at a time.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        radius: float,
        motion: Motion,
        handling: float,
        *,
        seed: int = 0,
        horizon: float = 0.0,
        teams: float = TEAMS,
        shared: Sequence[Resource] = (),
    ) -> None:
        self._network = network = build_network(warehouse, radius, shared)
        graph = number_moves(warehouse, (network.kept_clear.first, network.kept_clear.others))
        self._rng = np.random.default_rng(seed)
        self._guide = Guide(warehouse, graph, self._network, self._rng)
        self._escorts = Escorts(graph)
        self._experience = Experience(handling, beat(motion))
        self._motion, self._least_horizon, self._teams = motion, horizon, teams
        self.board = schedule.empty_board(self._network, self._guide.tables.values, seed)
        self.trackers: list[Tracker] = []
        self._scratch = schedule.new_scratch(self.board)
        self._now = self._replanned = -np.inf
        self._working = 0.0  # robots with a stop to make, of late
        self._replan: Iterator[None] | None = None
        self._slice_end, self._lead, self.last_gap = 0, 0.0, 0.0
        self.tables_a_slice = max(SLICE_EFFORT // self._guide.table_effort, 1)
        self._warm_up()

    def new_tracker(self, motion: Motion) -> Tracker:
        return Tracker(motion, self._network, self._experience)

    def seat(self, trackers: Sequence[Tracker], access: Ints, open_lanes: Flags) -> None:
        """Say who is on the floor, and what is open to each. Plans carry over. Then `observe`."""
        seats = {tracker: seat for seat, tracker in enumerate(self.trackers)}
        self.trackers, self._replan = list(trackers), None
        self._reseat(
            [seats.get(tracker, schedule.NEW) for tracker in trackers], self._set_horizon()
        )
        self.board = self.board._replace(open=open_lanes)
        self.board.players["access"] = access
        self._guide.seat(len(trackers), open_lanes)
        self._escorts.seat(self.board)
        for robot, tracker in enumerate(trackers):
            self._guide.aim(self.board, robot, tracker)

    def observe(self, now: float) -> None:
        """Time all plans afresh from what the trackers know."""
        for robot, tracker in enumerate(self.trackers):
            if tracker.was_placed or tracker.lanes_passed or tracker.has_new_aim:
                self._catch_up(robot, tracker)
        board, seconds, self._now = self.board, now - self._now, now
        board.seen[:] = np.array([tracker.sighting(now) for tracker in self.trackers], SIGHTING)
        board.outlook["now"] = now
        board.outlook["halt"] = self._experience.halt.value
        board.outlook["meeting_price"] = MEETING_PRICE * self._experience.delay
        board.outlook["guessed_weight"] = max(self._experience.returning.value**2, GUESSED_WEIGHT)
        working = sum(not tracker.aim.parks for tracker in self.trackers)
        memory = min(seconds / board.outlook["horizon"], 1.0)
        self._working = max(self._working + memory * (working - self._working), working)
        self._guide.price(board, self._working, self._motion)
        self._retime()

    def begin_replan(self, measuring: bool) -> bool:
        """Begin one if it is due, and the last has ended."""
        if self._replan or self._now < self._replanned + self.replan_seconds:
            return False
        self._replanned, self._replan = self._now, self._replanning(measuring)
        return True

    @property
    def is_replanning(self) -> bool:
        return self._replan is not None

    @property
    def replan_seconds(self) -> float:
        """The least time from one replan to the next."""
        return float(REPLAN_BEATS * self.board.outlook["beat"])

    @property
    def is_at_rest(self) -> bool:
        """No robot has anything released or planned, and none has a goal."""
        players, goals = self.board.players, self.board.seen["goals"][:, 0]
        return not (self._replan or players["last"].any() or (goals != NO_GOAL).any())

    def think(self) -> bool:
        """Do a slice of work. False once there is no more for now."""
        outlook = self.board.outlook
        self._slice_end = int(outlook["effort"]) + SLICE_EFFORT
        while outlook["effort"] < self._slice_end:
            if not self._serve_new_aims() and (not self._replan or next(self._replan, True)):
                self._replan = None
                return False
        return True

    def due(self, period: float, ahead: int | None) -> Iterator[tuple[int, list[int]]]:
        """Robots, and the lanes that each needs before a next look in `period` seconds.

        With `ahead`, as many as make a release so long.
        """
        board, counts = self.board, np.zeros(len(self.trackers), np.int32)
        count_due(board, np.inf if ahead else period, self._lead, counts)
        released = board.players["released"]
        counts = np.minimum(counts, ahead - released) if ahead else counts
        for robot in np.flatnonzero(counts > 0).tolist():
            steps = board.plans[robot, released[robot] : released[robot] + counts[robot] + 1]
            if not any(node in self._escorts.frozen for node in steps["node"].tolist()):
                yield robot, steps["lane"][1:].tolist()

    def release(self, robot: int, lane: int) -> None:
        """The next lane of a robot's plan is now its own."""
        player = self.board.players[robot]
        player["released"] += 1
        if player["released"] <= player["escorted"]:
            self._escorts.note_release(robot)
        self.trackers[robot].release(lane, self._now)

    def expect_lift(self, entrances: list[int], rides: list[int], seconds: float) -> None:
        """A lift takes about so long from one level to another."""
        lanes = self.board.lanes
        if rides and abs(seconds - lanes["ride"][rides[0]]) > REPRICING * seconds:
            lanes["recall"][entrances] = lanes["ride"][rides] = seconds
            self._guide.tables.expect(lanes["ride"].copy())

    def escorted(self) -> list[bool]:
        """For each robot, whether an escort has moves for it that are not yet released."""
        return list((self.board.players["escorted"] > self.board.players["released"]).tolist())

    def rest(self, now: float) -> None:
        """Nobody is expected to move."""
        self._escorts.rest()
        for tracker in self.trackers:
            tracker.excuse(now)

    def nash_gap(self) -> float:
        """The seconds that robots could gain in all, each changing its plan alone."""
        self._slice_end = ENDLESS
        for _ in self._measuring():
            pass
        return self.last_gap

    def stuck(self) -> dict[int, str]:
        """The robots that cannot arrive, and why."""
        players = self.board.players
        idle = np.flatnonzero(
            ~(players["stops"].astype(bool) | players["hopeless"] | players["unanswered"])
        )
        robots = (robot for robot in idle.tolist() if self.trackers[robot].aim.goal != NO_GOAL)
        return self._escorts.jams.stuck() | {r: NO_ROUTE for r in robots if self._guide.is_sure(r)}

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The seconds to `goal` from each node, more by busy lanes. Infinity if there is no way."""
        costs = np.empty(len(nodes))
        for row in np.unique(access).tolist():
            some = access == row
            costs[some] = self._guide.cost_to_go(self.board, goal, nodes[some], row, self._motion)
        return costs

    def service(self, station: int) -> tuple[float, float]:
        """The seconds that a stop takes at a station, and those until the next robot is there."""
        changeover = CHANGEOVER_BEATS * float(self.board.outlook["beat"])
        if spur := self._network.spurs.get(station):
            changeover = 2 * (changeover + spur / self._motion.speed)
        return self._experience.handling(station), changeover

    def standing_flow(self) -> Floats:
        return self._guide.standing_flow()

    def _warm_up(self) -> None:
        """Have the kernels compiled before any robot waits for them."""
        nobody = np.zeros(0, np.int32)
        self.seat([], nobody, self.board.open)
        self._retime()
        play(self.board, self._scratch, nobody, ALONE, 0)
        count_due(self.board, 0.0, 0.0, nobody)

    def _set_horizon(self) -> int:
        """Returns the room that a plan needs."""
        if self.trackers:
            motions = zip(*(tracker.motion for tracker in self.trackers), strict=True)
            self._motion = Motion(*map(statistics.median_low, motions))
        horizon = max(horizon_for(self._network, self._motion), self._least_horizon)
        self.board.outlook["beat"], self.board.outlook["horizon"] = beat(self._motion), horizon
        self._lead = lead_for(self._network, self._motion)
        return room_for_plans(self._network, horizon * self._motion.speed)

    def _reseat(self, old_seats: Sequence[int], room: int) -> None:
        self.board = schedule.reseated(self.board, old_seats, room)
        self._scratch = schedule.new_scratch(self.board)

    def _catch_up(self, robot: int, tracker: Tracker) -> None:
        if tracker.was_placed:
            self._write_plans({robot: []})
        elif tracker.lanes_passed:
            schedule.drop_driven(self.board, robot, tracker.lanes_passed)
        if tracker.has_new_aim or tracker.was_placed:
            self._guide.aim(self.board, robot, tracker)
            player = self.board.players[robot]
            if self.board.seen["goals"][robot, 0] != tracker.aim.goal:
                player["expected"] = np.inf
            player["unanswered"] = True
        tracker.lanes_passed, tracker.was_placed, tracker.has_new_aim = 0, False, False

    def _write_plans(self, moves: Moves) -> None:
        for robot, escorted in moves.items():
            released = [lane.number for lane in self.trackers[robot].lanes]
            room = schedule.room_for(self.board, [*released, *(lane for lane, _ in escorted)])
            if room > self.board.plans.shape[1]:
                self._reseat(range(len(self.trackers)), room + LEAST_ROOM)
            schedule.write_plan(self.board, robot, released, escorted)
            self.trackers[robot].lanes_passed = 0

    def _retime(self) -> None:
        retime(self.board, self._scratch.queue)
        self._has_new_tables = False

    def _serve_new_aims(self) -> bool:
        """Let robots respond whose plans were made for other goals, or build what they lack."""
        board, unanswered = self.board, self.board.players["unanswered"]
        if unanswered.any() and len(
            robots := np.flatnonzero(unanswered & self._guide.is_ready(board))
        ):
            if self._has_new_tables:
                self._retime()
            done = play(board, self._scratch, robots.astype(np.int32), ALONE, self._slice_end)
            unanswered[robots[:done]] = False
            return True
        built = self._guide.supply(board)
        self._has_new_tables |= built
        return built

    def _replanning(self, measuring: bool) -> Iterator[None]:
        yield from self._guide.refresh(self.board, FLEET_EFFORT * self.replan_seconds / 2)
        for moves in self._escorts.review(self.board, self.trackers, self._now):
            if moves:
                self._write_plans(moves)
                self.observe(self._now)
            self.board.outlook["effort"] += SLICE_EFFORT
            yield
        robots, outlook = len(self.trackers), self.board.outlook
        self.board.players["hopeless"] = self._escorts.jams.hopeless(robots)
        effort = min(LEAST_EFFORT + ROBOT_EFFORT * robots, FLEET_EFFORT)
        end = outlook["effort"] + effort * self.replan_seconds
        yield from self._playing(self._rng.permutation(robots), ALONE)
        costs = self.board.players["cost"]
        one, other = self._rng.integers(max(robots, 1), size=(2, int(self._teams * robots)))
        leaders = np.where(costs[one] > costs[other], one, other)
        yield from self._playing(leaders, IN_TEAMS, int(end))
        yield from self._playing(self._rng.permutation(robots), ALONE)
        if measuring:
            yield from self._measuring()

    def _measuring(self) -> Iterator[None]:
        outlook, gap = self.board.outlook, 0.0
        outlook["gain"] = 0
        for _ in self._playing(np.arange(len(self.trackers)), MEASURING):
            gap += outlook["gain"]
            yield
            outlook["gain"] = 0
        self.last_gap = float(gap + outlook["gain"])

    def _playing(self, turns: ArrayLike, how: int, end: int = ENDLESS) -> Iterator[None]:
        """Give robots their turns, until the board's effort reaches an end."""
        robots = np.asarray(turns, np.int32)
        while True:
            done = play(self.board, self._scratch, robots, how, min(self._slice_end, end))
            robots = robots[done:]
            if not len(robots) or self.board.outlook["effort"] >= end:
                return
            yield
