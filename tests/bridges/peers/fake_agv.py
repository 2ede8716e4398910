"""The FakeAgv of vda5050-sdk, on a real broker: python fake_agv.py BROKER SERIAL X Y DIARY"""

import asyncio
import json
import sys
from pathlib import Path

from vda5050.adapters.mqtt.transport import AiomqttTransport
from vda5050.config import VehicleConfig
from vda5050.testing import FakeAgv

broker, serial, x, y, diary = sys.argv[1:]


def write(**entry):
    with Path(diary).open("a") as file:
        print(json.dumps(entry), file=file)


class Wire(AiomqttTransport):
    """Stands in for the library's broker in memory, and keeps the diary."""

    def attach(self, _transport):
        return self

    async def subscribe(self, topic, handler, **options):
        async def note(topic, payload):
            write(topic=topic.rpartition("/")[2], message=json.loads(payload))
            await handler(topic, payload)

        await super().subscribe(topic, note, **options)

    async def publish(self, topic, payload, **options):
        message = json.loads(payload)
        write(topic=topic.rpartition("/")[2], message=message)
        for error in message.get("errors", ()):
            write(error=error)
        await super().publish(topic, payload, **options)


async def main():
    config = VehicleConfig(manufacturer="Acme", serial_number=serial, validate_messages=True)
    start = {"start_x": float(x), "start_y": float(y), "start_map_id": "hall"}
    await FakeAgv(config, Wire(broker), node_delay=0.1, action_delay=0.1, **start).start()
    await asyncio.Event().wait()


asyncio.run(main())
