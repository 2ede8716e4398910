"""A vehicle on the client of vda5050-core: python core_agv.py BROKER SERIAL X Y DIARY"""

import json
import queue
import sys
import time
from pathlib import Path

from vda5050_core import rmf_migration as core

broker, serial, x, y, diary = sys.argv[1:]
spot, jobs = complex(float(x), float(y)), queue.SimpleQueue()
METRES_A_TICK, TICK_SECONDS = 0.15, 0.05


def write(**entry):
    with Path(diary).open("a") as file:
        print(json.dumps(entry), file=file)


def state():
    return core.RobotState("hall", [spot.real, spot.imag, 0.0], 0.8)


def drive(goal, execution):
    global spot
    robot.more().set_driving(True)
    while spot != goal and execution.okay():
        way = goal - spot
        spot = goal if abs(way) <= METRES_A_TICK else spot + way / abs(way) * METRES_A_TICK
        robot.update(state(), execution.identifier)
        time.sleep(TICK_SECONDS)
    robot.more().set_driving(False)


adapter = core.Adapter.make()
fleet = adapter.add_vda5050_fleet(
    core.FleetConfiguration("fleet", broker.replace("mqtt:", "tcp:"), "core")
)
callbacks = core.RobotCallbacks(
    navigate=lambda place, execution: jobs.put((complex(*place.xy), execution)),
    stop=lambda _: write(stopped=True),
    action_executor=lambda kind, _, execution: jobs.put((kind, execution)),
)
robot = fleet.add_robot(serial, state(), core.RobotConfiguration("Acme", serial), callbacks)
robot.more().initialize_position(spot.real, spot.imag, 0.0, "hall")
adapter.start()
while True:
    job, execution = jobs.get()
    write(job=str(job))
    if isinstance(job, complex):
        drive(job, execution)
    execution.finished()
