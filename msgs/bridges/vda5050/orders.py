"""Write a vehicle's next order from its release, under the names of version 2.1."""

import math
from itertools import pairwise
from typing import NamedTuple

from msgs.bridges.layout import Layout
from msgs.bridges.robot import MOVED_METRES, BridgedRobot
from msgs.bridges.vda5050.dialects import Dialect
from msgs.bridges.vda5050.elements import HEADING_RADIANS, Elements
from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.reports import State
from msgs.bridges.vda5050.wire import Json, Wire
from msgs.driving import Stop
from msgs.ways import turn


class Order(NamedTuple):
    """A message, with the nodes that it releases and the stop at their end."""

    message: Json
    base: list[int]
    stop: Stop | None

    @property
    def id(self) -> str:
        return str(self.message["orderId"])

    @property
    def update_id(self) -> int:
        return int(self.message["orderUpdateId"])


class OrderWriter:
    """Each order is written from the vehicle's own state, so a new bridge can carry on.

    An order ends at a stop. A node with an action is thus never sent again as the start of an
    update, where some vehicles would do the action again.
    """

    def __init__(
        self,
        robot: BridgedRobot,
        layout: Layout,
        dialect: Dialect,
        abilities: Abilities,
        elements: Elements,
        wire: Wire,
        map_id: str | None,
    ) -> None:
        self.most_nodes = math.inf  # that the vehicle's memory has turned out to hold
        self.turned_for: Stop | None = None  # the vehicle has had an order to turn for it
        self._robot = robot
        self._floor = layout
        self._dialect = dialect
        self._abilities = abilities
        self._elements = elements
        self._wire = wire
        self._map_id = map_id
        self._seed = abilities.ids.new("order")
        self._came_from: dict[int, int] = {}  # by node, on the last base that led there

    @property
    def _layout(self) -> Layout:
        return self._floor.of(self._robot.vehicle)

    @property
    def _new_id(self) -> str:
        return self._abilities.ids.new("order", self._seed)

    def note(self, state: State) -> None:
        # Until then a new order keeps its id, so that of two versions of it one is ignored.
        if state.order_id == self._new_id:
            self.change_id()

    def change_id(self) -> None:
        self._seed = self._new_id

    def carries(self, stop: Stop) -> bool:
        """Whether an order has an action for it."""
        return stop.action != "visit" and not self._dialect.instant_stops

    def must_turn(self, stop: Stop, state: State) -> bool:
        """The vehicle does not have the heading that a stop needs, and can be told to turn."""
        heading, fix = self._layout.stand(stop.node).heading, state.fix
        if heading is None or not self._abilities.takes("theta") or stop == self.turned_for:
            return False
        return not fix or fix.heading is None or abs(turn(fix.heading, heading)) > HEADING_RADIANS

    def next_order(
        self, state: State, held: list[int], stop: Stop | None, *, apart: bool
    ) -> Order | None:
        """What the vehicle lacks of a release, given that its base is a part of it.

        With `apart`, the stop waits for an order of its own.
        """
        layout = self._layout
        if not self._dialect.updates:
            if state.node_states:
                return None
            # Such a vehicle finds its own way to the end of an order, and would cut a corner.
            held = layout.straight(held)
        self._came_from.update((head, tail) for tail, head in pairwise(held))
        end = layout.numbers[state.base[-1].node_id] if state.node_states else held[0]
        if end not in held:
            return None
        if stop and not self.carries(stop):  # then the order only says how to stand for it
            is_turned = not held[1:] and not self.must_turn(stop, state)
            stop = None if is_turned or layout.stand(stop.node).heading is None else stop
        ends_here = (stop and stop.node == held[-1]) or held != self._robot.held
        route = held + (self._horizon() if self._dialect.horizon and not ends_here else [])
        route, released = route[held.index(end) :], len(held) - held.index(end)
        route = route[: self._room(state)]
        if state.node_states and released == 1 and (route[1:] or not state.has_horizon):
            return None
        if state.node_states and released > 1 and not route[1:]:
            return None
        while True:
            base = route[:released]
            # A stop on the last node released must wait for an order of its own.
            may_stop = not apart if base[1:] else not state.node_states
            here = stop if stop and stop.node == base[-1] == held[-1] and may_stop else None
            if not (state.node_states or base[1:] or here):
                return None
            order = Order(self._message(state, route, len(base), here), base, here)
            if len(route) <= 2 or self._wire.fits(order.message):
                return order
            route = route[:-1]

    def action_order(self, state: State, node: int, action: Json) -> Json:
        """An order to do something where the vehicle stands."""
        message = self._message(state, [node], 1, None)
        message["nodes"][0]["actions"] = [action | {"blockingType": "HARD"}]
        return message

    def _room(self, state: State) -> int:
        """How many nodes an order may have. The vehicle must also list those that it still has."""
        most, ahead = self._abilities.limits.most, sum(n.released for n in state.node_states)
        sent = min(most("order.nodes"), most("order.edges") + 1, self.most_nodes)
        listed = most("state.nodeStates", "state.edgeStates") - ahead + bool(ahead)
        return int(min(max(sent, 2), max(listed, 1 if ahead else 2), 2**31))

    def _horizon(self) -> list[int]:
        robot, layout = self._robot, self._layout
        route = robot.held
        released = len(route)
        for node in robot.policy.likeliest_route() if robot.policy else ():
            lane = route[-1], node
            if node in route or lane not in layout.lanes or layout.is_ride(*lane):
                break
            route.append(node)
        return route[released:]

    def _message(self, state: State, route: list[int], released: int, stop: Stop | None) -> Json:
        is_update = bool(state.node_states)
        if stop and not route[1:] and self.must_turn(stop, state):
            # An order's first node counts as passed at once, so the turn needs a second.
            route, released = route * 2, 2
        first = state.base[-1].sequence_id if is_update else 0
        nodes: list[Json] = []
        edges: list[Json] = []
        for place, node in enumerate(route):
            stage = {"sequenceId": first + 2 * place, "released": place < released}
            nodes.append({"nodeId": self._layout.names[node], **stage, "actions": []})
            # A vehicle that says where it is may need positions, whatever its factsheet leaves out.
            is_guided = state.fix is None and not self._abilities.takes("nodePosition")
            if not (is_guided or self._abilities.refuses("nodePosition")):
                here = stop if place == len(route) - 1 else None
                starts = not (is_update or place)
                nodes[-1]["nodePosition"] = self._position(state, route[: place + 1], here, starts)
            if place:
                edge = self._edge(route[place - 1], node, [edge["edgeId"] for edge in edges])
                edges.append(edge | stage | {"sequenceId": first + 2 * place - 1})
        if stop and self.carries(stop):
            nodes[-1]["actions"] = [self._elements.stop(stop)]
        name = (state.order_id, state.order_update_id + 1) if is_update else (self._new_id, 0)
        return {"orderId": name[0], "orderUpdateId": name[1], "nodes": nodes, "edges": edges}

    def _position(self, state: State, way: list[int], stop: Stop | None, starts: bool) -> Json:
        """A node faces as the vehicle arrives, so an update repeats its first node exactly."""
        layout, node, fix = self._layout, way[-1], state.fix
        tail = way[-2] if way[1:] else self._came_from.get(node, node)
        spot, reach = layout.spots[node], 0.0
        heading = layout.path(tail, node).poses[-1].heading
        if layout.is_ride(tail, node) and tail in self._came_from:
            heading = layout.path(self._came_from[tail], tail).poses[-1].heading
        if starts and fix:
            # After a cancel or a restart the vehicle may stand anywhere on the first lane.
            heading = heading if fix.heading is None else fix.heading
            if self._abilities.takes("allowedDeviationXY"):
                # One that has counted a node as passed early may roll on to it meanwhile.
                passed = layout.numbers.get(state.last_node_id)
                ends = [fix.spot, *(layout.spots[n] for n in self._robot.released if n == passed)]
                farthest = max(abs(end - spot) for end in ends)
                reach = round(farthest + max(fix.error, MOVED_METRES) + 0.001, 3)
            elif abs(fix.spot - spot) > fix.error:
                spot = fix.spot
        needed = layout.stand(node).heading if stop else None
        own_map = state.agv_position.map_id if state.agv_position else ""
        map_id = layout.floor.level(node) or self._map_id or own_map or layout.floor.name
        heading = heading if needed is None else needed
        return self._elements.position(
            spot, map_id, heading, binding=needed is not None, reach=reach
        )

    def _edge(self, tail: int, head: int, taken: list[str]) -> Json:
        layout = self._layout
        start, end = layout.names[tail], layout.names[head]
        own_id = layout.floor.lane_ids[layout.lanes[tail, head]] if tail != head else None
        edge_id = own_id if own_id and own_id not in taken else f"{start}:{end}"
        has_outline = (
            len(layout.vehicle.corners) > 1 if layout.vehicle else self._robot.has_footprint
        )
        optional = self._elements.edge(layout, tail, head, has_outline=has_outline)
        return {"edgeId": edge_id, "startNodeId": start, "endNodeId": end, "actions": []} | optional
