"""The rule on which safety rests: space is released to one robot, and only its report frees it."""

from collections.abc import Iterable
from itertools import pairwise

from planner.control.roster import Member
from planner.maps import Warehouse
from planner.maps.analysis.geometry import LaneGeometry


class Releases:
    """Who holds each node and lane. A member holds all of its route.

    All that is released can be driven at once, with no wait for anyone. So no order of releases
    can close a ring of robots that wait for each other in their releases.
    """

    def __init__(self, warehouse: Warehouse, geometry: LaneGeometry) -> None:
        self._warehouse = warehouse
        self._geometry = geometry
        self._nodes: dict[int, Member] = {}
        self._lanes: dict[int, Member] = {}

    def holder(self, node: int) -> Member | None:
        return self._nodes.get(node)

    def obstacle_to_driving(self, member: Member, lane: int) -> Member | None:
        """Who keeps a lane from being added to the member's route; itself, if it would loop.

        A route never holds a node twice, so a reported node tells how far the robot has come.
        """
        head, near = int(self._warehouse.lanes.head[lane]), self._geometry
        lanes = near.lanes_crossing[lane] + near.lanes_sweeping[head]
        return self._nodes.get(head) or self._other(member, near.nodes_swept_by[lane], lanes)

    def obstacle_to_standing(self, member: Member, node: int) -> Member | None:
        near = self._geometry.nodes_near(self._warehouse.positions[node])
        return self._other(member, [node, *near], self._geometry.lanes_sweeping[node])

    def extend(self, member: Member, lane: int) -> None:
        head = int(self._warehouse.lanes.head[lane])
        self._lanes[lane] = self._nodes[head] = member
        member.route.append(head)

    def advance(self, member: Member, node: int) -> list[int]:
        """Free what lies behind a node of the member's route, and return the lanes driven."""
        passed = member.route[: member.route.index(node) + 1]
        lanes = [self._warehouse.lane(tail, head) for tail, head in pairwise(passed)]
        for tail, lane in zip(passed, lanes, strict=False):
            del self._nodes[tail], self._lanes[lane]
        del member.route[: len(lanes)]
        return lanes

    def hold(self, member: Member, route: list[int]) -> None:
        """Give a member this route in place of its own. An empty one frees all."""
        if member.route:
            self.advance(member, member.route[-1])
            del self._nodes[member.route[0]]
        member.route = route[:1]
        self._nodes.update(dict.fromkeys(member.route, member))
        for tail, head in pairwise(route):
            self.extend(member, self._warehouse.lane(tail, head))

    def _other(self, member: Member, nodes: Iterable[int], lanes: Iterable[int]) -> Member | None:
        holders = [*map(self._nodes.get, nodes), *map(self._lanes.get, lanes)]
        return next((holder for holder in holders if holder and holder is not member), None)
