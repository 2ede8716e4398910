"""A door written from docs/protocol.md alone: python foreign_door.py HOST PORT NAME.

It takes half a second to open or shut, and prints each robot that it is granted to.
"""

import itertools
import sys
import time
import uuid

import msgpack
import zmq

host, port, name = sys.argv[1:]
socket = zmq.Context().socket(zmq.DEALER)
socket.connect(f"tcp://{host}:{port}")
nonce, taken, since = uuid.uuid4().hex, {"seq": 0, "id": None, "heartbeat": 0.25}, 0.0

for seq in itertools.count(1):
    is_open = taken["id"] is not None and time.monotonic() > since + 0.5
    state = {"device": name, "nonce": nonce, "seq": seq, "request": taken["id"], "open": is_open}
    socket.send(msgpack.packb([1, {"type": "device_state", **state}]))
    time.sleep(taken["heartbeat"])
    while socket.poll(0):
        answer = msgpack.unpackb(socket.recv())[1]
        if answer.get("nonce") == nonce and answer["seq"] > taken["seq"]:
            if answer["id"] and not taken["id"]:
                since = time.monotonic()
                print(answer["robot"], flush=True)
            taken = answer
