"""Keep a robot's numbers for nodes as they are when the planner's map is edited."""

import msgspec

from msgs.driving import POLICY_ROW, Floor, Policy, Report
from msgs.robot import Robot


class Numbering:
    """`floor` is changed in place, and no number ever comes to mean another spot.

    A new or moved node is added at the end. One that has gone stays, with no lane and no role.
    """

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self._ours: list[int] | None = None  # by the planner's number, once the two may differ
        self._theirs: dict[int, int] = {}

    def adopt(self, new: Floor) -> None:
        floor = self.floor
        levels = [*map(floor.level, range(len(floor.nodes)))]
        places = zip(floor.nodes, floor.x, floor.y, levels, strict=True)
        known = {place: node for node, place in enumerate(places)}
        self._ours = ours = []
        for node, (name, x, y) in enumerate(zip(new.nodes, new.x, new.y, strict=True)):
            ours.append(known.get((name, x, y, new.level(node)), len(floor.nodes)))
            if ours[-1] == len(floor.nodes):
                floor.nodes.append(name)
                floor.x.append(x)
                floor.y.append(y)
                levels.append(new.level(node))
        self._theirs = theirs = {our: their for their, our in enumerate(ours)}
        names = set(new.nodes)
        for node, name in enumerate(floor.nodes):
            if node not in theirs and name in names:
                floor.nodes[node] = f"{name} (moved)"
        floor.roles = [new.roles[theirs[n]] if n in theirs else None for n in range(len(floor.x))]
        floor.tails, floor.heads = [ours[n] for n in new.tails], [ours[n] for n in new.heads]
        floor.chargers = tuple(ours[node] for node in new.chargers)
        floor.holding_points = tuple(ours[node] for node in new.holding_points)
        floor.pieces = new.pieces
        floor.places = tuple((name, ours[node]) for name, node in new.places)
        floor.levels = tuple(level or "" for level in levels) if new.levels else ()
        floor.shared = tuple(
            msgspec.structs.replace(each, nodes=[ours[node] for node in each.nodes])
            for each in new.shared
        )
        floor.rules = tuple(
            msgspec.structs.replace(rules, stands=tuple((ours[n], s) for n, s in rules.stands))
            for rules in new.rules
        )
        for field in ("digest", "name", "map_id", "radius", "lane_ids", "speed_limits", "vehicles"):
            setattr(floor, field, getattr(new, field))

    def check_place(self, robot: Robot) -> None:
        """A robot on a node that has gone can only say where that was."""
        if self._ours is not None and robot.node is not None and robot.node not in self._theirs:
            floor, node = self.floor, robot.node
            robot.found_at(floor.x[node], floor.y[node], floor.level(node))

    def outgoing(self, report: Report) -> Report:
        if self._ours is not None and report.node is not None:
            report.node = self._theirs[report.node]
        if self._ours is not None and report.unreachable is not None:
            report.unreachable = self._theirs.get(report.unreachable)
        return report

    def incoming(self, policy: Policy) -> Policy:
        if (ours := self._ours) is None:
            return policy
        rows, stop = POLICY_ROW.iter_unpack(policy.table), policy.stop
        return msgspec.structs.replace(
            policy,
            released=[ours[node] for node in policy.released],
            goal=None if policy.goal is None else ours[policy.goal],
            stop=stop and msgspec.structs.replace(stop, node=ours[stop.node]),
            table=b"".join(POLICY_ROW.pack(t, m, ours[n], ours[to], p) for t, m, n, to, p in rows),
        )
