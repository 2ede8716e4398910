"""The bridge's `Follower` between the real planner and a model of Nav2."""

import itertools
import json
import math
import random

import pytest

from msgs.bridges.robot import BridgedRobot
from msgs.bridges.ros2.follower import Follower
from msgs.bridges.ros2.frames import Pose
from msgs.bridges.ros2.settings import Ros2Table
from msgs.operating import SetPaused
from msgs.ordering import SubmitTask
from tests.bridges.nav2 import GOAL_METRES, Base
from tests.bridges.processes import DROPS, PICKS
from tests.bridges.rig import TICK_SECONDS, Rig

ONCE = [("pick", "0,4"), ("drop", "6,4")]
either_way = pytest.mark.parametrize("follow_path", [False, True])


class Nav2(Base):
    """Takes goals and paths, and does each stop once."""

    def __init__(self, rig, name, start, *, source="tf", crawl=None, vehicle=None, **settings):
        self._type = vehicle
        super().__init__(rig.spot(start), crawl=crawl)
        self.source, self.goals, self.paths, self.cancels = source, [], [], 0
        self.limits = []
        self.stuck = self.deaf = self.silent = False
        self.handled, self.requests, self.answers, self.failures = [], [], {}, 0
        self.answer_lost = lambda: False
        self._rig, self._table = rig, Ros2Table([name], **{"follow_path": False} | settings)
        self.restart_bridge()
        rig.parts.append(self)

    @property
    def goal(self):
        return self.path[-1] if self.path else None

    def restart_bridge(self):
        self.robot = BridgedRobot(self._table.robots[0], vehicle=self._type)
        self.follower = Follower(self.robot, self._table, self._rig.layout)
        self._tell = lambda failure: None  # a goal's result goes to the client that sent it

    def give_up(self):
        self.path = []
        self._tell("it made no progress")

    def tick(self, now):
        if self.stuck:
            self.speed = self.turn_rate = 0.0
        elif super().tick(TICK_SECONDS):
            self._tell(None)
        if not self.silent:
            sensing = self.follower.sensing
            if self.source == "tf" or self.localises():
                sensing.hear_pose(Pose(self.spot, self.yaw), "map", self.source, now)
            sensing.hear_pose(Pose(99j, 0.0), "odom", "odometry", now)
            self.follower.hear_twist(self.speed, self.turn_rate, now)
        self._obey(self.follower.step(now, takes_goals=not self.deaf, takes_paths=not self.deaf))

    def _obey(self, commands):
        if commands.goal:
            self.follow([commands.goal.spot], commands.goal.yaw)
            self.goals.append(commands.goal)
        if commands.follow:
            self.follow([pose.spot for pose in commands.follow], commands.follow[-1].yaw)
            self.paths.append(commands.follow)
            self._tell = self.follower.hear_result
        if commands.cancel:
            self.path, self.cancels = [], self.cancels + 1
        if commands.speed_limit is not None:
            self.take_limit(commands.speed_limit)
            self.limits.append(commands.speed_limit)
        if commands.request:
            self._handle(json.loads(commands.request))

    def take_limit(self, limit):
        self.limit = limit.speed * self.top_speed / 100 if limit.percentage else limit.speed

    def _handle(self, stop):
        assert self.goal is None, "asked to handle a package while driving"
        self.requests.append(stop)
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


def test_a_path_keeps_to_the_lanes_and_is_extended_without_a_stop(rig):
    one = driving(rig, follow_path=None)
    extended_at_speed = 0
    while rig.task("t").state != "done" and rig.now < 200:
        paths = len(one.paths)
        rig.tick()
        for path in one.paths[paths:]:
            extended_at_speed += one.speed == one.top_speed
            assert all(min(rig.layout.gaps(p.spot, one.robot.held)) < 0.3 for p in path)
            assert all(abs(a.spot - b.spot) < 0.051 for a, b in itertools.pairwise(path))
    assert (one.handled, one.goals, one.cancels) == (ONCE, [], 0)
    assert extended_at_speed > 3


def test_a_lane_s_speed_limit_holds_on_it_and_is_then_lifted(rig):
    layout = rig.layout
    for (tail, head), lane in layout.lanes.items():
        if {layout.spots[tail].imag, layout.spots[head].imag} == {3, 4}:
            layout.floor.speed_limits[lane] = 0.3
    one, slow, rest = driving(rig, follow_path=True), set(), set()

    def done():
        is_along = abs(math.cos(one.yaw)) < 0.5
        (slow if is_along and 3.1 < one.spot.imag < 3.9 else rest).add(one.speed)
        return rig.task("t").state == "done"

    rig.until(done)
    assert (max(slow), max(rest)) == (0.3, one.top_speed)


