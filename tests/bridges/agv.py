"""A vehicle that keeps to the text of VDA 5050, and the bridge's half for it."""

import cmath
import json
import math

from msgs.bridges.robot import BridgedRobot
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.bridges.vda5050.vehicle import Vehicle
from tests.bridges.rig import TICK_SECONDS, toward

ACTION_TICKS = 10
METRES_A_TICK = 0.15
ENDED = ("FINISHED", "FAILED")


class Agv:
    """Give it messages by `receive`; after each `tick`, publish what it `says`."""

    version = "2.1.0"
    topic = "uagv/v2/Acme/{}"
    instant_topic = "instantActions"
    actions_key, deviation_key = "actions", "allowedDeviationXY"
    state_seconds = 2  # beside the states that events cause
    visualization_seconds = math.inf
    connection_seconds = math.inf

    def __init__(self, spot, *, senses_load=True):
        self.spot, self.theta, self.senses_load = spot, 2.0, senses_load
        self.loaded = False
        self.handled, self.rejected, self.inbox = [], [], []
        self.failures = 0  # of the next actions
        self.refuses = lambda order: False  # or True, or the error to report
        self.overrides = {}  # of its state; it stands still while there are any
        self.body = None  # the physical parameters of its factsheet
        self.sheet = {}  # the other parts of that
        self._due, self._said_at, self._last_event = set(), {}, None
        self.restart()

    def restart(self):
        self.order, self.last, self.errors, self.paused = ("", 0), ("", 0), [], False
        self.instants = {}
        self.clear()

    def clear(self):
        self.nodes, self.actions, self.running = [], {}, None

    @property
    def base(self):
        """The nodes that it will drive to."""
        return [node["nodeId"] for node in self.nodes if node["released"]]

    @property
    def driving(self):
        return bool(self.base) and not (self.overrides or self.paused)

    def receive(self, topic, message):
        self.inbox.append((topic, message))
        if topic == "order":
            self._take(message)
        elif topic == self.instant_topic:
            for action in message.get(self.actions_key, ()):
                self.parameters = {p["key"]: p["value"] for p in action.get("actionParameters", ())}
                self.instants[action["actionId"]] = self._do_at_once(action["actionType"])

    def tick(self):
        if self.overrides or self.paused:
            return
        if self.running:
            self._work()
        elif self.base:
            self._drive_toward(spot_of(self.nodes[0]))
            if self._has_reached(self.nodes[0]):
                self._traverse()

    def says(self, now):
        """Pairs of a topic and a message. It reports each event, and moving is none."""
        event = self._event()
        self._due |= {"state"} if event != self._last_event else set()
        for topic in ("state", "visualization", "connection"):
            if now >= self._said_at.setdefault(topic, now) + getattr(self, f"{topic}_seconds"):
                self._due.add(topic)
        due, self._due, self._last_event = sorted(self._due), set(), event
        self._said_at |= dict.fromkeys(due, now)
        return [(topic, getattr(self, topic)()) for topic in due]

    def header(self):
        names = {"manufacturer": "Acme", "serialNumber": "any", "version": self.version}
        return {"headerId": 0, "timestamp": "2026-01-01T00:00:00.000Z"} | names

    def connection(self, state="ONLINE"):
        return self.header() | {"connectionState": state}

    def factsheet(self):
        return self.header() | {"physicalParameters": self.body} | self.sheet

    def position(self):
        place = {"x": self.spot.real, "y": self.spot.imag, "theta": self.theta, "mapId": "hall"}
        return place | {"positionInitialized": True}

    def visualization(self):
        speed = self.driving * METRES_A_TICK / TICK_SECONDS
        return self.header() | {"agvPosition": self.position(), "velocity": {"vx": speed}}

    def state(self):
        keys = "nodeId", "sequenceId", "released"
        state = {
            "orderId": self.order[0],
            "orderUpdateId": self.order[1],
            "lastNodeId": self.last[0],
            "lastNodeSequenceId": self.last[1],
            "nodeStates": [{key: node[key] for key in keys} for node in self.nodes],
            "edgeStates": [],
            "actionStates": listed(self.actions | self.instants),
            "driving": self.driving,
            "paused": self.paused,
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
            "batteryState": {"batteryCharge": 80, "charging": False},
        }
        loads = {"loads": [{}] * self.loaded} if self.senses_load else {}
        return Agv.visualization(self) | state | loads | self.overrides

    def _event(self):
        return json.dumps(Agv.state(self) | {"agvPosition": self.overrides.get("agvPosition")})

    def _do_at_once(self, kind):
        if kind == "cancelOrder":
            self.nodes, self.running = [], None
            self.actions = {id: s if s in ENDED else "FAILED" for id, s in self.actions.items()}
        elif kind in ("startPause", "stopPause"):
            self.paused = kind == "startPause"
        elif kind == "stateRequest" or (kind == "factsheetRequest" and (self.body or self.sheet)):
            self._due.add(kind.removesuffix("Request"))
        else:
            return "FAILED"
        return "FINISHED"

    def _take(self, order):
        stage = order["orderId"], order["orderUpdateId"]
        if stage == self.order:
            return
        is_new = stage[0] != self.order[0]
        refusal = self.refuses(order)
        if refusal or not (self._can_start if is_new else self._can_extend)(order):
            self._reject(order)
            self.errors = [refusal] if isinstance(refusal, dict) else self.errors
        else:
            self._accept(order, is_new=is_new)

    def _reject(self, order):
        if self.order[0] or not order["orderUpdateId"]:  # an update may cross with a restart
            self.rejected.append(order)
        self.errors = [{"errorType": "orderError", "errorLevel": "WARNING"}]

    def _accept(self, order, *, is_new):
        self.order, self.errors = (order["orderId"], order["orderUpdateId"]), []
        if is_new:
            self.clear()
            self._forget_instants()
        self.nodes = [node for node in self.nodes if node["released"]]
        for node in order["nodes"][0 if is_new else 1 :]:
            self.nodes.append(node)
            self.actions |= {action["actionId"]: "WAITING" for action in node["actions"]}
        self._base_end = [node for node in order["nodes"] if node["released"]][-1]
        if is_new:
            self._traverse()

    def _forget_instants(self):
        self.instants = {id: s for id, s in self.instants.items() if s not in ENDED}

    def _deviation(self, node):
        return node["nodePosition"].get(self.deviation_key, 0.1)

    def _can_start(self, order):
        first = order["nodes"][0]
        near = abs(spot_of(first) - self.spot) <= self._deviation(first)
        idle = not self.nodes and set(self.actions.values()) <= set(ENDED)
        return near and idle and first["sequenceId"] == order["orderUpdateId"] == 0

    def _can_extend(self, order):
        return order["orderUpdateId"] > self.order[1] and order["nodes"][0] == self._base_end

    def _drive_toward(self, goal):
        self.theta = cmath.phase(goal - self.spot) if goal != self.spot else self.theta
        self.spot = toward(self.spot, goal, METRES_A_TICK)

    def _has_reached(self, node):
        return self.spot == spot_of(node)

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
            self.loaded = max(self.loaded + (1 if action["actionType"] == "pick" else -1), 0)
            self.handled.append((action["actionType"], self.last[0]))


