"""Write a vehicle's next order from its release, under the names of version 2.1."""

import json
import math
import secrets
from itertools import pairwise

from msgs.bridges.layout import Layout
from msgs.bridges.robot import MOVED_METRES, BridgedRobot, stop_id
from msgs.bridges.vda5050.dialects import Dialect
from msgs.bridges.vda5050.reports import OWN, State
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.bridges.vda5050.wire import Json
from msgs.driving import Stop

# Version 2 requires both of every pick and drop.
USUAL_PARAMETERS = {"stationType": "floor", "loadType": "EPAL"}


class OrderWriter:
    """Each order is written from the vehicle's own state, so a new bridge can carry on.

    An order ends at a stop. A node with an action is thus never sent again as the start of an
    update, where some vehicles would do the action again.
    """

    def __init__(self, dialect: Dialect, table: Vda5050Table, layout: Layout) -> None:
        self.map_id = None if layout.floor.levels else table.map_id or layout.floor.map_id
        self._dialect = dialect
        self._table = table
        self._layout = layout
        self._new_order_id = _new_order_id()
        self._came_from: dict[int, int] = {}  # by node, on the last base that led there

    def note(self, state: State) -> None:
        # Until then a new order keeps its id, so that of two versions of it one is ignored.
        if state.order_id == self._new_order_id:
            self._new_order_id = _new_order_id()

    def next_order(self, robot: BridgedRobot, state: State) -> Json | None:
        """What the vehicle lacks of the release, given that its base is a part of it."""
        held = robot.held
        if not self._dialect.updates:
            # Such a vehicle finds its own way to the end of an order, and would cut a corner.
            held = self._layout.straight(held)
        stop = robot.stop
        if stop and (stop.node != held[-1] or stop.action == "visit"):
            stop = None
        horizon = self._horizon(robot) if self._dialect.horizon and not stop else []
        self._came_from.update((head, tail) for tail, head in pairwise(held))
        if not state.node_states:
            return self._new_order(state, held, horizon, stop) if held[1:] or stop else None
        if not self._dialect.updates:
            return None
        end = state.base[-1]
        known = held.index(self._layout.numbers[end.node_id])
        if not held[known + 1 :] and (horizon or not state.has_horizon):
            return None
        order = self._route(state, end.sequence_id, held, horizon, skip=known)
        # A stop on the last node released must wait for an order of its own.
        if stop and held[known + 1 :]:
            order["nodes"][-1]["actions"] = [self._action(stop)]
        return {"orderId": state.order_id, "orderUpdateId": state.order_update_id + 1} | order

    def _new_order(
        self, state: State, base: list[int], horizon: list[int], stop: Stop | None
    ) -> Json:
        order = self._route(state, 0, base, horizon)
        if stop:
            order["nodes"][-1]["actions"] = [self._action(stop)]
        if fix := state.fix:
            # After a cancel or a restart the vehicle may stand anywhere on the first lane.
            first = order["nodes"][0]["nodePosition"]
            reach = abs(fix.spot - self._layout.spots[base[0]]) + max(fix.error, MOVED_METRES)
            first["allowedDeviationXY"] = max(round(reach + 0.001, 3), self._table.tolerance)
            if fix.heading is not None:
                first["theta"] = fix.heading
        return {"orderId": self._new_order_id, "orderUpdateId": 0} | order

    def _horizon(self, robot: BridgedRobot) -> list[int]:
        route = robot.held
        released = len(route)
        for node in robot.policy.likeliest_route() if robot.policy else ():
            if node in route or (route[-1], node) not in self._layout.lanes:
                break
            route.append(node)
        return route[released:]

    def _route(
        self, state: State, first: int, base: list[int], horizon: list[int], skip: int = 0
    ) -> Json:
        """Nodes and edges from sequence `first`, which is that of the node `base[skip]`.

        A node faces the way that the vehicle arrives, so an update repeats its first node exactly.
        """
        floor, route = self._layout.floor, base + horizon
        own_map = state.agv_position.map_id if state.agv_position else ""
        tails = [self._came_from.get(route[0], route[0]), *route]
        nodes = [
            {
                "nodeId": floor.nodes[node],
                "sequenceId": first + 2 * (place - skip),
                "released": place < len(base),
                "nodePosition": {
                    "x": floor.x[node],
                    "y": floor.y[node],
                    "theta": self._layout.heading(tails[place], node),
                    "allowedDeviationXY": self._table.tolerance,
                    "allowedDeviationTheta": math.pi,
                    "mapId": floor.level(node) or self.map_id or own_map or floor.name,
                },
                "actions": [],
            }
            for place, node in enumerate(route)
        ]
        edges: list[Json] = []
        for place, (tail, head) in enumerate(pairwise(route), 1):
            edge = self._edge(tail, head, taken=[edge["edgeId"] for edge in edges])
            sequence = first + 2 * (place - skip) - 1
            edges.append(edge | {"sequenceId": sequence, "released": place < len(base)})
        return {"nodes": nodes[skip:], "edges": edges[skip:]}

    def _edge(self, tail: int, head: int, taken: list[str]) -> Json:
        floor, lane = self._layout.floor, self._layout.lanes[tail, head]
        start, end = floor.nodes[tail], floor.nodes[head]
        own_id, limit = floor.lane_ids[lane], floor.speed_limits[lane]
        edge_id = own_id if own_id and own_id not in taken else f"{start}:{end}"
        edge: Json = {"edgeId": edge_id, "startNodeId": start, "endNodeId": end, "actions": []}
        return edge if limit is None else edge | {"maxSpeed": limit}

    def _action(self, stop: Stop) -> Json:
        usual = USUAL_PARAMETERS if self._dialect.major == 2 else {}
        fleets = {"pick": self._table.pick, "drop": self._table.drop}.get(stop.action)
        parameters = stop.parameters if fleets is None else {**usual, **fleets, **stop.parameters}
        if self._dialect.text_parameters:
            parameters = {
                k: v if isinstance(v, str) else json.dumps(v) for k, v in parameters.items()
            }
        return {
            "actionId": stop_id(stop),
            "actionType": stop.action,
            "actionDescription": f"task {stop.task}",
            "blockingType": "HARD",
            "actionParameters": [{"key": k, "value": v} for k, v in parameters.items()],
        }


def _new_order_id() -> str:
    return OWN + secrets.token_hex(8)
