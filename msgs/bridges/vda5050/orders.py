"""Write the `order` and `instantActions` messages for one vehicle."""

import secrets
from collections import Counter
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, NamedTuple

import msgspec

from msgs.bridges.common import MOVED_METRES, BridgedRobot, Layout, stop_id
from msgs.bridges.vda5050.reports import State
from msgs.bridges.vda5050.settings import Identity, Vda5050Table
from msgs.driving import Stop

OWN_ORDER = "wardrop-"

Json = dict[str, Any]


class Publication(NamedTuple):
    topic: str
    payload: bytes


class Writer:
    """Each order is written from the vehicle's own state, so a new bridge can carry on.

    An order ends at a stop. A node with an action is thus never sent again as the start of an
    update, where some vehicles would do the action again.
    """

    def __init__(self, identity: Identity, table: Vda5050Table, layout: Layout) -> None:
        self.version: str | None = None  # the vehicle's, once it has spoken
        self.map_id = table.map_id or layout.floor.map_id
        self._identity = identity
        self._table = table
        self._layout = layout
        self._headers: Counter[str] = Counter()
        self._new_order_id = _unique(OWN_ORDER)

    def note(self, state: State) -> None:
        self.version = state.version
        # Until then a new order keeps its id, so that of two versions of it one is ignored.
        if state.order_id == self._new_order_id:
            self._new_order_id = _unique(OWN_ORDER)

    def next_order(self, robot: BridgedRobot, state: State) -> Json | None:
        """What the vehicle lacks of the release, given that its base is the start of it."""
        held, stop = robot.held, robot.stop
        if stop and (stop.node != held[-1] or stop.action == "visit"):
            stop = None
        horizon = [] if stop else self._horizon(robot)
        if not state.node_states:
            return self._new_order(state, held, horizon, stop) if held[1:] or stop else None
        base = held[len(state.base) - 1 :]
        if not base[1:] and (horizon or not state.has_horizon):
            return None
        # A stop on the last node released must wait for an order of its own.
        order = self._route(state, state.base[-1].sequence_id, base, horizon)
        if stop and base[1:]:
            order["nodes"][-1]["actions"] = [self._action(stop)]
        return {"orderId": state.order_id, "orderUpdateId": state.order_update_id + 1} | order

    def order(self, order: Json) -> Publication:
        return self._publication("order", order)

    def instant_action(self, kind: str) -> Publication:
        action = {"actionId": _unique(f"{kind}-"), "actionType": kind, "blockingType": "NONE"}
        body = self._spelt("actions", "instantActions", [action])
        return self._publication("instantActions", body)

    def _new_order(
        self, state: State, base: list[int], horizon: list[int], stop: Stop | None
    ) -> Json:
        order = self._route(state, 0, base, horizon)
        if stop:
            order["nodes"][-1]["actions"] = [self._action(stop)]
        if base[1:] and state.spot is not None:
            # After a cancel or a restart the vehicle may stand anywhere on the first lane.
            reach = round(abs(state.spot - self._layout.spots[base[0]]) + MOVED_METRES, 3)
            deviation = self._spelt("allowedDeviationXY", "allowedDeviationXy", reach)
            order["nodes"][0]["nodePosition"] |= deviation
        return {"orderId": self._new_order_id, "orderUpdateId": 0} | order

    def _horizon(self, robot: BridgedRobot) -> list[int]:
        route = robot.held
        released = len(route)
        for node in robot.policy.likeliest_route() if robot.policy else ():
            if node in route or (route[-1], node) not in self._layout.lanes:
                break
            route.append(node)
        return route[released:]

    def _route(self, state: State, first: int, base: list[int], horizon: list[int]) -> Json:
        floor, route = self._layout.floor, base + horizon
        map_id = self.map_id or (state.agv_position.map_id if state.agv_position else floor.name)
        nodes = [
            {
                "nodeId": floor.nodes[node],
                "sequenceId": first + 2 * place,
                "released": place < len(base),
                "nodePosition": {"x": floor.x[node], "y": floor.y[node], "mapId": map_id},
                "actions": [],
            }
            for place, node in enumerate(route)
        ]
        edges: list[Json] = []
        for place, (tail, head) in enumerate(pairwise(route), 1):
            edge = self._edge(tail, head, taken=[edge["edgeId"] for edge in edges])
            edges.append(
                edge | {"sequenceId": first + 2 * place - 1, "released": place < len(base)}
            )
        return {"nodes": nodes, "edges": edges}

    def _edge(self, tail: int, head: int, taken: list[str]) -> Json:
        floor, lane = self._layout.floor, self._layout.lanes[tail, head]
        start, end = floor.nodes[tail], floor.nodes[head]
        own_id, limit = floor.lane_ids[lane], floor.speed_limits[lane]
        edge_id = own_id if own_id and own_id not in taken else f"{start}:{end}"
        edge: Json = {"edgeId": edge_id, "startNodeId": start, "endNodeId": end, "actions": []}
        return edge if limit is None else edge | {"maxSpeed": limit}

    def _action(self, stop: Stop) -> Json:
        parameters = self._table.pick if stop.action == "pick" else self._table.drop
        return {
            "actionId": stop_id(stop),
            "actionType": stop.action,
            "actionDescription": f"task {stop.task}",
            "blockingType": "HARD",
            "actionParameters": [{"key": k, "value": v} for k, v in parameters.items()],
        }

    def _spelt(self, key: str, variant: str, value: object) -> Json:
        """Vehicles of version 2.0 disagree on two keys, so they get both spellings."""
        is_old = self.version is not None and self.version.split(".")[1] == "0"
        return dict.fromkeys((key, variant) if is_old else (key,), value)

    def _publication(self, topic: str, body: Json) -> Publication:
        self._headers[topic] += 1
        header = {
            "headerId": self._headers[topic] % 2**32,
            "timestamp": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-4] + "Z",
            "version": self.version,
            "manufacturer": self._identity.manufacturer,
            "serialNumber": self._identity.serial,
        }
        return Publication(f"{self._identity.topic}/{topic}", msgspec.json.encode(header | body))


def _unique(prefix: str) -> str:
    return prefix + secrets.token_hex(8)
