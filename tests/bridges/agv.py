"""A vehicle that takes orders as section 6.6 of VDA 5050 says, and the bridge's half for it."""

import json
import math

from msgs.bridges.common import BridgedRobot
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.bridges.vda5050.vehicle import Vehicle
from tests.bridges.rig import toward

ACTION_TICKS = 10
ENDED = ("FINISHED", "FAILED")


class Agv:
    def __init__(self, spot, *, senses_load=True):
        self.spot, self.senses_load = spot, senses_load
        self.loaded = False
        self.handled, self.rejected, self.inbox = [], [], []
        self.failures = 0  # of the next actions
        self.refuses = lambda order: False
        self.overrides = {}  # of its state; it stands still while there are any
        self.restart()

    def restart(self):
        self.order, self.last, self.errors = ("", 0), ("", 0), []
        self.clear()

    def clear(self):
        self.nodes, self.actions, self.running = [], {}, None

    @property
    def base(self):
        return [node["nodeId"] for node in self.nodes if node["released"]]

    def receive(self, topic, message):
        self.inbox.append((topic, message))
        if topic == "order":
            self._take(message)
        elif message["actions"][0]["actionType"] == "cancelOrder":
            self.nodes, self.running = [], None
            self.actions = {id: s if s in ENDED else "FAILED" for id, s in self.actions.items()}

    def tick(self):
        if self.overrides:
            return
        if self.running:
            self._work()
        elif self.base:
            self.spot = toward(self.spot, _spot(self.nodes[0]), 0.15)
            if self.spot == _spot(self.nodes[0]):
                self._traverse()

    def state(self):
        position = {"x": self.spot.real, "y": self.spot.imag, "mapId": "hall"}
        state = {
            "version": "2.1.0",
            "orderId": self.order[0],
            "orderUpdateId": self.order[1],
            "lastNodeId": self.last[0],
            "lastNodeSequenceId": self.last[1],
            "nodeStates": list(self.nodes),
            "actionStates": [{"actionId": i, "actionStatus": s} for i, s in self.actions.items()],
            "agvPosition": position | {"positionInitialized": True},
            "driving": bool(self.base) and not self.overrides,
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
            "batteryState": {"charging": False},
        }
        loads = {"loads": [{}] * self.loaded} if self.senses_load else {}
        return state | loads | self.overrides

    def _take(self, order):
        stage, first = (order["orderId"], order["orderUpdateId"]), order["nodes"][0]
        if stage == self.order:
            return
        is_new = stage[0] != self.order[0]
        if self.refuses(order) or not (self._can_start if is_new else self._can_extend)(order):
            self.rejected.append(order)
            self.errors = [{"errorType": "orderError", "errorLevel": "WARNING"}]
            return
        self.order, self.errors = stage, []
        if is_new:
            self.clear()
        self.nodes = [node for node in self.nodes if node["released"]]
        for node in order["nodes"][0 if is_new else 1 :]:
            self.nodes.append(node)
            self.actions |= {action["actionId"]: "WAITING" for action in node["actions"]}
        self._base_end = [node for node in order["nodes"] if node["released"]][-1]
        if is_new:
            assert first["sequenceId"] == 0
            self._traverse()

    def _can_start(self, order):
        first = order["nodes"][0]
        near = abs(_spot(first) - self.spot) <= first["nodePosition"].get("allowedDeviationXY", 0.1)
        return near and not self.nodes and set(self.actions.values()) <= set(ENDED)

    def _can_extend(self, order):
        return order["orderUpdateId"] > self.order[1] and order["nodes"][0] == self._base_end

    def _traverse(self):
        node = self.nodes.pop(0)
        self.last = node["nodeId"], node["sequenceId"]
        for action in node["actions"]:
            self.running, self._ticks_left = action, ACTION_TICKS
            self.actions[action["actionId"]] = "RUNNING"

    def _work(self):
        self._ticks_left -= 1
        if self._ticks_left:
            return
        action, self.running = self.running, None
        self.actions[action["actionId"]] = "FAILED" if self.failures else "FINISHED"
        if self.failures:
            self.failures -= 1
        else:
            self.loaded = action["actionType"] == "pick"
            self.handled.append((action["actionType"], self.last[0]))


class Bridged:
    """An `Agv` joined to a rig by the bridge's `Vehicle`. `lost()` says if a message is lost."""

    def __init__(self, rig, name, start, *, senses_load=True, **settings):
        self.agv = Agv(rig.spot(start), senses_load=senses_load)
        self.lost = lambda: False
        self._rig = rig
        self._table = Vda5050Table([name], "Acme", **settings)
        self._last_state, self._last_sent = None, -math.inf
        self.restart_bridge()
        rig.parts.append(self)

    def restart_bridge(self):
        [identity] = self._table.identities()
        self.robot = BridgedRobot(identity.name)
        self.vehicle = Vehicle(self.robot, identity, self._table, self._rig.layout)
        self.connection("ONLINE")

    def restart_vehicle(self):
        self.agv.restart()
        self.connection("ONLINE")

    def connection(self, state):
        self.say("connection", {"version": "2.1.0", "connectionState": state})

    def say(self, topic, message):
        self.vehicle.hear(topic, json.dumps(message).encode(), self._rig.now)

    def orders(self):
        return [message for topic, message in self.agv.inbox if topic == "order"]

    def tick(self, now):
        self.agv.tick()
        state = self.agv.state()
        # It reports each event, and otherwise now and then. Moving is no event.
        if state | {"agvPosition": None} != self._last_state or now > self._last_sent + 2:
            self._last_state, self._last_sent = state | {"agvPosition": None}, now
            if not self.lost():
                self.say("state", state)
        if (publication := self.vehicle.step(now)) and not self.lost():
            self.agv.receive(publication.topic.rpartition("/")[2], json.loads(publication.payload))


def _spot(node):
    return complex(node["nodePosition"]["x"], node["nodePosition"]["y"])
