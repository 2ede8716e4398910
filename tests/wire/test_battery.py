"""A battery's charge, from `drive` to what `wardrop status` prints."""

import threading

from msgs import Robot, drive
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
