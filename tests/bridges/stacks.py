"""Models of the stacks that real vehicles run, each as strict and as odd as its source."""

import math

from tests.bridges.agv import ENDED, Agv2, spot_of

# The fields of the ROS messages that three of the stacks fill from the JSON.
ROS_FIELDS = {
    *("headerId", "timestamp", "version", "manufacturer", "serialNumber"),
    *("orderId", "orderUpdateId", "nodes", "edges", "sequenceId", "released"),
    *("nodeId", "nodePosition", "x", "y", "theta", "mapId"),
    *("allowedDeviationXY", "allowedDeviationTheta"),
    *("edgeId", "startNodeId", "endNodeId", "maxSpeed"),
    *("actionId", "actionType", "actionDescription", "blockingType", "actionParameters"),
    *("key", "value"),
}


class CrashError(Exception):
    """The stack's process, or its MQTT thread, would be gone."""


class RosStack(Agv2):
    takes_only_text = True

    def receive(self, topic, message):
        self._fill(message, {"actions" if topic == "order" else self.actions_key})
        super().receive(topic, message)

    def _fill(self, part, more):
        for key, value in part.items():
            if key not in ROS_FIELDS | more:
                raise CrashError(f"no field {key}")
            if key == "value" and self.takes_only_text and not isinstance(value, str):
                raise CrashError(f"{value} is no text")
            for inner in value if isinstance(value, list) else [value]:
                if isinstance(inner, dict):
                    self._fill(inner, more)


class LibVda5050pp(Agv2):
    """Counts a node as passed once its whole deviation range lies within the node's.

    With `halts`, it stops for that many ticks each time that it has passed one early.
    """

    deviation_range, visualization_seconds, halts = 0.02, 0.3, 0

    def restart(self):
        super().restart()
        self._rolling_to, self._halt, self.early_halts = None, 0, 0

    @property
    def driving(self):
        return not self._halt and (super().driving or self._rolling_to is not None)

    def position(self):
        return super().position() | {"deviationRange": self.deviation_range}

    def tick(self):
        if self._halt:
            self._halt -= 1
        elif self._rolling_to is None:
            super().tick()
        else:
            self._drive_toward(self._rolling_to)
            self._rolling_to = None if self.spot == self._rolling_to else self._rolling_to

    def _deviation(self, node):
        return node["nodePosition"].get("allowedDeviationXY", 0.5) - self.deviation_range

    def _has_reached(self, node):
        place = node["nodePosition"]
        turn = abs(math.remainder(self.theta - place.get("theta", self.theta), math.tau))
        near = abs(spot_of(node) - self.spot) <= self._deviation(node)
        if reached := near and turn <= place.get("allowedDeviationTheta", 0.1):
            self._rolling_to = spot_of(node)
            if self.halts and self.base[1:] and self.spot != self._rolling_to:
                self._halt, self.early_halts = self.halts, self.early_halts + 1
        return reached


class Inorbit(RosStack):
    """Reports by the clock, not by events, and stitches an update on the last node it was sent."""

    takes_only_text = False
    state_seconds, visualization_seconds, connection_seconds = 5, 1, 15

    def _event(self):
        return len(self.rejected)

    def _do_at_once(self, kind):
        if kind == "factsheetRequest":
            raise CrashError("on two cores, both threads of its executor may wait for a service")
        return super()._do_at_once(kind)

    def _take(self, order):
        if all("theta" in node["nodePosition"] for node in order["nodes"]):
            super()._take(order)

    def _can_start(self, order):
        return not self.nodes and set((self.actions | self.instants).values()) <= set(ENDED)

    def _can_extend(self, order):
        return order["orderUpdateId"] > self.order[1] and order["nodes"][0] == self._last_sent

    def _accept(self, order, *, is_new):
        self.actions, self.instants, self._last_sent = {}, {}, order["nodes"][-1]
        super()._accept(order, is_new=is_new)


class InorbitV1(Inorbit):
    topic = "uagv/v1/Acme/{}"


class Isaac(RosStack):
    """Drives to the end of whatever it is sent while it is idle, released or not."""

    actions_key, state_seconds = "instantActions", 1

    def restart(self):
        super().restart()
        self.cancelled = False

    @property
    def base(self):
        return [] if self.cancelled else [node["nodeId"] for node in self.nodes]

    def state(self):
        position = self.position() | {"mapId": ""}
        never_set = {"version": "", "orderUpdateId": 0, "paused": False, "loads": []}
        return super().state() | never_set | {"agvPosition": position}

    def receive(self, topic, message):
        actions = message.get(self.actions_key, ())
        if not any(action["actionId"] in self.instants for action in actions):
            super().receive(topic, message)

    def _event(self):
        return str(self.actions | self.instants)

    def _do_at_once(self, kind):
        is_idle = not (self.base or self.running)
        if kind == "cancelOrder":
            if is_idle:
                raise CrashError("a cancel while idle")
            nodes, self.cancelled = self.nodes, True
            super()._do_at_once(kind)
            self.nodes = nodes
            return "FINISHED"
        if kind == "startPause" and is_idle:
            return "FAILED"
        return "WAITING" if kind == "stateRequest" else super()._do_at_once(kind)

    def _take(self, order):
        if not (self.base or self.running or self.paused):
            sequence, self.cancelled = self.last[1], False
            self._accept(order, is_new=True)
            self.last = self.last[0], sequence
        elif order["orderId"] != self.order[0]:
            self._reject(order)


class Tum(RosStack):
    """Checks the heading on a new order's first node, with no wrap, and refuses in silence."""

    version, topic = "VDA 2.0", "qa/{}"
    instant_topic, actions_key = "instantAction", "instantActions"
    state_seconds, visualization_seconds, connection_seconds = 0.8, 0.3, 15

    def _can_start(self, order):
        place = order["nodes"][0]["nodePosition"]
        faces = abs(self.theta - place.get("theta", 0)) <= place.get("allowedDeviationTheta", 0)
        return faces and super()._can_start(order)

    def _do_at_once(self, kind):
        return "WAITING" if kind.endswith("Request") else super()._do_at_once(kind)

    def _reject(self, order):
        self.rejected.append(order)


STACKS = {
    "libvda5050pp": LibVda5050pp,
    "inorbit": Inorbit,
    "inorbit-v1": InorbitV1,
    "isaac": Isaac,
    "tum": Tum,
}