@either_way
@pytest.mark.parametrize("source", ["tf", "amcl"])
@pytest.mark.parametrize("crawl", [None, 0.015])
def test_a_stop_is_asked_for_only_once_the_robot_stands(rig, follow_path, source, crawl):
    settings = {"tolerance": 0.5} if source == "amcl" else {}
    one = driving(rig, follow_path=follow_path, source=source, crawl=crawl, **settings)
    rig.until(lambda: rig.task("t").state == "done", 300)
    assert one.handled == ONCE


def test_a_stop_carries_the_task_s_parameters_and_the_status_the_charge(rig):
    one = Nav2(rig, "a", "0,4")
    one.follower.sensing.hear_battery(0.4, charging=True)
    rig.ask(SubmitTask("t", "0,4", "6,4", parameters={"pick": {"height": 0.2}}))
    rig.until(lambda: one.requests)
    assert one.requests[0]["parameters"] == {"height": 0.2}
    assert (rig.status("a").battery, rig.status("a").charging) == (0.4, True)


@either_way
def test_pausing_the_fleet_stops_a_robot_in_mid_lane(rig, follow_path):
    one = driving(rig, follow_path=follow_path, pause=True)
    rig.ask(SetPaused(True))
    spot = one.spot
    rig.run(20)
    assert abs(one.spot - spot) < 0.3
    assert (one.goal, rig.status("a").note) == (None, "it is paused with the fleet")
    rig.ask(SetPaused(False))
    rig.until_done("t")


def test_a_path_is_cancelled_as_soon_as_the_robot_strays(rig):
    one = driving(rig, follow_path=True)
    one.spot = rig.spot("5,8")
    rig.tick()
    assert (one.goal, one.cancels) == (None, 1)
    rig.until_done("t")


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


@either_way
def test_a_goal_that_was_given_up_is_sent_again(rig, follow_path):
    one = driving(rig, follow_path=follow_path)
    one.give_up()
    rig.run(0.5)
    assert ("no progress" in rig.status("a").note) == follow_path
    rig.until_done("t")


@pytest.mark.parametrize(
    ("fault", "reason"), [("deaf", "goal_pose"), ("silent", "odometry"), ("stuck", "not move")]
)
def test_a_robot_that_cannot_drive_is_halted_and_keeps_its_space(rig, fault, reason):
    one = driving(rig)
    held = rig.status("a").released
    setattr(one, fault, True)
    rig.run(20)
    assert reason in rig.status("a").note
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
    one.spot, one.path, one.silent = rig.spot("5,8"), [], False
    rig.until(lambda: rig.status("a") and rig.status("a").released)
    assert rig.status("a").released[0] == "5,8"
    rig.until_done("t")


def test_a_detour_halts_the_robot_and_frees_nothing(rig):
    one = driving(rig)
    held = rig.status("a").released
    one.spot = rig.spot("5,0")
    rig.run(1)
    assert (rig.status("a").state, rig.status("a").released) == ("lost", held)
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
    assert 0 < abs(one.spot - goal) < GOAL_METRES


def test_poses_that_say_nothing_are_ignored(rig):
    one = Nav2(rig, "a", "3,0", silence=100)
    one.silent, hear = True, one.follower.sensing.hear_pose
    for pose, frame in [(Pose(3j, 0), "odom"), (Pose(complex(math.nan), 0), "map")]:
        hear(pose, frame, "odometry", rig.now)
    rig.run(5)
    assert (rig.status("a").state, rig.status("a").released) == ("joining", [])
    assert "no pose in the frame 'map'" in rig.status("a").note
    hear(Pose(3j, 0), "/map", "odometry", rig.now)
    hear(Pose(5j, 0), "map", "amcl", rig.now)  # an old one of AMCL's
    rig.until(lambda: rig.status("a") and rig.status("a").released)
    assert rig.status("a").released[0] == "3,0"


@pytest.mark.slow
@either_way
@pytest.mark.parametrize("seed", range(2))
def test_a_fleet_is_safe_through_restarts(seed, follow_path):
    rig, chance = Rig(robots=3), random.Random(seed)
    starts = {"a": "1,0", "b": "1,8", "c": "5,0"}
    fleet = [Nav2(rig, *start, follow_path=follow_path) for start in starts.items()]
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


def test_a_robot_whose_battery_is_low_is_told_to_charge_and_returns_to_work():
    rig, told = Rig(chargers=["3,0"]), []
    one = Nav2(rig, "a", "0,4")
    one._obey = lambda commands, obey=one._obey: (told.append(commands.charge), obey(commands))
    one.follower.sensing.hear_battery(0.2, charging=False)
    rig.submit("t", "0,4", "6,4")
    rig.until(lambda: True in told)
    assert abs(one.spot - rig.spot("3,0")) < 0.3
    assert not one.handled
    one.follower.sensing.hear_battery(0.9, charging=True)
    rig.until_done("t")
    assert [charge for charge in told if charge is not None] == [False, True, False]
