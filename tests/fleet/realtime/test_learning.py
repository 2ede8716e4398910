import numpy as np
import pytest

from msgs.motion import Motion
from planner.fleet.realtime.delays import Delays
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.habits import Habits
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tracking import Aim, Tracker
from planner.tuning import Tuning
from tests.control.sites import grid, sketch
from tests.fleet.realtime.table import NIMBLE, Table, discs_on


def make_stops(columns, seconds):
    """What is learnt from a robot that works for so long at each of some columns."""
    experience, network = (
        Experience(0.0, Delays(grid(1, 3), 1.0)),
        Network(discs_on(grid(1, 3)), ()),
    )
    tracker, now = Tracker(NIMBLE, Habits(), None, network, experience), 0.0
    for leg, column in enumerate([*columns, 1]):
        tracker.head_for(Aim(column, leg=leg), now)
        tracker.place(column, [], now)
        tracker.sighting(now)
        now += seconds
    return experience


@pytest.mark.parametrize(("columns", "least", "most"), [((2, 0), 0.9, 1), ((2, 0, 1), 0, 0)])
def test_how_often_robots_come_back_to_a_stop_is_learnt(columns, least, most):
    assert least <= make_stops(columns * 10, 1).returning.value <= most


def test_the_time_that_a_stop_takes_is_learnt():
    assert make_stops((2, 0) * 10, 9).handling(2) == pytest.approx(9, abs=1)


def test_a_robot_that_is_slower_than_it_says_gets_a_slower_pace():
    table = Table(grid(1, 30), [0], motion=Motion(1.0, 20.0, 50.0))
    for column in range(29):
        table.trackers[0].release(table.warehouse.lane(column, column + 1), 4.0 * column)
        table.trackers[0].reach(1, 4.0 * column + 4)
    assert table.trackers[0].habits.pace == pytest.approx(4, rel=0.15)


def test_the_expected_time_of_a_trip_is_told_without_the_usual_tolls():
    spots = {"w": (-3, 0), "x": (0, 0), "e": (3, 0), "s": (0, -3), "f": (6, 0)}
    site, seconds = sketch(spots | {"p": (-3, 3), "d": (3, 3)}, "wx xe ef xs wp ed"), []
    for tolls in (False, True):
        table = Table(site, [*map(site.find, "sfwx")], tuning=Tuning(tolls=tolls))
        for robot in range(4):
            table.send(robot, site.find("p"), site.find("d"))
        for table.now in range(4):
            table.plan()
        drop, access = np.array([site.find("d")]), np.zeros(1, int)
        seconds += [*table.game.cost_to_go(site.find("p"), drop, access)]
    assert table.game.board.moves["toll"].max() > 0.5
    assert seconds[1] == pytest.approx(seconds[0], rel=0.25)
