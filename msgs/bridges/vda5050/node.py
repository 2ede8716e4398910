"""The VDA 5050 bridge: vehicles between a broker and a planner."""

import time
from pathlib import Path
from typing import NoReturn

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.vda5050.broker import LOST, Broker
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.bridges.vda5050.vehicle import TOPICS, Vehicle
from msgs.link import Link

TICK_SECONDS = 0.25


def run(table: Vda5050Table, vehicle_type: str | None, planner: str, keys: Path | None) -> NoReturn:
    identities = table.identities()
    robots = [
        BridgedRobot(own.name, vehicle=own.vehicle or vehicle_type, actions=own.actions)
        for own in identities
    ]
    names = {f"{own.topic}/{t}": own.name for own in identities for t in TOPICS}
    broker = Broker(table, list(names))
    with Link(robots, planner, keys=keys) as link, broker:
        link.wake_on(broker.fileno())
        layout = Layout(link.floor)
        vehicles = {
            robot.name: Vehicle(robot, identity, table, layout)
            for robot, identity in zip(robots, identities, strict=True)
        }
        next_tick = time.monotonic() + TICK_SECONDS
        while True:
            due = {robot.name for robot in link.exchange(TICK_SECONDS)}
            layout.refresh()
            now = time.monotonic()
            for topic, payload in broker.receive().items():
                if topic == LOST:
                    for vehicle in vehicles.values():
                        vehicle.lose("the bridge has no broker")
                elif name := names.get(topic):
                    vehicles[name].hear(topic.rpartition("/")[2], payload, now)
                    due.add(name)
            if now >= next_tick:
                due, next_tick = set(vehicles), now + TICK_SECONDS
            for name in due:
                for publication in vehicles[name].step(now):
                    broker.publish(*publication)
