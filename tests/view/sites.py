"""A site's processes, which can be killed and started again, and a warehouse system's ends."""

import base64
import json
import os
from contextlib import ExitStack, suppress

import httpx

from msgs import Operator
from tests import forks
from tests.release.test_guide import answer
from tests.support import ROOT, WARDROP, eventually, free_ports

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
ROWS, COLUMNS = 12, 4


class Node:
    def __init__(self, folder, name, command, env):
        self.log = folder / f"{name}.log"
        self._command, self._options = command, {"cwd": folder, "env": env}
        self.start()

    def start(self):
        self.process = forks.start(self._command, self.log, **self._options)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        assert self.process.poll() is None, self.log.read_text()
        self.kill()
        self.start()


class Site(ExitStack):
    def __init__(self, folder, silence=3):
        super().__init__()
        self.folder, port = folder, free_ports()
        self.address, self.url = f"127.0.0.1:{port}", f"http://127.0.0.1:{port + 2}"
        self.operator = Operator(self.address, timeout=120)
        self.http = self.enter_context(self.client())
        floor = f"type octile\nheight {ROWS}\nwidth {COLUMNS}\nmap\n" + f"{'.' * COLUMNS}\n" * ROWS
        (folder / "hall.map").write_text(floor)
        settings = f"planner = {{ rate = 50, silence = {silence} }}"
        (folder / "hall.toml").write_text(f'map = "hall.map"\n{settings}\n')

    def client(self, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False)

    def run(self, name, *command, **env):
        env = os.environ | {"PYTHONPATH": str(ROOT), "WARDROP_PLANNER": self.address} | env
        node = Node(self.folder, name, command, env)
        self.callback(node.kill)
        return node

    def planner(self, robots=1):
        options = "--listen", self.address, "--real-orders-only", "--journal", "hall.journal"
        options += "--wait-for", robots
        return self.run("planner", *WARDROP, "planner", "hall.toml", *options)

    def view(self, webhook="", **env):
        env |= {"WARDROP_WEBHOOK": webhook, "WARDROP_WEBHOOK_SECRET": SECRET}
        return self.run("view", *WARDROP, "view", "--http", self.url.removeprefix("http://"), **env)

    def readiness(self):
        """The status of /api/ready, or None if the view is away."""
        return answer(lambda: self.http.get("/api/ready").status_code)

    def wait_until_ready(self):
        eventually(lambda: self.readiness() == 200, 500)

    def webhook(self):
        return self.http.get("/api/health").json()["webhook"]

    def toggle(self, times):
        """Make so many events."""
        for _ in range(times):
            (self.operator.resume if self.operator.status().paused else self.operator.pause)()


def server_sent(response):
    """Each whole message that has data, as its fields. It ends when the connection does."""
    fields = {}
    with suppress(httpx.TransportError):
        for line in response.iter_lines():
            if line:
                name, _, value = line.partition(":")
                fields[name] = value.removeprefix(" ")
                continue
            if "data" in fields:
                yield fields | {"data": json.loads(fields["data"])}
            fields = {}
