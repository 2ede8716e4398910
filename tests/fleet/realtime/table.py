"""A `Game` with no traffic control round it, whose robots drive only when a test says so."""

import numpy as np

from msgs.motion import Motion
from msgs.vehicles import Vehicle
from planner.fleet.realtime.delays import Delays
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.game import Game
from planner.fleet.realtime.habits import Habits
from planner.fleet.realtime.tracking import Aim
from planner.shapes.profiles import profile_of
from planner.shapes.roadmap import roadmap_for
from planner.solver import NO_GOAL
from planner.tuning import Tuning

# So nimble that a lane takes its length in seconds, whatever came before it.
NIMBLE = Motion(speed=1.0, acceleration=1e6, turn_rate=1e6)
USUAL = Tuning()


def discs_on(warehouse):
    """A disc has one pose on each node and one move on each lane, with their numbers."""
    return roadmap_for(warehouse, (profile_of(warehouse, Vehicle(""), is_declared=False),))


class Table:
    """Its robots report nodes only, so each has both ends of a lane while it drives it."""

    def __init__(self, warehouse, starts, *, motion=NIMBLE, handling=0.0, seed=0, tuning=USUAL):
        self.warehouse, self.now = warehouse, 0.0
        self.experience = Experience(handling, Delays(warehouse, 1.0))
        self.game = Game(discs_on(warehouse), (), motion, self.experience, 1.0, seed, tuning)
        self.trackers = [self.game.new_tracker(motion, Habits()) for _ in starts]
        for tracker, start in zip(self.trackers, starts, strict=True):
            tracker.place(start, [], 0.0)
        every_lane = np.ones((1, len(warehouse.lanes.head)), bool)
        self.game.seat(self.trackers, np.zeros(len(starts), np.int32), every_lane)

    def send(self, robot, goal, next_goal=NO_GOAL):
        self.trackers[robot].head_for(Aim(goal, next_goal, leg=(goal, self.now)), self.now)

    def plan(self, *, replan=True):
        """With no replan, only robots with a new goal respond."""
        self.game.observe(self.now)
        if replan:
            self.game.begin_replan()
        while self.game.think():
            pass

    def release(self):
        for robot, lanes in self.game.due(0.5, None):
            for lane in lanes:
                head = self.warehouse.lanes.head[lane]
                if any(head in (t.pose, *(x.head for x in t.moves)) for t in self.trackers):
                    break
                self.game.release(robot, lane)

    def waypoints(self, robot):
        board = self.game.board
        return board.plans[robot, : board.players["last"][robot] + 1]

    def visits(self, robot):
        """Each node of its plan, with the times from which and until which it has it."""
        waypoints = self.waypoints(robot)
        starts = waypoints["start"].clip(0).tolist()
        ends = [*waypoints["arrive"][1:].tolist(), np.inf]
        return list(zip(waypoints["pose"].tolist(), starts, ends, strict=True))
