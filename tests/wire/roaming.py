"""A robot whose connections die without a word. Run it in a network namespace of its own."""

import os
import subprocess
import threading
import time

import psutil

from msgs import Operator, Robot, drive
from tests.support import eventually
from tests.wire.conftest import serving

subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
with serving(silence=1.0) as address:
    operator, until, stops = Operator(str(address), timeout=60), threading.Event(), []
    hardware = {"move_to": lambda _: time.sleep(0.1), "pick": stops.append, "drop": stops.append}
    options = {"planner": str(address), "until": until, **hardware}
    robot = threading.Thread(target=drive, args=(Robot("r"), "0,0"), kwargs=options)
    robot.start()
    try:
        operator.submit("box", "0,5", "2,0")
        eventually(lambda: stops)
        planners = (address.port, address.port + 1)
        connections = psutil.Process(os.getpid()).net_connections("tcp")
        own = ", ".join(
            str(c.laddr.port) for c in connections if c.raddr and c.raddr.port in planners
        )
        rules = f"tcp sport {{ {own} }} drop; tcp dport {{ {own} }} drop;"
        table = f"table ip roam {{ chain in {{ type filter hook input priority 0; {rules} }}; }}"
        subprocess.run(["nft", "-f", "-"], input=table, text=True, check=True)
        cut = time.monotonic()
        eventually(lambda: operator.status().robots[0].state == "silent")
        eventually(lambda: operator.task("box").state == "done")
        print(f"{len(stops)} stops, done {time.monotonic() - cut:.1f} s after the cut")
    finally:
        until.set()
        robot.join()