class Agv2(Agv):
    version = "2.0.0"


class Agv3(Agv):
    version, topic = "3.0.0", "vda5050/v3/Acme/{}"

    def state(self):
        state = super().state()
        battery, safety = state.pop("batteryState"), state.pop("safetyState")
        position = state.pop("agvPosition")
        position["localized"] = position.pop("positionInitialized")
        return state | {
            "mobileRobotPosition": position,
            "powerSupply": {
                "stateOfCharge": battery["batteryCharge"],
                "charging": battery["charging"],
            },
            "safetyState": {"activeEmergencyStop": safety["eStop"], "fieldViolation": False},
            "actionStates": listed(self.actions),
            "instantActionStates": listed(self.instants),
        }

    def _do_at_once(self, kind):
        if kind != "clearInstantActions":
            return super()._do_at_once(kind)
        super()._forget_instants()
        return "FINISHED"

    def _forget_instants(self):
        """They outlast a new order."""

    def _deviation(self, node):
        return min(node["nodePosition"]["allowedDeviationXY"][axis] for axis in "ab")

    def _reject(self, order):
        super()._reject(order)
        self.errors = [{"errorType": "START_NODE_OUT_OF_RANGE", "errorLevel": "WARNING"}]


class Bridged:
    """An `Agv` joined to a rig by the bridge's `Vehicle`. `lost()` says if a message is lost."""

    def __init__(self, rig, name, start, kind=Agv, *, senses_load=True, vehicle=None, **settings):
        self._type = vehicle
        self.agv = kind(rig.spot(start), senses_load=senses_load)
        self.lost = lambda: False
        self._rig = rig
        self._table = Vda5050Table([name], "Acme", **settings)
        self.restart_bridge()
        rig.parts.append(self)

    def restart_bridge(self):
        [identity] = self._table.identities()
        assert identity.topic == self.agv.topic.format(identity.serial)
        self.robot = BridgedRobot(identity.name, vehicle=self._type)
        self.vehicle = Vehicle(self.robot, identity, self._table, self._rig.layout)
        self.connection("ONLINE")

    def restart_vehicle(self):
        self.agv.restart()
        self.connection("ONLINE")

    def connection(self, state):
        self.say("connection", self.agv.connection(state))

    def say(self, topic, message):
        self.vehicle.hear(topic, json.dumps(message).encode(), self._rig.now)

    def orders(self):
        return [message for topic, message in self.agv.inbox if topic == "order"]

    def asked(self, kind):
        return [m for topic, m in self.agv.inbox if topic != "order" and kind in json.dumps(m)]

    def tick(self, now):
        self.agv.tick()
        for topic, message in self.agv.says(now):
            if not self.lost():
                self.say(topic, message)
        for topic, payload in self.vehicle.step(now):
            if not self.lost():
                self.agv.receive(topic.rpartition("/")[2], json.loads(payload))


def listed(actions):
    return [{"actionId": id, "actionStatus": status} for id, status in actions.items()]


def spot_of(node):
    return complex(node["nodePosition"]["x"], node["nodePosition"]["y"])
