"""The node of the simulated doors and lifts, between the planner and the world."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

import zmq

from msgs.codec import Decoder, encode
from msgs.device import Device
from msgs.devices import HEARTBEAT
from msgs.sockets import connect
from sim.world.messages import Furnish, Operate, Reading


def run_devices(
    names: Sequence[str], building: Furnish, planner: str, world: str, keys: Path | None
) -> NoReturn:
    decode = Decoder[Reading](Reading)
    with ExitStack() as stack:
        hardware = stack.enter_context(connect(zmq.DEALER, world))
        hardware.send(encode(building))
        devices = {name: stack.enter_context(Device(name, planner, keys=keys)) for name in names}

        def operate(order: Operate) -> Reading:
            hardware.send(encode(order))
            return decode(hardware.recv())

        while True:
            for name, device in devices.items():
                seen = operate(Operate(name))
                timeout = HEARTBEAT / len(devices)
                request = device.report(
                    open=seen.open, level=seen.level, mode=seen.mode, timeout=timeout
                )
                operate(Operate.following(name, request))
            time.sleep(HEARTBEAT / 2)
