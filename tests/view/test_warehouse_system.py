"""A warehouse system's thousand orders, while everything that it talks to is killed."""

import json
import random
import sys
import threading
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import httpx
import msgspec
import pytest

from msgs.events import ENDS
from tests.support import WARDROP, eventually, free_ports
from tests.view.sites import ROWS, SECRET, Site, server_sent
from tests.view.test_rights import entry

ORDERS, OPEN_ORDERS, KILLS = 1000, 100, 3
TOKEN = "the-warehouse-systems-secret"


class WarehouseSystem:
    """It knows HTTP alone, and sends again whatever was not answered."""

    def __init__(self, site):
        self._site, self.stopping = site, threading.Event()
        self.polled, self.streamed, self.ends = [], [], 0

    def order(self):
        with self._site.client(TOKEN) as http:
            for number in range(ORDERS):
                while number - self.ends >= OPEN_ORDERS and not self.stopping.wait(0.02):
                    pass
                row, side = number % ROWS, number // ROWS % 2
                order = {"id": f"o{number}", "pick": f"{row},{side}", "drop": f"{row},{1 - side}"}
                extras = {"robot": f"r{row}", "metadata": {"n": number}}  # so that no paths cross
                self._ask(http, "POST", "/api/tasks", json=order | extras)
                if number % 20 == 19:  # its robot may be quicker
                    self._ask(http, "DELETE", f"/api/tasks/o{number}", expected=(200, 409))

    def poll(self):
        with self._site.client(TOKEN) as http:
            while not self.stopping.wait(0.1):
                after = self.polled[-1]["seq"] if self.polled else 0
                events = self._ask(http, "GET", f"/api/events?after={after}").get("events", [])
                self.polled += events
                self.ends += sum(event["kind"] in ENDS for event in events)

    def listen(self):
        headers = {}
        with self._site.client(TOKEN) as http:
            while not self.stopping.wait(0.1):
                with (
                    suppress(httpx.TransportError),
                    http.stream("GET", "/api/events/stream", headers=headers) as response,
                ):
                    assert response.status_code == 200
                    for message in server_sent(response):
                        headers = {"Last-Event-ID": message["id"]}
                        self.streamed.append(message["data"])

    def _ask(self, http, method, path, expected=(200,), **options):
        while not self.stopping.is_set():
            with suppress(httpx.TransportError):
                response = http.request(method, path, **options)
                if response.status_code != 504:
                    assert response.status_code in expected, response.text
                    return response.json()
            self.stopping.wait(0.1)
        return {}


def received(file):
    payloads = []
    for line in file.read_text().splitlines():
        with suppress(ValueError):  # cut short by a kill, and so not answered
            payloads.append(json.loads(line))
    return payloads


@pytest.mark.slow
def test_every_event_comes_in_order_by_every_way_and_each_task_ends_once(tmp_path):
    rng, port, inbox = random.Random(0), free_ports(), tmp_path / "inbox"
    (tmp_path / "tokens.toml").write_text(entry("wms", TOKEN, ["look", "submit"]))
    with ThreadPoolExecutor(3) as pool, Site(tmp_path) as site:
        system = WarehouseSystem(site)
        site.callback(system.stopping.set)
        script = Path(__file__).with_name("foreign_receiver.py")
        nodes = [
            site.planner(robots=ROWS),
            site.view(f"http://127.0.0.1:{port}/", WARDROP_TOKENS="tokens.toml"),
            site.run("receiver", sys.executable, script, port, SECRET, inbox),
        ]
        robots = (f"r{row}@{row},0" for row in range(ROWS))
        site.run("robots", *WARDROP, "robot", *robots, "--speed", 200)
        work = [pool.submit(job) for job in (system.order, system.poll, system.listen)]

        def until(condition):
            eventually(lambda: condition() or any(j.done() and j.exception() for j in work), 500)
            for job in filter(Future.done, work):
                job.result()

        # Each is killed at work: orders have ended, and events have come, since the last kill.
        victims = [node for _ in range(KILLS) for node in rng.sample(nodes, len(nodes))]
        for number, victim in enumerate(victims, start=1):
            ends, size = system.ends, inbox.stat().st_size if inbox.exists() else 0
            due = max(ends + 1, number * (ORDERS - 2 * OPEN_ORDERS) // len(victims))
            until(lambda due=due: system.ends >= due)
            until(lambda size=size: inbox.exists() and inbox.stat().st_size > size + 1)
            victim.restart()
        assert system.ends < ORDERS

        until(lambda: system.ends >= ORDERS)
        log = msgspec.json.decode(msgspec.json.encode(site.operator.events(0)))
        until(lambda: min(len(system.polled), len(system.streamed)) >= len(log))
        until(lambda: received(inbox)[-1]["data"]["seq"] >= len(log))

    assert [event["seq"] for event in log] == list(range(1, len(log) + 1))
    assert system.polled[: len(log)] == system.streamed[: len(log)] == log
    unrepeated = [payload for payload, _ in groupby(received(inbox))]
    assert [payload["data"] for payload in unrepeated[: len(log)]] == log

    def tasks_of(*kinds):
        return Counter(event["task"] for event in log if event["kind"] in kinds)

    once_each = Counter(f"o{number}" for number in range(ORDERS))
    assert tasks_of("task.submitted") == tasks_of(*ENDS) == once_each
    assert len(tasks_of("task.done")) >= 0.95 * ORDERS
    assert tasks_of("planner.started") == {None: KILLS + 1}
    assert all(e["task"] == f"o{e['metadata']['n']}" for e in log if e["task"])
    assert {event["by"] for event in log if event["kind"] == "task.submitted"} == {"wms"}
    assert not [node.log for node in nodes[:2] if "Traceback" in node.log.read_text()]
