"""The nodes of a trial and the network between them."""

import os
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from ipaddress import IPv4Address
from pathlib import Path

import msgspec

from bench.faults.floor import place_crews, write_launch_file
from bench.faults.namespaces import Namespaces, namespaces
from bench.faults.nodes import ROOT, Node
from bench.faults.operator import TASKS_A_ROBOT, Ledger
from bench.faults.proxy import lossy_proxy
from bench.faults.script import PLANNER, Fault, Trial
from msgs.errors import WardropError
from msgs.sockets import Address
from sim.world.messages import Tally
from sim.world.node import fetch_tally

OPERATOR = "operator"
WORLD = "world"
WARDROP = (sys.executable, "-m", "wardrop")
PORT = 17450
SLOWEST, FASTEST = 20, 50  # metres a second
SETTINGS = f"speed = {(SLOWEST + FASTEST) / 2}\nplanner.rate = {FASTEST}\nplanner.ahead = 3"
LOOK_SECONDS = 0.05


def delete_journal(journal: Path) -> None:
    for path in journal.parent.glob(f"{journal.name}*"):
        path.unlink()


class Rig:
    """Starts everything, with its files in `folder`. Closing `stack` ends it all."""

    patience = 300.0  # seconds with no delivery; a first start compiles the planner
    now = staticmethod(time.monotonic)

    def __init__(self, trial: Trial, folder: Path, stack: ExitStack) -> None:
        self.world = f"ipc://{folder}/world"
        self.journal = folder / "floor.journal"
        self.ledger = folder / "ledger.json"
        self.nodes: dict[str, Node] = {}
        self.network: Namespaces | None = None
        self.messages: Counter[str] = Counter()
        self._trial, self._folder, self._stack = trial, folder, stack
        self._launch_file = write_launch_file(trial, folder, SETTINGS)
        _, self._crews = place_crews(trial, self._launch_file)
        self._keys: list[object] = []
        self._planner, self._front = self._separate() if trial.namespaces else self._interpose()
        self._start_nodes()

    def go_on(self) -> Tally:
        time.sleep(LOOK_SECONDS)
        return fetch_tally(self.world, self.patience)

    def is_up(self, node: str) -> bool:
        return self.nodes[node].started

    def strike(self, fault: Fault) -> Callable[[], None]:
        """Returns what ends the fault."""
        node, network = self.nodes[fault.node], self.network
        if fault.kind == "cut" and network:
            network.cut(fault.node)
            return lambda: network.heal(fault.node)
        if fault.kind == "freeze":
            node.freeze()
            return node.thaw
        node.kill()
        if self._trial.forget and fault.node == PLANNER:
            delete_journal(self.journal)
        return node.start

    def wind_up(self) -> None:
        self.nodes[OPERATOR].close_input()

    def final_ledger(self) -> Ledger | None:
        if not any(node.has_finished() for node in self.nodes.values()):
            return None
        if not self.ledger.exists():
            raise WardropError("a node has ended before its time")
        return msgspec.json.decode(self.ledger.read_bytes(), type=Ledger)

    def describe(self) -> str:
        """What `wardrop status` says, to explain a stall."""
        command = [*self._on(OPERATOR), *WARDROP, "status", "--planner", self._planner, *self._keys]
        done = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True)
        return done.stdout + done.stderr

    def _interpose(self) -> tuple[Address, Address]:
        # A loopback address of its own, so that nobody takes the port while the planner is down.
        host = str(IPv4Address("127.64.0.0") + os.getpid())
        planner, proxy = Address(host, PORT), Address(host, PORT + 2)
        self.messages = self._stack.enter_context(lossy_proxy(proxy, planner, self._trial.seed))
        return planner, proxy

    def _separate(self) -> tuple[Address, Address]:
        self.network = self._stack.enter_context(namespaces([PLANNER, OPERATOR, *self._crews]))
        keys = str(self._folder / "keys")
        robots = [f"--robot={robot.name}" for crew in self._crews.values() for robot in crew]
        command = [*WARDROP, "keys", keys, f"--operator={OPERATOR}", *robots]
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        self._keys = ["--keys", keys]
        planner = Address(self.network.addresses[PLANNER], PORT)
        return planner, planner

    def _start_nodes(self) -> None:
        trial, keys = self._trial, self._keys
        self._start(WORLD, *WARDROP, "world", "--listen", self.world)
        serving = "--listen", self._planner, "--journal", self.journal, "--seed", trial.seed
        # No planner can avoid a robot that stands on the floor and has never joined.
        waiting = "--wait-for", trial.robots
        self._start(PLANNER, *WARDROP, "planner", self._launch_file, *serving, *waiting, *keys)
        chance = random.Random(f"crews {trial.seed}")
        for crew, robots in self._crews.items():
            self._start(
                crew,
                *(*WARDROP, "robot", *(f"{robot.name}@{robot.start}" for robot in robots)),
                *(("--vehicle", robots[0].vehicle) if robots[0].vehicle else ()),
                *("--planner", self._front, "--world", self.world, *keys, "--seed", trial.seed),
                *("--speed", chance.uniform(SLOWEST, FASTEST), "--delay", chance.uniform(0, 0.3)),
                *("--handling", chance.randint(1, 5)),
            )
        backlog = TASKS_A_ROBOT * trial.robots
        operator = sys.executable, "-m", "bench.faults.operator", self._planner, self._front
        self._start(OPERATOR, *operator, backlog, trial.seed, self.ledger, *keys)

    def _start(self, name: str, *command: object) -> None:
        self.nodes[name] = node = Node([*self._on(name), *command], self._folder / f"{name}.log")
        self._stack.callback(node.kill)
        node.start()

    def _on(self, host: str) -> list[str]:
        return self.network.enter(host) if self.network and host != WORLD else []
