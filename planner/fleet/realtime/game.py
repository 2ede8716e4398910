"""The game over a receding horizon: look at the robots, improve their plans, say what is due."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msgs.motion import Motion
from planner.arrays import Flags, Floats, Ints
from planner.fleet.realtime import schedule
from planner.fleet.realtime.arrivals import Arrivals
from planner.fleet.realtime.escorts import Escorts, Moves
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.forecast import Forecast
from planner.fleet.realtime.guide import Guide
from planner.fleet.realtime.habits import Habits
from planner.fleet.realtime.horizon import horizon_for, lead_for, room_for_plans
from planner.fleet.realtime.kernels.board import SIGHTING
from planner.fleet.realtime.kernels.responses import ALONE, IN_TEAMS, play
from planner.fleet.realtime.kernels.retiming import count_due, retime
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tracking import News, Tracker, usual_motion
from planner.fleet.realtime.tuning import (
    CHANGEOVER_BEATS,
    FLEET_EFFORT,
    FORECAST_BEATS,
    GUESSED_WEIGHT,
    LEAST_EFFORT,
    REPLAN_BEATS,
    RIDE_REPRICING,
    ROBOT_EFFORT,
    SLICE_EFFORT,
    TEAMS,
    beat,
    share_of_thought,
)
from planner.holdups import Holdup
from planner.maps.resources import Resource
from planner.shapes.roadmap import Roadmap
from planner.solver import NEW, NO_GOAL
from planner.tuning import Tuning

ENDLESS = 2**62  # effort


class Game:
    """Robots are known by their seats. All work comes in slices of a few milliseconds.

    Slices are counted in effort, never by the clock, so the same calls give the same plans.
    Only the game and its own parts touch the board.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        shared: Sequence[Resource],
        motion: Motion,
        experience: Experience,
        step_seconds: float,
        seed: int,
        tuning: Tuning,
    ) -> None:
        self.roadmap, self._step_seconds = roadmap, step_seconds
        self._network = network = Network(roadmap, shared)
        self._rng = np.random.default_rng(seed)
        self._guide = Guide(network, motion, tuning)
        self._escorts = Escorts(network.graph, len(network.poses) / len(roadmap.warehouse.nodes))
        self._moves_on = cache(lambda lane: np.flatnonzero(network.moves["lane"] == lane))
        self._crowded: Sequence[Resource] = ()
        self._starts: set[int] = set()  # the poses that robots have, and that no move leads to
        self._experience = experience
        self._arrivals, self._forecast_at = Arrivals(), -np.inf
        self._forecast: Forecast | None = None
        self._motion, self._least_horizon = motion, (tuning.horizon or 0) * step_seconds
        self._teams = TEAMS if tuning.sweeps is None else tuning.sweeps
        self.board = schedule.empty_board(self._network, self._guide.tables.values, seed)
        self.trackers: list[Tracker] = []
        self._scratch = schedule.new_scratch(self.board)
        self._now = self._replanned = -np.inf
        self._replan: Iterator[None] | None = None
        self._slice_end, self._lead = 0, 0.0
        self._seats: dict[Tracker, int] = {}
        self._is_timed = False  # the plans have been timed since the robots were last seated
        self.tables_a_slice = max(SLICE_EFFORT // self._guide.table_effort, 1)
        self._warm_up()

    def new_tracker(self, motion: Motion, habits: Habits, handling: float | None = None) -> Tracker:
        return Tracker(motion, habits, handling, self._network, self._experience)

    def seat(
        self,
        trackers: Sequence[Tracker],
        access: Ints,
        is_open: Flags,
        crowded: Sequence[Resource] = (),
    ) -> None:
        """Say who is on the floor, and which moves are open to each. Then `observe`.

        Plans, escorts and a search for an escort all carry over. One ends only when the next
        retiming finds that it can no longer be driven. The `crowded` doors and zones have no
        passing order, so that the robots that were found in them together can leave.
        """
        old_seats = [self._seats.get(tracker, NEW) for tracker in trackers]
        if list(trackers) != self.trackers:
            self.trackers = list(trackers)
            self._seats = {tracker: seat for seat, tracker in enumerate(trackers)}
        self._crowded = crowded
        self._set_horizon()
        self._reseat(old_seats)
        self.board.players["access"] = access
        self.board = self.board._replace(open=self._guide.seat(trackers, access, is_open))
        for robot, tracker in enumerate(trackers):
            self._guide.aim(self.board, robot, tracker)

    def reload(self, robot: int, access: int, motion: Motion) -> None:
        """A robot has taken up a load or put it down."""
        tracker, player = self.trackers[robot], self.board.players[robot]
        tracker.motion, player["access"], player["unanswered"] = motion, access, True
        self._guide.aim(self.board, robot, tracker)

    def observe(self, now: float) -> None:
        """Time all plans afresh from what the trackers know."""
        for robot, tracker in enumerate(self.trackers):
            if news := tracker.take_news():
                self._catch_up(robot, tracker, news)
        if self._starts and not any(t.pose in self._starts for t in self.trackers):
            self._reseat(range(len(self.trackers)))
        board, self._now = self.board, now
        board.seen[:] = np.array([tracker.sighting(now) for tracker in self.trackers], SIGHTING)
        board.outlook["now"] = now
        board.outlook["guessed_weight"] = max(self._experience.returning.value**2, GUESSED_WEIGHT)
        self._guide.mind_delays(self._experience.delays, board, self._motion, self._thought)
        self._retime()

    def begin_replan(self) -> bool:
        """Begin one if it is due, and the last has ended."""
        if self._replan or self._now < self._replanned + self.replan_seconds:
            return False
        self._replanned, self._replan = self._now, self._replanning()
        return True

    @property
    def is_replanning(self) -> bool:
        return self._replan is not None

    @property
    def replan_seconds(self) -> float:
        """The least time from one replan to the next."""
        return float(REPLAN_BEATS * self.board.outlook["beat"]) / self._thought

    @property
    def _thought(self) -> float:
        return share_of_thought(len(self.trackers))

    @property
    def is_at_rest(self) -> bool:
        """No robot has anything released or planned, and none has a goal."""
        players, goals = self.board.players, self.board.seen["goals"][:, 0]
        return not (self._replan or players["last"].any() or (goals != NO_GOAL).any())

    def think(self) -> bool:
        """Do a slice of work. False once there is no more for now."""
        if not self._is_timed:
            return False
        outlook, self._forecast = self.board.outlook, None
        self._slice_end = int(outlook["effort"]) + SLICE_EFFORT
        while outlook["effort"] < self._slice_end:
            if not self._serve_new_aims() and (not self._replan or next(self._replan, True)):
                self._replan = None
                return False
        return True

    def due(self, period: float, ahead: int | None) -> Iterator[tuple[int, list[int]]]:
        """Robots, and the moves that each needs before a next look in `period` seconds.

        With `ahead`, as many as make a release so long.
        """
        board, counts = self.board, np.zeros(len(self.trackers), np.int32)
        count_due(board, np.inf if ahead else period, self._lead, counts)
        released = board.players["released"]
        counts = np.minimum(counts, ahead - released) if ahead else counts
        for robot in np.flatnonzero(counts > 0).tolist():
            waypoints = board.plans[robot, released[robot] : released[robot] + counts[robot] + 1]
            if not any(pose in self._escorts.frozen for pose in waypoints["pose"].tolist()):
                yield robot, waypoints["move"][1:].tolist()

    def release(self, robot: int, move: int) -> None:
        """The next move of a robot's plan is now its own."""
        player = self.board.players[robot]
        player["released"] += 1
        if player["released"] <= player["escorted"]:
            self._escorts.note_release(self.trackers[robot])
        self.trackers[robot].release(move, self._now)

    def expect_opening(self, lane: int, seconds: float) -> None:
        """The doors and lifts on a lane will be open in so many seconds at the earliest."""
        self.board.moves["opens_at"][self._moves_on(lane)] = seconds

    def upcoming(self, lanes: Collection[int]) -> list[tuple[int, int, float]]:
        return schedule.upcoming(self.board, lanes)

    def policy(self, robot: int) -> NDArray[np.void]:
        return self.forecast().policy(robot, self._step_seconds)

    def next_nodes(self) -> list[int]:
        return list(schedule.next_nodes(self.board).tolist())

    def congestion(self) -> Floats:
        return self.forecast().congestion(len(self.roadmap.warehouse.nodes))

    def arrivals(self) -> Floats:
        """For each robot, the seconds to its stop at the 10th, 50th and 90th percentile."""
        ways, may_clear = self._ways(), any(tracker.pinned for tracker in self.trackers)
        stuck = () if may_clear else self.stuck()
        return self._arrivals.percentiles(self.trackers, ways, self._now, stuck)

    def forecast(self) -> Forecast:
        if not self._is_timed:
            self.observe(max(self._now, 0.0))
        if not self._forecast:
            self._forecast = Forecast(self.board, self._scratch.queue, self._experience, self._lead)
        return self._forecast

    def expect_lift(self, entrances: list[int], rides: list[int], seconds: float) -> None:
        """A lift takes about so long from one level to another."""
        moves = self.board.moves
        riding = [move for lane in rides for move in self._moves_on(lane).tolist()]
        if riding and abs(seconds - moves["ride"][riding[0]]) > RIDE_REPRICING * seconds:
            moves["recall"][np.isin(moves["lane"], entrances)] = moves["ride"][riding] = seconds
            self._guide.reprice()

    def escorted(self) -> list[bool]:
        """For each robot, whether an escort has moves for it that are not yet released."""
        return list((self.board.players["escorted"] > self.board.players["released"]).tolist())

    def rest(self, now: float) -> None:
        """Nobody is expected to move."""
        self._escorts.rest()
        for tracker in self.trackers:
            tracker.excuse(now)

    @property
    def nash_gap(self) -> float:
        """Of the guiding game, at its last iteration."""
        return float(self._guide.equilibrium.gap)

    def stuck(self) -> dict[int, Holdup]:
        """The robots that cannot arrive, and why."""
        players = self.board.players
        idle = np.flatnonzero(
            ~(players["stops"].astype(bool) | players["hopeless"] | players["unanswered"])
        )
        robots = (robot for robot in idle.tolist() if self.trackers[robot].aim.goal != NO_GOAL)
        jammed = {self._seats[t]: why for t, why in self._escorts.stuck() if t in self._seats}
        return jammed | {r: Holdup("no_route") for r in robots if self._guide.is_sure(r)}

    def cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        """The seconds to `goal` from each node, more by busy lanes. Infinity if there is no way."""
        return self._guide.cost_to_go(self.board, goal, nodes, access)

    def service(self, station: int) -> tuple[float, float]:
        """The seconds that a stop takes at a station, and those until the next robot is there."""
        changeover = CHANGEOVER_BEATS * float(self.board.outlook["beat"])
        if spur := self._network.spur_seconds(station, self._motion):
            changeover = 2 * (changeover + spur)
        return self._experience.handling(station), changeover

    def standing_flow(self) -> Floats:
        return self._guide.equilibrium.loads

    def _ways(self) -> Floats:
        return self.forecast().ways(self._guide.beyond, lambda station: sum(self.service(station)))

    def _warm_up(self) -> None:
        """Have the kernels compiled before any robot waits for them."""
        nobody = np.zeros(0, np.int32)
        self.seat([], nobody, self.board.open)
        self._retime()
        play(self.board, self._scratch, nobody, ALONE, 0)
        count_due(self.board, 0.0, 0.0, nobody)
        self.forecast().warm_up()
        self._guide.warm_up(self.board)

    def _set_horizon(self) -> None:
        if self.trackers:
            self._motion = usual_motion(self.trackers)
        horizon = max(horizon_for(self._network, self._motion), self._least_horizon)
        self.board.outlook["beat"], self.board.outlook["horizon"] = beat(self._motion), horizon
        self._lead = lead_for(self._network, self._motion)

    def _reseat(self, old_seats: Sequence[int], least: tuple[int, int] = (0, 0)) -> None:
        """Lay claims only for the poses that these robots can have, with room enough for them."""
        network, poses = self._network, [tracker.pose for tracker in self.trackers]
        self._starts = {pose for pose in poses if network.is_start[pose]}
        in_use = np.isin(self.roadmap.of_pose, self.roadmap.of_pose[poses]) & ~network.is_start
        in_use[poses] = True
        network.use(in_use, self._crowded)
        board = self.board._replace(passed=network.passed, covers=network.covers)
        releases = ([move.number for move in tracker.moves] for tracker in self.trackers)
        longest = max(releases, key=len, default=[])
        usual = room_for_plans(network, board.outlook["horizon"] * self._motion.speed)
        room = np.max([least, usual, schedule.room_for(board, longest, most=True)], axis=0)
        self.board = schedule.reseated(board, old_seats, *room.tolist())
        self._scratch, self._is_timed = schedule.new_scratch(self.board), False

    def _catch_up(self, robot: int, tracker: Tracker, news: News) -> None:
        if news.was_placed:
            if not self._network.in_use[tracker.pose]:
                self._reseat(range(len(self.trackers)))
            self._write_plan(robot, [])
        elif news.moves_made:
            schedule.drop_driven(self.board, robot, news.moves_made)
        if news.has_new_aim or news.was_placed:
            self._guide.aim(self.board, robot, tracker)
            player = self.board.players[robot]
            if self.board.seen["goals"][robot, 0] != tracker.aim.goal:
                player["expected"] = np.inf
            player["unanswered"] = True

    def _write_plan(self, robot: int, escorted: list[tuple[int, float]]) -> None:
        released = [move.number for move in self.trackers[robot].moves]
        waypoints, claims = schedule.room_for(self.board, [*released, *(m for m, _ in escorted)])
        if waypoints > self.board.plans.shape[1] or claims > self.board.outlook["room"]:
            self._reseat(range(len(self.trackers)), (2 * waypoints, 2 * claims))
        schedule.write_plan(self.board, robot, released, escorted)

    def _lay_escort(self, moves: Moves) -> None:
        for tracker, escorted in moves.items():
            if news := tracker.take_news():
                self._catch_up(self._seats[tracker], tracker, news)
            self._write_plan(self._seats[tracker], escorted)
        self.observe(self._now)

    def _retime(self) -> None:
        retime(self.board, self._scratch.queue)
        self._has_new_tables, self._is_timed, self._forecast = False, True, None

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

    def _replanning(self) -> Iterator[None]:
        yield from self._guide.refresh(
            self.board, self.trackers, FLEET_EFFORT * self._thought * self.replan_seconds / 2
        )
        for moves in self._escorts.review(self.board, self.trackers, self._now):
            if moves and moves.keys() <= self._seats.keys():
                self._lay_escort(moves)
            self.board.outlook["effort"] += SLICE_EFFORT
            yield
        seats, robots, outlook = self._seats, len(self.trackers), self.board.outlook
        hopeless = {tracker for tracker, why in self._escorts.stuck() if why.kind == "no_room"}
        self.board.players["hopeless"] = [tracker in hopeless for tracker in self.trackers]
        effort = min(LEAST_EFFORT + ROBOT_EFFORT * robots, FLEET_EFFORT) * self._thought
        end = outlook["effort"] + effort * self.replan_seconds
        yield from self._playing(self._rng.permutation(robots), ALONE)
        if seats is not self._seats:
            return
        costs, teams = self.board.players["cost"], int(self._teams * robots) if robots > 1 else 0
        one, other = self._rng.integers(max(robots, 1), size=(2, teams))
        leaders = np.where(costs[one] > costs[other], one, other)
        yield from self._playing(leaders, IN_TEAMS, int(end))
        yield from self._playing(self._rng.permutation(len(self.trackers)), ALONE)
        if self._now >= self._forecast_at + FORECAST_BEATS * outlook["beat"] / self._thought:
            self._forecast_at, self._forecast = self._now, None
            self._arrivals.note(self.trackers, self._ways(), self._now)

    def _playing(self, turns: ArrayLike, how: int, end: int = ENDLESS) -> Iterator[None]:
        """Give robots their turns, until the board's effort reaches an end or they are reseated."""
        robots, seats = np.asarray(turns, np.int32), self._seats
        while seats is self._seats:
            done = play(self.board, self._scratch, robots, how, min(self._slice_end, end))
            robots = robots[done:]
            if not len(robots) or self.board.outlook["effort"] >= end:
                return
            yield
