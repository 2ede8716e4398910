"""A vehicle that knows no map, and a dock for it. It does only what its orders say."""

import cmath
import json
import math

from msgs.vehicles import Vehicle
from tests.bridges.agv import METRES_A_TICK, Agv, Agv3, spot_of
from tests.bridges.rig import toward

RADIANS_A_TICK = 0.3
FIELDS = (
    *("nodes.nodePosition", "nodes.nodePosition.theta", "nodes.nodePosition.allowedDeviationXY"),
    *("nodes.nodePosition.allowedDeviationTheta", "nodes.actions.actionParameters"),
    *("edges.trajectory", "edges.orientation", "edges.orientationType", "edges.maxSpeed"),
    *("edges.rotationAllowed", "edges.reachOrientationBeforeEntering"),
)
OUTLINE = [(0.9, 0.35), (-0.5, 0.35), (-0.5, -0.35), (0.9, -0.35)]
FORKLIFT = Vehicle("Acme.Fork", OUTLINE, speed=1.5)

# The curve from b to c bends round p, which lies on its chord. The bay is left backwards.
NODES = {"dock": -3, "a": 0, "b": 3, "c": 9 + 6j, "bay": 9 + 9j, "d": 6j, "p": 6 + 3j, "q": 3 + 3j}
CURVE = {
    "degree": 2,
    "knotVector": [0, 0, 0, 1, 1, 1],
    "controlPoints": [{"x": 3, "y": 0}, {"x": 9, "y": 0, "weight": 0.5**0.5}, {"x": 9, "y": 6}],
}
BACKWARDS = {"vehicleOrientation": math.pi, "orientationType": "TANGENTIAL"}
EDGES = {"a dock": {}, "dock a": BACKWARDS, "a b": {}, "b c": {"trajectory": CURVE}, "c bay": {}}
EDGES |= {"bay c": BACKWARDS, "c d": {}, "d a": {}, "q p": {}, "p q": {}, "d q": {}, "q d": {}}
HEADINGS = {"dock": math.pi, "bay": math.pi / 2, "d": math.pi / 4}


def listing(*fields):
    """The part of a factsheet that lists these optional fields of an order."""
    listed = [{"parameter": f"order.{field}", "support": "SUPPORTED"} for field in fields]
    return {"protocolFeatures": {"optionalParameters": listed}}


def write_layout(path):
    kind = {"vehicleTypeId": FORKLIFT.name}
    nodes = [
        {
            "nodeId": name,
            "mapId": "hall",
            "nodePosition": {"x": spot.real, "y": spot.imag},
            "vehicleTypeNodeProperties": [
                kind | ({"theta": HEADINGS[name]} if name in HEADINGS else {})
            ],
        }
        for name, spot in NODES.items()
    ]
    edges = [
        dict(zip(("startNodeId", "endNodeId"), pair.split(), strict=True))
        | {"edgeId": pair, "vehicleTypeEdgeProperties": [kind | {"rotationAllowed": False} | given]}
        for pair, given in EDGES.items()
    ]
    layout = {"layoutId": "hall", "nodes": nodes, "edges": edges, "stations": []}
    path.write_text(json.dumps({"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [layout]}))
    return path


def points_of(trajectory):
    """By the recursion of Cox and de Boor, which the product does not use."""
    knots, controls = trajectory["knotVector"], trajectory["controlPoints"]

    def basis(i, degree, at):
        if not degree:
            return float(knots[i] <= at < knots[i + 1])
        rise, fall = knots[i + degree] - knots[i], knots[i + degree + 1] - knots[i + 1]
        left = rise and (at - knots[i]) / rise * basis(i, degree - 1, at)
        return left + (fall and (knots[i + degree + 1] - at) / fall * basis(i + 1, degree - 1, at))

    for step in range(1, 50):
        weights = [
            basis(i, trajectory["degree"], step / 50) * c.get("weight", 1)
            for i, c in enumerate(controls)
        ]
        yield sum(
            w * complex(c["x"], c["y"]) for w, c in zip(weights, controls, strict=True)
        ) / sum(weights)


class Obedient(Agv):
    """With no trajectory it drives the chord, and with no orientation it drives forwards.

    `trace` has each pose, and `faced` its heading at each stop.
    """

    geometry, corners = "agvGeometry", "polygonPoints"

    def __init__(self, spot, *, senses_load=True):
        super().__init__(spot, senses_load=senses_load)
        self.theta, self.trace, self.faced, self._edges, self._way = math.pi, [], [], {}, None
        outline = {self.corners: [{"x": x, "y": y} for x, y in OUTLINE]}
        self.sheet = listing(*FIELDS) | {
            "typeSpecification": {"seriesName": "Fork"},
            self.geometry: {"envelopes2d": [outline]},
        }

    def _accept(self, order, *, is_new):
        self._edges |= {edge["sequenceId"] + 1: edge for edge in order["edges"]}
        self._way = None if is_new else self._way
        super()._accept(order, is_new=is_new)

    def _drive_toward(self, goal):
        edge, place = self._edges[self.nodes[0]["sequenceId"]], self.nodes[0]["nodePosition"]
        if self._way is None:
            curve = points_of(edge["trajectory"]) if "trajectory" in edge else ()
            self._way = [*curve, goal] if edge["edgeId"] != f"{self.last[0]}:{self.last[0]}" else []
        if self._way:
            along = (
                0
                if edge.get("orientationType") == "GLOBAL"
                else cmath.phase(self._way[0] - self.spot)
            )
            if self._turn_to(along + edge.get("orientation", 0)):
                self.spot = toward(self.spot, self._way[0], 1.5 * METRES_A_TICK)
                del self._way[: self.spot == self._way[0]]
        elif not self._faces(place):
            self._turn_to(place["theta"])
        self.trace.append((self.spot, self.theta))

    def _turn_to(self, heading):
        angle = math.remainder(heading - self.theta, math.tau)
        step = min(max(angle, -RADIANS_A_TICK), RADIANS_A_TICK)
        self.theta = math.remainder(self.theta + step, math.tau)
        return step == angle

    def _faces(self, place):
        off = abs(math.remainder(place.get("theta", self.theta) - self.theta, math.tau))
        return off <= place.get("allowedDeviationTheta", 1e-9)

    def _has_reached(self, node):
        reached = self._way == [] and self._faces(node["nodePosition"])
        self._way = None if reached else self._way
        return reached and abs(self.spot - spot_of(node)) < 0.25

    def _work(self):
        self.faced += [self.theta] * (self._ticks_left == 1)
        super()._work()


class Obedient3(Obedient, Agv3):
    geometry, corners = "mobileRobotGeometry", "vertices"
