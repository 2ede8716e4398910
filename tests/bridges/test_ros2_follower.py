"""The bridge's `Follower` between the real planner and a model of Nav2."""

import itertools
import json
import math
import random

import pytest

from msgs.bridges.common import BridgedRobot
from msgs.bridges.ros2.follower import Follower, Pose
from msgs.bridges.ros2.settings import Ros2Table
from tests.bridges.processes import DROPS, PICKS
from tests.bridges.rig import Rig, toward

ONCE = [("pick", "0,4"), ("drop", "6,4")]
GOAL_TOLERANCE = 0.25


class Nav2:
    """Drives straight toward its last goal, stops short of it, and does each stop once."""

    def __init__(self, rig, name, start, **settings):
        self.spot, self.goal, self.goals = rig.spot(start), None, []
        self.stuck = self.deaf = self.silent = False
        self.handled, self.answers, self.failures = [], {}, 0
        self.answer_lost = lambda: False
        self._rig, self._table = rig, Ros2Table([name], **settings)
        self.restart_bridge()
        rig.parts.append(self)

    def restart_bridge(self):
        self.robot = BridgedRobot(self._table.robots[0])
        self.follower = Follower(self.robot, self._table, self._rig.layout)

    def tick(self, now):
        if self.goal is not None and not self.stuck:
            self.spot = toward(self.spot, self.goal, 0.08)
            self.goal = None if abs(self.goal - self.spot) < GOAL_TOLERANCE else self.goal
        if not self.silent:
            self.follower.hear_pose(Pose(self.spot, 0.0), "map", now)
            self.follower.hear_pose(Pose(99j, 0.0), "odom", now, odometry=True)
        commands = self.follower.step(now, listening=not self.deaf)
        if commands.goal:
            self.goal = commands.goal.spot
            self.goals.append(commands.goal)
        if commands.request:
            self._handle(json.loads(commands.request))

    def _handle(self, stop):
        assert self.goal is None, "asked to handle a package while driving"
        if stop["id"] not in self.answers:
            self.answers[stop["id"]] = ok = not self.failures
            self.handled += [(stop["action"], stop["node"])] * ok
            self.failures -= not ok
        if not self.answer_lost():
            answer = {"id": stop["id"], "ok": self.answers[stop["id"]]}
            self.follower.hear_outcome(json.dumps(answer))


@pytest.fixture
def rig():
    return Rig()


def driving(rig, **settings):
    """A robot half way along the first lane of its task."""
    one = Nav2(rig, "a", "3,0", **settings)
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: abs(one.spot - rig.spot("3,0")) > 0.45)
    return one


def test_a_goal_ends_a_straight_and_faces_along_it(rig):
    one = driving(rig)
    strides = set()
    while rig.task("t").state != "done" and rig.now < 200:
        goals = len(one.goals)
        rig.tick()
        if one.goals[goals:]:
            way = one.goal - rig.layout.spots[one.robot.node]
            assert way.real == 0 or way.imag == 0
            assert one.goals[-1].yaw == math.atan2(way.imag, way.real)
            strides.add(abs(way))
    assert (one.handled, strides) == (ONCE, {1, 2})


def test_a_failed_pick_is_tried_again(rig):
    one = driving(rig)
    one.failures = 1
    rig.until_done("t")
    assert (one.handled, rig.task("t").turn) == (ONCE, 3)


def test_with_a_dwell_a_stop_is_a_wait(rig):
    one = driving(rig, dwell=7)
    rig.until(lambda: rig.status("a").state == "handling")
    arrived = rig.now
    rig.until(lambda: rig.task("t").state == "started")
    assert 7 <= rig.now - arrived < 8.5
    assert one.answers == {}


def test_a_stop_keeps_its_id_through_restarts(rig):
    one = driving(rig)
    one.answer_lost = lambda: True
    rig.until(lambda: one.handled)
    one.restart_bridge()
    rig.restart_planner()
    for text in ("", "[", '{"id": "another", "ok": true}', '{"id": 1}'):
        rig.run(3)
        one.follower.hear_outcome(text)
    assert rig.task("t").state == "assigned"
    one.answer_lost = lambda: False
    rig.until_done("t")
    assert one.handled == ONCE


