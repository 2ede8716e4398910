"""A robot written from docs/protocol.md alone: python foreign_robot.py HOST PORT NAME NODE.

It arrives at once wherever it is sent, and prints each stop that it does and its last table.
"""

import json
import struct
import sys
import uuid

import msgpack
import zmq

host, port, name, start = sys.argv[1:]
context = zmq.Context()
requests, policies = context.socket(zmq.DEALER), context.socket(zmq.SUB)
requests.connect(f"tcp://{host}:{port}")
policies.connect(f"tcp://{host}:{int(port) + 1}")
policies.subscribe(f"robot/{name}/")


def send(**body):
    requests.send(msgpack.packb([1, body]))


def receive(socket):
    return msgpack.unpackb(socket.recv_multipart()[-1])[1]


send(type="get_floor")
names = receive(requests)["nodes"]
send(type="hello", robot=name, nonce=uuid.uuid4().hex)
welcome = receive(requests)
report = {"robot": name, "session": welcome["session"], "seq": 0, "seen": 0}
report["node"] = names.index(start)


def send_report():
    report["seq"] += 1
    send(type="reports", reports=[report])


while True:
    send_report()
    if not policies.poll(1000 * welcome["heartbeat"]):
        continue
    policy = receive(policies)
    released, stop = policy["released"], policy["stop"]
    is_new = policy["session"] == report["session"] and policy["seq"] > report["seen"]
    if not is_new or report["node"] not in released:
        continue
    report["node"], report["seen"] = released[-1], policy["seq"]
    if stop and stop["node"] == report["node"]:
        outcome = {"task": stop["task"], "turn": stop["turn"]}
        if outcome != report.get("outcome"):
            report["outcome"] = outcome
            table = list(struct.iter_unpack("<HHIIf", policy["table"]))
            print(json.dumps([stop["action"], names[stop["node"]], table]), flush=True)
