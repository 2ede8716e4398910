"""Models of vehicles that drive in real time, each with its own connection to a broker."""

import itertools
import json
import math
import queue
import threading
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

TICK_SECONDS = 0.03  # a third of the models' own, so they drive at 5 m/s


class Hall(threading.Thread):
    """`fleet` has an `Agv` for each serial number. `said` keeps what they have published."""

    def __init__(self, port, fleet):
        super().__init__()
        self.fleet, self.closest, self.said, self.crash = fleet, math.inf, [], None
        self._stopping, self._inbox = threading.Event(), queue.SimpleQueue()
        self._clients = {serial: self._connect(port, serial) for serial in fleet}

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.join()
        for client in self._clients.values():
            client.disconnect()
            client.loop_stop()
        if self.crash:
            raise self.crash

    def run(self):
        try:
            while not self._stopping.wait(TICK_SECONDS):
                self._tick()
        except Exception as error:
            self.crash = error

    def _tick(self):
        while not self._inbox.empty():
            agv, message = self._inbox.get()
            agv.receive(message.topic.rpartition("/")[2], json.loads(message.payload))
        for serial, agv in self.fleet.items():
            agv.tick()
            for topic, message in agv.says(time.monotonic()):
                self._publish(self._clients[serial], serial, topic, message)
        gaps = (abs(a.spot - b.spot) for a, b in itertools.combinations(self.fleet.values(), 2))
        self.closest = min([self.closest, *gaps])

    def _publish(self, client, serial, topic, message):
        self.said.append((topic, message))
        root = self.fleet[serial].topic.format(serial)
        client.publish(f"{root}/{topic}", json.dumps(message), retain=topic == "connection")

    def _connect(self, port, serial):
        agv, client = self.fleet[serial], Client(CallbackAPIVersion.VERSION2)
        root = agv.topic.format(serial)

        def on_connect(*_):
            client.subscribe([(f"{root}/{topic}", 0) for topic in ("order", agv.instant_topic)])
            self._publish(client, serial, "connection", agv.connection())

        broken = "CONNECTION_BROKEN" if agv.version.startswith("3") else "CONNECTIONBROKEN"
        client.will_set(f"{root}/connection", json.dumps(agv.connection(broken)), 1, retain=True)
        client.on_connect = on_connect
        client.on_message = lambda _, __, message: self._inbox.put((agv, message))
        client.reconnect_delay_set(1, 1)
        client.connect_async("127.0.0.1", port)
        client.loop_start()
        return client