def test_a_goal_that_was_given_up_is_sent_again(rig):
    one = driving(rig)
    one.goal = None
    rig.until_done("t")


@pytest.mark.parametrize(
    ("fault", "reason"), [("deaf", "goal_pose"), ("silent", "odometry"), ("stuck", "not move")]
)
def test_a_robot_that_cannot_drive_is_halted_and_keeps_its_space(rig, fault, reason):
    one = driving(rig)
    held = rig.status("a").released
    setattr(one, fault, True)
    rig.run(20)
    assert reason in one.robot.hindrance
    assert (rig.status("a").state, rig.status("a").released) == ("halted", held)
    setattr(one, fault, False)
    rig.until_done("t")


def test_a_robot_that_was_carried_away_stays_removed_until_it_reports(rig):
    one = driving(rig)
    one.silent = True
    rig.run(5)
    rig.remove("a")
    rig.run(5)
    assert rig.status("a") is None
    one.spot, one.goal, one.silent = rig.spot("5,8"), None, False
    rig.until(lambda: rig.status("a") and rig.status("a").released)
    assert rig.status("a").released[0] == "5,8"
    rig.until_done("t")


def test_a_detour_halts_the_robot_and_frees_nothing(rig):
    one = driving(rig)
    held = rig.status("a").released
    one.spot = rig.spot("5,0")
    rig.run(1)
    assert (rig.status("a").state, rig.status("a").released) == ("halted", held)
    rig.until_done("t")


def test_a_robot_that_stays_off_its_route_loses_its_goal_before_its_release(rig):
    one = driving(rig)
    held = rig.status("a").released
    one.spot, one.stuck = rig.spot("5,8"), True
    rig.until(lambda: rig.status("a").released != held)
    assert (rig.status("a").released[0], one.goal) == ("5,8", one.spot)
    one.stuck = False
    rig.until_done("t")


def test_a_robot_joins_a_new_planner_only_when_it_has_come_to_rest(rig):
    one = driving(rig)
    goal = one.goal
    rig.restart_planner(forgetting=True)
    rig.until(lambda: rig.status("a") and rig.status("a").released)
    assert rig.spot(rig.status("a").released[0]) == goal
    assert 0 < abs(one.spot - goal) < GOAL_TOLERANCE


def test_poses_that_say_nothing_are_ignored(rig):
    one = Nav2(rig, "a", "3,0", silence=100)
    one.silent = True
    for pose, frame in [(Pose(3j, 0), "odom"), (Pose(complex(math.nan), 0), "map")]:
        one.follower.hear_pose(pose, frame, rig.now, odometry=True)
    rig.run(5)
    assert rig.status("a") is None
    one.follower.hear_pose(Pose(3j, 0), "/map", rig.now, odometry=True)
    one.follower.hear_pose(Pose(5j, 0), "map", rig.now)  # an old one of AMCL's
    rig.until(lambda: rig.status("a") and rig.status("a").released)
    assert rig.status("a").released[0] == "3,0"


@pytest.mark.parametrize("seed", range(2))
def test_a_fleet_is_safe_through_restarts(seed):
    rig, chance = Rig(robots=3), random.Random(seed)
    fleet = [Nav2(rig, f"a{n}", at) for n, at in enumerate(["1,0", "1,8", "5,0"])]
    tasks = [f"t{number}" for number in range(9)]
    for task in tasks:
        rig.submit(task, chance.choice(PICKS), chance.choice(DROPS))
    for one in fleet:
        one.answer_lost = lambda: chance.random() < 0.5

    def done_and_safe():
        if chance.random() < 0.01:
            chance.choice([chance.choice(fleet).restart_bridge, rig.restart_planner])()
        for one in fleet:
            if one.goal is not None:
                route = rig.dispatcher.roster.members[one.robot.name].route
                assert one.goal in [rig.layout.spots[node] for node in route]
        for one, other in itertools.combinations(fleet, 2):
            assert abs(one.spot - other.spot) >= 1 - 2 * 0.3
        return all(rig.task(task).state == "done" for task in tasks)

    rig.until(done_and_safe, 2000)
    assert sum(len(one.handled) for one in fleet) == 2 * len(tasks)
