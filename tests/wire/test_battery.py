"""A battery's charge, from `drive` to what `wardrop status` prints."""

import math
import threading

import pytest

from msgs import Robot, drive
from msgs.battery import Battery, Levels
from msgs.codec import decode_request, encode
from msgs.driving import Reports
from tests.control.sites import Site, grid
from tests.support import eventually, wardrop


def test_the_status_shows_the_charge_that_drive_reads(serve, cleanup):
    address, until = str(serve()), threading.Event()
    hardware = {"move_to": print, "pick": print, "drop": print, "battery": lambda: (0.42, True)}
    options = {"planner": address, "until": until, **hardware}
    robot = threading.Thread(target=drive, args=(Robot("r"), "0,0"), kwargs=options)
    robot.start()
    cleanup.callback(robot.join)
    cleanup.callback(until.set)
    eventually(lambda: "42% charging" in wardrop("status", "--planner", address).stdout)


@pytest.mark.parametrize(
    ("reading", "charge"),
    [(1.01, 1.0), (-0.02, 0.0), (math.nan, None), (-1, None), (255, None)],
)
def test_a_reading_out_of_range_stops_no_robot_whichever_client_sends_it(reading, charge):
    site = Site(grid(2, 4), ["0,0"])
    site.clients["r0"].describe(battery=reading)
    report = site.clients["r0"].speak()
    assert report.battery == charge
    report.battery = reading
    site.tell(decode_request(encode(Reports([report]))))
    assert site.robot("r0").battery == charge


def test_levels_that_are_not_stated_stay_in_order_between_those_that_are():
    assert Battery().levels == Levels()
    for stated in ({"full": 0.6}, {"reserve": 0.4}, {"low": 0.5, "enough": 0.6}):
        levels = Battery(**stated).levels
        assert stated.items() <= levels._asdict().items()
        assert list(levels) == sorted(set(levels))
    for stated, cause in (
        ({"full": 80}, "from 0 to 1"),
        ({"low": 0.9, "full": 0.8}, "low = 0.9 must not lie above full"),
        ({"reserve": 1}, "no charge is left"),
    ):
        with pytest.raises(ValueError, match=cause):
            Battery(**stated)
