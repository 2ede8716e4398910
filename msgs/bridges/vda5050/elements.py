"""The nodes, edges and actions of an order, with only the optional fields that a vehicle takes."""

import json
import math
from typing import Any

from msgs.bridges.layout import Layout
from msgs.bridges.vda5050.dialects import Dialect
from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.bridges.vda5050.wire import Json
from msgs.driving import Stop
from msgs.ways import Curve, turn

# Version 2 requires both of every pick and drop.
USUAL_PARAMETERS = {"stationType": "floor", "loadType": "EPAL"}
HEADING_RADIANS = math.radians(5)  # within which a vehicle has the heading of a station


class Elements:
    """Under the names of version 2.1. Each `layout` has the rules for the vehicle's type."""

    def __init__(self, dialect: Dialect, table: Vda5050Table, abilities: Abilities) -> None:
        self._dialect, self._table, self._abilities = dialect, table, abilities

    def position(
        self, spot: complex, map_id: str, heading: float, *, binding: bool, reach: float = 0.0
    ) -> Json:
        """Unless it is `binding`, no vehicle has to turn for the heading."""
        abilities = self._abilities
        optional = {
            "theta": turn(0, heading),
            "allowedDeviationXY": max(reach, self._table.tolerance),
            "allowedDeviationTheta": HEADING_RADIANS if binding else math.pi,
        }
        if not (binding or abilities.takes("allowedDeviationTheta") or abilities.requires("theta")):
            del optional["theta"]
        return {"x": spot.real, "y": spot.imag, **self._taken(optional), "mapId": map_id}

    def edge(self, layout: Layout, tail: int, head: int, *, has_outline: bool) -> Json:
        """The optional fields of a lane."""
        way, abilities = layout.way(tail, head), self._abilities
        if tail == head:
            return {}
        fields: Json = {"maxSpeed": layout.speed_limit(tail, head)}
        if layout.is_ride(tail, head):
            return self._taken(fields)
        path = layout.path(tail, head)
        if way.curve and abilities.takes_curve(way.curve):
            fields["trajectory"] = _trajectory(way.curve)
        elif not way.curve and abilities.requires("trajectory"):
            fields["trajectory"] = _trajectory(Curve.bezier(layout.spots[tail], layout.spots[head]))
        if abilities.requires("length"):
            fields["length"] = path.length
        if abilities.requires("maxSpeed") and not fields["maxSpeed"]:
            fields["maxSpeed"] = abilities.top_speed
        # With no orientation a vehicle may take any, and an outline's turn is reserved at the node.
        is_bound = has_outline or layout.has_orientations or abilities.requires("orientation")
        fields["rotationAllowed"] = False if has_outline else way.rotation_allowed
        if is_bound and abilities.takes("orientation"):
            fields["rotationAllowed"] = bool(fields["rotationAllowed"])
            fields["orientationType"] = "GLOBAL" if way.fixed else "TANGENTIAL"
            if abilities.takes("orientationType") or not way.fixed:
                fields["orientation"] = turn(0, way.orientation)
            elif not way.curve:
                fields["orientation"] = turn(path.directions[0], way.orientation)
        return self._taken(fields)

    def stop(self, stop: Stop) -> Json:
        """A parameter that someone gave is always sent: without its height, a pick would harm."""
        abilities = self._abilities
        fleets = {"pick": self._table.pick, "drop": self._table.drop}.get(stop.action)
        parameters = {**(fleets or {}), **stop.parameters}
        if fleets is not None and self._dialect.major == 2:
            usual = (key for key in USUAL_PARAMETERS if abilities.takes_parameter(stop.action, key))
            room = abilities.limits.most("actions.actionsParameters") - len(parameters)
            added = [key for key in usual if key not in parameters][: int(min(max(room, 0), 2))]
            first = {k: v for k, v in USUAL_PARAMETERS.items() if k in (*added, *parameters)}
            parameters = first | parameters
        action = self.action(stop.action, abilities.ids.of_stop(stop), parameters)
        if abilities.takes("actionParameters"):
            action.setdefault("actionParameters", [])
        description = self._taken({"actionDescription": f"task {stop.task}"})
        return action | description | {"blockingType": "HARD"}

    def action(self, kind: str, action_id: str, parameters: dict[str, Any]) -> Json:
        def value(given: object) -> object:
            as_text = self._dialect.text_parameters and not isinstance(given, str)
            return json.dumps(given) if as_text else given

        action: Json = {"actionId": action_id, "actionType": kind}
        listed = [{"key": key, "value": value(given)} for key, given in parameters.items()]
        return action | {"actionParameters": listed} if listed else action

    def _taken(self, fields: Json) -> Json:
        return {k: v for k, v in fields.items() if v is not None and self._abilities.takes(k)}


def _trajectory(curve: Curve) -> Json:
    """The standard wants knots from 0 to 1."""
    first, last = curve.knots[0], curve.knots[-1]
    return {
        "degree": curve.degree,
        "knotVector": [(knot - first) / (last - first) for knot in curve.knots],
        "controlPoints": [
            {"x": x, "y": y} | ({} if weight == 1 else {"weight": weight})
            for x, y, weight in curve.points
        ],
    }
