"""The robot node: a crew between the planner and the world."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import zmq

from msgs.codec import encode
from msgs.link import Link
from msgs.sockets import connect, waiting_frames
from sim.robots.crew import Crew
from sim.robots.motion import RobotSpec
from sim.robots.robot import new_client
from sim.world.messages import Furnish, decode_sensation
from sim.world.node import WorldNode


def run_robots(
    specs: Sequence[RobotSpec], planner: str, world: str | None = None, keys: Path | None = None
) -> NoReturn:
    """Run simulated robots. With no `world` to share they get one of their own."""
    if world is None:
        own = WorldNode("inproc://world")
        threading.Thread(target=own.serve, daemon=True).start()
        world = own.endpoint
    clients = [new_client(spec) for spec in specs]
    with Link(clients, planner, keys=keys) as link, connect(zmq.DEALER, world) as hardware:
        link.wake_on(hardware)
        crew = Crew(link.floor)
        commands = [Furnish.of(link.floor), *map(crew.add, specs, clients)]
        while True:
            for command in commands:
                hardware.send(encode(command))
            commands = crew.react(link.exchange())
            for payload in waiting_frames(hardware):
                commands += crew.feel(decode_sensation(payload))
